"""The search of `kernels.explore` in plain NumPy, with the checker's own geometry and margins.

A box with cover (w, a) holds no maximiser with σ² ≥ threshold if ‖T(w)‖σ² < threshold·a². A
flattening of T(w) proves that, or else this same search, run on T(w). Boxes are taken in batches,
and the inner searches of a batch run side by side.
"""

from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.kernels.plan import CLOSED, EXCEEDED, PAUSED
from tensornorms._engines.search.job import Job, Report, Task
from tensornorms._engines.search.levels import cell_work
from tensornorms._proof import cones, rounding
from tensornorms._proof.cells import spheres_of
from tensornorms._proof.leaves import squarest
from tensornorms._proof.sphere import CHARTS, MAX_HALVINGS
from tensornorms._proof.tree import DESCEND, LEAF, OPEN, SPLIT

# A batch has at most so many entries in the tensors that it contracts, and so many cells. That is
# just enough to hide Python's overhead.
_BATCH_ENTRIES, _BATCH_CELLS = 2**18, 256
# Gram matrices of up to so many rows are screened by their eigenvalues and then factored together,
# which costs less than a call from Python for each.
_MOST_SCREENED_ROWS = 16
# Each inner level is left this share of the slack ‖w‖²/a² - 1 that the box has taken itself.
_INNER_SLACK_SHARE = 0.5


class _Goals(NamedTuple):
    """For each of the `tensors`: prove σ² < threshold, or find that it exceeds the ceiling.

    A mass bounds the squared Frobenius norm, had the entries been summed in absolute value. Once a
    goal has `failed`, its row of `points` holds the small modes' vectors at fault.
    """

    tensors: Array
    thresholds: Array
    ceilings: Array
    masses: Array
    failed: Array
    points: Array

    def only(self, chosen: Array) -> "_Goals":
        return _Goals(*(part[chosen] for part in self))


def explore(job: Job, task: Task, stop: Array) -> Report:
    """Do a task, as `Job.run` does."""
    core, count, each = job.core, len(task.cells), cell_work(job.core, job.symmetric)
    search = _Explorer(core, job.symmetric, task, stop, each)
    threshold, ceiling, mass = np.square(
        [[task.bound], [task.ceiling], [rounding.norm_above(core)]]
    )
    goals = _Goals(core[None], threshold, ceiling, mass, np.zeros(1, bool), task.point[None].copy())
    left = search.run(0, goals, _rows(task.cells, np.zeros(count), search.new_nodes(count)))
    outline, opened = search.written(task.outline)
    cells = left[np.argsort(left[:, -1])][np.argsort(np.argsort(opened)), :-2]
    outcome = EXCEEDED if goals.failed[0] else PAUSED if len(cells) else CLOSED
    work = search.visited * each
    return Report(outcome, outline, cells, goals.points[0], work, search.visited)


def _rows(cells: Array, owners: Array, nodes: Array) -> Array:
    """A row of a stack is a cell, the number of the goal that owns it, and that of its node."""
    return np.column_stack([cells, owners, nodes])


class _Explorer:
    """`tree` gives each node that is not open its symbol and its first child."""

    def __init__(self, core: Array, symmetric: bool, task: Task, stop: Array, work: float) -> None:
        self._core, self._task, self._stop, self._cell_work = core, task, stop, work
        self._spheres, self._power = spheres_of(core, symmetric), core.ndim - 2 if symmetric else 1
        self._best = np.split(task.point, np.cumsum(core.shape[:-1]))
        self.tree: dict[int, tuple[int, int]] = {}
        self.nodes = self.visited = 0

    def new_nodes(self, count: int) -> Array:
        self.nodes += count
        return np.arange(self.nodes - count, self.nodes)

    def run(self, level: int, goals: _Goals, stack: Array) -> Array:
        """Search until each goal has closed or failed, or the work is spent. Return the rest."""
        task, sphere = self._task, self._spheres[level]
        step = min(max(_BATCH_ENTRIES // goals.tensors[0].size, 1), _BATCH_CELLS)
        most = (task.limit if level else min(task.budget, task.limit)) / self._cell_work
        while len(stack) and not (goals.failed.all() or self.visited >= most or self._stop[0]):
            rows, stack = stack[:step], stack[step:]
            self.visited += len(rows)
            is_split, is_open = rows[:, 1] == CHARTS, np.zeros(len(rows), bool)
            boxes = np.flatnonzero(~is_split)
            is_exempt = sphere.outside(rows[boxes, :-2])
            if not level and task.cones is not None:
                is_exempt |= cones.inside(task.cones, sphere, rows[boxes, :-2])
            self.tree.update(dict.fromkeys(_nodes(rows[boxes[is_exempt]]), (LEAF, 0)))
            if len(boxes := boxes[~is_exempt]):
                is_split[boxes], is_open[boxes] = self._tested(level, goals, rows[boxes])
            stack = np.concatenate([self._children(level, rows[is_split]), rows[is_open], stack])
            if level:
                stack = stack[~goals.failed[stack[:, -2].astype(int)]]
        return stack

    def _tested(self, level: int, goals: _Goals, rows: Array) -> tuple[Array, Array]:
        """Close the boxes that can be. Return which others to split, and which to leave open."""
        owners, sphere = rows[:, -2].astype(int), self._spheres[level]
        inner, vectors, squared = self._inner_claims(level, goals, rows)
        matrices = squarest(inner.tensors)
        formed = self._power * sum(s.size for s in self._spheres[: level + 1])
        sizes = rounding.assembled_shape((sphere.size, *matrices.shape[1:]), matrices, formed)
        margins = rounding.definite_margin(*sizes, inner.thresholds, inner.masses)
        margins *= rounding.HEADROOM
        # The value at the best known point shows many boxes to fail, with no factorisation.
        values = inner.tensors
        for vector in self._best[: -values.ndim : -1]:
            values = values @ vector
        values, is_closed = np.abs(values) ** 2, np.zeros(len(rows), bool)
        hopeful = np.flatnonzero(values < inner.thresholds)
        largest, is_closed[hopeful] = _below(
            matrices[hopeful], (inner.thresholds - margins)[hopeful]
        )
        self.tree.update(dict.fromkeys(_nodes(rows[is_closed]), (LEAF, 0)))
        is_open = np.zeros(len(rows), bool)
        if level + 1 == len(self._spheres):
            values[hopeful] = np.maximum(values[hopeful], largest)
        elif len(nested := np.flatnonzero(~is_closed & (values < inner.ceilings))):
            some = inner.only(nested)
            is_closed[nested] = self._descended(level + 1, some, _nodes(rows[nested]))
            is_open[nested] = ~(is_closed[nested] | some.failed)
            inner.points[nested] = some.points
            values[nested[some.failed]] = some.ceilings[some.failed]
        # If so small a box fails, then the tensor at its centre is above the goal's own ceiling.
        ceilings = goals.ceilings[owners] * squared
        is_final = (values > ceilings) | (inner.ceilings - margins >= ceilings)
        is_final |= rows[:, 1] >= MAX_HALVINGS * sphere.dimension
        is_final &= ~(is_closed | is_open)
        goals.failed[owners[is_final]] = True
        units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        goals.points[owners[is_final]] = np.hstack([units, inner.points])[is_final]
        return ~(is_closed | is_open | is_final), is_open | is_final

    def _inner_claims(self, level: int, goals: _Goals, rows: Array) -> tuple[_Goals, Array, Array]:
        """For each box: the goal about T(w) that would close it, w, and ‖w‖^(2·power)."""
        sphere, power, owners = self._spheres[level], self._power, rows[:, -2].astype(int)
        coordinates, reach = sphere.covers(rows[:, :-2])
        squared, vectors = (coordinates**2).sum(axis=1), coordinates.view(self._core.dtype)
        if power > 1:
            cosine = rounding.chebyshev_below(reach / squared, power, coordinates.shape[1])
            reach = squared**power * cosine**2
        squared, rest = squared**power, goals.tensors[owners] if level else goals.tensors
        for _ in range(power):
            rest = vectors[:, None] @ rest.reshape(len(rest), sphere.size, -1)
        tensors = rest.reshape(len(rows), *goals.tensors.shape[1 + power :])
        thresholds = ceilings = goals.thresholds[owners] * reach
        if levels := len(self._spheres) - level - 1:
            ceilings = thresholds / (1 + _INNER_SLACK_SHARE * levels * (squared / reach - 1))
        points = np.tile(self._task.point[-(goals.points.shape[1] - sphere.size) :], (len(rows), 1))
        masses, failed = goals.masses[owners] * squared, np.zeros(len(rows), bool)
        return _Goals(tensors, thresholds, ceilings, masses, failed, points), vectors, squared

    def _descended(self, level: int, goals: _Goals, parents: list[int]) -> Array:
        """Search a whole sphere for each goal. Hang the trees that close from their `parents`."""
        count, roots = len(parents), self.new_nodes(len(parents))
        whole = np.tile(self._spheres[level].whole(), (count, 1))
        left = self.run(level, goals, _rows(whole, np.arange(count), roots))
        is_closed: Array = ~goals.failed
        is_closed[left[:, -2].astype(int)] = False
        for index in np.flatnonzero(is_closed):
            self.tree[parents[index]] = DESCEND, int(roots[index])
        return is_closed

    def _children(self, level: int, rows: Array) -> Array:
        nodes = self.new_nodes(2 * len(rows))
        self.tree.update(zip(_nodes(rows), ((SPLIT, n) for n in nodes[::2].tolist()), strict=True))
        halves = np.stack(self._spheres[level].split(rows[:, :-2]), axis=1)
        return _rows(halves.reshape(len(nodes), halves.shape[2]), rows[:, -2].repeat(2), nodes)

    def written(self, outline: Array) -> tuple[Array, list[int]]:
        """Put each root's tree, in preorder, in place of an OPEN of `outline`; list open nodes."""
        symbols, opened, root = [], [], 0
        for outer in outline.tolist():
            if outer != OPEN:
                symbols.append(outer)
                continue
            pending, root = [root], root + 1
            while pending:
                symbol, child = self.tree.get(node := pending.pop(), (OPEN, 0))
                symbols.append(symbol)
                if symbol == OPEN:
                    opened.append(node)
                else:
                    pending += range(child + symbol - 1, child - 1, -1)
        return np.array(symbols, np.uint8), opened


def _nodes(rows: Array) -> list[int]:
    return list(rows[:, -1].astype(int).tolist())


def _below(matrices: Array, shifts: Array) -> tuple[Array, Array]:
    """Each ‖A‖₂², or zero; and whether the Cholesky factorisation of shift·I - AAᴴ completes.

    One failure fails a whole stack. So eigenvalues pick those that will pass, where they are cheap.
    """
    grams = rounding.gram(matrices)
    is_small = grams.shape[-1] <= _MOST_SCREENED_ROWS
    largest = np.linalg.eigvalsh(grams)[:, -1] if is_small else np.zeros(len(grams))
    passes = largest < shifts
    if not (is_small and rounding.all_definite(grams[passes], shifts[passes])):
        for index in np.flatnonzero(passes):
            passes[index] = rounding.all_definite(grams[index], np.asarray(shifts[index]))
    return largest, passes
