"""Further random starts, in case a higher local maximum is yet to be found."""

from tensornorms._loop.method import Forecast
from tensornorms._methods.problems.spectral import SpectralProblem

# The incumbent is believed to be the global maximum once this many random starts have reached it,
# or this many have found nothing higher.
_ENOUGH_HITS, _ENOUGH_STARTS = 3, 1000
_MOST_STARTS = 10_000  # The method ends once this many starts have found nothing higher.
_LEAST_STARTS = 4  # A turn makes at least this many starts.
# Doubling the starts is expected to remove this share of the gap, before the incumbent is believed
# and after.
_DOUBTED_NARROWING, _BELIEVED_NARROWING = 0.1, 0.01
# A lower bound that exceeds the incumbent by this relative amount has come from another method.
_OUTSIDE_RISE = 1e-6


class Ascent:
    """Doubles the number of starts since the incumbent was found."""

    def __init__(self, problem: SpectralProblem) -> None:
        self._problem, self._maxima = problem, problem.maxima

    def forecast(self) -> Forecast | None:
        maxima = self._maxima
        if maxima.starts > _MOST_STARTS:
            return None
        is_believed = maxima.hits >= _ENOUGH_HITS or maxima.starts >= _ENOUGH_STARTS
        return Forecast(self._work, _BELIEVED_NARROWING if is_believed else _DOUBTED_NARROWING)

    def advance(self, work: float) -> None:
        problem, maxima = self._problem, self._maxima
        if problem.interval.lower > maxima.best * (1 + _OUTSIDE_RISE):
            maxima.start_from(problem.incumbent())
        maxima.survey(min(self._work, work), least=_LEAST_STARTS)

    @property
    def _work(self) -> float:
        """The modelled work of doubling the starts."""
        return max(self._maxima.starts, _LEAST_STARTS) * self._maxima.start_work + 1e6
