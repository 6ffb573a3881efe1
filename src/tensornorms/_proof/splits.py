"""Checking a sum of splits: each term is two smaller tensors, contracted over their last modes.

For unit vectors, a term's value is the product of two vectors, A(x₁, …, ·) and B(y₁, …, ·). By
Cauchy–Schwarz it is at most ‖A‖σ‖B‖σ. What the terms leave of the core is charged by its length.
"""

import math

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._core.workers import ALONE, Workers
from tensornorms._proof import rounding
from tensornorms._proof.records import Split, Splits
from tensornorms._proof.squares import squares_bound


def order_of(core: Array, term: Split) -> list[int]:
    """The core's modes as the halves have them, once these are found to fit."""
    order = [*term.rows, *(mode for mode in range(core.ndim) if mode not in term.rows)]
    left, right = (half.shape for half in term.halves)
    fits = sorted(order) == list(range(core.ndim)) and len(left) == len(term.rows) + 1
    if not fits or left[-1] != right[-1] or left[:-1] + right[:-1] != core.transpose(order).shape:
        raise CertificateError("the halves of a split do not fit the core")
    return order


def splits_bound(
    core: Array, proof: Splits, headroom: float = 1.0, workers: Workers = ALONE
) -> float:
    """An upper bound on ‖core‖σ: Σ ‖A‖σ‖B‖σ over the terms, plus the length of the residual."""
    residual, magnitude, total, longest = core.copy(), rounding.norm_above(core), 0.0, 0
    for term in proof.terms:
        view = residual.transpose(order_of(core, term))
        left, right = (half.reshape(-1, half.shape[-1]) for half in term.halves)
        view -= (left @ right.T).reshape(view.shape)
        magnitude += rounding.norm_above(left) * rounding.norm_above(right)
        longest = max(longest, left.shape[1])
        pairs = zip(term.halves, term.squares, strict=True)
        total += math.prod(
            squares_bound(half, squares, headroom, workers) for half, squares in pairs
        )
    slack = rounding.error(longest + len(proof.terms), core, headroom) * magnitude
    total += rounding.norm_above(residual, headroom=headroom) + slack
    return float(rounding.above(total, len(proof.terms) + 3, headroom))
