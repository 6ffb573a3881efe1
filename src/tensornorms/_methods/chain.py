"""Bounding a spectral norm along a tensor train, which is the caller's or is made from its tensor.

Values and bounds are natural logarithms here, as the norm of a long train may be of any size.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas
from tensornorms._core.lazy import imported
from tensornorms._engines.chain.ascent import ascended, ascent_work, greedy_points
from tensornorms._engines.chain.interior import InteriorPoint
from tensornorms._engines.chain.plans import ChainPlan, Planner
from tensornorms._engines.chain.program import ChainProgram
from tensornorms._engines.chain.projecting import Projecting
from tensornorms._engines.chain.schmidt import dense_train
from tensornorms._loop.method import Forecast
from tensornorms._methods.hierarchy import STEPS_A_READING, Hierarchy
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._methods.problems.train import TrainProblem
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import chain, trains
from tensornorms._proof.multilinear import essential
from tensornorms._proof.records import Chain, Train
from tensornorms._proof.rounding import HEADROOM

_MERGED_SITES = (1, 2, 3, 4, 6, 8)  # The most sites of a link, in each program that is tried.
_DROPPED_SHARE = 0.25  # Cutting the bonds may use up this share of the tolerance.
_TIME_SHARE = 0.8  # A program's bonds are cut until it should take this share of the time left.
_MOST_PLANNED_WORK = 6e11  # With no time limit, they are cut until it should take ten minutes.
# A program is expected to remove this share of the gap, and each later one this share of that.
_FIRST_NARROWING, _LATER_SHARE = 0.6, 0.7
_LINK_PROOF_WORK = 4e5  # The work of making and checking a small link.
_OFFER_EVERY_PROOFS = 6  # A bound that settles nothing waits for so many times a proof's work.
_MOST_DENSE_BOND = 64  # A dense tensor's train has bonds of at most this size.
_LEAST_PLANNING_WORK = 2e7  # Planning is forecast at this work at least, so quick runs skip it.
# A dense tensor suits a chain if, for a relative error of this size, its train needs less than half
# of the largest bond that it could have. If not, a program is expected to remove this share of the
# gap.
_SUITING_ERROR, _UNSUITED_NARROWING = 0.03, 0.02
# A round of starts is expected to remove this share of the gap, over one plus the number of rounds
# in a row that gained nothing. After so many of those, no more are tried.
_ASCENT_NARROWING, _MOST_MISSES = 0.05, 8


class _Solving(NamedTuple):
    """A program and its solver, for a normalised `train`.

    If that only approximates the tensor, it is `stated` in the proof, and `distance` is a proved
    bound on the difference, of the type that the problem takes.
    """

    program: ChainProgram
    solver: InteriorPoint | Projecting
    train: Train
    stated: Train | None
    distance: Any
    log_distance: float

    @property
    def step(self) -> Callable[[], None]:
        return self.solver.step

    def estimates(self) -> tuple[float, float]:
        value, bound = np.logaddexp(self.solver.estimates(), self.log_distance).tolist()
        return value, bound


class _Chaining(Hierarchy[ChainPlan, _Solving]):
    """Begins with one site a link. Then it enlarges the bonds or merges sites, whichever lacks."""

    _sign, _settled_share = 1, 0.1

    def __init__(self, problem: SpectralProblem | TrainProblem[Any]) -> None:
        super().__init__(problem.budget)
        self._workers, self._rng, self._interval = problem.workers, problem.rng, problem.interval
        self._planner: Planner | None = None
        self._plans: list[tuple[ChainPlan, float]] = []
        self._promise, self._offered_at = _FIRST_NARROWING, 0.0

    @property
    @abstractmethod
    def _ends(self) -> tuple[float, float]:
        """The logarithms of the bounds that the run has."""

    @property
    @abstractmethod
    def _planning_work(self) -> float:
        """The work of `_new_planner`."""

    @abstractmethod
    def _new_planner(self) -> Planner:
        """The planner for the tensor's train."""

    @abstractmethod
    def _distance(self, stated: Train | None) -> tuple[Any, float]:
        """A proved bound on the distance from the tensor to this train, and its logarithm."""

    @abstractmethod
    def _offer_chain(self, solving: _Solving, proof: Chain) -> None:
        """Offer a chain whose links are checked."""

    @abstractmethod
    def _climb_from(self, points: Sequence[Array]) -> None:
        """Ascend from these points of the train, and offer the best."""

    @property
    def _levels(self) -> list[tuple[ChainPlan, float]]:
        return self._plans

    @property
    def _tolerance(self) -> float:
        return max(self._goal - self._ends[0], 1e-13)

    def forecast(self) -> Forecast | None:
        if self._planner is None:
            return Forecast(max(self._planning_work, _LEAST_PLANNING_WORK), self._promise)
        level = self._next_level
        if level >= len(self._plans) or (self._is_underway and self._is_solved):
            return None
        plan, narrowing = self._plans[level][0], self._promise * _LATER_SHARE**level
        work, may_close = plan.work, self._relative(plan.dropped) < self._tolerance
        if self._is_underway:
            steps = len(self._readings) * self._steps_a_reading
            work = max(plan.steps - steps, steps / 3) * plan.step_work
            may_close &= self._readings[-1][0] - self._doubt < self._goal
        return Forecast(work, narrowing, work / narrowing if may_close else math.inf)

    def advance(self, work: float) -> None:
        imported("scipy.linalg")  # It brings a BLAS of its own, which is yet to be limited.
        with single_blas():
            if self._planner is None:
                self._planner = self._new_planner()
                self._budget.charge(self._planning_work)
                self._plan(_MERGED_SITES)
                return
            super().advance(work)
            if self._is_spent:
                del self._plans[self._level + 1 :]
                plan, shortfall = self._plans[-1][0], self._readings[-1][0] - self._ends[0]
                lacks_bonds = 2 * self._relative(plan.dropped) > shortfall
                sites = [n for n in _MERGED_SITES if n > plan.sites]
                self._plan(
                    [plan.sites] if lacks_bonds else sites, plan.dropped if lacks_bonds else None
                )

    def _plan(self, sites: Sequence[int], dropped: float | None = None) -> None:
        """Add a plan with the first of these numbers of sites. It must halve what was `dropped`."""
        assert self._planner is not None
        (lower, upper), unit = self._ends, self._relative(1.0)
        useful = min(math.expm1(min(upper - lower, 700)) / unit, dropped or 1.0) / 2
        work = min(_TIME_SHARE * self._budget.work_left, _MOST_PLANNED_WORK)
        wanted = min(_DROPPED_SHARE * self._tolerance / unit, useful / 2)
        is_possible = sites and sites[0] < 2 * len(self._planner.train.cores)
        if is_possible and (plan := self._planner.plan(sites[0], wanted, useful, work)):
            self._plans.append((plan, plan.step_work))

    def _relative(self, share: float) -> float:
        """This share of the Frobenius norm, over the lower bound."""
        assert self._planner is not None
        return share * math.exp(min(self._planner.form.log_norm - self._ends[0], 700))

    def _started(self, level: ChainPlan) -> _Solving:
        assert self._planner is not None
        stated = None if level.bonds is None else self._planner.form.truncated(level.bonds)
        train = self._planner.train if stated is None else trains.normalised(stated)
        program = ChainProgram(train, level.shapes)
        solver: InteriorPoint | Projecting
        if level.is_interior:
            solver = InteriorPoint(program, self._workers, self._budget.tick)
        else:
            solver = Projecting(program, self._ends[0])
        self._steps_a_reading = 1 if level.is_interior else STEPS_A_READING
        self._budget.charge(level.setup_work + self._proof_work)
        return _Solving(program, solver, train, stated, *self._distance(stated))

    def _settles(self, bound: float) -> bool:
        return bound < self._goal

    @property
    def _proof_work(self) -> float:
        shapes = self._plans[self._level][0].shapes
        return sum(_LINK_PROOF_WORK + shape.blocks * shape.rows**3 for shape in shapes)

    def _offer(self, program: _Solving, bound: float) -> None:
        """First look for a higher maximum, if the program's value seems to lie above the best."""
        budget, value = self._budget, self._readings[-1][0]
        is_above = value - self._doubt > np.logaddexp(self._ends[0], program.log_distance)
        if not self._settles(bound) and (is_above or self._is_done):
            self._climb_from(greedy_points(program.train.cores, program.solver.tails(), self._rng))
        is_due = budget.work - self._offered_at > _OFFER_EVERY_PROOFS * self._proof_work
        if bound < self._ends[1] and (is_due or self._is_done):
            if links := program.program.links():
                self._offer_chain(program, Chain(tuple(links), program.stated))
            budget.charge(self._proof_work)
            self._offered_at = budget.work


class TrainChain(_Chaining):
    """The chain for a train that the caller gave."""

    def __init__(self, problem: TrainProblem[Any]) -> None:
        super().__init__(problem)
        self._problem = problem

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

    def _offer_chain(self, solving: _Solving, proof: Chain) -> None:
        squared = chain.stated_bound(solving.train, proof.links, HEADROOM)
        self._problem.offer_chain(proof, chain.with_distance(squared, solving.distance))

    def _climb_from(self, points: Sequence[Array]) -> None:
        self._problem.climb_from(points)


class DenseChain(_Chaining):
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

    def _offer_chain(self, solving: _Solving, proof: Chain) -> None:
        squared = chain.stated_bound(solving.train, proof.links, HEADROOM)
        bound, tensor = (
            chain.with_residual(squared, solving.distance, HEADROOM),
            self._problem.tensor,
        )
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
        return (
            None
            if self._misses >= _MOST_MISSES
            else Forecast(self._work, _ASCENT_NARROWING / (1 + self._misses))
        )

    def advance(self, work: float) -> None:
        problem, before = self._problem, self._problem.interval.lower
        problem.climb_from(greedy_points(problem.train.cores, {}, problem.rng))
        has_gained = problem.interval.lower - before > problem.interval.tolerance(before) / 10
        self._misses = 0 if has_gained else self._misses + 1
