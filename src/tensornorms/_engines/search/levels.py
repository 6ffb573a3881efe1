"""The size and the modelled work of the cell test, on each sphere of a search."""

import math
from functools import lru_cache

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.kernels.plan import LAPACK_SIDE
from tensornorms._proof import monomials, rounding
from tensornorms._proof.cells import spheres_of
from tensornorms._proof.multilinear import balanced_cut

# No sphere of a higher real dimension is searched: it needs over 2³² boxes round the maximiser.
_MAX_DIMENSION = 32
# The products AᵢAⱼᴴ of all the slices may have so many entries, or eight times the core's if more.
_MOST_GRAM_ENTRIES = 2**24
_TEST_WORK = 100  # The fixed work of testing one box.
_TILE_STEP_WORK = 0.12  # The work, for one box, of the four multiply-adds that update a 2×2 tile.
_INNER_CELL_WORK = 120  # The work of starting inner searches, averaged over their cells.


def is_searchable(core: Array, symmetric: bool) -> bool:
    """Whether a search of `core` is conceivable, in time and in memory."""
    if core.ndim < 3 or max(s.dimension for s in spheres_of(core, symmetric)) > _MAX_DIMENSION:
        return False
    slices = monomials.count(core.shape[:1], [core.ndim - 2 if symmetric else 1])
    rows = min(_flattened(core.shape[-2:] if symmetric else core.shape[1:]))
    return (slices * rows) ** 2 <= max(_MOST_GRAM_ENTRIES, 8 * core.size)


def cell_work(core: Array, symmetric: bool) -> float:
    """The mean work of a cell.

    About half of the cells are split with no test. Where searches nest, most cells are those of the
    innermost sphere.
    """
    parts = core.itemsize // 8
    if core.ndim > 3 and not symmetric:
        return _INNER_CELL_WORK + _test_work(core.shape[-3], core.shape[-2:], parts)[0] / 2
    count = monomials.count(core.shape[:1], [core.ndim - 2])
    return _test_work(count, core.shape[-2:], parts)[0] / 2


def _flattened(shape: tuple[int, ...]) -> tuple[int, int]:
    cut = max(balanced_cut(shape), 1)
    return math.prod(shape[:cut]), math.prod(shape[cut:])


def _test_work(count: int, shape: tuple[int, ...], parts: int) -> tuple[float, bool]:
    """The work of a test with `count` slices of this shape, and whether to form T(w) directly."""
    short, long = sorted(shape)
    side = (short * parts + 1) // 2
    triangle, products = side * (side + 1) / 2, count + parts * count * (count - 1) // 2
    assembled, direct = triangle * products, long * (triangle + side * count * parts / 2)
    if side > LAPACK_SIDE:
        return side * side * (products + 2 * side / 3) / 4, False
    steps = min(assembled, direct) + triangle * side / (1.5 * parts)
    return _TEST_WORK + 8 * count + steps * _TILE_STEP_WORK, direct < assembled


@lru_cache(maxsize=256)
def levels_of(shape: tuple[int, ...], parts: int, formed: int) -> Array:
    """The table `Plan.levels`. An entry of T(w) takes `formed` steps on the first level."""
    table, like = [], np.empty(0, complex if parts == 2 else float)
    for level, count in enumerate(shape[:-2]):
        rows, columns = _flattened(shape[level + 1 :])
        _, steps = rounding.assembled_shape((count, rows, columns), like, formed)
        cost, is_direct = _test_work(count, (rows, columns), parts)
        table.append((rows, columns, steps, cost, is_direct))
        formed += shape[level + 1]
    return np.array(table, dtype=np.int64)
