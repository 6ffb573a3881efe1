"""A tensor made ready for the kernel, and one task of searching it.

Until `verify` has checked it, a bound from a search rests on the slices and the margins made here.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array, for_kernels
from tensornorms._core.lazy import cached_property
from tensornorms._engines.kernels.plan import (
    CELL,
    CELLS,
    COST,
    LIMIT,
    STEPS,
    TOO_DEEP,
    WORK,
    Goal,
    Plan,
    inner_slack,
)
from tensornorms._engines.search.levels import levels_of
from tensornorms._proof import monomials, rounding
from tensornorms._proof.cells import spheres_of
from tensornorms._proof.multilinear import contract
from tensornorms._proof.tree import OPEN


class Task(NamedTuple):
    """Search `cells`, the OPEN symbols of `outline`, for a norm below `bound`.

    The task ends at a value above `ceiling`, or once its work reaches `budget` between two outer
    cells, or `limit` anywhere. `point` is the best known, and `peaks` are as for `explore`.
    Boxes in the `cones` are closed untested. The cells of an inner search lie below the outer boxes
    `path`; the other fields still refer to the whole core.
    """

    outline: Array
    cells: Array
    bound: float
    ceiling: float
    peaks: Array
    point: Array
    budget: float
    limit: float = math.inf
    cones: Array | None = None
    path: tuple[Array, ...] = ()


class Report(NamedTuple):
    """What became of a task. If it exceeded its ceiling, `point` says where.

    `deep` is the open cell whose inner search ran into the limit, if one did.
    """

    outcome: int
    outline: Array
    cells: Array
    point: Array
    work: float
    visited: int
    deep: Array | None = None


@dataclass(frozen=True, eq=False)
class Job:
    """What every task of one search shares.

    A symmetric core becomes a tensor of order three, with a slice for each monomial in x.
    """

    core: Array
    symmetric: bool
    slices: Array
    levels: Array
    monomials: Array
    mass: float
    root: Array

    @classmethod
    def of(cls, core: Array, symmetric: bool) -> "Job":
        """Prepare the search of `core`."""
        power = core.ndim - 2 if symmetric else 1
        slices = monomials.coefficients(core, power) if power > 1 else for_kernels(core)
        sphere = spheres_of(core, symmetric)[0]
        levels = levels_of(slices.shape, sphere.parts, formed=power * len(core))
        mass = rounding.norm_above(core) ** 2
        listing = monomials.listing(len(core), power)
        return cls(core, symmetric, slices, levels, listing, mass, sphere.whole()[None])

    @cached_property
    def blocks(self) -> Array:
        """The products of the slices, as the kernel wants them."""
        from tensornorms._engines.kernels.blocks import arranged  # It imports Numba.

        return arranged(self.slices.reshape(-1), len(self.slices), self.levels[0], self.parts)

    @property
    def parts(self) -> int:
        """The real coordinates of an entry."""
        return self.slices.itemsize // 8

    @property
    def cost(self) -> int:
        """The work of one test on the outer sphere."""
        return int(self.levels[0, COST])

    def resolution(self, bound: float) -> float:
        """How far below `bound` the norm must be for rounding to let every cell close."""
        rows = self.parts * int(self.levels[-1, :2].min()) + 1
        margin = rounding.definite_margin(rows, int(self.levels[-1, STEPS]), bound**2, self.mass)
        return float(rounding.HEADROOM * margin / (2 * bound))

    def start(self) -> tuple[Array, Array]:
        """The outline and the cells of a search that has not begun."""
        return np.array([OPEN], dtype=np.uint8), self.root

    def hints(self, points: Array, vectors: list[Array]) -> tuple[Array, Array]:
        """A task's `peaks` and `point`, from local maxima: as rows, and cut into their modes."""
        peaks = vectors[-1] @ self.slices.reshape(-1, self.slices.shape[-1]).T
        for rows in vectors[-2 : -self.slices.ndim : -1]:
            peaks = peaks.reshape(len(rows), -1, rows.shape[1]) @ rows[:, :, None]
        return peaks.reshape(len(points), -1), points[0]

    def plan(self, stop: Array, cones: Array | None = None) -> Plan:
        """What the kernel needs to know of the modes. It suits any core of this shape and field."""
        shape, cones = np.array(self.slices.shape), np.empty((0, 0)) if cones is None else cones
        return Plan(shape, self.levels, self.monomials, self.parts, cones, stop)

    def run(self, task: Task, stop: Array) -> Report:
        """Do a task. It releases the GIL, and pauses soon after `stop[0]` is set."""
        from tensornorms._engines.kernels.explore import explore  # It imports Numba.

        point, meter = task.point.copy(), np.zeros(CELL + 2 + 2 * max(self.core.shape[:-2]))
        meter[LIMIT] = task.limit
        outcome, outline, cells = explore(
            self.slices.reshape(-1),
            self.blocks,
            self.plan(stop, task.cones),
            Goal(float(task.bound) ** 2, float(task.ceiling) ** 2, float(self.mass)),
            task.outline,
            task.cells,
            task.peaks,
            point,
            float(task.budget),
            meter,
        )
        deep = meter[CELL : CELL + cells.shape[1]] if outcome == TOO_DEEP else None
        return Report(outcome, outline, cells, point, meter[WORK], int(meter[CELLS]), deep)

    def below(self, task: Task) -> tuple["Job", Task]:
        """The search of T(w) that closes the first box of the task's path, as one of its own.

        Its bound is lowered by all that forming T(w) can cost, here or in the checker.
        """
        core, (box, *path) = self.core, task.path
        coordinates, reach = spheres_of(core, False)[0].covers(box[None])
        length = float(np.linalg.norm(coordinates))
        rows, steps = self.parts * int(self.levels[0, :2].min()) + 1, self.levels[:, STEPS].max()
        margin = rounding.definite_margin(rows, int(steps), task.bound**2, self.mass) / task.bound
        formed = rounding.error(len(core), core) * math.sqrt(self.mass)
        bound = max(task.bound * math.sqrt(reach[0]) - length * (margin + formed), 0.0)
        slack = inner_slack(length**2 / reach[0] - 1, core.ndim - 3)
        job = Job.of(contract(core, [coordinates.view(core.dtype)[0]]), False)
        return job, task._replace(
            bound=bound,
            ceiling=bound / math.sqrt(1 + slack),
            peaks=np.empty((0, core.shape[1]), core.dtype),
            point=task.point[len(core) :],
            cones=None,
            path=tuple(path),
        )

    def violator(self, point: Array, path: Sequence[Array] = ()) -> list[Array]:
        """The small modes' vectors in the `point` of a report from below the boxes `path`."""
        size, power = (self.root.shape[1] - 2) // self.parts, self.monomials.shape[1]
        if power > 1:
            return [point[:size]] * power
        boxes = zip(spheres_of(self.core, False), path, strict=False)
        outer = [sphere.covers(box[None])[0].view(point.dtype)[0] for sphere, box in boxes]
        inner = np.split(point, np.cumsum(self.slices.shape[len(path) : -2]))[:-1]
        return [vector / np.linalg.norm(vector) for vector in outer] + inner


def new_flag() -> Array:
    """A `stop` flag that is not set."""
    return np.zeros(1, dtype=np.uint8)
