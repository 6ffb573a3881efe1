"""The lower bound: the spectral norm's own methods, run on the candidate dual."""

from contextlib import closing

import numpy as np

from tensornorms._completion.problem import CompletionProblem
from tensornorms._core.options import Options
from tensornorms._loop.budget import Stop
from tensornorms._loop.loop import narrow
from tensornorms._loop.method import Forecast, Method
from tensornorms._methods.ascent import Ascent
from tensornorms._methods.lineup import spectral_methods
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._result.result import Status

# A method that does not expect to close in time gets this share of max_time, or this much work.
_TIME_SHARE, _MOST_WORK = 0.03, 6e10
_WORTH_MORE = 0.2  # One that expects to remove this share of the gap gets as much as the fit had.
_ASCENT_SHARE = 0.1  # Of that: higher maxima prove nothing here.
_MOST_TO_CLOSE = 1e13  # Hours of work, which a run with no time limit is still worth.
_ADVICE = (
    "the estimate stands, but a proof that it is nearer the optimum is out of reach in this time:"
    " loosen rtol, or raise max_time"
)


class DualProof:
    """Narrows the candidate's spectral norm on the run's own budget, offering each bound found."""

    def __init__(self, problem: CompletionProblem) -> None:
        self._problem = problem

    def forecast(self) -> Forecast | None:
        if self._problem.candidate is None:
            return None
        return Forecast(self._problem.estimate.work, 1.0, to_close=self._problem.budget.work / 4)

    def advance(self, work: float) -> None:
        problem, budget = self._problem, self._problem.budget
        assert problem.candidate is not None
        (direction, slack, enough), problem.candidate = problem.candidate, None
        options = Options(rtol=slack, target=enough, workers=problem.options.workers)
        spectral = SpectralProblem(direction, options)
        spectral.workers = problem.workers
        spectral.budget, spectral.rng, spectral.is_flat = budget, problem.rng, True

        def offer() -> None:
            assert spectral.interval.above is not None
            problem.interval.offer_lower(problem.dual_of(spectral.tensor, spectral.interval.above))

        spectral.interval.on_change = offer
        spectral.offer_cheap_bounds()
        if not (problem.interval.verdict or spectral.interval.verdict):
            with closing(spectral.pool):
                self._narrow(spectral)
        assert spectral.interval.below is not None
        highest = problem.sorted.atoms(np.ones(1), spectral.interval.below.factors)
        problem.estimate.maxima = problem.estimate.maxima.plus(highest)

    def _narrow(self, spectral: SpectralProblem) -> None:
        methods = [_Rationed(method, self._problem) for method in spectral_methods(spectral)]
        try:
            narrow(spectral.interval, spectral.budget, methods)
        except Stop as stop:
            if self._problem.interval.verdict is not None:
                return
            if stop.status is Status.time_limit or any(method.was_refused for method in methods):
                raise Stop(Status.time_limit, _ADVICE) from None
            raise


class _Rationed:
    """A method that gets only so much work, unless it expects to close the interval in time."""

    def __init__(self, method: Method, problem: CompletionProblem) -> None:
        self._method, self._problem = method, problem
        self._ration = min(1e9 * _TIME_SHARE * problem.budget.max_time, _MOST_WORK)
        self._ration *= _ASCENT_SHARE if isinstance(method, Ascent) else 1
        self._fit_work = problem.budget.work
        self._used, self.was_refused = 0.0, False

    def forecast(self) -> Forecast | None:
        budget, own = self._problem.budget, self._method.forecast()
        if own is None or self._problem.interval.verdict is not None:
            return None
        may_close = self._used + own.to_close < min(budget.work_left / 2, _MOST_TO_CLOSE)
        ration = max(self._ration, self._fit_work if own.narrowing >= _WORTH_MORE else 0.0)
        if may_close or self._used + own.work <= ration:
            return own
        self.was_refused = True
        return None

    def advance(self, work: float) -> None:
        budget = self._problem.budget
        before = budget.work
        self._method.advance(work)
        self._used += budget.work - before
