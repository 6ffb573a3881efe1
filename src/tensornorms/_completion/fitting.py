"""The upper bound, and a candidate dual, from the fit to all the observed entries."""

import math

import numpy as np

from tensornorms._completion.estimate import ROUGH, STEPS, merged, squared
from tensornorms._completion.problem import CandidateDirection, CompletionProblem
from tensornorms._core.arrays import Array
from tensornorms._loop.budget import Stop
from tensornorms._loop.stopping import stall
from tensornorms._result.result import Status

_FALL = 0.5  # Of the penalty, in each round on the way down from the largest.
_READY = 0.5  # The share of the tolerance within which a dual is worth proving.
_STRICTER = 0.8  # That share shrinks by this factor after each proof that falls short.
_SAFE, _LEAST_SLOPE = 0.95, 0.05  # For the first-order guess at the norm that is enough.
_PATIENCE, _PROGRESS = 12, 0.8  # So many rounds must cut the likely gap to this share of it.
_FINER, _FINEST = 0.25, 1e-14  # A proof's slack: as a share of what is at stake, and at least.
# The estimate has settled once so many rounds gain this share of the tolerance.
_SETTLING, _SETTLED = 2, 0.1
_QUICK = 2e9  # Work that is not worth saving by an early proof.
_TIME_SHARE = 0.85  # The rest is for a proof.


class Fitting:
    """Works until the gap that its dual promises is small or stops falling, then hands that over.

    It `is_spent` once it has made its last candidate, and `is_short` if time or terms ran out.
    """

    def __init__(self, problem: CompletionProblem) -> None:
        self._problem, self._estimate = problem, problem.estimate
        self._passing = math.inf  # The penalty on the way down to the problem's own.
        self._gaps: list[float] = []
        self._uppers: list[float] = []
        self._ready = _READY
        self._is_spent = self._is_short = self._is_tried = False

    def next_candidate(self) -> CandidateDirection | None:
        """Work for one round, and return the dual if it is worth proving now."""
        problem, estimate = self._problem, self._estimate
        if self._is_short:
            raise Stop(Status.time_limit, "the fit needs more time or more terms: raise max_time")
        if self._is_spent:
            raise stall(problem.interval)
        self._passing = _FALL * min(self._passing, problem.largest_penalty)
        is_above = self._passing > max(problem.penalty, problem.least_penalty)
        if is_above and not (problem.validation or self._is_late):  # A path has come down already.
            estimate.improve(self._passing, 0.0)
            return None
        accuracy = min(max(min(self._gaps, default=1) / 3, self._tolerance / 5, _FINEST), ROUGH)
        steps = STEPS if accuracy >= ROUGH else 3 * STEPS
        estimate.improve(problem.penalty, problem.least_penalty, accuracy, steps)
        problem.offer_estimate(merged(estimate.atoms, max(accuracy**2, _FINEST)))
        candidate = self._judged(estimate.dual)
        self._is_tried |= candidate is not None
        return candidate

    @property
    def _is_late(self) -> bool:
        return self._problem.budget.elapsed > _TIME_SHARE * self._problem.budget.max_time

    @property
    def _tolerance(self) -> float:
        """The relative gap that would settle the run; a looser one would spoil the estimate."""
        interval = self._problem.interval
        if interval.above is None:
            return 1.0
        return min(interval.tolerance(interval.upper) / interval.upper, 1e-2)

    def _judged(self, dual: Array) -> CandidateDirection | None:
        """The dual as a candidate, if its proof is likely to settle the run or is all there is."""
        problem, tolerance = self._problem, self._tolerance
        norm, direction = self._estimate.likely_norm(dual), problem.sorted.unsorted(dual)
        gap, sensitivity = self._promise(direction, norm)
        self._gaps.append(gap)
        self._uppers.append(problem.interval.upper)
        earlier = min(self._gaps[:-_PATIENCE], default=math.inf)
        self._is_short = self._is_late or (self._estimate.is_full and self._has_settled())
        self._is_spent = self._is_short or min(self._gaps[-_PATIENCE:]) >= _PROGRESS * earlier
        room = _SAFE * (tolerance - gap) / sensitivity
        # Further rounds may only polish a dual that is beyond any proof, so one is tried early.
        is_due = not self._is_tried and problem.budget.work > _QUICK
        if gap <= self._ready * tolerance and room > 0 and not self._is_spent:
            self._ready *= _STRICTER
            return CandidateDirection(direction, _FINER * room, norm * (1 + room))
        if self._is_spent or (is_due and self._has_settled()):
            slack = max(room, _FINER * min(gap / sensitivity, 1.0), _FINEST)
            return CandidateDirection(direction, slack, None)
        return None

    def _promise(self, direction: Array, norm: float) -> tuple[float, float]:
        """The relative gap if this is the norm, and its slope in the norm's logarithm."""
        problem, upper = self._problem, self._problem.interval.upper
        scale = problem.best_scale(direction, norm)
        gain = scale * float(np.vdot(direction, problem.sorted.data).real)
        loss = scale**2 * squared(direction) / 2 if problem.penalty else 0.0
        return max(1 - (gain - loss) / upper, 0.0), max((gain - 2 * loss) / upper, _LEAST_SLOPE)

    def _has_settled(self) -> bool:
        if len(self._uppers) <= _SETTLING:
            return False
        return self._uppers[-1] > self._uppers[-1 - _SETTLING] * (1 - _SETTLED * self._tolerance)
