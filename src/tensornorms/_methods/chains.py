"""The chain for a caller's train and for a dense tensor, and the ascent on a train."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.chain.ascent import ascended, ascent_work, greedy_points
from tensornorms._engines.chain.plans import Planner
from tensornorms._engines.chain.schmidt import dense_train
from tensornorms._loop.method import Forecast
from tensornorms._methods.chaining import Chaining
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._methods.problems.train import TrainProblem
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import chain, trains
from tensornorms._proof.multilinear import essential
from tensornorms._proof.records import Chain, Train
from tensornorms._proof.rounding import HEADROOM

_MOST_DENSE_BOND = 64  # A dense tensor's train has bonds of at most this size.
# A dense tensor suits a chain if, for a relative error of this size, its train needs less than half
# of the largest bond that it could have. If not, a program is expected to remove this share of the
# gap.
_SUITING_ERROR, _UNSUITED_NARROWING = 0.03, 0.02
# A round of starts is expected to remove this share of the gap, over one plus the number of rounds
# in a row that gained nothing. After so many of those, no more are tried.
_ASCENT_NARROWING, _MOST_MISSES = 0.05, 8

ILL_CONDITIONED = (
    "rounding error allows no narrower interval for these cores; a canonical form keeps it least"
)


class TrainChain(Chaining):
    """The chain for a train that the caller gave."""

    def __init__(self, problem: TrainProblem[Any]) -> None:
        super().__init__(problem)
        self._problem = problem

    @property
    def obstacle(self) -> str | None:
        """What keeps a run that has stalled from closing, if it is something about the train."""
        if self.is_limited_by_rounding:
            return ILL_CONDITIONED
        if self._planner is not None and not self._plans:
            return "the bonds or the sites are too large for a proof: compress the train further"
        return None

    @property
    def _ends(self) -> tuple[float, float]:
        return self._interval.lower, self._interval.upper

    @property
    def _goal(self) -> float:
        return self._interval.wanted_upper

    @property
    def _planning_work(self) -> float:
        return sum(2e5 + 4 * core.size * len(core) for core in self._problem.train.cores)

    def _new_planner(self) -> Planner:
        return Planner(self._problem.train, None, self._tolerance)

    def _distance(self, stated: Train | None) -> tuple[Any, float]:
        if stated is None:
            return 0, -math.inf
        squared = trains.squared_distance(self._problem.train, stated, HEADROOM)
        return squared, trains.log_of(squared) / 2

    def _offer_chain(self, proof: Chain, squared: Fraction, distance: Any) -> None:
        self._problem.offer_chain(proof, chain.with_distance(squared, distance))

    def _climb_from(self, points: Sequence[Array]) -> None:
        self._problem.climb_from(points)


class DenseChain(Chaining):
    """The chain for a dense tensor, whose modes are the sites in the caller's order."""

    def __init__(self, problem: SpectralProblem) -> None:
        super().__init__(problem)
        self._problem, self._core = problem, essential(problem.tensor)

    @property
    def _ends(self) -> tuple[float, float]:
        return math.log(self._interval.lower), math.log(self._interval.upper)

    @property
    def _goal(self) -> float:
        return math.log(self._interval.wanted_upper)

    @property
    def _planning_work(self) -> float:
        size = self._core.size
        return 3e5 * self._core.ndim + size * min(math.sqrt(size), _MOST_DENSE_BOND)

    def _new_planner(self) -> Planner:
        self._problem.offer_cheap_bounds()
        planner = Planner(*dense_train(self._core, _MOST_DENSE_BOND), self._tolerance)
        cuts = np.cumprod(self._core.shape)
        largest = min(np.minimum(cuts, self._core.size // cuts).max(), _MOST_DENSE_BOND)
        if 2 * max(planner.form.bonds(_SUITING_ERROR)) > largest:
            self._promise = _UNSUITED_NARROWING
        return planner

    def _distance(self, stated: Train | None) -> tuple[Any, float]:
        assert stated is not None
        residual = chain.residual_above(self._core, stated, HEADROOM)
        return residual, math.log(residual)

    def _offer_chain(self, proof: Chain, squared: Fraction, distance: Any) -> None:
        tensor = self._problem.tensor
        bound = chain.with_residual(squared, distance, HEADROOM)
        self._problem.offer(Reduction.of(tensor, range(tensor.ndim), None).proved(proof, bound))

    def _climb_from(self, points: Sequence[Array]) -> None:
        assert self._planner is not None
        problem, cores = self._problem, self._planner.train.cores
        found = iter(ascended(cores, points, self._tolerance / 100, self._budget))
        one = np.ones(1, self._core.dtype)
        factors = [next(found).conj() if size > 1 else one for size in problem.tensor.shape]
        problem.maxima.start_from([x.conj() for x in problem.reduction.project(factors)])


class TrainAscent:
    """Further starts on a train, beside its best point, which so goes on improving."""

    def __init__(self, problem: TrainProblem[Any]) -> None:
        self._problem, self._work, self._misses = problem, ascent_work(problem.train.cores), 0

    def forecast(self) -> Forecast | None:
        if self._misses >= _MOST_MISSES:
            return None
        return Forecast(self._work, _ASCENT_NARROWING / (1 + self._misses))

    def advance(self, work: float) -> None:
        problem, before = self._problem, self._problem.interval.lower
        problem.climb_from(greedy_points(problem.train.cores, {}, problem.rng))
        has_gained = problem.interval.lower - before > problem.interval.tolerance(before) / 10
        self._misses = 0 if has_gained else self._misses + 1
