"""What a certificate of a completion claims.

P keeps the observed entries of Y. For a penalty λ > 0 the objective is ½‖P(X - Y)‖² + λ‖X‖∗. For
λ = 0 it is ‖X‖∗, among the X with PX = PY. The claim is an interval for its least value.
"""

from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.records import CompletionCertificate
from tensornorms._referee import short
from tensornorms._referee.balls import (
    Ball,
    Balls,
    as_passed,
    exponent_of,
    flint,
    power_of_two,
    squared_norm,
)
from tensornorms._referee.cost import afford, proof_operations
from tensornorms._referee.evidence import proved_bound
from tensornorms._referee.hypotheses import (
    amount,
    amounts,
    any_tensor,
    checked,
    factors_of,
    field_type,
    numbers,
    require,
)
from tensornorms._referee.trees import OnCells


def objective_above(
    data: Balls, mask: Array, penalty: Ball, weights: Balls, factors: Sequence[Balls]
) -> Ball:
    """The least objective is at most its value at the sum X of the terms.

    For λ = 0 it is at most the value at X + P(Y - X), which is feasible.
    """
    residual = np.where(mask, data - short.sum_of_terms(weights, factors), flint.acb(0))
    weight = short.weight_of_terms(weights, factors)
    if penalty == 0:
        return weight + short.weight_of_fibres(residual)
    return squared_norm(residual) / 2 + penalty * weight


def objective_below(data: Balls, penalty: Ball, dual: Balls) -> Ball:
    """The objective is at least Re ⟨W, Y⟩ - ½‖W‖², provided that W = PW and ‖W‖σ ≤ λ.

    For λ = 0 it is at least Re ⟨W, Y⟩, provided that W = PW and ‖W‖σ ≤ 1.
    """
    return short.pairing(dual, data) - (0 if penalty == 0 else squared_norm(dual) / 2)


def check_completion(data: Array, claim: CompletionCertificate, on_cells: OnCells) -> None:
    """Check that lower ≤ the least objective ≤ upper, where `data` is PY."""
    dtype = field_type(claim.field)
    any_tensor("the data", data, dtype)
    mask = checked("the mask", claim.mask, data.shape, np.dtype(bool))
    own = checked("the data", claim.data, data.shape, dtype)
    require(np.array_equal(data, own), "the certificate is for another tensor")
    require(not data[~mask].any(), "the data is not zero at the missing entries")
    lower, upper = amount("the interval", claim.lower), amount("the interval", claim.upper)
    penalty, weights = amount("the penalty", claim.penalty), amounts("the weights", claim.weights)
    afford(data.size * len(weights) + proof_operations(data.shape, claim.proof))
    factors = factors_of(claim.factors, data.shape, len(weights), dtype)
    if not data.any():
        require(lower == 0 and not len(weights), "the data is zero, but not the estimate")
        return

    observed = as_passed(data)
    above = objective_above(observed, mask, penalty, weights, factors)
    require(above <= upper, "the terms do not prove the upper bound")
    if lower == 0:  # No objective is negative.
        return
    direction = numbers("the dual", claim.direction, data.shape, dtype)
    require(not claim.direction[~mask].any(), "the dual is not zero at the missing entries")
    scale, limit = amount("the scale of the dual", claim.scale), flint.arb(1)
    if penalty > 0:
        scale, limit = scale * power_of_two(exponent_of(data)), penalty
    below = objective_below(observed, penalty, direction * scale)
    require(below >= lower, "the dual misses the lower bound")
    norm = scale * proved_bound(direction, dtype, claim.proof, on_cells)
    require(norm <= limit, "the dual's spectral norm is not proved small enough")
