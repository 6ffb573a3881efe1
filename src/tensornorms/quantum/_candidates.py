"""Proving the witness that a failed fit has left, with all the spectral norm's methods."""

import math
from dataclasses import replace

import numpy as np

from tensornorms._loop.budget import Allowance
from tensornorms._loop.method import TURNS_TO_CLOSE, Forecast
from tensornorms._methods.running import InnerNorm
from tensornorms._proof.quantum.records import Witness
from tensornorms._result.result import Status
from tensornorms.quantum._roots import root_of
from tensornorms.quantum._threshold import CandidateWitness, ThresholdProblem

# The first attempt is allowed this much work. Sums of squares mostly finish before it gets a turn.
_FIRST_WORK = 5e8
# That is multiplied by this factor for each complex dimension beyond two that a search must cover,
# for at most this many of them.
_DIMENSION_WORK_GROWTH, _MOST_EXTRA_DIMENSIONS = 100, 9
_ATTEMPT_WORK_GROWTH = 2  # An attempt that runs out of work multiplies the next one's by this.
# A candidate is tried only if it promises to gain the problem's resolution, divided by this.
_LEAST_GAIN_DIVISOR = 10
# If it would settle the run, an attempt aims below the wanted bound by the distance from there to
# the promised bound, divided by this.
_MARGIN_DIVISOR = 20
_GAIN_SHARE = 0.75  # Otherwise an attempt aims for this share of the promised gain.


class Candidates:
    """Each attempt is for the latest candidate. After one that fails, the next gets more work."""

    def __init__(self, problem: ThresholdProblem) -> None:
        searched = sum(size - 1 for size in sorted(problem.dims)[:-1])
        extra = min(max(searched - 2, 0), _MOST_EXTRA_DIMENSIONS)
        self._problem, self._work = problem, _FIRST_WORK * _DIMENSION_WORK_GROWTH**extra
        self._done: CandidateWitness | None = None

    def forecast(self) -> Forecast | None:
        problem, interval, candidate = (
            self._problem,
            self._problem.interval,
            self._problem.candidate,
        )
        if candidate is None or candidate is self._done or interval.upper <= problem.wanted_upper:
            return None
        if interval.upper - candidate.promises < problem.resolution / _LEAST_GAIN_DIVISOR:
            return None
        may_close = candidate.promises < problem.wanted_upper
        gain = interval.narrowing(upper=self._goal(candidate)) / 2
        return Forecast(self._work, gain, TURNS_TO_CLOSE * self._work if may_close else math.inf)

    def _goal(self, candidate: CandidateWitness) -> float:
        problem, upper = self._problem, self._problem.interval.upper
        if candidate.promises < problem.wanted_upper:
            return (
                problem.wanted_upper - (problem.wanted_upper - candidate.promises) / _MARGIN_DIVISOR
            )
        return upper - _GAIN_SHARE * (upper - candidate.promises)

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
            self._work *= _ATTEMPT_WORK_GROWTH
