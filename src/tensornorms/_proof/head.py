"""Checking a search of the head of a large mode, whose tail is charged to the second mode.

Read the core as a tensor T of order three. At a maximiser, p = T(·, y, z) has σ² = ‖Qp‖² + ‖tail‖²,
where the rows of Q span the head. Summing over z gives ‖tail‖² ≤ yᵀGȳ, with G the second mode's
Gram matrix less the head's. With y = Wᵀy′ and W(γ²I - G)Wᴴ ≻ b²I, σ ≥ γ forces ‖Qp‖ > b‖y′‖.
So a tree that proves b for C = T ×₁ Q ×₂ W proves γ for T.
"""

import math

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof import rounding
from tensornorms._proof.inequalities import squared_norm_above
from tensornorms._proof.multilinear import adjoint, mode_gram
from tensornorms._proof.records import Head

HEAD_FAILS = "the tail of the searched mode is not covered"


def merged(core: Array, head: Head) -> Array:
    """The core with order three, whose second mode makes the rows of the head's slices."""
    count, rows, columns = head.core.shape
    splits = [math.prod(core.shape[1:stop]) for stop in range(2, core.ndim)]
    if rows not in splits or len(core) * rows * columns != core.size:
        raise CertificateError("the head does not fit the core")
    if head.basis.shape != (count, len(core)) or head.weight.shape != (rows, rows):
        raise CertificateError("the basis or the weight of the head has the wrong shape")
    return core.reshape(len(core), rows, columns)


def weighted(tensor: Array, basis: Array, weight: Array) -> Array:
    """C = T ×₁ Q ×₂ W."""
    slices = (basis @ tensor.reshape(len(tensor), -1)).reshape(len(basis), *tensor.shape[1:])
    return np.asarray(weight @ slices)


def slack_matrix(weight: Array, level: float, gram: Array, head_gram: Array) -> Array:
    """W(level²·I - G)Wᴴ, from the second mode's Gram matrices in T and in C."""
    shifted = -gram
    shifted[np.diag_indices(len(gram))] += level * level
    return np.asarray(weight @ shifted @ weight.conj().T + head_gram)


def holds(tensor: Array, head: Head, gram: Array, headroom: float = 1.0) -> bool:
    """Whether the head's tree, if it holds, proves its bound. `gram` is the second mode's."""
    basis, weight, core = head.basis, head.weight, head.core
    length, gain = rounding.norm_above(tensor), rounding.norm_above(weight)
    formed = rounding.error(len(tensor) + len(weight), tensor, headroom)
    defect = rounding.norm_above(core - weighted(tensor, basis, weight), headroom=headroom)
    defect += formed * rounding.norm_above(basis) * gain * length
    if not squared_norm_above(adjoint(basis), headroom) <= 1:
        return False
    if not headroom * defect <= rounding.HEAD_DEFECT * head.tree.bound:
        return False
    head_gram, own = mode_gram(core, 1), rounding.norm_above(core)
    steps = tensor.size // len(weight) + 2 * len(weight) + 2
    margin = rounding.error(steps, tensor) * (gain**2 * (length**2 + head.bound**2) + own**2)
    margin += 2 * defect * (own + defect) + rounding.TINY * (1 + gain**2)
    threshold = (head.tree.bound * (1 + 2 * headroom * rounding.HEAD_DEFECT)) ** 2
    return all(
        rounding.is_definite(
            slack_matrix(weight, level, gram, head_gram), floor + headroom * margin
        )
        for level, floor in ((head.bound, threshold), (head.tail, 0.0))
    )
