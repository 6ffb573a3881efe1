"""A search and an ascent on one tensor, each feeding the other."""

from tensornorms._engines.ascent.maxima import Maxima
from tensornorms._engines.kernels.plan import PEAKS
from tensornorms._engines.search.job import Job
from tensornorms._engines.search.pools import Pool
from tensornorms._engines.search.search import Search
from tensornorms._loop.budget import Budget

# At first, a bound must lie so many rounding margins above the best known value for cells to close.
_FLOOR_MARGINS = 1.3


class BranchAndBound(Search):
    """The best of the known `maxima` is the incumbent. Ascents start wherever a cell exceeds it."""

    def __init__(self, job: Job, maxima: Maxima, budget: Budget, pool: Pool) -> None:
        super().__init__(job, budget, pool)
        self.maxima = maxima
        self._margins = _FLOOR_MARGINS

    @property
    def floor(self) -> float:
        """The least bound that rounding lets the search prove."""
        return self.maxima.best + self._margins * self.job.resolution(self.maxima.best)

    def pursue(self, bound: float, work: float) -> bool:
        """Search for `bound` or `floor`, whichever is larger. Return whether the search closed.

        It returns early once the incumbent has risen, so that the caller can choose anew.
        """
        best, maxima = self.maxima.best, self.maxima
        bound = max(bound, self.floor, self.bound)
        ceiling = (best + bound - self.job.resolution(best)) / 2
        hints = self.job.hints(maxima.points[:PEAKS], maxima.climber.vectors(maxima.points[:PEAKS]))
        violators = self.advance(bound, ceiling, hints, work)
        for small in violators:
            maxima.start_from(small)
        if violators and maxima.best < (best + ceiling) / 2:  # Only rounding made those cells fail.
            self._margins = 2 * (bound - best) / self.job.resolution(best)
        return self.is_closed
