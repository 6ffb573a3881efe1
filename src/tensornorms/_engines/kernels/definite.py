"""The cell test: is shift·I - A(a)A(a)ᴴ positive definite, where A(a) = Σ aᵢAᵢ?

With few slices, the matrix is assembled from the precomputed Hermitian parts of AᵢAⱼᴴ. With many,
it is cheaper to form A *directly*. Its columns then stand in front of the Cholesky factor's.

The work goes by 2×2 real tiles, as `blocks` describes. Row t of tiles keeps a pair of numbers for
each column: its two real entries there, or the two parts of its one complex entry.
"""

import llvmlite.binding
import numpy as np
from numba import types
from numba.extending import get_cython_function_address

from tensornorms._core.arrays import Array
from tensornorms._engines.kernels.jit import helper, inlined
from tensornorms._engines.kernels.lanes import (
    LANES,
    add,
    broadcast,
    inverse_root,
    load,
    multiply,
    multiply_add,
    multiply_subtract,
    store,
    subtract,
    zeros,
)
from tensornorms._engines.kernels.plan import LAPACK_SIDE

Tile = tuple[Array, Array, Array, Array]

llvmlite.binding.add_symbol(
    "tensornorms_dpotrf", get_cython_function_address("scipy.linalg.cython_lapack", "dpotrf")
)
_dpotrf = types.ExternalFunction("tensornorms_dpotrf", types.void(*[types.voidptr] * 5))


@helper
def workspace(side: int, width: int, terms: int) -> Array:
    """Scratch space for `last_pivots`, aligned to a cache line."""
    factor = 4 * side * side if side > LAPACK_SIDE else 2 * side * (side + width) * LANES
    space = np.empty(factor + (terms + 1) * LANES)
    return space[-np.int64(space.ctypes.data // 8) % LANES :]


@helper
def last_pivots(
    blocks: Array,
    side: int,
    width: int,
    coefficients: Array,
    shifts: Array,
    used: int,
    space: Array,
) -> None:
    """Replace each of the first `used` shifts by a number that is positive if its test passes.

    `coefficients[i, part, lane]` holds the real and imaginary parts of aᵢ. `width` is the even
    number of columns of A if that is formed directly, and otherwise zero.
    """
    factor, parts = space[blocks.shape[1] * LANES :], coefficients.shape[1]
    if not used:
        return
    if width:
        _form_rows(blocks, side, width, coefficients, factor, 3 - parts)
    else:
        _multiply_pairs(coefficients, space)
    if side > LAPACK_SIDE:
        for lane in range(used):
            shifts[lane] = _factor_alone(blocks, side, space, lane, shifts[lane], factor)
    elif parts == 1:
        _factor_real(blocks, side, width, space, shifts, factor)
    else:
        _factor_complex(blocks, side, width, space, shifts, factor)


@inlined
def _multiply_pairs(a: Array, products: Array) -> None:
    """The real part of each aᵢ·conj(aⱼ) with j ≤ i, then its imaginary part if it has one."""
    count, parts, _ = a.shape
    at = 0
    for i in range(count):
        for j in range(i + 1):
            real_i, real_j = load(a, i * parts * LANES), load(a, j * parts * LANES)
            real = multiply(real_i, real_j)
            if parts == 1:
                store(products, at, real)
            else:
                imag_i, imag_j = load(a, (2 * i + 1) * LANES), load(a, (2 * j + 1) * LANES)
                store(products, at, multiply_add(imag_i, imag_j, real))
                if j < i:
                    at += LANES
                    store(products, at, multiply_subtract(real_i, imag_j, multiply(imag_i, real_j)))
            at += LANES


@inlined
def _row_start(row: int, width: int, columns: int) -> int:
    """Where a row of tiles starts in the factor, if each tile before it has so many `columns`."""
    return LANES * row * (2 * width + columns * (row - 1))


@inlined
def _form_rows(
    blocks: Array, side: int, width: int, coefficients: Array, factor: Array, columns: int
) -> None:
    """Write -A at the start of each row."""
    for row in range(side):
        at = _row_start(row, width, columns)
        for tile in range(row * (width // 2), (row + 1) * (width // 2)):
            a, b, c, d = _assembled(blocks, tile, blocks.shape[1], coefficients, zeros(), zeros())
            store(factor, at, a)
            store(factor, at + LANES, b)
            store(factor, at + 2 * LANES, c)
            store(factor, at + 3 * LANES, d)
            at += 4 * LANES


@inlined
def _factor_real(
    blocks: Array, side: int, width: int, products: Array, shifts: Array, factor: Array
) -> None:
    """Cholesky in every lane at once, assembling each tile just as it is needed.

    A pivot that is not positive turns every later one into NaN or -inf, so the last one decides.
    """
    shift, terms, tile = load(shifts, 0), 0 if width else blocks.shape[1], 0
    first = below = second = zeros()
    for j in range(side):
        own, done = _row_start(j, width, 2), width + 2 * j
        for i in range(j, side):
            row, diagonal = _row_start(i, width, 2), shift if i == j else zeros()
            a, b, c, d = _assembled(blocks, tile, terms, products, diagonal, diagonal)
            a, b, c, d = _less_products(factor, row, own, done, a, b, c, d)
            tile += 1
            if i == j:
                first = inverse_root(a)
                below = multiply(c, first)
                pivot = multiply_subtract(below, below, d)
                second = inverse_root(pivot)
                store(shifts, 0, pivot)
                continue
            a, c, at = multiply(a, first), multiply(c, first), row + 2 * done * LANES
            store(factor, at, a)
            store(factor, at + LANES, c)
            store(factor, at + 2 * LANES, multiply(multiply_subtract(a, below, b), second))
            store(factor, at + 3 * LANES, multiply(multiply_subtract(c, below, d), second))


@inlined
def _factor_complex(
    blocks: Array, side: int, width: int, products: Array, shifts: Array, factor: Array
) -> None:
    """The same for complex entries. The four products of their parts make up x + iy."""
    shift, terms, tile = load(shifts, 0), 0 if width else blocks.shape[1], 0
    scale = zeros()
    for j in range(side):
        own, done = _row_start(j, width, 1), width + j
        for i in range(j, side):
            row, x, y = _row_start(i, width, 1), shift if i == j else zeros(), zeros()
            for p in range(terms):
                product, at = load(products, p * LANES), (tile * terms + p) * 4
                x = multiply_subtract(broadcast(blocks, at), product, x)
                y = multiply_subtract(broadcast(blocks, at + 2), product, y)
            a, b, c, d = _less_products(factor, row, own, done, zeros(), zeros(), zeros(), zeros())
            x, y, tile = add(x, add(a, d)), add(y, subtract(c, b)), tile + 1
            if i == j:
                scale = inverse_root(x)
                store(shifts, 0, x)
                continue
            store(factor, row + 2 * done * LANES, multiply(x, scale))
            store(factor, row + (2 * done + 1) * LANES, multiply(y, scale))


@inlined
def _assembled(blocks: Array, tile: int, terms: int, products: Array, a: Array, d: Array) -> Tile:
    """The tile [[a, 0], [0, d]], less each of its blocks times that term's product.

    Here and below, two sums run side by side, as one would wait for its own additions.
    """
    b = c = e = f = g = h = zeros()
    at = 4 * tile * terms
    for p in range(0, terms - 1, 2):
        a, b, c, d = _less_block(blocks, at + 4 * p, load(products, p * LANES), a, b, c, d)
        e, f, g, h = _less_block(
            blocks, at + 4 * p + 4, load(products, (p + 1) * LANES), e, f, g, h
        )
    if terms & 1:
        last = load(products, (terms - 1) * LANES)
        a, b, c, d = _less_block(blocks, at + 4 * terms - 4, last, a, b, c, d)
    return add(a, e), add(b, f), add(c, g), add(d, h)


@inlined
def _less_block(
    blocks: Array, at: int, product: Array, a: Array, b: Array, c: Array, d: Array
) -> Tile:
    return (
        multiply_subtract(broadcast(blocks, at), product, a),
        multiply_subtract(broadcast(blocks, at + 1), product, b),
        multiply_subtract(broadcast(blocks, at + 2), product, c),
        multiply_subtract(broadcast(blocks, at + 3), product, d),
    )


@inlined
def _less_products(
    factor: Array, row: int, own: int, columns: int, a: Array, b: Array, c: Array, d: Array
) -> Tile:
    """The tile, less the product of two rows of tiles over their first `columns`."""
    e = f = g = h = zeros()
    for at in range(0, 2 * LANES * (columns - 1), 4 * LANES):
        a, b, c, d = _less_column(factor, row + at, own + at, a, b, c, d)
        e, f, g, h = _less_column(factor, row + at + 2 * LANES, own + at + 2 * LANES, e, f, g, h)
    if columns & 1:
        at = 2 * LANES * (columns - 1)
        a, b, c, d = _less_column(factor, row + at, own + at, a, b, c, d)
    return add(a, e), add(b, f), add(c, g), add(d, h)


@inlined
def _less_column(factor: Array, row: int, own: int, a: Array, b: Array, c: Array, d: Array) -> Tile:
    upper, lower = load(factor, row), load(factor, row + LANES)
    left, right = load(factor, own), load(factor, own + LANES)
    a, b = multiply_subtract(upper, left, a), multiply_subtract(upper, right, b)
    return a, b, multiply_subtract(lower, left, c), multiply_subtract(lower, right, d)


@helper
def _factor_alone(
    blocks: Array, side: int, products: Array, lane: int, shift: float, matrix: Array
) -> float:
    """LAPACK's Cholesky for one lane. Return its last pivot's root, or zero if it fails."""
    order, tile = 2 * side, 0
    for j in range(0, order, 2):
        for i in range(j, order, 2):
            a = b = c = d = 0.0
            for p in range(blocks.shape[1]):
                product = products[p * LANES + lane]
                a, b = a - product * blocks[tile, p, 0], b - product * blocks[tile, p, 1]
                c, d = c - product * blocks[tile, p, 2], d - product * blocks[tile, p, 3]
            matrix[j * order + i], matrix[j * order + i + 1] = a, c
            matrix[(j + 1) * order + i], matrix[(j + 1) * order + i + 1] = b, d
            tile += 1
    for i in range(order):
        matrix[i * order + i] += shift
    triangle, size, failure = np.empty(1, np.uint8), np.empty(1, np.int32), np.empty(1, np.int32)
    triangle[0], size[0] = ord("L"), order
    _dpotrf(triangle.ctypes, size.ctypes, matrix.ctypes, size.ctypes, failure.ctypes)
    return 0.0 if failure[0] else float(matrix[order * order - 1])
