"""A search and an ascent on one tensor, each feeding the other."""

import math

from tensornorms._kernels.explore import PEAKS
from tensornorms._run.maxima import Maxima
from tensornorms._run.run import Run
from tensornorms._search.job import Job
from tensornorms._search.pools import Pool
from tensornorms._search.search import Search


class Prover(Search):
    """A search that is guided by the known `maxima`, and ascends from wherever it finds more."""

    def __init__(self, job: Job, maxima: Maxima, run: Run, pool: Pool) -> None:
        super().__init__(job, run, pool)
        self.maxima = maxima
        self._room = 1.3

    @property
    def floor(self) -> float:
        """The least bound that rounding lets the search prove."""
        return self.maxima.best + self._room * self.job.resolution(self.maxima.best)

    def coarse_bound(self, upper: float, work: float) -> float:
        """A bound below `upper` for a stage that is about to get `work`.

        A new stage cuts a narrow gap by much and a wide one by less, where each cut costs the most.
        A stage that is far from done raises its bound.
        """
        if self.bound:
            return self.bound + (upper - self.bound) / 3 * (self.outlook() > 4 * work)
        gap = math.log(max(upper / self.floor, 1.0))
        return self.floor * math.exp(gap * min(0.55, 0.1 + 4 * gap))

    def pursue(self, bound: float, work: float) -> bool:
        """Search for `bound` or `floor`, whichever is larger. Return whether the search closed.

        It returns early once the best maximum has risen, so that the caller can choose anew.
        """
        best, maxima = self.maxima.best, self.maxima
        bound = max(bound, self.floor, self.bound)
        ceiling = (best + bound - self.job.resolution(best)) / 2
        hints = self.job.hints(maxima.points[:PEAKS], maxima.climber.vectors(maxima.points[:PEAKS]))
        faults = self.advance(bound, ceiling, hints, work)
        for small in faults:
            maxima.start_from(small)
        if faults and maxima.best < (best + ceiling) / 2:  # Only rounding made those cells fail.
            self._room = 2 * (bound - best) / self.job.resolution(best)
        return self.is_closed
