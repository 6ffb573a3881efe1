"""One search for a proof that ‖core‖σ < bound, which can be paused, resumed and shared out."""

from collections import deque

from tensornorms._certificate.cells import spheres_of
from tensornorms._certificate.records import Tree
from tensornorms._core.arrays import Array
from tensornorms._kernels.plan import EXCEEDED
from tensornorms._run.run import Run
from tensornorms._search.job import Job, Report, Task, new_flag
from tensornorms._search.pools import Pending, Pool
from tensornorms._search.spans import Span, joined, reopened

_INLINE = 5e6  # A search starts in the calling thread, which spares small ones the pool.
_POLL = 0.05


class Search:
    """The cells closed so far hold for `bound`, which may be raised but never lowered."""

    def __init__(self, job: Job, run: Run, pool: Pool) -> None:
        self.job, self._run, self._pool = job, run, pool
        self.bound = self.work = 0.0
        self._spans = [Span((), *job.start())]

    def continue_from(self, unfinished: Tree) -> None:
        """Take over a saved tree for the same core."""
        if unfinished.symmetric != self.job.symmetric:
            return
        spans = reopened(unfinished, spheres_of(self.job.core, self.job.symmetric))
        self.bound = unfinished.bound
        self._spans = spans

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
        """The share of the outer sphere's charts that is closed."""
        charts = len(self.job.core)
        return 1 - sum(float(span.volumes(charts).sum()) for span in self._spans) / charts

    def tree(self) -> Tree:
        """The tree so far."""
        symbols, count = joined(self._spans)
        return Tree(self.bound, self.job.symmetric, count, symbols)

    def advance(
        self, bound: float, ceiling: float, hints: tuple[Array, Array], work: float
    ) -> list[list[Array]]:
        """Search for about this much `work`, or until the core is found above `ceiling`.

        Return the small modes' vectors at each point found above it. Reports are taken in the order
        of their tasks, so the outcome does not depend on timing.
        """
        self.bound = max(self.bound, bound)
        waiting = deque(span for span in self._spans if len(span.cells))
        running: deque[tuple[Span, Pending]] = deque()
        window, end = 4 * max(self._pool.threads, 2), self.work + work
        faults: list[list[Array]] = []
        while running or (waiting and not faults and self.work < end):
            self._run.tick()
            if self.work < _INLINE and not running:
                span, left = waiting.popleft(), _INLINE - self.work
                task = Task(span.outline, span.cells, self.bound, ceiling, *hints, left, left)
                report = self.job.run(task, new_flag())
            else:
                budget = min(self._pool.budget, max(self.work / window, _INLINE / 4))
                while waiting and len(running) < window and not faults and self.work < end:
                    span = waiting.popleft()
                    limit = max(work, 2 * budget)
                    task = Task(
                        span.outline, span.cells, self.bound, ceiling, *hints, budget, limit
                    )
                    running.append((span, self._pool.submit(self.job, task)))
                span, pending = running.popleft()
                report = self._awaited(pending)
            is_short = self.work >= _INLINE / 2 and len(waiting) + len(running) < window
            waiting.extend(self._absorb(span, report, share_out=is_short))
            if report.outcome == EXCEEDED:
                faults.append(self.job.at_fault(report.point))
        return faults

    def _awaited(self, pending: Pending) -> Report:
        while True:
            try:
                return pending.result(timeout=_POLL)
            except TimeoutError:
                self._run.tick()

    def _absorb(self, span: Span, report: Report, *, share_out: bool) -> list[Span]:
        """Replace a span by what its task made of it, and return the parts that are still open."""
        self.work += report.work + 1e4
        self._run.cells += report.visited
        advanced = span.advanced(report.outline, report.cells)
        parts = advanced.halves(len(self.job.core)) if share_out else [advanced]
        at = self._spans.index(span)
        self._spans[at : at + 1] = parts  # One step, so Ctrl-C never finds the tree half changed.
        return [part for part in parts if len(part.cells)]
