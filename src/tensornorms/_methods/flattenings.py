"""The cheap bounds as a method. They settle matrices and orthogonally decomposable tensors."""

from tensornorms._engines.flattening.bounds import cheap_bounds, cheap_work
from tensornorms._loop.method import Forecast
from tensornorms._methods.problems.norm import NormProblem

# The cheap bounds are forecast to remove this share of the gap. They seldom settle a run, so a
# method that may do so in ten times their work goes first.
_CHEAP_NARROWING = 0.1


class Flattenings:
    """Bounds the tensor once. If it compresses to a matrix, that is bounded first."""

    def __init__(self, problem: NormProblem) -> None:
        self._problem = problem
        reduction = problem.reduction if problem.tensor.any() else None
        is_smaller = reduction and reduction.compression and reduction.core.ndim == 2
        self._matrix = reduction if is_smaller else None

    def forecast(self) -> Forecast | None:
        if self._problem.has_cheap_bounds and self._matrix is None:
            return None
        work = cheap_work(self._problem.tensor)
        return Forecast(work, _CHEAP_NARROWING)

    def advance(self, work: float) -> None:
        problem, matrix, self._matrix = self._problem, self._matrix, None
        if matrix is not None:
            problem.offer(*cheap_bounds(matrix, problem.exponent, problem.norm))
        else:
            problem.offer_cheap_bounds()
