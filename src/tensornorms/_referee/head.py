"""The head of a large mode: a tree for a few combinations of its slices bounds the whole tensor."""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.records import Head
from tensornorms._referee.balls import (
    Ball,
    Balls,
    enclosed,
    gram,
    has_norm_below,
    is_definite,
    multiplied,
    plus_identity,
    product,
    squared_norm,
)
from tensornorms._referee.boxes import BallCone
from tensornorms._referee.hypotheses import amount, numbers, require
from tensornorms._referee.trees import OnCells, check_tree

_NOT_COVERED = "the tail of the searched mode is not covered"


def head_bound(core: Array, head: Head, cones: Sequence[BallCone], on_cells: OnCells) -> Ball:
    """No maximiser with σ ≥ γ has its first vector outside the `cones`.

    Read T with three modes. Let ‖Q‖₂ ≤ 1, and let G be the Gram matrix of the second mode of T,
    less that of T ×₁ Q. It is enough that W(γ²I - G)Wᴴ ≻ b²I, that G ⪯ τ²I, and that a tree with
    bound b discards each box for C = T ×₁ Q ×₂ W that is not in the `cone_in_head` of a cone.

    C is formed here. The certificate's own copy of it is for the fast checker.
    """
    gamma, tau = amount("the bound of the head", head.bound), amount("the tail", head.tail)
    require(tau < gamma, "the tail is not between zero and the bound")
    require(not (head.tree.symmetric or head.tree.mirrored), "the head has no tree of its own")
    b = amount("the tree's bound", head.tree.bound)
    q = numbers("the basis of the head", head.basis, [None, len(core)], core.dtype)
    w = numbers("the weight of the head", head.weight, [None, None], core.dtype)
    merged_sizes = [math.prod(core.shape[1:end]) for end in range(2, core.ndim)]
    fits = len(q) and len(w) == w.shape[1] and len(w) in merged_sizes
    require(fits, "the head does not fit the core")

    tensor = enclosed(core).reshape(len(core), len(w), -1)
    searched = multiplied(tensor, [q])
    g = _second_gram(tensor) - _second_gram(searched)
    weighted = product(product(w, plus_identity(-g, gamma * gamma)), w.conj().T)
    require(has_norm_below(q, 1), _NOT_COVERED)
    require(is_definite(plus_identity(weighted, -b * b)), _NOT_COVERED)
    require(is_definite(plus_identity(-g, tau * tau)), _NOT_COVERED)
    small = multiplied(searched.swapaxes(0, 1), [w]).swapaxes(0, 1)
    narrowed = [cone_in_head(cone, q, tau / gamma) for cone in cones]
    check_tree(small, core.dtype, head.tree, narrowed, on_cells)
    return gamma


def cone_in_head(cone: BallCone, basis: Balls, rho: Ball) -> BallCone:
    """A unit x₁ is in the cone (x, κ₀) if its head conj(Q)x₁ is in the cone (q, κ).

    Here q = conj(Q)x and κ = (κ₀ + ρ√(1 - ‖q‖²)) / √(1 - ρ²), where ρ < 1 bounds the length of the
    part of x₁ outside the head.
    """
    axis = np.asarray(basis.conj() @ cone.axis)
    missed = (1 - squared_norm(axis)).abs_upper().sqrt()
    return BallCone(axis, (cone.cosine + rho * missed) / (1 - rho * rho).sqrt())


def _second_gram(tensor: Balls) -> Balls:
    return gram(tensor.swapaxes(0, 1).reshape(tensor.shape[1], -1))
