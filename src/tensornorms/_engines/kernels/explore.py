"""The depth-first search of cells, with an inner search for each further small mode.

A box closes in one of two ways: a flattening of T(w) passes its test, or this same search, run on
T(w), closes. Peaks (see `batch`) and ceilings (see `plan.Goal`) only choose what to try.

An *outline* is the preorder of an unfinished tree, with the symbol OPEN for each cell left to do.
"""

from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.kernels import frontier as cells
from tensornorms._engines.kernels.ascent import align, ascend, copy, gradient
from tensornorms._engines.kernels.batch import Batch, empty_batch, fill, keep_peak, must_fail
from tensornorms._engines.kernels.blocks import arranged
from tensornorms._engines.kernels.definite import last_pivots
from tensornorms._engines.kernels.frontier import HEIGHT, NODES
from tensornorms._engines.kernels.jit import helper, inlined, kernel
from tensornorms._engines.kernels.plan import (
    CELL,
    CELLS,
    CLOSED,
    COST,
    EXCEEDED,
    LIMIT,
    PAUSED,
    ROUGH_GAIN,
    TOO_DEEP,
    WORK,
    Goal,
    Plan,
)
from tensornorms._proof.sphere import CHARTS
from tensornorms._proof.tree import OPEN

# The ascent before an inner search has so many sweeps. Few will do, as it starts near a maximum.
_INNER_ASCENT_SWEEPS = 4
_INNER_SETUP_WORK = 3000  # The fixed work of starting one inner search.


@kernel
def explore(
    tensor: Array,
    blocks: Array,
    plan: Plan,
    goal: Goal,
    outline: Array,
    roots: Array,
    known_peaks: Array,
    point: Array,
    budget: float,
    meter: Array,
) -> tuple[int, Array, Array]:
    """Search `roots`, the cells of the OPEN symbols in `outline`, until the work reaches `budget`.

    Return the outcome, the new outline, and its open cells.
    Ascents start from `point`; on EXCEEDED, it holds the small modes' vectors at fault.
    """
    frontier, batch = cells.planted(roots), empty_batch(tensor, blocks, plan, roots.shape[1])
    found = len(known_peaks)
    for slot in range(found):
        keep_peak(batch, slot, known_peaks[slot])
    size = batch.vectors.shape[1]
    outcome = CLOSED
    while frontier.used[HEIGHT] and outcome == CLOSED:
        if meter[WORK] >= min(budget, meter[LIMIT]) or plan.stop[0]:
            outcome = PAUSED
            break
        if cells.lacks_room(frontier, 0):
            frontier = cells.with_room(frontier, 0)
        lanes = fill(batch, frontier, plan, goal)
        last_pivots(
            blocks, batch.side, batch.width, batch.coefficients, batch.shifts, lanes, batch.space
        )
        meter[WORK] = tested = meter[WORK] + lanes * plan.levels[0, COST]
        for lane in range(lanes - 1, -1, -1):
            row = batch.rows[lane]
            if batch.shifts[lane] > 0:
                cells.close(frontier, row)
                continue
            if outcome == CLOSED and meter[WORK] >= budget and meter[WORK] > tested:
                outcome = PAUSED
            is_nested = outcome == CLOSED and len(plan.levels) > 1
            if is_nested and not must_fail(batch, lane):
                slab, rest, inner = _inner_problem(tensor, plan, batch, lane)
                peak, value = _climb(slab, rest, point[size:], meter)
                ended = EXCEEDED
                if value**2 < inner.ceiling:
                    start, whole = whole_sphere(rest)
                    own = arranged(slab, rest.shape[0], rest.levels[0], plan.parts)
                    meter[WORK] += _INNER_SETUP_WORK + own.size * plan.parts
                    ended, symbols, _ = explore(
                        slab, own, rest, inner, start, whole, peak, point[size:], np.inf, meter
                    )
                    if ended == CLOSED:
                        if cells.lacks_room(frontier, len(symbols)):
                            frontier = cells.with_room(frontier, len(symbols))
                        cells.descend(frontier, row, symbols)
                        continue
                    if ended != EXCEEDED:
                        outcome = TOO_DEEP
                        copy(row[:-1], meter[CELL:])
                if ended == EXCEEDED:
                    gradient(tensor, plan.shape, point, point[:size])
                    keep_peak(batch, found, point[:size])
                    found += 1
                    if align(point[:size]) ** 2 > goal.ceiling:
                        outcome = EXCEEDED
            if outcome == CLOSED and batch.is_final[lane]:
                outcome = EXCEEDED
                _point_at(batch.vectors[lane], point)
            if outcome == CLOSED:
                cells.split(frontier, row, plan.parts)
            else:
                cells.put_back(frontier, row)
    meter[CELLS] += frontier.used[NODES] - frontier.used[HEIGHT]
    symbols, left = cells.written(frontier, outline)
    return outcome, symbols, left


@helper
def _inner_problem(tensor: Array, plan: Plan, batch: Batch, lane: int) -> tuple[Array, Plan, Goal]:
    """T(w) for a lane's box, the plan for its modes, and the goal that would close the box."""
    slab = np.empty(len(tensor) // plan.shape[0], tensor.dtype)
    np.dot(batch.terms[lane], tensor.reshape(-1, len(slab)), slab)
    singles = np.empty((plan.shape[1], 1), np.int64)
    for i in range(len(singles)):
        singles[i, 0] = i
    rest = Plan(plan.shape[1:], plan.levels[1:], singles, plan.parts, plan.cones[:0], plan.stop)
    return slab, rest, Goal(batch.goals[lane, 0], batch.goals[lane, 1], batch.goals[lane, 2])


@helper
def _climb(tensor: Array, plan: Plan, point: Array, meter: Array) -> tuple[Array, float]:
    """Ascend a little from `point`. Return the peak there, as a row, and the value."""
    # Numba would compile `ascend` again for a literal.
    sweeps: Any = np.int64(_INNER_ASCENT_SWEEPS)
    value = ascend(tensor, plan.shape, point.reshape(1, -1), sweeps, ROUGH_GAIN)[0][0]
    peak = np.empty((1, plan.shape[0]), tensor.dtype)
    gradient(tensor, plan.shape, point, peak[0])
    meter[WORK] += _INNER_ASCENT_SWEEPS * (300 + plan.parts**2 * len(tensor) / 3)
    return peak, value


@helper
def whole_sphere(plan: Plan) -> tuple[Array, Array]:
    """The outline and the cells of a search that has not begun."""
    outline, cell = np.empty(1, np.uint8), np.zeros((1, 2 + plan.shape[0] * plan.parts))
    outline[0], cell[0, 1] = OPEN, CHARTS
    return outline, cell


@inlined
def _point_at(vector: Array, point: Array) -> None:
    for i in range(len(vector)):
        point[i] = vector[i].conjugate()
    align(point[: len(vector)])
