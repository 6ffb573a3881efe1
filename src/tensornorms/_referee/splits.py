"""Splits: the tensor as a sum of pairs of smaller ones, each contracted over a shared mode."""

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.records import Splits
from tensornorms._referee.balls import Ball, enclosed, flint, norm_above, product
from tensornorms._referee.hypotheses import any_tensor, is_permutation, require
from tensornorms._referee.squares import squares_bound

_MISFIT = "the halves of a split do not fit the core"


def splits_bound(core: Array, splits: Splits) -> Ball:
    """σ ≤ Σ ‖A‖σ‖B‖σ + ‖T - E‖, where E sums each A and B contracted over their last modes."""
    residual, total = enclosed(core), flint.arb(0)
    for term in splits.terms:
        require(len(term.halves) == len(term.squares) == 2, "a split is malformed")
        a, b = (any_tensor("a half of a split", half, core.dtype) for half in term.halves)
        order = [*term.rows, *(mode for mode in range(core.ndim) if mode not in term.rows)]
        require(is_permutation(order, core.ndim), _MISFIT)
        shape, cut, shared = [core.shape[mode] for mode in order], len(term.rows), a.shape[-1]
        require(a.shape == (*shape[:cut], shared) and b.shape == (*shape[cut:], shared), _MISFIT)
        joined = product(enclosed(a).reshape(-1, shared), enclosed(b).reshape(-1, shared).T)
        residual = residual - joined.reshape(shape).transpose(np.argsort(order))
        total += squares_bound(a, term.squares[0]) * squares_bound(b, term.squares[1])
    return total + norm_above(residual)
