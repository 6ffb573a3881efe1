"""What a certificate of a spectral or a nuclear norm claims."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.records import Certificate, Train
from tensornorms._referee import short, trains
from tensornorms._referee.balls import Ball, Balls, as_passed, exponent_of, flint, power_of_two
from tensornorms._referee.chains import train_bound
from tensornorms._referee.cost import afford, proof_operations, train_operations
from tensornorms._referee.evidence import proved_bound
from tensornorms._referee.hypotheses import (
    amount,
    amounts,
    any_tensor,
    factors_of,
    field_type,
    numbers,
    require,
)
from tensornorms._referee.trees import OnCells


def check_norm(data: Array, claim: Certificate, on_cells: OnCells) -> None:
    """Check that lower ≤ the norm of `data` ≤ upper, and that a dual has ‖Z‖σ ≤ 1."""
    require(claim.norm in ("spectral", "nuclear"), "the norm is unknown")
    is_spectral, dtype = claim.norm == "spectral", field_type(claim.field)
    require(is_spectral == (claim.dual is None), "only the nuclear norm has a dual, and it must")
    any_tensor("the tensor", data, dtype)
    claim = claim if claim.support is None else _on_block(claim, claim.support, data.shape)
    lower, upper = amount("the interval", claim.lower), amount("the interval", claim.upper)
    weights = amounts("the weights", claim.weights)
    afford(data.size * len(weights) + proof_operations(data.shape, claim.proof))
    factors = factors_of(claim.factors, data.shape, len(weights), dtype)
    _check_within(weights, lower, upper)

    if not data.any():
        require(lower == 0, "the lower bound is positive, but the tensor is zero")
        require(claim.dual is None or not claim.dual.any(), "the zero tensor's dual is not zero")
        return
    tensor, unit = as_passed(data), power_of_two(exponent_of(data))
    require(upper < unit * power_of_two(99), "the upper bound is out of all scale")
    if claim.dual is None:
        require(len(weights) == 1, "a spectral norm has one weight")
        require(short.attained_value(tensor, factors) >= lower, "the vectors miss the lower bound")
        _check_weight(short.overlap(tensor, factors), float(claim.weights[0]))
        bound = unit * proved_bound(tensor / unit, dtype, claim.proof, on_cells)
        require(bound <= upper, "the proof does not reach the upper bound")
    else:
        dual = numbers("the dual tensor", claim.dual, data.shape, dtype)
        is_paired = lower == 0 or short.pairing(dual, tensor) >= lower
        require(is_paired, "the dual misses the lower bound")
        weight = short.decomposition(tensor, weights, factors)
        require(weight <= upper, "the weights and factors do not prove the upper bound")
        bound = proved_bound(dual, dtype, claim.proof, on_cells)
        require(bound <= 1, "the dual tensor's spectral norm is not proved at most one")


def check_train_norm(train: Train, claim: Certificate) -> None:
    """Check that lower ≤ the spectral norm of `train` ≤ upper."""
    is_plain = claim.norm == "spectral" and claim.dual is None and claim.support is None
    require(is_plain, "a certificate for a train is for its spectral norm, on all its indices")
    dtype = field_type(claim.field)
    trains.check_form("the train", train, dtype)
    afford(train_operations(train))
    lower, upper = amount("the interval", claim.lower), amount("the interval", claim.upper)
    weights = amounts("the weights", claim.weights)
    require(len(weights) == 1, "a spectral norm has one weight")
    _check_within(weights, lower, upper)
    cores, factors = trains.cores_of(train), factors_of(claim.factors, train.shape, 1, dtype)
    require(trains.attained_value(cores, factors) >= lower, "the vectors miss the lower bound")
    # A product of cores may cancel. The lower bound shows how much double precision lost by that.
    own = trains.overlap(cores, factors)
    _check_weight(own, float(claim.weights[0]), leeway=4 * abs(abs(own) - lower))
    bound = train_bound(train, dtype, claim.proof)
    require(bound <= upper, "the proof does not reach the upper bound")


def _check_within(weights: Balls, lower: Ball, upper: Ball) -> None:
    value = sum(weights, flint.acb(0)).real * flint.arb(1, power_of_two(-53))  # As a double.
    require(not (value < lower or value > upper), "the weights lie outside the interval")


def _check_weight(own: Ball, weight: float, leeway: Ball = 0) -> None:
    """The weight is the vectors' `own` value ⟨x₁ ⊗ … ⊗ x_d, T⟩, to a relative 10⁻¹⁰.

    It may miss by its last bit and the `leeway` as well. No bound rests on this, so only a weight
    that is surely wrong is rejected.
    """
    is_wrong = abs(own - weight) > abs(own) * 1e-10 + math.ulp(weight) + leeway
    require(not is_wrong, "the weight is not the value of the vectors")


def _on_block(claim: Certificate, support: Sequence[Array], block: tuple[int, ...]) -> Certificate:
    """A tensor that is zero outside S₀ × … × S_{d-1} has the same norms as that block of it.

    The factors and the dual must be zero outside it too. A dual may be given as its block.
    """
    require(len(support) == len(claim.factors), "the indices in use are not one list a mode")
    for used, size in zip(support, claim.shape, strict=True):
        is_list = type(used) is np.ndarray and used.dtype.kind == "i" and used.ndim == 1
        require(is_list, "the indices in use are not lists of integers")
        rises = (used[:-1] < used[1:]).all() and ((used >= 0) & (used < size)).all()
        require(rises, "the indices in use do not rise within their mode")
    require(tuple(map(len, support)) == block, "the indices in use are not those of the block")
    factors = tuple(_cut(f, (used,)) for f, used in zip(claim.factors, support, strict=True))
    dual = claim.dual
    if dual is not None and dual.shape == claim.shape:
        dual = _cut(dual, np.ix_(*support))
    return replace(claim, factors=factors, dual=dual, support=None)


def _cut(whole: Array, places: tuple[Array, ...]) -> Array:
    block = whole[places]
    is_all = np.count_nonzero(block) == np.count_nonzero(whole)
    require(is_all, "a factor or the dual is not zero outside the indices in use")
    return block
