"""What the steps of a completion share: the data, the penalty, the estimate and its dual."""

import math
from typing import NamedTuple

import numpy as np

from tensornorms._completion.estimate import Estimate, squared
from tensornorms._completion.result import Completion
from tensornorms._completion.sorted import Sorted
from tensornorms._core.arrays import Array, field_of, single
from tensornorms._core.lazy import cached_property
from tensornorms._core.options import Options, Progress
from tensornorms._core.workers import Workers
from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._engines.decomposition.masked import MaskedFit
from tensornorms._input.observed import Observed
from tensornorms._loop.budget import Budget
from tensornorms._loop.interval import Interval
from tensornorms._loop.problem import Problem
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._prepare.offers import Proved, Terms
from tensornorms._proof import rounding
from tensornorms._proof.completion import objective_above, objective_below
from tensornorms._proof.records import Proof
from tensornorms._proof.rounding import HEADROOM
from tensornorms._proof.structure import LARGEST
from tensornorms._result.result import Status

# The data's scale, and the penalty's ratio to it, must be within 2^±450, since the objective is a
# square and must stay within double precision.
_MAX_EXPONENT = 450
_MOST_ATOMS = 2500  # An estimate has at most so many atoms, which bounds their Gram matrices.
# The atoms' two Khatri–Rao products have at most so many entries together.
_MOST_KHATRI_RAO_ENTRIES = 3e7
# The atoms are also limited so that `max_time` pays for so many evaluations with all of them. That
# limit is never below so many atoms.
_LEAST_EVALUATIONS, _ALWAYS_AFFORDABLE_ATOMS = 1000, 100
# A descent's penalty is at least this share of the data's spectral norm.
_LEAST_PENALTY_SHARE = 2e-3


class Dual(NamedTuple):
    """W = scale·direction, and the lower `bound` that it gives by the `proof` of its norm."""

    bound: float
    direction: Array
    scale: float
    proof: Proof


class CandidateDirection(NamedTuple):
    """A dual `direction`, whose spectral norm is to be proved within the relative `slack`.

    A norm below `enough` settles the run. With None, that is not expected and any bound is welcome.
    """

    direction: Array
    slack: float
    enough: float | None


class CompletionProblem(Problem[Completion]):
    """The interval is empty until the penalty `is_fixed`. Till then, `penalty` is the best so far.

    `penalty` and the penalties in `validation` are for the scaled data.
    """

    name = "least objective"
    interval: Interval[Dual, Terms]

    def __init__(
        self, observed: Observed, is_masked: bool, penalty: float | None, options: Options
    ) -> None:
        self._observed, self._is_masked, self.sorted = observed, is_masked, Sorted(observed)
        exponent = self.sorted.exponent
        if penalty is None and not (observed.values.any() and observed.mask.sum() > 1):
            penalty = 0.0  # There is nothing to choose it by.
        self.is_fixed, self.penalty = penalty is not None, _scaled_penalty(penalty, exponent)
        self._power = exponent if penalty == 0 else 2 * exponent
        super().__init__(options, Interval(options, self._power))
        self.workers = Workers(options.threads)
        self.estimate = self.estimate_for(self.sorted.mask)
        self.validation: list[tuple[float, float]] = []

    def estimate_for(self, mask: Array) -> Estimate:
        """A new estimate, zero so far, from these entries."""
        fit, target = MaskedFit(mask, self.budget, self.workers), self.sorted.target
        each = fit.evaluation_work(_MOST_ATOMS, single(target[:0])) / _MOST_ATOMS
        affordable = max(
            1e9 * self.budget.max_time / _LEAST_EVALUATIONS / each, _ALWAYS_AFFORDABLE_ATOMS
        )
        most = min(_MOST_ATOMS, _MOST_KHATRI_RAO_ENTRIES / fit.sides, affordable)
        return Estimate(fit, target * mask, max(int(most), 1), self.rng)

    @cached_property
    def largest_penalty(self) -> float:
        """About the data's spectral norm: from this penalty on, the estimate is zero."""
        return self.estimate.likely_norm(self.sorted.target)

    @property
    def least_penalty(self) -> float:
        """The least penalty for a descent. The method of multipliers reaches smaller ones."""
        return _LEAST_PENALTY_SHARE * self.largest_penalty

    def offer_estimate(self, atoms: Atoms) -> None:
        """Offer the objective at these atoms."""
        self.interval.offer_upper(self._terms(atoms))
        self.budget.charge(self.estimate.fit.evaluation_work(len(atoms.weights), self.sorted.data))

    def best_scale(self, direction: Array, norm: float) -> float:
        """The best multiple of `direction`, a tensor like the data with this spectral norm."""
        if not norm > 0:
            return 0.0
        most = (self.penalty or 1.0) / rounding.above(norm, 12, HEADROOM)
        pairing = max(float(np.vdot(direction, self.sorted.data).real), 0.0)
        return float(min(most, pairing / squared(direction) if self.penalty else most, LARGEST))

    def dual_of(self, direction: Array, proved: Proved) -> Dual:
        """The lower bound from a direction whose spectral norm is `proved`."""
        scale = self.best_scale(direction, proved.bound)
        bound = objective_below(self.sorted.data, direction, scale, self.penalty > 0, HEADROOM)
        return Dual(bound, direction, scale, proved.proof)

    def cheap_dual(self, residual: Array) -> Dual:
        """The lower bound from the flattenings of a residual, which has the target's shape.

        It is not charged, as a checkpoint asks for it, and saving must not steer the run.
        """
        spectral = SpectralProblem(self.sorted.unsorted(residual), Options())
        spectral.offer_cheap_bounds()
        assert spectral.interval.above is not None
        return self.dual_of(spectral.tensor, spectral.interval.above)

    def describe(self, now: Progress) -> str:
        if self.interval.above is not None:
            return super().describe(now)
        if self.is_fixed or not self.validation:
            return f"fitting {len(self.estimate.atoms.weights):,} terms"
        penalty, error = self.validation[-1]
        return (
            f"penalty {math.ldexp(penalty, self.sorted.exponent):.3g}: held-out error {error:.3g}"
        )

    def shortfall(self, status: Status, advice: str) -> str | None:
        if self.budget.elapsed >= self.budget.max_time:  # A completion cannot be resumed.
            advice = "raise max_time" if self.is_fixed else "raise max_time, or give a penalty"
        return super().shortfall(status, advice)

    def result(self, otherwise: Status) -> Completion:
        """The result so far. A run that is cut short gets the cheap bounds of its estimate."""
        interval, exponent = self.interval, self.sorted.exponent
        if interval.verdict is None:
            interval = Interval(self.options, self._power)
            interval.below, interval.above = self.interval.below, self.interval.above
            atoms = self.estimate.atoms
            interval.offer_upper(self._terms(atoms))
            uncharged = MaskedFit(self.sorted.mask, Budget(None), self.workers)
            residual = uncharged.residual(self.sorted.target, atoms)
            interval.offer_lower(
                self.cheap_dual(residual if residual.any() else self.sorted.target)
            )
            if otherwise is not Status.interrupted:  # A checkpoint must not steer the run.
                self.interval = interval
        (lower, upper), dual, terms = interval.ends(), interval.below, interval.above
        assert dual is not None and terms is not None
        if math.isinf(upper):
            raise ValueError(
                "the objective is beyond the range of double precision: scale the data"
            )
        validation = np.array(self.validation).reshape(-1, 2)
        validation[:, 0] = rounding.scaled(validation[:, 0], exponent)
        return Completion(
            field=field_of(self.sorted.data),
            penalty=math.ldexp(self.penalty, exponent),
            lower=lower,
            upper=upper,
            data=self._observed.values,
            mask=self._observed.mask,
            is_masked=self._is_masked,
            weights=rounding.scaled(terms.weights, exponent),
            factors=terms.factors,
            direction=dual.direction,
            scale=dual.scale,
            proof=dual.proof,
            status=(self.is_fixed and interval.verdict) or otherwise,
            history=(*self.history, self.now()._replace(lower=lower, upper=upper)),
            validation=validation,
        )

    def _terms(self, atoms: Atoms) -> Terms:
        weights, factors = self.sorted.terms(atoms)
        data, mask = self.sorted.data, self._observed.mask
        bound = objective_above(data, mask, self.penalty, weights, factors, HEADROOM)
        return Terms(bound if data.any() else 0.0, weights, tuple(factors))


def _scaled_penalty(penalty: float | None, exponent: int) -> float:
    """The penalty for the data over 2^exponent. One yet to be chosen starts at one."""
    if penalty != 0 and abs(exponent) > _MAX_EXPONENT:
        raise ValueError("the objective is beyond the range of double precision: scale the data")
    if penalty and abs(math.frexp(penalty)[1] - exponent) > _MAX_EXPONENT:
        raise ValueError(f"the penalty {penalty:g} is out of all scale with the data")
    return 1.0 if penalty is None else math.ldexp(penalty, -exponent)
