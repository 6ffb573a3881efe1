"""One search for a proof that ‖core‖σ < bound, which can be paused, resumed and shared out."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.kernels.plan import EXCEEDED
from tensornorms._engines.search.job import Job, Report, Task, new_flag
from tensornorms._engines.search.pools import Pool, perform
from tensornorms._engines.search.spans import Span, halved, joined, mirrored, reopened
from tensornorms._loop.budget import Budget
from tensornorms._proof.cells import spheres_of
from tensornorms._proof.cones import cones_of
from tensornorms._proof.multilinear import contract
from tensornorms._proof.records import Cap, Head, Tree

# A search does this much work in the calling thread first, so a small one never starts the pool.
_INLINE_WORK = 4e6
_TASK_OVERHEAD_WORK = 1e4  # The work that is charged for starting a task and taking in its report.
# While it waits for a task, the search lets the run stop every so many seconds.
_POLL_SECONDS = 0.05
_TASKS_PER_THREAD = 4  # So many tasks are in flight for each thread of the pool.
# A task's budget is the work so far, divided by 6 × the number of tasks in flight. It is at most
# the pool's own budget, and at least that divided by 10.
_BUDGET_DIVISOR, _LEAST_BUDGET_DIVISOR = 6, 10
# An inner search is cut off, and its work lost, once its task has done this many budgets of work.
_LIMIT_BUDGETS = 4
# In a long search that limit rises to the work so far for each task in flight, up to this much.
_MOST_LOST_WORK = 1e9


class Search:
    """The cells closed so far hold for `bound`, which may be raised but never lowered."""

    def __init__(self, job: Job, budget: Budget, pool: Pool) -> None:
        self.job, self._budget, self._pool = job, budget, pool
        self.bound = self.work = 0.0
        self._spheres = spheres_of(job.core, job.symmetric)
        self._spans = [Span((), *job.start())]
        self._caps: tuple[Cap, ...] = ()
        self._mirrored = False
        self._cones: Array | None = None

    def leave_out_conjugates(self) -> None:
        """Begin with half of the first sphere. The core must be complex, with real entries."""
        self._spans, self._mirrored = [mirrored(self._spheres[0])], True

    def continue_from(self, unfinished: Tree) -> None:
        """Take over a saved tree for the same core."""
        if unfinished.symmetric != self.job.symmetric:
            return
        spans = reopened(unfinished, self._spheres)
        self.bound = unfinished.bound
        self._spans, self._mirrored = spans, unfinished.mirrored
        self.add_caps(unfinished.caps)

    @property
    def caps(self) -> tuple[Cap, ...]:
        """The caps in which boxes close untested."""
        return self._caps

    def add_caps(self, caps: Sequence[Cap], head: Head | None = None) -> None:
        """Close boxes in these checked caps too. For a `head`, they are of the whole core.

        Otherwise the bound rises to theirs first, so that the tree never claims more than they do.
        """
        if head is None:
            self.bound = max([self.bound, *(cap.bound for cap in caps)])
        self._caps += tuple(caps)
        self._cones = cones_of(self._caps, self._spheres[0], head)

    @property
    def is_closed(self) -> bool:
        """Whether no cell is left, so that `tree` is a proof."""
        return not any(len(span.cells) for span in self._spans)

    @property
    def threads(self) -> int:
        """How many tasks run at once."""
        return self._pool.threads

    @property
    def done(self) -> float:
        """The share of the spheres' charts that is closed."""
        return 1 - sum(span.share(self._spheres) for span in self._spans)

    def tree(self) -> Tree:
        """The tree so far."""
        symbols, count = joined(self._spans)
        return Tree(self.bound, self.job.symmetric, count, symbols, self._caps, self._mirrored)

    def advance(
        self, bound: float, ceiling: float, hints: tuple[Array, Array], work: float
    ) -> list[list[Array]]:
        """Search for about this much `work`, or until the core is found above `ceiling`.

        Return the small modes' vectors at each point found above it. Reports are taken in the order
        of their tasks, so the outcome does not depend on timing.
        """
        self.bound = max(self.bound, bound)
        waiting = deque(span for span in self._spans if len(span.cells))
        running: deque[tuple[Span, Future[Report]]] = deque()
        violators: list[list[Array]] = []
        end = self.work + work
        while True:
            self._budget.tick()
            while waiting and not violators and self.work < end:
                if len(running) >= (1 if self.work < _INLINE_WORK else self._window):
                    break
                span = waiting.popleft()
                running.append((span, self._started(span, ceiling, hints)))
            if not running:
                return violators
            span, pending = running.popleft()
            report = self._awaited(pending)
            self._count(report)
            if span not in self._spans:  # Another part of its inner search has failed.
                continue
            if report.outcome == EXCEEDED:
                small = self.job.violator(report.point, span.path)
                if not span.path or self._is_violator(small, ceiling):
                    violators.append(small)
            waiting.extend(self._absorb(span, report, self._window - len(waiting) - len(running)))
            if span.path and report.outcome == EXCEEDED:
                waiting = deque(other for other in waiting if not other.is_below(span.path))

    @property
    def _window(self) -> int:
        """How many tasks are in flight at once. It follows a cluster that grows or shrinks."""
        return _TASKS_PER_THREAD * max(self._pool.threads, 2)

    def _is_violator(self, small: list[Array], ceiling: float) -> bool:
        """Whether the point where an inner search has failed is above the core's own `ceiling`."""
        return bool(np.linalg.norm(contract(self.job.core, small), 2) > ceiling)

    def _started(self, span: Span, ceiling: float, hints: tuple[Array, Array]) -> Future[Report]:
        """Start a task on a span. Budgets grow with the search, so that small ones spread too.

        An inner search that is cut off at the task's limit is lost. It begins again in spans of its
        own, which any worker can take and a certificate can hold.
        """
        grown = self.work / (_BUDGET_DIVISOR * self._window)
        budget = min(self._pool.budget, max(grown, self._pool.budget / _LEAST_BUDGET_DIVISOR))
        limit = max(_LIMIT_BUDGETS * budget, min(self.work / self._window, _MOST_LOST_WORK))
        if self.work < _INLINE_WORK:
            budget = limit = _INLINE_WORK
        cells = span.outline, span.cells
        task = Task(*cells, self.bound, ceiling, *hints, budget, limit, self._cones, span.path)
        if self.work >= _INLINE_WORK:
            return self._pool.submit(self.job, task)
        done: Future[Report] = Future()
        done.set_result(perform(self.job, task, new_flag()))
        return done

    def _awaited(self, pending: Future[Report]) -> Report:
        while True:
            try:
                return pending.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                self._budget.tick()

    def _count(self, report: Report) -> None:
        self.work += report.work + _TASK_OVERHEAD_WORK
        self._budget.charge(report.work + _TASK_OVERHEAD_WORK, report.visited)

    def _absorb(self, span: Span, report: Report, wanted: int) -> list[Span]:
        """Replace a span by what its task made of it. Return the open parts: more, if `wanted`."""
        level, places = len(span.path), [self._spans.index(span)]
        parts = [span.advanced(report.outline, report.cells)]
        if report.outcome == EXCEEDED and span.path:
            places = [at for at, other in enumerate(self._spans) if other.is_below(span.path)]
            parts = [halved(span.path, self._spheres[level - 1])]
        elif report.deep is not None and self.work > 2 * _INLINE_WORK:
            parts = parts[0].descended(report.deep, self._spheres[level + 1])
        for _ in range(2 if self.work >= _INLINE_WORK else 0):
            if len(parts) < wanted:
                parts = [
                    h for part in parts for h in part.halves(self._spheres[len(part.path)].size)
                ]
        # One step, so Ctrl-C never finds the tree half changed.
        self._spans[places[0] : places[-1] + 1] = parts
        return [part for part in parts if len(part.cells)]
