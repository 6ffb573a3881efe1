"""Derive both ends of an interval about product states afresh, and compare the claim with them."""

from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas
from tensornorms._core.errors import CertificateError
from tensornorms._proof import rounding
from tensornorms._proof.quantum import inequalities
from tensornorms._proof.quantum.enclosures import Operator, Range
from tensornorms._proof.quantum.records import (
    ExtremeCertificate,
    QuantumCertificate,
    ThresholdCertificate,
    norm_claim,
)
from tensornorms._proof.records import Certificate

_NOT_ATTAINED = "the product state misses its end of the interval"
_SHORT = "the bound on the norm does not give its end of the interval"
_NOT_PROVED = "the proof does not reach the bound on the norm"


class Sums(NamedTuple):
    """What one arithmetic provides, for data that is scaled already.

    `norm` encloses a tensor's spectral norm, between what a claim's factors and its proof give.
    """

    operator: Callable[[Array], Operator]
    mass: Callable[[Array], Range]
    norm: Callable[[Array, Certificate], Range]


def check_claim(claim: QuantumCertificate, data: Array, sums: Sums) -> None:
    """Raise a `CertificateError` unless a well-formed `claim` holds of this matrix or flat ket."""
    with np.errstate(all="ignore"), single_blas():
        if isinstance(claim, ThresholdCertificate):
            _check_threshold(claim, data, sums)
            return
        assert isinstance(claim, ExtremeCertificate)
        exponent = rounding.exponent_of(data)
        scaled = rounding.scaled(data, -exponent)
        if claim.root is None:
            _check_measure(claim, scaled.reshape(claim.dims), sums)
        else:
            _check_extreme(claim, sums.operator(scaled), Fraction(2) ** exponent, sums)


def _check_measure(claim: ExtremeCertificate, ket: Array, sums: Sums) -> None:
    mass, norm = sums.mass(ket), sums.norm(ket, norm_claim(claim.dims, claim.proof, claim.factors))
    _require(mass.low > 0, "the ket is zero")
    _require(inequalities.measure(norm.low, mass).high <= claim.upper, _NOT_ATTAINED)
    _require(inequalities.measure(Fraction(claim.norm_bound), mass).low >= claim.lower, _SHORT)
    _require(norm.high <= claim.norm_bound, _NOT_PROVED)


def _check_extreme(
    claim: ExtremeCertificate, operator: Operator, unit: Fraction, sums: Sums
) -> None:
    root, sign = claim.root, 1 if claim.quantity == "product_maximum" else -1
    assert root is not None
    least, most = sorted(sign * Fraction(end) / unit for end in (claim.lower, claim.upper))
    _require(inequalities.attained(operator, sign, claim.factors) >= least, _NOT_ATTAINED)
    offset = inequalities.offset(operator, sign, root)
    _require(Fraction(root.scale) * Fraction(claim.norm_bound) ** 2 + offset <= most, _SHORT)
    norm = sums.norm(root.tensor, norm_claim(root.tensor.shape, claim.proof)).high
    _require(norm <= claim.norm_bound, _NOT_PROVED)


def _check_threshold(claim: ThresholdCertificate, data: Array, sums: Sums) -> None:
    operator, witness = sums.operator(data), claim.evidence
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
    norm = sums.norm(witness.tensor, norm_claim(witness.tensor.shape, witness.proof)).high
    _require(norm <= witness.bound, _NOT_PROVED)


def _require(holds: bool, reason: str) -> None:
    if not holds:
        raise CertificateError(reason)
