"""Arranging a search's slices Aᵢ for the cell test, which works on 2×2 real tiles.

A tile is two rows and columns of a real matrix, or one entry x + iy of a complex one as
[[x, -y], [y, x]]. Either arrangement is blocks[tile, term, 4].
"""

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.kernels.jit import helper, inlined, kernel
from tensornorms._engines.kernels.plan import COLUMNS, DIRECT, ROWS


@kernel
def arranged(tensor: Array, count: int, level: Array, parts: int) -> Array:
    """The blocks for the `count` slices of a flat tensor, flattened as this `level` of a plan says.

    Each slice is taken with its shorter side as its rows.
    """
    rows, columns = level[ROWS], level[COLUMNS]
    short, long = min(rows, columns), max(rows, columns)
    across, along = (columns, 1) if rows <= columns else (1, columns)
    stacked = np.empty((count * short, long), tensor.dtype)
    for i in range(count):
        for j in range(short):
            for k in range(long):
                stacked[i * short + j, k] = tensor[i * rows * columns + j * across + k * along]
    if level[DIRECT]:
        return _of_slices(stacked, count, parts)
    gram = np.empty((count * short, count * short), tensor.dtype)
    adjoint = np.empty((count * short, long), tensor.dtype)
    for j in range(count * short):
        for k in range(long):
            adjoint[j, k] = stacked[j, k].conjugate()
    np.dot(stacked, adjoint.T, gram)
    return _of_products(gram, count, parts)


@helper
def _of_slices(stacked: Array, count: int, parts: int) -> Array:
    """A term for each real coordinate of w. A tile holds two real rows of two columns of A."""
    rows, pairs = len(stacked) // count, (stacked.shape[1] + 1) // 2
    blocks = np.zeros(((rows * parts + 1) // 2 * pairs, count * parts, 4))
    for i in range(count):
        for j in range(rows):
            for k in range(stacked.shape[1]):
                entry, at = stacked[i * rows + j, k], 2 * (k & 1)
                tile = j * parts // 2 * pairs + k // 2
                if parts == 1:
                    blocks[tile, i, at + (j & 1)] = entry.real
                else:
                    blocks[tile, 2 * i, at] = blocks[tile, 2 * i + 1, at + 1] = entry.real
                    blocks[tile, 2 * i, at + 1], blocks[tile, 2 * i + 1, at] = (
                        entry.imag,
                        -entry.imag,
                    )
    return blocks


@helper
def _of_products(gram: Array, count: int, parts: int) -> Array:
    """A term for each real product of two entries of w: the Hermitian part of AᵢAⱼᴴ.

    Tiles run down each column from the diagonal, and terms as in `definite._multiply_pairs`.
    """
    rows = len(gram) // count
    side = (rows * parts + 1) // 2
    blocks = np.zeros((side * (side + 1) // 2, count + parts * count * (count - 1) // 2, 4))
    product = 0
    for i in range(count):
        for j in range(i + 1):
            for part in range(parts if j < i else 1):
                _fill(blocks, product, gram, rows, i, j, parts, part)
                product += 1
    return blocks


@inlined
def _fill(
    blocks: Array, product: int, gram: Array, rows: int, i: int, j: int, parts: int, part: int
) -> None:
    """Write AᵢAᵢᴴ, or AᵢAⱼᴴ + AⱼAᵢᴴ, or for the imaginary `part` i(AᵢAⱼᴴ - AⱼAᵢᴴ)."""
    side = (rows * parts + 1) // 2
    for column in range(rows):
        left = column * parts // 2
        first = left * side - left * (left + 1) // 2
        for row in range(column, rows):
            entry = gram[j * rows + column, i * rows + row].conjugate()
            if j < i:
                other = gram[i * rows + column, j * rows + row].conjugate()
                entry = entry - other if part else entry + other
            if parts == 1:
                blocks[first + row // 2, product, row % 2 * 2 + column % 2] = entry.real
            else:
                x, y = (-entry.imag, entry.real) if part else (entry.real, entry.imag)
                blocks[first + row, product, 0] = blocks[first + row, product, 3] = x
                blocks[first + row, product, 1], blocks[first + row, product, 2] = -y, y
