"""Further random starts, in case a higher local maximum is yet to be found."""

from tensornorms._loop.method import Forecast
from tensornorms._methods.problems.spectral import SpectralProblem

# The best maximum is believed once this many starts have reached it, or this many have failed.
_ENOUGH_HITS, _ENOUGH_STARTS = 3, 1000
_LEAST_STARTS = 4
_DOUBTFUL, _BELIEVED = 0.1, 0.01  # The share of the gap that doubling the starts may remove.


class Ascent:
    """Doubles the number of starts since the incumbent was found."""

    def __init__(self, problem: SpectralProblem) -> None:
        self._problem, self._maxima = problem, problem.maxima

    def forecast(self) -> Forecast | None:
        maxima = self._maxima
        if maxima.starts > 10 * _ENOUGH_STARTS:
            return None
        is_believed = maxima.hits >= _ENOUGH_HITS or maxima.starts >= _ENOUGH_STARTS
        return Forecast(self._work, _BELIEVED if is_believed else _DOUBTFUL)

    def advance(self, work: float) -> None:
        problem, maxima = self._problem, self._maxima
        if problem.interval.lower > maxima.best * (1 + 1e-6):  # Another method has found more.
            maxima.start_from(problem.incumbent())
        maxima.survey(min(self._work, work), least=_LEAST_STARTS)

    @property
    def _work(self) -> float:
        return max(self._maxima.starts, _LEAST_STARTS) * self._maxima.start_work + 1e6
