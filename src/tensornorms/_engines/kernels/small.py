"""One ascent and one search for each of many small tensors of order three, without the GIL."""

from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.kernels.ascent import ascend, copy, gradient
from tensornorms._engines.kernels.blocks import arranged
from tensornorms._engines.kernels.explore import explore, whole_sphere
from tensornorms._engines.kernels.jit import helper, kernel
from tensornorms._engines.kernels.plan import (
    CELL,
    CELLS,
    CLOSED,
    EXCEEDED,
    LIMIT,
    POLISH_GAIN,
    ROUGH_GAIN,
    WORK,
    Goal,
    Plan,
)

# A search that finds a higher maximum goes on from that one. A tensor gets so many searches in all.
_MOST_SEARCHES = 6


@kernel
def search_each(
    tensors: Array, plan: Plan, starts: Array, sweeps: Array, asked: Array, points: Array
) -> tuple[list[Array], Array]:
    """Try to bound the norm of each row of `tensors`, near the best value found from `starts`.

    `sweeps` limits the ascent from each start, and then that from the best. A row of `asked` has
    the relative and the absolute tolerance, a bound on the squared Frobenius norm, and the most
    work. The best points go into `points`. Return each tree's symbols, and a row of its bound and
    the cells visited. The bound is zero if the search did not close.
    """
    trees, reached = [], np.zeros((len(tensors), 2))
    for at in range(len(tensors)):
        tried = starts.copy()
        values = ascend(tensors[at], plan.shape, tried, sweeps[0], ROUGH_GAIN)[0]
        copy(tried[values.argmax()], points[at])
        trees.append(_search(tensors[at], plan, points[at], sweeps[1], asked[at], reached[at]))
    return trees, reached


@helper
def _search(
    tensor: Array, plan: Plan, point: Array, sweeps: Any, asked: Array, reached: Array
) -> Array:
    size, (rtol, atol, mass, most) = plan.shape[0], asked
    blocks, bound = arranged(tensor, size, plan.levels[0], plan.parts), 0.0
    (outline, cells), peak = whole_sphere(plan), np.empty((1, size), tensor.dtype)
    meter = np.zeros(CELL + cells.shape[1])
    meter[LIMIT] = most
    for _ in range(_MOST_SEARCHES):
        best = ascend(tensor, plan.shape, point.reshape(1, -1), sweeps, POLISH_GAIN)[0][0]
        if not best > 0 or meter[WORK] >= most:
            break
        bound = max(bound, best + min(max(rtol * best, atol), best))
        gradient(tensor, plan.shape, point, peak[0])
        goal = Goal(bound**2, ((best + bound) / 2) ** 2, mass)
        outcome, outline, cells = explore(
            tensor, blocks, plan, goal, outline, cells, peak, point, most, meter
        )
        if outcome != EXCEEDED:
            reached[0], reached[1] = bound if outcome == CLOSED else 0.0, meter[CELLS]
            break
        _complete(tensor, plan.shape, point, sweeps)
    return outline


@helper
def _complete(tensor: Array, shape: Array, point: Array, sweeps: Any) -> None:
    """Keep the point's x, and ascend in y and z from the row of T(x) with the largest entry."""
    size, last = shape[0], shape[2]
    matrix, largest = np.empty(len(tensor) // size, tensor.dtype), 0
    np.dot(point[:size], tensor.reshape(size, -1), matrix)
    for i in range(len(matrix)):
        largest = i if abs(matrix[i]) > abs(matrix[largest]) else largest
    for k in range(last):
        point[k - last] = matrix[largest // last * last + k].conjugate()
    ascend(matrix, shape[1:], point[size:].reshape(1, -1), sweeps, POLISH_GAIN)
