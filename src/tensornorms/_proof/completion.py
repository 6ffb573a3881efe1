"""Bounds on the least objective of a completion, and their fast checker.

P keeps the observed entries of Y. For a penalty λ > 0 the objective is ½‖P(X - Y)‖² + λ‖X‖∗. For
λ = 0 it is ‖X‖∗, among the X with PX = PY. Any X bounds it from above. Any W = PW bounds it from
below: by Re⟨W, Y⟩ - ½‖W‖² if ‖W‖σ ≤ λ, and for λ = 0 by Re⟨W, Y⟩ if ‖W‖σ ≤ 1.
"""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas
from tensornorms._core.errors import CertificateError
from tensornorms._proof import inequalities, rounding
from tensornorms._proof.cells import OnCells
from tensornorms._proof.checker import Rounded
from tensornorms._proof.records import Certificate, CompletionCertificate
from tensornorms._proof.sharing import Sharing
from tensornorms._proof.structure import LARGEST, check_structure


def objective_above(
    data: Array,
    mask: Array,
    penalty: float,
    weights: Array,
    factors: Sequence[Array],
    headroom: float = 1.0,
) -> float:
    """An upper bound on the objective at the terms; with no penalty, plus their residual."""
    residual = inequalities.residual_above(data, weights, factors, headroom) * mask
    if not penalty:
        return inequalities.weighed(weights, factors, residual, headroom)
    weight = inequalities.weighed(weights, factors, None, headroom) if len(weights) else 0.0
    misfit = rounding.norm_above(residual, None, headroom)
    return float(rounding.above(misfit * misfit / 2 + penalty * weight, 3, headroom))


def objective_below(
    data: Array, direction: Array, scale: float, is_penalised: bool, headroom: float = 1.0
) -> float:
    """A lower bound on the least objective, if W = `scale`·`direction` is small enough in ‖·‖σ."""
    gain = scale * inequalities.paired(data, direction, headroom)
    length = scale * rounding.norm_above(direction, None, headroom) if is_penalised else 0.0
    loss = length * length / 2
    slack = headroom * 8 * rounding.UNIT * (gain + loss) + rounding.TINY
    return max(float(gain - loss - slack), 0.0)


@ieee
def check_completion(claim: CompletionCertificate, sharing: Sharing, on_cells: OnCells) -> None:
    """Compare the claims of a well-formed certificate with the derived bounds."""
    if not claim.data.any():
        _require(not (claim.lower or len(claim.weights)), "the data is zero, but not the estimate")
        return
    exponent = rounding.exponent_of(claim.data)
    heaviest = rounding.unscaled(float(claim.weights.max(initial=0)), -exponent, math.inf)
    _require(heaviest <= LARGEST, "a weight is out of all scale")
    power = 2 * exponent if claim.penalty else exponent
    lower = rounding.unscaled(claim.lower, -power, math.inf)
    upper = rounding.unscaled(claim.upper, -power, -math.inf)
    data, weights = (rounding.scaled(array, -exponent) for array in (claim.data, claim.weights))
    # An overflow gives inf or NaN, which no comparison accepts.
    with np.errstate(all="ignore"), single_blas():
        penalty = rounding.unscaled(claim.penalty, -exponent, math.inf)
        above = objective_above(data, claim.mask, penalty, weights, claim.factors)
        _require(above <= upper, "the terms do not prove the upper bound")
        if not claim.lower:
            return
        below = objective_below(data, claim.direction, claim.scale, claim.penalty > 0)
        _require(below >= lower, "the dual misses the lower bound")
        norm = Rounded(data, exponent, sharing).proved(claim.proof, claim.direction, on_cells)
        limit = rounding.unscaled(claim.penalty, -exponent, 0.0) if claim.penalty else 1.0
        is_feasible = rounding.above(claim.scale * norm, 1) <= limit
        _require(is_feasible, "the dual's spectral norm is not proved small enough")


def as_nuclear(claim: CompletionCertificate) -> Certificate:
    """The terms, the direction and its proof, in the record whose form can be checked."""
    return Certificate(
        norm="nuclear", field=claim.field, lower=0.0, upper=sys.float_info.max,
        weights=claim.weights, factors=claim.factors, dual=claim.direction, proof=claim.proof,
        unfinished=None,
    )  # fmt: skip


def check_completion_structure(claim: CompletionCertificate) -> None:
    """Raise a `CertificateError` unless every part of `claim` has the form it should."""
    check_structure(as_nuclear(claim))
    for name in ("penalty", "lower", "upper", "scale"):
        value = getattr(claim, name)
        is_number = isinstance(value, float | int) and 0 <= value <= sys.float_info.max
        _require(is_number, f"{name!r} is not a finite number, zero or more")
    _require(claim.lower <= claim.upper, "the interval is empty")
    _require(claim.scale <= LARGEST, "the dual is out of all scale")
    for name, dtype in (("mask", np.dtype(bool)), ("data", claim.direction.dtype)):
        array = getattr(claim, name)
        fits = type(array) is np.ndarray and (array.shape, array.dtype) == (claim.shape, dtype)
        _require(fits, f"wrong shape or type in the {name}")
    _require(np.isfinite(claim.data).all(), "NaN or infinity in the data")
    _require(claim.mask.any(), "no entry is observed")
    _require(not claim.data[~claim.mask].any(), "the data is not zero at the missing entries")
    _require(not claim.direction[~claim.mask].any(), "the dual is not zero at the missing entries")


def _require(holds: Any, reason: str) -> None:
    if not holds:
        raise CertificateError(reason)
