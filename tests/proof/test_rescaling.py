"""Proofs whose parts are scaled by powers of two, until their products underflow.

A norm's tensor is scaled near one before it is checked. A completion's dual is not, as its `scale`
makes up for any size, so each proof here is wrapped in a completion.
"""

import dataclasses
import math
from dataclasses import replace

import certificates
import chained
import evidence
import numpy as np
import pytest
from forgery import assert_rejected, both_modes

import tensornorms as tn
from tensornorms._input.fingerprint import fingerprint_of_train
from tensornorms._proof import trains
from tensornorms._proof.chain import train_bound
from tensornorms._proof.checker import Rounded
from tensornorms._proof.completion import as_nuclear
from tensornorms._proof.records import Cap, Chain, Proof
from tensornorms._proof.rounding import exponent_of
from tensornorms._proof.structure import check_structure

STORED = {
    **dict.fromkeys(certificates.LOOSE, certificates.stored),
    **dict.fromkeys(evidence.NAMES, evidence.stored),
}
# The power with which a part follows the tensor in a valid proof. The first match counts.
DEGREES = {
    "Head.tree/Tree.bound": 0,
    "Corner.squares/Squares.bound": 0,
    "Corner.squares/Squares.factors": 0,
    "Head.weight": -1,
    "Split.halves": 0.5,
    "Split.squares/Squares.bound": 0.5,
    "Split.squares/Squares.factors": 0.5,
    **dict.fromkeys(["bound", "bounds", "tail", "Squares.factors", "Tiles.right"], 1),
    **dict.fromkeys(["Confinement.core", "Compression.core"], 1),
}
POWERS = [-1040, -540, -400, -270, -200, -134, -100, -62, -56, -30, 0, 30, 54]


def as_completion(direction, proof, norm):
    """A completion that verifies only if `proof` shows that `direction` has at most this norm."""
    data = np.zeros_like(direction)
    largest = np.abs(direction).argmax()
    phase = np.exp(1j * np.angle(direction.flat[largest]))
    data.flat[largest] = 0.75 * (phase if data.dtype.kind == "c" else phase.real)
    scale = 2.0**60 if norm < 2.0**-70 else 2.0**-10 / norm
    return data, tn.Completion(
        field="complex" if data.dtype.kind == "c" else "real",
        penalty=scale * norm,
        lower=5e-324,
        upper=1.0,
        data=data,
        mask=np.ones(data.shape, bool),
        is_masked=False,
        weights=np.zeros(0),
        factors=tuple(np.zeros((n, 0), data.dtype) for n in data.shape),
        direction=direction,
        scale=scale,
        proof=proof,
        status=tn.Status.time_limit,
        history=(tn.Progress(0.0, 0.0, 1.0, 0),),
        validation=np.zeros((0, 2)),
    )


def rescaled(part, factor_of, path=""):
    """A copy in which the numbers at each path, such as "/Proof.method/Cap.bound", are scaled."""
    if dataclasses.is_dataclass(part):
        paths = {f.name: f"{path}/{type(part).__name__}.{f.name}" for f in dataclasses.fields(part)}
        return replace(part, **{n: rescaled(getattr(part, n), factor_of, paths[n]) for n in paths})
    if isinstance(part, tuple):
        return tuple(rescaled(each, factor_of, path) for each in part)
    return part * factor_of(path) if np.asarray(part).dtype.kind in "fc" else part


def variants(name):
    """The bounded tensor and its proof, scaled: valid, forged, and with some parts at odds."""
    tensor, result = STORED[name](name)
    bounded = result.dual if result.norm == "nuclear" else tensor * 2.0 ** -exponent_of(tensor)
    rng = np.random.default_rng(list(name.encode()))
    for power in POWERS:
        for excess, share in [(1, 0), (rng.choice([1.001, 1.2]), 0), (1, 0.15)]:

            def factor_of(path, power=power, share=share):
                if rng.random() < share:
                    return 2.0 ** int(rng.choice([*POWERS, -1, 1]))
                degree = next((d for end, d in DEGREES.items() if path.endswith(end)), 0)
                return 2.0 ** min(power * degree, 1000)

            proof = rescaled(result.proof, factor_of)
            if isinstance(chain := proof.method, Chain):  # Its train follows by its exponent.
                train = replace(chain.train, exponent=chain.train.exponent + power)
                proof = replace(proof, method=replace(chain, train=train))
            yield bounded * 2.0**power * excess, proof


@pytest.mark.parametrize("name", STORED)
def test_what_floating_point_accepts_balls_accept(name):
    accepted = 0
    for direction, proof in variants(name):
        try:
            check_structure(as_nuclear(as_completion(direction, proof, 1.0)[1]))
            with np.errstate(all="ignore"):
                norm = Rounded(direction, 0).proved(proof, direction, lambda _: None)
            data, claim = as_completion(direction, proof, float(norm) * (1 + 1e-12))
            tn.verify(data, claim)
        except tn.CertificateError:
            continue
        tn.verify(data, claim, exact=True)
        accepted += 1
    assert accepted >= 3


@pytest.mark.parametrize("name", ["train-real", "train-complex", "nearby-real"])
def test_what_floating_point_accepts_of_a_train_balls_accept(name):
    """The cores trade powers of two, and a few parts of the chain are scaled at odds with them."""
    (original, result), rng, accepted = chained.stored(name), np.random.default_rng(0), 0
    for power in POWERS:
        for share in (0, 0.03):
            first, second, *others = original.cores
            half = 2.0 ** (power // 2)
            train = replace(original, cores=(first * half, second / half, *others))

            def factor_of(_, share=share):
                odd = rng.choice([2.0 ** int(rng.choice(POWERS)), 0.999, 1.001])
                return float(odd) if rng.random() < share else 1.0

            proof = rescaled(result.proof, factor_of)
            claim = replace(result, proof=proof, fingerprint=fingerprint_of_train(train))
            try:
                check_structure(claim)
                squared = train_bound(trains.normalised(train), proof.method)
                claim = replace(claim, upper=trains.root(squared, math.inf))
                tn.verify(train, claim)
            except tn.CertificateError:
                continue
            tn.verify(train, claim, exact=True)
            accepted += 1
    assert accepted >= len(POWERS)


@both_modes
@pytest.mark.parametrize("power", [0, -55, -135, -272, -300])
def test_underflow_hides_no_term_of_a_cap(power, exact):
    """The norm is 1.0256, and without its quartic term the cap's form would prove 1.001."""
    tensor, e0 = np.zeros(16), np.array([1.0, 0.0])
    tensor[[0b0000, 0b0011, 0b0111, 0b1001, 0b1110]] = 1, 0.8, 0.4, -0.8, 0.9
    direction, bound = np.ldexp(tensor.reshape(2, 2, 2, 2), power), np.ldexp(1.001, power)
    proof = Proof((0, 1, 2, 3), None, Cap(bound, (e0, e0, e0)))
    data, claim = as_completion(direction, proof, 1.001 * bound)
    assert_rejected(data, claim, "a cap", exact)
