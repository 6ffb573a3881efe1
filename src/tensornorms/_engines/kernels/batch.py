"""Testing boxes `LANES` at a time.

A box has the *cover* (w, a) if |⟨w, x⟩| ≥ a‖x‖ for all its x. It then holds no maximiser with
σ² ≥ threshold if ‖T(w)‖σ² < threshold·a². The test here proves that of a flattening of T(w).

A *peak* is the vector p = T(·, y, z) at a known local maximum. Since |p·w| ≤ ‖T(w)‖σ, it can show
that a test must fail.
"""

from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.kernels import boxes
from tensornorms._engines.kernels import frontier as cells
from tensornorms._engines.kernels.definite import workspace
from tensornorms._engines.kernels.frontier import HEIGHT, NODES, ROOM_NODES, Frontier
from tensornorms._engines.kernels.jit import helper, inlined
from tensornorms._engines.kernels.lanes import (
    LANES,
    any_reaches,
    broadcast,
    load,
    multiply,
    multiply_add,
    multiply_subtract,
    zeros,
)
from tensornorms._engines.kernels.plan import (
    COLUMNS,
    DIRECT,
    PEAKS,
    ROWS,
    STEPS,
    Goal,
    Plan,
    inner_slack,
)
from tensornorms._proof import rounding
from tensornorms._proof.sphere import CHARTS

_inner_slack = inlined(inner_slack)
_definite_margin = inlined(rounding.definite_margin)


class Batch(NamedTuple):
    """For each lane: its row of the stack, its w, and the goal about T(w) that would close it.

    `terms[lane]` are the coefficients of the slices in T(w), and `coordinates` is the same memory
    as `vectors`, in real parts. `peaks[i, part]` holds entry i of each peak.
    The rest is for `last_pivots`.
    """

    rows: Array
    vectors: Array
    coordinates: Array
    terms: Array
    goals: Array
    is_final: Array
    peaks: Array
    side: int
    width: int
    coefficients: Array
    shifts: Array
    space: Array


@helper
def empty_batch(tensor: Array, blocks: Array, plan: Plan, width: int) -> Batch:
    """A batch for cells whose rows have this `width`."""
    side = (min(plan.levels[0, ROWS], plan.levels[0, COLUMNS]) * plan.parts + 1) // 2
    columns = plan.levels[0, DIRECT] * (
        (max(plan.levels[0, ROWS], plan.levels[0, COLUMNS]) + 1) & -2
    )
    coordinates = np.empty((LANES, width - 2))
    return Batch(
        np.empty((LANES, width + 1)),
        coordinates.view(tensor.dtype),
        coordinates,
        np.empty((LANES, len(plan.monomials)), tensor.dtype),
        np.empty((LANES, 3)),
        np.empty(LANES, np.uint8),
        np.zeros((len(plan.monomials), plan.parts, LANES)),
        side,
        columns,
        np.zeros((len(plan.monomials), plan.parts, LANES)),
        np.zeros(LANES),
        workspace(side, columns, blocks.shape[1]),
    )


@inlined
def fill(batch: Batch, frontier: Frontier, plan: Plan, goal: Goal) -> int:
    """Fill lanes from the stack, and return how many. Cells that must fail are split untested."""
    lane, crowded = 0, frontier.used[NODES] + ROOM_NODES - 4 * LANES
    while lane < LANES and frontier.used[HEIGHT] and frontier.used[NODES] < crowded:
        row = batch.rows[lane]
        cells.pop(frontier, row)
        if row[1] == CHARTS:
            cells.split(frontier, row, plan.parts)
        elif boxes.is_capped(row[:-1], plan.parts, plan.cones) or not _set_lane(
            batch, lane, plan, goal
        ):
            cells.close(frontier, row)
        elif must_fail(batch, lane) and not batch.is_final[lane]:
            cells.split(frontier, row, plan.parts)
        else:
            lane += 1
    return lane


@inlined
def _set_lane(batch: Batch, lane: int, plan: Plan, goal: Goal) -> bool:
    """Work out the test of the box in a lane. Return False if the box is outside its chart."""
    cell, power = batch.rows[lane, :-1], plan.monomials.shape[1]
    reach, squared = boxes.cover(cell, plan.parts, power, batch.coordinates[lane])
    if reach < 0:
        return False
    threshold, mass = goal.threshold * reach, goal.mass * squared
    margin = _definite_margin(2 * batch.side, plan.levels[0, STEPS], threshold, mass)
    margin *= rounding.HEADROOM
    batch.shifts[lane] = threshold - margin
    ceiling = threshold / (1 + _inner_slack(squared / reach - 1, len(plan.levels) - 1))
    batch.goals[lane, 0], batch.goals[lane, 1], batch.goals[lane, 2] = threshold, ceiling, mass
    # If so small a box fails, then T at its centre is above the search's own ceiling.
    is_small = ceiling - margin >= goal.ceiling * squared
    batch.is_final[lane] = is_small or boxes.is_smallest(cell, plan.parts)
    for i in range(len(plan.monomials)):
        term = batch.vectors[lane, plan.monomials[i, 0]]
        for k in range(1, power):
            term *= batch.vectors[lane, plan.monomials[i, k]]
        batch.terms[lane, i] = term
        batch.coefficients[i, plan.parts - 1, lane] = term.imag
        batch.coefficients[i, 0, lane] = term.real
    return True


@inlined
def keep_peak(batch: Batch, slot: int, peak: Array) -> None:
    """Remember a peak p = T(·, y, z), in place of the oldest if there are `PEAKS` already."""
    for i in range(len(peak)):
        batch.peaks[i, batch.peaks.shape[1] - 1, slot % PEAKS] = peak[i].imag
        batch.peaks[i, 0, slot % PEAKS] = peak[i].real


@inlined
def must_fail(batch: Batch, lane: int) -> bool:
    """Whether a peak p, for which |p·w| ≤ ‖T(w)‖σ, is above the lane's ceiling."""
    (count, parts, _), real, imaginary = batch.peaks.shape, zeros(), zeros()
    for at in range(0, count * parts * LANES, parts * LANES):
        x, a = load(batch.peaks, at), broadcast(batch.coefficients, at + lane)
        real = multiply_add(x, a, real)
        if parts == 2:
            y, b = load(batch.peaks, at + LANES), broadcast(batch.coefficients, at + LANES + lane)
            real = multiply_subtract(y, b, real)
            imaginary = multiply_add(x, b, multiply_add(y, a, imaginary))
    squares = multiply_add(imaginary, imaginary, multiply(real, real))
    return bool(any_reaches(squares, batch.goals[lane, 1]))
