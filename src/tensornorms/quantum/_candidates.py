"""Proving the witness that a failed fit has left, by a whole run for its spectral norm."""

import math
from dataclasses import replace

import numpy as np

from tensornorms._loop.budget import Budget, Stop
from tensornorms._loop.method import Forecast
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._norms.solving import solved
from tensornorms._proof.quantum.records import Witness
from tensornorms._result.result import Status
from tensornorms.quantum._roots import root_of
from tensornorms.quantum._threshold import CandidateWitness, ThresholdProblem

_FIRST_WORK = 5e8  # The first attempt's allowance. Sums of squares mostly finish before it is due.
_DEARER = 100  # For each complex dimension that a search must cover, beyond two.
_GROWTH = 2  # Of the allowance, from one attempt to the next.
_AMBITION = 0.75  # The share of the promised gain to go for, if all of it would not settle the run.


class _Allowance(Budget):
    """So much of another budget's work."""

    def __init__(self, outer: Budget, work: float) -> None:
        super().__init__(None)
        self._outer, self._allowed = outer, work
        self._before = outer.work, outer.cells

    @property
    def work_left(self) -> float:
        return self._allowed - self.work

    def settle(self) -> None:
        """Charge the other budget with all that is done."""
        work, cells = self._before
        self._outer.work, self._outer.cells = work + self.work, cells + self.cells

    def tick(self) -> None:
        self.settle()
        self._outer.tick()
        if self.work_left <= 0:
            raise Stop(Status.time_limit, "")
        self.on_tick()


class _Attempt(SpectralProblem):
    def shortfall(self, status: Status, advice: str) -> None:
        """Falling short is no news to the caller."""


class Candidates:
    """Each attempt is for the latest candidate, with more work than the one before."""

    def __init__(self, problem: ThresholdProblem) -> None:
        searched = sum(size - 1 for size in sorted(problem.dims)[:-1])
        self._problem, self._work = problem, _FIRST_WORK * _DEARER ** min(max(searched - 2, 0), 9)
        self._done: CandidateWitness | None = None

    def forecast(self) -> Forecast | None:
        problem, interval, candidate = (
            self._problem,
            self._problem.interval,
            self._problem.candidate,
        )
        if candidate is None or candidate is self._done or interval.upper <= problem.wanted_upper:
            return None
        if interval.upper - candidate.promises < problem.resolution / 10:
            return None
        may_close = candidate.promises < problem.wanted_upper
        gain = interval.narrowing(upper=self._goal(candidate)) / 2
        return Forecast(self._work, gain, 4 * self._work if may_close else math.inf)

    def _goal(self, candidate: CandidateWitness) -> float:
        problem, upper = self._problem, self._problem.interval.upper
        if candidate.promises < problem.wanted_upper:
            return problem.wanted_upper - (problem.wanted_upper - candidate.promises) / 20
        return upper - _AMBITION * (upper - candidate.promises)

    def advance(self, work: float) -> None:
        problem, candidate = self._problem, self._problem.candidate
        assert candidate is not None
        options = replace(problem.options, rtol=0.0, atol=0.0, progress=False, save=None)
        tensor = root_of(candidate.operator, problem.dims)[0]
        columns = tensor.reshape(problem.size, -1)
        value = np.vdot(columns, problem.at(self._goal(candidate)) @ columns).real
        attempt = _Attempt(tensor, replace(options, target=math.sqrt(max(value, 0.0))))
        attempt.budget = allowance = _Allowance(problem.budget, self._work)
        try:
            status = solved(attempt).status
        finally:
            allowance.settle()
        assert attempt.interval.above is not None
        proof, bound = attempt.interval.above.proof, attempt.interval.upper
        problem.offer_witness(Witness(attempt.tensor, proof, bound))
        if status is Status.decided:
            self._done = candidate
        else:
            self._work *= _GROWTH
