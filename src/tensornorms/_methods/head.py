"""Bounding the spectral norm of three large modes, by searching only the head of one of them.

The *head* is the mode's leading few slices, in the basis of its singular vectors. A head of more
slices proves more, and costs more. Its bound stays a little above the norm, so caps round the best
maxima close what is left.
"""

import itertools
import math
from dataclasses import dataclass, replace

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.lazy import cached_property
from tensornorms._engines.ascent.maxima import Maxima
from tensornorms._engines.ascent.starts import leading_vectors
from tensornorms._engines.kernels.plan import PEAKS
from tensornorms._engines.search.caps import WIDENING_TESTS, Centre, factor_work, form_work
from tensornorms._engines.search.head import HeadAndTail
from tensornorms._engines.search.job import Job
from tensornorms._engines.search.levels import cell_work
from tensornorms._engines.search.pools import speedup_of
from tensornorms._engines.search.search import Search
from tensornorms._loop.method import Forecast
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import cap
from tensornorms._proof.multilinear import balanced_cut, mode_gram
from tensornorms._proof.records import Cap, Head

# Heads are tried in turn whose spheres have at most these real dimensions.
_DIMENSIONS = (2, 4, 7, 10, 13, 16, 20)
# A search is expected to visit this many cells at first, times this factor for each real dimension.
# The factor is small because most of a head's sphere is far below its maximum.
_FIRST_CELLS, _CELLS_GROWTH = 20.0, 2.0
# This many orders of the modes are compared at first, and this many of the best are kept.
_MOST_ORDERS, _KEPT_ORDERS = 6, 3
# They are compared on the head with this index in `_DIMENSIONS`, or the largest if there are fewer.
_SCREENING_INDEX = 3
_THIN_SIZE = 3  # A mode of this size or less is searched whole, and needs no head.
_MOST_ROWS = 1000  # With more rows than this in a slice, the test of one cell takes too long.
_CAP_DISTANCE = 0.08  # Maxima within this relative distance of the incumbent get a cap.
# Heads are tried only if the singular value with this index, counted from zero, is at most this
# share of the incumbent.
_DECAY_INDEX, _DECAY_SHARE = 12, 0.7
# Heads are searched only if the one that the orders are compared on would remove this share of the
# gap, and each is searched only if it would remove this share itself.
_SCREENING_NARROWING, _WORTHWHILE_NARROWING = 0.25, 0.1
_FIRST_NARROWING = 0.08  # Before any estimate, a head is expected to remove this share of the gap.
# A search aims at the wanted bound if the head's estimated bound is this much lower, relatively.
_CLOSING_SLACK = 1e-3
# Any other search gives up this share of the head's estimated gain, so as to have some slack.
_SLACK_SHARE = 0.1
_ASCENT_ACCURACY = 1e-6  # Ascents on a head end once a sweep's relative gain is below this.
# A search for a norm below one is abandoned once it finds a point where the head exceeds this.
_ABANDON_VALUE = 1 - 1e-4


@dataclass
class _HeadStage:
    """A search of `head`, which is expected to take `work`."""

    reduction: Reduction
    head: Head
    maxima: Maxima
    search: Search
    work: float


class HeadSearch:
    """For each size of head, estimates each order of the modes, and searches the best."""

    def __init__(self, problem: SpectralProblem) -> None:
        self._problem, self._maxima, self._core = problem, problem.maxima, problem.reduction.core
        self._parts = self._core.itemsize // 8
        largest = max(self._core.shape)
        self._counts = [d // self._parts + 1 for d in _DIMENSIONS if d // self._parts + 1 < largest]
        self._stage: _HeadStage | None = None
        self._caps: dict[tuple[int, ...], tuple[float, list[Cap]]] = {}
        self._is_screened = False
        self._promise, self._cells = _FIRST_NARROWING, _FIRST_CELLS

    @cached_property
    def _orders(self) -> list[tuple[int, ...]]:
        """Each choice of the searched mode and of the last, with a slice that is small enough."""
        shape, modes = self._core.shape, range(self._core.ndim)
        pairs = (
            [(0, modes[-1])]
            if self._problem.reduction.symmetric
            else itertools.permutations(modes, 2)
        )
        orders = [(a, *(k for k in modes if k not in (a, z)), z) for a, z in pairs]
        orders = [o for o in orders if shape[o[0]] > _THIN_SIZE and self._rows(o) <= _MOST_ROWS]
        return sorted(orders, key=lambda o: (self._rows(o), -shape[o[0]]))[:_MOST_ORDERS]

    def forecast(self) -> Forecast | None:
        if (stage := self._stage) and (narrowing := self._narrowing(stage)) > 0:
            done, speedup = stage.search.work, speedup_of(self._problem.pool)
            work = max(stage.work - done, done / 2)
            closes = stage.head.bound <= self._problem.wanted * (1 + 1e-15)
            return Forecast(work, narrowing, work if closes else math.inf, speedup)
        if not self._counts or len(self._core) <= _THIN_SIZE:
            return None
        planning = _MOST_ORDERS * (
            5e6 + form_work(self._core) + WIDENING_TESTS * factor_work(self._core)
        )
        return Forecast(planning, self._promise)

    def advance(self, work: float) -> None:
        if self._stage and self._narrowing(self._stage) > 0:
            self._pursue(self._stage, work)
        else:
            self._stage = None
            self._plan()

    def _narrowing(self, stage: _HeadStage) -> float:
        """The share of the gap that the stage would remove; none once it has been overtaken."""
        return 1 - (stage.head.bound - self._maxima.best) / self._width

    @property
    def _width(self) -> float:
        """The present gap on the core. A flattening bounds it, if nothing else does yet."""
        return min(self._problem.upper, float(self._spectrum[0])) - self._maxima.best + 1e-300

    @cached_property
    def _spectrum(self) -> Array:
        """The falling singular values of the first mode long enough to show decay, or the last."""
        mode = min(int(np.searchsorted(self._core.shape, _DECAY_INDEX + 1)), self._core.ndim - 1)
        return np.sqrt(np.abs(np.linalg.eigvalsh(self._problem.reduction.gram(mode))[::-1]))

    def _rows(self, order: tuple[int, ...]) -> int:
        rest = [self._core.shape[mode] for mode in order[1:]]
        return math.prod(rest[: max(balanced_cut(rest), 1)])

    def _plan(self) -> None:
        """Begin the search of the next size of head, if that would narrow the gap."""
        problem, best = self._problem, self._maxima.best
        if not self._is_screened:
            self._is_screened = True
            values = self._spectrum
            if values[min(_DECAY_INDEX, len(values) - 1)] > _DECAY_SHARE * best:
                self._counts = []
                return
            count = self._counts[min(_SCREENING_INDEX, len(self._counts) - 1)]
            reaches = {order: self._estimate(order, count)[0] for order in self._orders}
            self._orders = sorted(reaches, key=reaches.__getitem__)[:_KEPT_ORDERS]
            least = min(reaches.values(), default=math.inf)
            if least - best > (1 - _SCREENING_NARROWING) * self._width:
                self._counts = []
            return
        count = self._counts.pop(0)
        estimates = (self._estimate(order, count) for order in self._orders)
        reach, reduction, split, caps = min(estimates, key=lambda estimate: estimate[0])
        if self._maxima.best > best:  # The estimates have found a higher maximum.
            self._counts.insert(0, count)
            return
        gain = best + self._width - reach
        closes = reach < problem.wanted * (1 - _CLOSING_SLACK)
        bound = problem.wanted if closes else max(reach + _SLACK_SHARE * gain, problem.wanted)
        self._promise = min(max(gain / self._width, self._promise / 2), 1.0)
        is_worthwhile = gain > _WORTHWHILE_NARROWING * self._width
        head = split.head(bound) if is_worthwhile and split.allows(bound) else None
        if head is not None:
            maxima = Maxima(head.core, problem.budget, problem.rng, accuracy=_ASCENT_ACCURACY)
            maxima.survey(0.0, least=2 * PEAKS)
            search = Search(Job.of(head.core, False), problem.budget, problem.pool)
            search.add_caps(caps, head)
            cells = self._cells * _CELLS_GROWTH**split.sphere.dimension
            self._stage = _HeadStage(
                reduction, head, maxima, search, cells * cell_work(head.core, False)
            )

    def _estimate(
        self, order: tuple[int, ...], count: int
    ) -> tuple[float, Reduction, HeadAndTail, list[Cap]]:
        """About the least bound that a head of `count` slices proves, and what its search needs.

        If that is too high, an ascent on the core starts from the point that sets it.
        """
        problem, maxima = self._problem, self._maxima
        grams = [problem.reduction.gram(order[0]), problem.reduction.gram(order[1])]
        reduction = problem.reduction.permuted(order)
        tensor = reduction.core.reshape(len(reduction.core), self._rows(order), -1)
        if len(grams[1]) != tensor.shape[1]:
            grams[1] = mode_gram(tensor, 1)
        split = HeadAndTail(tensor, grams, min(count, len(tensor) - 1))
        caps = self._caps_for(order, reduction)
        reach, worst = split.reach(caps, max(problem.wanted, maxima.best), problem.rng)
        problem.budget.charge(split.work + 2 * tensor.size)
        problem.budget.tick()
        if reach > problem.wanted:
            slab = np.tensordot(worst[0], reduction.core, 1)
            vectors = [worst[0], *leading_vectors(slab, mode_gram(slab, slab.ndim - 1))]
            maxima.start_from([vectors[order.index(mode)] for mode in range(len(order))])
        return reach, reduction, split, caps

    def _caps_for(self, order: tuple[int, ...], reduction: Reduction) -> list[Cap]:
        """Caps round the maxima near the incumbent. They are kept until those maxima change."""
        problem, maxima, core = self._problem, self._maxima, reduction.core
        near = int((maxima.values > maxima.best * (1 - _CAP_DISTANCE)).sum())
        key = round(float(maxima.values[:near].sum() / maxima.best), 3) + maxima.best
        if self._caps.get(order, (0.0,))[0] != key and cap.fits(core.shape):
            maxima.polish(near)
            caps, gram = [], problem.reduction.gram(order[-1])
            for index in range(min(near, len(maxima.values))):
                vectors = maxima.vectors(index)
                centre = Centre(core, [vectors[mode] for mode in order], gram)
                caps.append(centre.widest(max(problem.wanted, centre.least_bound)))
                problem.budget.charge(form_work(core) + WIDENING_TESTS * factor_work(core))
                problem.budget.tick()
            self._caps[order] = key, [found for found in caps if found]
        return self._caps.get(order, (0.0, []))[1]

    def _pursue(self, stage: _HeadStage, work: float) -> None:
        """Search the weighted head for a norm below one. If it is not, the estimate was too low."""
        search, maxima = stage.search, stage.maxima
        points = maxima.points[:PEAKS]
        hints = search.job.hints(points, maxima.climber.vectors(points))
        violators = search.advance(1.0, _ABANDON_VALUE, hints, work)
        if search.is_closed:
            head = replace(stage.head, tree=search.tree())
            bound = max([head.bound, *(one.bound for one in search.caps)])
            self._problem.offer(stage.reduction.proved(head, bound))
            self._cells *= math.sqrt(search.work / stage.work)
        if search.is_closed or violators:
            self._stage = None
