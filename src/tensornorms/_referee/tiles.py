"""Tiles: a flattening as LY, where L is block diagonal and short on every product vector."""

import itertools
import math
from collections.abc import Iterable

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.records import Tiles
from tensornorms._referee.balls import (
    Ball,
    Balls,
    enclosed,
    gram,
    has_norm_below,
    largest,
    norm_above,
    plus_identity,
    product,
)
from tensornorms._referee.hypotheses import COMPLEX, amount, are_between, numbers, require
from tensornorms._referee.short import SLICE_FAILS


def tiles_bound(core: Array, tiles: Tiles) -> Ball:
    """σ ≤ √(1 + max ‖Δ‖)·‖Y‖₂ + ‖T - LY‖, with a block of L and a `defect` Δ for each tile."""
    sizes, modes = tiles.sizes, len(tiles.sizes)
    fits = 0 < modes < core.ndim and are_between([1] * modes, sizes, core.shape[:modes])
    require(fits, "the tiles do not fit the core")
    starts = list(itertools.product(*map(range, [0] * modes, core.shape, sizes)))
    side, columns = math.prod(sizes), math.prod(core.shape[modes:])
    left = numbers("the tiles' L", tiles.left, [len(starts), None, side, side], core.dtype)
    right = numbers("the tiles' Y", tiles.right, [len(starts), side, columns], core.dtype)
    require(0 < left.shape[1] <= 2**modes, "the factors of the tiles have the wrong shapes")
    bound = amount("the bound of the tiles", tiles.bound)
    require(has_norm_below(right.reshape(-1, columns), bound), SLICE_FAILS)

    defects = [norm_above(defect(blocks, sizes, core.dtype)) for blocks in left]
    residuals = [
        enclosed(_rows_of_tile(core, start, sizes)) - product(blocks[0], y)
        for start, blocks, y in zip(starts, left, right, strict=True)
    ]
    return (1 + largest(defects)).sqrt() * bound + norm_above(np.stack(residuals))


def defect(blocks: Balls, sizes: tuple[int, ...], dtype: np.dtype) -> Balls:
    """A Δ with ‖LᵀV‖² ≤ (1 + ‖Δ‖)‖V‖² for each product vector V, where L is the first block.

    Δ + I is the sum of FFᴴ over the blocks F, where that of block j is transposed in mode i if bit
    i of j is set. Over the reals, it is the mean of that sum over all its partial transposes.
    """
    modes = range(len(sizes))
    total = gram(blocks[0])
    for j in range(1, len(blocks)):
        total += _transposed(gram(blocks[j]), sizes, [i for i in modes if (j >> i) & 1])
    if dtype != COMPLEX:
        for mode in modes:
            total = (total + _transposed(total, sizes, [mode])) / 2
    return plus_identity(total, -1)


def _transposed(matrix: Balls, sizes: tuple[int, ...], modes: Iterable[int]) -> Balls:
    """The partial transpose, which swaps the row's and the column's index in each of `modes`."""
    tensor = matrix.reshape(*sizes, *sizes)
    for mode in modes:
        tensor = tensor.swapaxes(mode, len(sizes) + mode)
    return tensor.reshape(matrix.shape)


def _rows_of_tile(core: Array, start: tuple[int, ...], sizes: tuple[int, ...]) -> Array:
    """The rows of the flattening that are in one tile, with zeros where the tile overhangs."""
    part = core[tuple(slice(first, first + size) for first, size in zip(start, sizes, strict=True))]
    tile = np.zeros((*sizes, *core.shape[len(sizes) :]), core.dtype)
    tile[tuple(map(slice, part.shape))] = part
    return tile.reshape(math.prod(sizes), -1)
