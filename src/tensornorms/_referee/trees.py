"""A tree: boxes that cover a sphere, none of which can hold a maximiser above the bound."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tensornorms._core.errors import CertificateError
from tensornorms._proof.records import Tree
from tensornorms._referee import boxes
from tensornorms._referee.balls import Ball, Balls, contracted, flint, has_norm_below, squared_norm
from tensornorms._referee.boxes import BallCone, Box, Charts
from tensornorms._referee.hypotheses import COMPLEX, amount, checked, require

OnCells = Callable[[int], None]  # It is told how many cells of a tree are checked so far.
LEAF, DESCEND, SPLIT, OPEN = range(4)


class _Obligation(NamedTuple):
    """What the tree of one sphere has to prove: ‖tensor‖σ < bound, unless it `is_excused`."""

    tensor: Balls
    bound: Ball
    is_excused: bool


def discards(box: Box, tensor: Balls, bound: Ball) -> bool:
    """If (w, a) covers a box that holds a maximiser's first vector, then ‖T(w)‖σ ≥ σa.

    So the box holds none with σ ≥ b if a flattening of T(w) has norm below ba.
    """
    w, a = boxes.cover(box)
    rest = contracted(tensor, [w])
    heights = [math.prod(rest.shape[:k]) for k in range(1, rest.ndim)]
    squarest = min(heights, key=lambda rows: rows + rest.size // rows)
    return has_norm_below(rest.reshape(squarest, -1), bound * a)


def discards_symmetric(box: Box, tensor: Balls, bound: Ball) -> bool:
    """If T is symmetric and a box holds a maximiser, ‖T(w, …, w, ·, ·)‖₂ ≥ σ‖w‖ᵏ cos kθ.

    Here (w, a) covers the box, cos θ = a / ‖w‖, k is the order less two, and kθ < π/2.
    """
    (w, a), k = boxes.cover(box), tensor.ndim - 2
    length = squared_norm(w).sqrt()
    angle = k * (a / length).acos()
    limit = bound * length**k * angle.cos()
    return bool(angle < flint.arb.pi() / 2) and has_norm_below(contracted(tensor, [w] * k), limit)


def check_tree(
    tensor: Balls, dtype: np.dtype, tree: Tree, cones: Sequence[BallCone], on_cells: OnCells
) -> None:
    """Check that no maximiser with σ ≥ the tree's bound has its first vector outside the `cones`.

    The caller checks that the tensor is symmetric, or has real entries, if the tree says so.

    The stack holds the cells that are still to be discarded. A symbol takes one off, and either
    discards it or puts back cells that stand for all of it. So once the stack is empty, the whole
    sphere is discarded. A box that descends leaves ‖T(w)‖σ < ba to a tree of the next sphere.
    """
    require(tensor.ndim >= 3, "a tree needs a core of order three or more")
    require(min(tensor.shape) >= 2, "a tree needs a core with no mode of size one")
    parts, test = 2 if dtype == COMPLEX else 1, discards_symmetric if tree.symmetric else discards
    whole = _Obligation(tensor, amount("the tree's bound", tree.bound), False)
    stack: list[tuple[Charts | Box, _Obligation]] = [(Charts(len(tensor), parts), whole)]
    for done, symbol in enumerate(_symbols(tree), 1):
        require(stack, "the tree has symbols beyond its last cell")
        require(symbol != OPEN, "the tree is unfinished: it has cells that were not searched")
        cell, goal = stack.pop()
        if symbol == SPLIT:
            stack += [(child, goal) for child in reversed(boxes.children(cell))]
            continue
        if not isinstance(cell, Box):
            raise CertificateError("the tree ends in a set of charts, not in a box")
        is_excused = _is_excused(cell, tree, cones) if goal is whole else goal.is_excused
        if symbol == DESCEND:
            has_next = goal.tensor.ndim > 3 and not tree.symmetric
            require(has_next, "the tree descends below its last sphere")
            w, a = boxes.cover(cell)
            inner = _Obligation(contracted(goal.tensor, [w]), goal.bound * a, is_excused)
            stack.append((Charts(len(inner.tensor), parts), inner))
            continue
        holds = is_excused or boxes.is_outside(cell) or test(cell, goal.tensor, goal.bound)
        require(holds, "a leaf of the tree does not exclude a larger norm")
        on_cells(done)
    require(not stack, "the tree is truncated: its cells do not cover the sphere")


def _is_excused(box: Box, tree: Tree, cones: Sequence[BallCone]) -> bool:
    """Whether a box of the first sphere is left to a cap, or to the boxes of its conjugates."""
    is_left_out = tree.mirrored and boxes.is_mirror_image(box)
    return is_left_out or any(boxes.lies_in(box, cone) for cone in cones)


def _symbols(tree: Tree) -> Iterator[int]:
    """The tree's symbols in preorder. A byte holds four, the first in its two lowest bits."""
    packed = checked("the tree's symbols", tree.symbols, [None], np.dtype(np.uint8)).tobytes()
    fits = isinstance(tree.cells, int | np.integer) and len(packed) == (tree.cells + 3) // 4
    require(fits, "the tree is truncated or padded: it has the wrong length")
    return ((packed[i // 4] >> (2 * (i % 4))) & 3 for i in range(tree.cells))
