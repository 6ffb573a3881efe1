"""The lower bound: the spectral norm's own methods, run on the candidate dual."""

import numpy as np

from tensornorms._completion.problem import CandidateDirection, CompletionProblem
from tensornorms._core.options import Options
from tensornorms._loop.budget import Stop
from tensornorms._loop.method import Forecast, Method
from tensornorms._methods.ascent import Ascent
from tensornorms._methods.running import InnerNorm
from tensornorms._result.result import Status

# A method that does not expect to close the interval in time gets a ration: the work of this share
# of `max_time`, and at most this much work.
_RATION_TIME_SHARE, _MOST_RATION_WORK = 0.03, 6e10
# One that expects to remove this share of the gap may have as much work as the fit has had.
_PROMISING_NARROWING = 0.2
# The ascent gets only this share of a ration, since higher maxima do not improve the bound here.
_ASCENT_SHARE = 0.1
# Even with no time limit, a method that needs more work than this to close (about three hours of
# one core) is held to its ration.
_MOST_CLOSING_WORK = 1e13
_ADVICE = (
    "the estimate stands, but a proof that it is nearer the optimum is out of reach in this time:"
    " loosen rtol, or raise max_time"
)


def prove(problem: CompletionProblem, candidate: CandidateDirection) -> None:
    """Narrow the candidate's spectral norm on the run's own budget, offering each bound found."""
    options = Options(
        rtol=candidate.slack, target=candidate.enough, workers=problem.options.workers
    )
    spectral = InnerNorm(candidate.direction, options, problem.budget, problem.rng)
    spectral.is_flat = True
    rationed: list[_Rationed] = []

    def offer() -> None:
        assert spectral.interval.above is not None
        problem.interval.offer_lower(problem.dual_of(spectral.tensor, spectral.interval.above))

    def ration(method: Method) -> Method:
        rationed.append(_Rationed(method, problem))
        return rationed[-1]

    spectral.interval.on_change = offer
    spectral.offer_cheap_bounds()
    is_open = not (problem.interval.verdict or spectral.interval.verdict)
    if is_open and (stop := spectral.narrow(ration)) and not problem.interval.verdict:
        is_late = stop.status is Status.time_limit or any(one.is_refused for one in rationed)
        raise Stop(Status.time_limit, _ADVICE) if is_late else stop
    assert spectral.interval.below is not None
    highest = problem.sorted.atoms(np.ones(1), spectral.interval.below.factors)
    problem.estimate.maxima = problem.estimate.maxima.plus(highest)


class _Rationed:
    """A method that gets only so much work, unless it expects to close the interval in time."""

    def __init__(self, method: Method, problem: CompletionProblem) -> None:
        self._method, self._problem = method, problem
        self._ration = min(1e9 * _RATION_TIME_SHARE * problem.budget.max_time, _MOST_RATION_WORK)
        self._ration *= _ASCENT_SHARE if isinstance(method, Ascent) else 1
        self._fit_work = problem.budget.work
        self._used = 0.0

    @property
    def is_refused(self) -> bool:
        """Whether the method has work to offer, but more than its ration allows."""
        return self._method.forecast() is not None and self.forecast() is None

    def forecast(self) -> Forecast | None:
        budget, own = self._problem.budget, self._method.forecast()
        if own is None or self._problem.interval.verdict is not None:
            return None
        may_close = self._used + own.to_close < min(budget.work_left / 2, _MOST_CLOSING_WORK)
        ration = max(self._ration, self._fit_work if own.narrowing >= _PROMISING_NARROWING else 0.0)
        return own if may_close or self._used + own.work <= ration else None

    def advance(self, work: float) -> None:
        budget = self._problem.budget
        before = budget.work
        self._method.advance(work)
        self._used += budget.work - before
