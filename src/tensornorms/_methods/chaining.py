"""Bounding a spectral norm along a tensor train, which is the caller's or is made from its tensor.

Values and bounds are natural logarithms here, as the norm of a long train may be of any size.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas
from tensornorms._core.lazy import imported
from tensornorms._engines.chain.ascent import greedy_points
from tensornorms._engines.chain.interior import InteriorPoint
from tensornorms._engines.chain.plans import ChainPlan, Planner
from tensornorms._engines.chain.program import ChainProgram
from tensornorms._engines.chain.projecting import Projecting
from tensornorms._engines.chain.stacks import Merging
from tensornorms._loop.method import Forecast
from tensornorms._methods.hierarchy import STEPS_A_READING, Hierarchy
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._methods.problems.train import TrainProblem
from tensornorms._proof import chain, trains
from tensornorms._proof.records import Chain, Train
from tensornorms._proof.rounding import HEADROOM

# The programs merge the sites in these ways, in turn. Pairs are tried in both alignments, since a
# state of dimers, or a cluster state, is exact in only one of them.
_MERGINGS = [Merging(*pair) for pair in ((1, 1), (2, 2), (1, 2), (3, 3), (4, 4), (6, 6), (8, 8))]
_DROPPED_SHARE = 0.25  # Cutting the bonds may use up this share of the tolerance.
_TIME_SHARE = 0.8  # A program's bonds are cut until it should take this share of the time left.
_MOST_PLANNED_WORK = 6e11  # With no time limit, they are cut until it should take ten minutes.
# A program is expected to remove this share of the gap, and each later one this share of that.
_FIRST_NARROWING, _LATER_SHARE = 0.6, 0.7
# Neither solver gets much below this relative gap, so no further program is tried there.
_LEAST_GAP = 1e-10
_LINK_PROOF_WORK = 4e5  # The work of making and checking a small link.
_OFFER_EVERY_PROOFS = 6  # A bound that settles nothing waits for so many times a proof's work.
_LEAST_PLANNING_WORK = 2e7  # Planning is forecast at this work at least, so quick runs skip it.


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


class Chaining(Hierarchy[ChainPlan, _Solving]):
    """Begins with one site a link. Then it enlarges the bonds or merges sites, whichever lacks."""

    _sign, _settled_share = 1, 0.1

    def __init__(self, problem: SpectralProblem | TrainProblem[Any]) -> None:
        super().__init__(problem.budget)
        self._workers, self._rng, self._interval = problem.workers, problem.rng, problem.interval
        self._planner: Planner | None = None
        self._plans: list[tuple[ChainPlan, float]] = []
        self._promise, self._offered_at = _FIRST_NARROWING, 0.0
        self._margin = 0.0  # What rounding added to the logarithm of the last bound.
        self._has_failed = False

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
    def _offer_chain(self, proof: Chain, squared: Fraction, distance: Any) -> None:
        """Offer a chain whose links prove this `squared` bound for its own train."""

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
        if self._has_failed:
            return None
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
        # An overflow or a NaN only ends a solver: each bound is checked before it is offered.
        with single_blas(), np.errstate(all="ignore"):
            try:
                self._take_turn(work)
            except np.linalg.LinAlgError:  # The run goes on without this method.
                self._margin, self._has_failed = math.inf, True

    def _take_turn(self, work: float) -> None:
        if self._planner is None:
            self._planner = self._new_planner()
            self._budget.charge(self._planning_work)
            self._plan(_MERGINGS[0])
            return
        super().advance(work)
        if self._is_spent:
            del self._plans[self._level + 1 :]
            self._plan_successor(self._plans[-1][0], self._readings[-1][0] - self._ends[0])

    @property
    def is_limited_by_rounding(self) -> bool:
        """Whether the margins of the last proof make up most of the gap, or that is tiny."""
        return max(2 * self._margin, _LEAST_GAP) > self._ends[1] - self._ends[0]

    def _plan_successor(self, plan: ChainPlan, shortfall: float) -> None:
        """Follow a program whose value has settled this far above the lower bound."""
        later = _MERGINGS[_MERGINGS.index(plan.merging) + 1 :]
        if self.is_limited_by_rounding:
            return
        if 2 * self._relative(plan.dropped) > shortfall:
            self._plan(plan.merging, plan.dropped)
        elif later and len(plan.shapes) > 1:
            self._plan(later[0])

    def _plan(self, merging: Merging, dropped: float = 1.0) -> None:
        """Add a plan, if there is one that drops less than half of this share of the norm."""
        assert self._planner is not None
        (lower, upper), unit = self._ends, self._relative(1.0)
        useful = min(math.expm1(min(upper - lower, 700)) / unit, dropped) / 2
        work = min(_TIME_SHARE * self._budget.work_left, _MOST_PLANNED_WORK)
        wanted = min(_DROPPED_SHARE * self._tolerance / unit, useful / 2)
        if plan := self._planner.plan(merging, wanted, useful, work):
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
        return bound + self._margin < self._goal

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
                squared = chain.stated_bound(program.train, links, HEADROOM)
                self._margin = trains.log_of(squared) / 2 - program.program.best.log_bound
                self._offer_chain(Chain(tuple(links), program.stated), squared, program.distance)
            else:
                self._margin = math.inf
            budget.charge(self._proof_work)
            self._offered_at = budget.work
