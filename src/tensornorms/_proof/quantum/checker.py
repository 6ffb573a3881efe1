"""Derive both ends of an interval about product states afresh, and compare the claim with them."""

import math
from fractions import Fraction

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas
from tensornorms._core.errors import CertificateError
from tensornorms._proof import rounding, trains
from tensornorms._proof.cells import OnCells
from tensornorms._proof.chain import train_bound
from tensornorms._proof.checker import Rounded
from tensornorms._proof.inequalities import attained
from tensornorms._proof.quantum import inequalities
from tensornorms._proof.quantum.enclosures import RoundedOperator, rounded_mass
from tensornorms._proof.quantum.records import (
    ExtremeCertificate,
    QuantumCertificate,
    Root,
    ThresholdCertificate,
)
from tensornorms._proof.rationals import rational
from tensornorms._proof.records import Chain, Proof, Train
from tensornorms._proof.sharing import Sharing

_NOT_ATTAINED = "the product state misses its end of the interval"
_SHORT = "the bound on the norm does not give its end of the interval"


def check_claim(
    claim: QuantumCertificate, data: Array, sharing: Sharing | None, on_cells: OnCells
) -> None:
    """Raise a `CertificateError` unless a well-formed `claim` holds of this matrix or flat ket.

    One end of an interval rests on a bound on a spectral norm. Its proof is slow, so it comes last.
    """
    with np.errstate(all="ignore"), single_blas():
        if isinstance(claim, ThresholdCertificate):
            _check_threshold(claim, data)
            if (witness := claim.evidence) is not None:
                _check_norm(witness.tensor, witness.proof, witness.bound, sharing, on_cells)
            return
        assert isinstance(claim, ExtremeCertificate)
        exponent = rounding.exponent_of(data)
        scaled = rounding.scaled(data, -exponent)
        if claim.root is None:
            tensor = scaled.reshape(claim.dims)
            _check_measure(claim, tensor)
        else:
            tensor = claim.root.tensor
            _check_extreme(claim, claim.root, RoundedOperator(scaled), Fraction(2) ** exponent)
        _check_norm(tensor, claim.proof, claim.norm_bound, sharing, on_cells)


def check_train_measure(claim: ExtremeCertificate, train: Train) -> None:
    """The same for the geometric measure of a train, which is never expanded."""
    assert isinstance(claim.proof.method, Chain) and claim.log_ends is not None
    with np.errstate(all="ignore"), single_blas():
        train = trains.normalised(train)
        mass, vectors = trains.mass(train), [factor[:, 0] for factor in claim.factors]
        _require(mass.low > 0, "the ket is zero")
        low = trains.attained(train, vectors) / mass.high
        least_log = -trains.log2_range(low).low if low else math.inf
        _require(1 - low <= claim.upper and least_log <= claim.log_ends[1], _NOT_ATTAINED)
        high = train_bound(train, claim.proof.method) / mass.low
        most_log = max(-trains.log2_range(high).high, Fraction(0))
        _require(
            max(1 - high, Fraction(0)) >= claim.lower and most_log >= claim.log_ends[0], _SHORT
        )


def _check_norm(
    tensor: Array, proof: Proof, bound: float, sharing: Sharing | None, on_cells: OnCells
) -> None:
    proved = rational(Rounded(tensor, 0, sharing).proved(proof, None, on_cells))
    _require(proved <= bound, "the proof does not reach the bound on the norm")


def _check_measure(claim: ExtremeCertificate, ket: Array) -> None:
    mass, value = rounded_mass(ket), attained(ket, [factor[:, 0] for factor in claim.factors])
    _require(mass.low > 0, "the ket is zero")
    _require(inequalities.measure(rational(value), mass).high <= claim.upper, _NOT_ATTAINED)
    _require(inequalities.measure(Fraction(claim.norm_bound), mass).low >= claim.lower, _SHORT)


def _check_extreme(
    claim: ExtremeCertificate, root: Root, operator: RoundedOperator, unit: Fraction
) -> None:
    sign = 1 if claim.quantity == "product_maximum" else -1
    least, most = sorted(sign * Fraction(end) / unit for end in (claim.lower, claim.upper))
    _require(inequalities.attained(operator, sign, claim.factors) >= least, _NOT_ATTAINED)
    offset = inequalities.offset(operator, sign, root)
    _require(Fraction(root.scale) * Fraction(claim.norm_bound) ** 2 + offset <= most, _SHORT)


def _check_threshold(claim: ThresholdCertificate, data: Array) -> None:
    operator, witness = RoundedOperator(data), claim.evidence
    _require(operator.trace().low > 0, "the trace is not positive")
    if claim.verdict == "separable":
        noise = 1 - Fraction(claim.lower)
        _require(noise <= claim.atol, "the verdict needs more noise than its tolerance")
        reason = f"the verdict needs more noise than {inequalities.MAX_NOISE}, and so says nothing"
        _require(noise <= inequalities.MAX_NOISE, reason)
    elif claim.verdict == "entangled":
        limit = inequalities.entangled_below(operator, data)
        _require(claim.upper < limit, "the verdict does not follow from the upper bound")
    _require(inequalities.is_covered(operator, claim.mixture), "the mixture misses the state")
    lower = inequalities.threshold_below(operator, claim.mixture)
    _require(lower >= claim.lower, "the mixture does not prove the lower bound")
    if witness is None:
        _require(claim.upper == 1, "an upper bound below one needs a witness")
        return
    upper = inequalities.threshold_above(operator, witness.tensor, Fraction(witness.bound))
    _require(upper <= claim.upper, "the witness does not prove the upper bound")


def _require(holds: bool, reason: str) -> None:
    if not holds:
        raise CertificateError(reason)
