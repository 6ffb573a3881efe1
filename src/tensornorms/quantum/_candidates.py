"""Proving the witness that a failed fit has left, with all the spectral norm's methods."""

import math
from dataclasses import replace

import numpy as np

from tensornorms._loop.budget import Allowance
from tensornorms._loop.method import Forecast
from tensornorms._methods.running import InnerNorm
from tensornorms._proof.quantum.records import Witness
from tensornorms._result.result import Status
from tensornorms.quantum._roots import root_of
from tensornorms.quantum._threshold import CandidateWitness, ThresholdProblem

_FIRST_WORK = 5e8  # The first attempt's allowance. Sums of squares mostly finish before it is due.
_DEARER = 100  # For each complex dimension that a search must cover, beyond two.
_GROWTH = 2  # Of the allowance, from one attempt to the next.
_AMBITION = 0.75  # The share of the promised gain to go for, if all of it would not settle the run.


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
        options = replace(options, target=math.sqrt(max(value, 0.0)))
        attempt = InnerNorm(tensor, options, Allowance(problem.budget, self._work), problem.rng)
        attempt.narrow()
        assert attempt.interval.above is not None
        proof, bound = attempt.interval.above.proof, attempt.interval.upper
        problem.offer_witness(Witness(attempt.tensor, proof, bound))
        if attempt.interval.verdict is Status.decided:
            self._done = candidate
        else:
            self._work *= _GROWTH
