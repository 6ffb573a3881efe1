"""Minimising ½‖P(X - Y)‖² + penalty·‖X‖∗ on all the observed entries.

Each estimate X gives an upper bound on the least objective. Its residual is a candidate dual, which
gives a lower bound once its spectral norm is proved. Until then it *promises* the relative gap that
would be left if the best maximum known were that norm. The *slope* is the derivative of this gap by
the logarithm of the norm.
"""

import math

import numpy as np

from tensornorms._completion.estimate import ROUGH_ACCURACY, ROUND_STEPS, merged, squared
from tensornorms._completion.problem import CandidateDirection, CompletionProblem
from tensornorms._core.arrays import Array
from tensornorms._loop.budget import Stop
from tensornorms._loop.stopping import stall
from tensornorms._result.result import Status

# On the way down from the largest penalty, each round multiplies the penalty by this factor.
_PENALTY_FACTOR = 0.5
# A dual is worth proving once the gap that it promises is within this share of the tolerance. The
# share is multiplied by this factor after each such proof, in case that falls short.
_READY_SHARE, _READY_FACTOR = 0.5, 0.8
# To first order, the dual's norm may exceed its estimate by the *room* (tolerance - gap) / slope. A
# proof is allowed this share of the room, and the slope is taken to be at least this.
_ROOM_SHARE, _LEAST_SLOPE = 0.95, 0.05
# The fit ends once so many rounds have not cut the promised gap to this share of its earlier best.
_STALL_ROUNDS, _STALL_SHARE = 12, 0.8
# A proof that should settle the run has this share of the room as its relative slack. Any other has
# this share of gap / slope, or the whole room if that is more.
_SLACK_SHARE = 0.25
_FINEST_ACCURACY = 1e-14  # No round is asked for a finer relative accuracy than this.
# A round's accuracy is the larger of (the least promised gap) / 3 and (the tolerance) / 5.
_GAP_DIVISOR, _TOLERANCE_DIVISOR = 3, 5
_FINE_STEPS_FACTOR = 3  # A round in double precision has this multiple of the usual evaluations.
# The fit aims at this relative gap even if the tolerance is looser, or the estimate would be poor.
_LOOSEST_GAP = 1e-2
# The estimate has settled once so many rounds lower the objective by less than this share of the
# tolerance.
_SETTLED_ROUNDS, _SETTLED_SHARE = 2, 0.1
# After this much work, one proof is tried as soon as the estimate has settled, whatever its gap.
_EARLY_PROOF_WORK = 2e9
_FIT_TIME_SHARE = 0.85  # The fit ends after this share of `max_time`. The rest is for a proof.


class Fitting:
    """Works until the gap that its dual promises is small or stops falling, then hands that over.

    `_is_spent` says that it has made its last candidate, and `_has_run_out` that time or terms ran
    out.
    """

    def __init__(self, problem: CompletionProblem) -> None:
        self._problem, self._estimate = problem, problem.estimate
        self._interim_penalty = math.inf  # The penalty on the way down to the problem's own.
        self._gaps: list[float] = []
        self._uppers: list[float] = []
        self._ready = _READY_SHARE
        self._is_spent = self._has_run_out = self._is_tried = False

    def next_candidate(self) -> CandidateDirection | None:
        """Work for one round, and return the dual if it is worth proving now."""
        problem, estimate = self._problem, self._estimate
        if self._has_run_out:
            raise Stop(Status.time_limit, "the fit needs more time or more terms: raise max_time")
        if self._is_spent:
            raise stall(problem.interval)
        self._interim_penalty = _PENALTY_FACTOR * min(
            self._interim_penalty, problem.largest_penalty
        )
        is_above = self._interim_penalty > max(problem.penalty, problem.least_penalty)
        # If the penalty was chosen on held-out entries, the estimate has come down to it already.
        if is_above and not (problem.validation or self._is_late):
            estimate.improve(self._interim_penalty, 0.0)
            return None
        by_gap = min(self._gaps, default=1) / _GAP_DIVISOR
        accuracy = min(
            max(by_gap, self._tolerance / _TOLERANCE_DIVISOR, _FINEST_ACCURACY), ROUGH_ACCURACY
        )
        steps = ROUND_STEPS if accuracy >= ROUGH_ACCURACY else _FINE_STEPS_FACTOR * ROUND_STEPS
        estimate.improve(problem.penalty, problem.least_penalty, accuracy, steps)
        problem.offer_estimate(merged(estimate.atoms, max(accuracy**2, _FINEST_ACCURACY)))
        candidate = self._judged(estimate.dual)
        self._is_tried |= candidate is not None
        return candidate

    @property
    def _is_late(self) -> bool:
        return self._problem.budget.elapsed > _FIT_TIME_SHARE * self._problem.budget.max_time

    @property
    def _tolerance(self) -> float:
        """The relative gap that would settle the run, but at most `_LOOSEST_GAP`; 1 at first."""
        interval = self._problem.interval
        if interval.above is None:
            return 1.0
        return min(interval.tolerance(interval.upper) / interval.upper, _LOOSEST_GAP)

    def _judged(self, dual: Array) -> CandidateDirection | None:
        """The dual as a candidate, if its proof is likely to settle the run or is all there is."""
        problem, tolerance = self._problem, self._tolerance
        norm, direction = self._estimate.likely_norm(dual), problem.sorted.unsorted(dual)
        gap, slope = self._promise(direction, norm)
        self._gaps.append(gap)
        self._uppers.append(problem.interval.upper)
        earlier = min(self._gaps[:-_STALL_ROUNDS], default=math.inf)
        self._has_run_out = self._is_late or (self._estimate.is_full and self._has_settled())
        self._is_spent = (
            self._has_run_out or min(self._gaps[-_STALL_ROUNDS:]) >= _STALL_SHARE * earlier
        )
        room = _ROOM_SHARE * (tolerance - gap) / slope
        # Further rounds may only polish a dual that is beyond any proof, so one is tried early.
        is_due = not self._is_tried and problem.budget.work > _EARLY_PROOF_WORK
        if gap <= self._ready * tolerance and room > 0 and not self._is_spent:
            self._ready *= _READY_FACTOR
            return CandidateDirection(direction, _SLACK_SHARE * room, norm * (1 + room))
        if self._is_spent or (is_due and self._has_settled()):
            slack = max(room, _SLACK_SHARE * min(gap / slope, 1.0), _FINEST_ACCURACY)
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
        if len(self._uppers) <= _SETTLED_ROUNDS:
            return False
        return self._uppers[-1] > self._uppers[-1 - _SETTLED_ROUNDS] * (
            1 - _SETTLED_SHARE * self._tolerance
        )
