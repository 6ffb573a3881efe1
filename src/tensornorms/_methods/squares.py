"""Sums of squares of rising degree. They need no cells, so they serve where the maxima are flat."""

import math
from abc import abstractmethod

import numpy as np

from tensornorms._core.lazy import cached_property
from tensornorms._engines.sos.cone import Cone
from tensornorms._engines.sos.degrees import affordable_rings
from tensornorms._engines.sos.programs import NuclearProgram, SpectralProgram
from tensornorms._loop.method import TOKEN_NARROWING, TURNS_TO_CLOSE, Forecast
from tensornorms._methods.hierarchy import FIRST_STEPS, Hierarchy
from tensornorms._methods.problems.norm import NormProblem
from tensornorms._methods.problems.nuclear import NuclearProblem
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._proof.squares import Ring

# Even the smallest program takes this much work to set up and solve.
_LEAST_WORK = 3e6
# Each further degree is expected to remove this share of what the one before it was expected to.
_NEXT_DEGREE_SHARE = 0.5
# The share of the gap that the lowest degree is expected to remove from a spectral norm, if several
# maxima tie and if not. Ties are a sign of structure, for which low degrees are often exact.
_TIED_NARROWING, _UNTIED_NARROWING = 0.4, 0.02
# The same for a nuclear norm. An optimal dual has many maxima, which suits squares.
_NUCLEAR_NARROWING = 0.3
# The degrees are listed only once the run has had this much work, so as not to slow a quick one.
_LISTING_AFTER_WORK = 1e6


class _NormSquares(Hierarchy[Ring, SpectralProgram | NuclearProgram]):
    """What the sums of squares for the two norms have in common."""

    _settled_share = 0.1

    def __init__(self, problem: NormProblem) -> None:
        super().__init__(problem.budget)
        self._norm_problem, self._interval = problem, problem.interval
        self._is_listed = False

    @property
    @abstractmethod
    def _promise(self) -> float:
        """The share of the gap that the lowest degree is likely to remove."""

    def forecast(self) -> Forecast | None:
        if self._is_unlisted:
            return Forecast(_LEAST_WORK, self._promise)
        if (level := self._next_level) >= len(self._levels):
            return None
        if not self._is_underway:
            work = _LEAST_WORK + FIRST_STEPS * self._levels[level][1] * self._spread
            return Forecast(work, self._promise * _NEXT_DEGREE_SHARE**level)
        if self._is_solved:
            return None
        work, value, doubt = self._further_work, self._readings[-1][0], self._doubt
        may_close = self._sign * (value - self._goal) < doubt
        hoped = min(self._narrowing(value - self._sign * doubt), self._promise)
        gain = self._narrowing(value) or hoped
        return Forecast(
            work, gain / 2 or TOKEN_NARROWING, TURNS_TO_CLOSE * work if may_close else math.inf
        )

    def advance(self, work: float) -> None:
        if self._is_unlisted:  # The next forecast has the true work, which may be far more.
            self._is_listed = True
            self._budget.charge(_LEAST_WORK / 10)
        else:
            super().advance(work)

    @property
    def _is_unlisted(self) -> bool:
        """Whether the run is still so short that listing the degrees would slow it down."""
        return not self._is_listed and self._budget.work < _LISTING_AFTER_WORK

    @cached_property
    def _levels(self) -> list[tuple[Ring, float]]:
        reduction = self._norm_problem.reduction
        return affordable_rings(reduction.core, reduction.symmetric, self._norm_problem.norm)

    @cached_property
    def _spread(self) -> float:
        """The largest norm of a slice along the last mode, over the mean one.

        These programs are not scaled, so the number of steps that they need grows with it.
        """
        core = self._norm_problem.reduction.core
        lengths = np.linalg.norm(core.reshape(-1, core.shape[-1]), axis=0)
        return float(lengths.max() / lengths.mean())

    @property
    def _tolerance(self) -> float:
        return self._interval.tolerance(self._interval.lower)

    def _narrowing(self, bound: float) -> float:
        ends = {"upper": bound} if self._sign > 0 else {"lower": bound}
        return self._interval.narrowing(**ends)

    def _settles(self, bound: float) -> bool:
        other = self._interval.lower if self._sign > 0 else self._interval.upper
        return abs(bound - other) < self._interval.tolerance(bound)


class SpectralSquares(_NormSquares):
    """Writes γ² - ‖T(x₁, …, ·)‖² as a sum of squares, for the least γ."""

    _sign = 1

    def __init__(self, problem: SpectralProblem) -> None:
        super().__init__(problem)
        self._problem = problem

    @property
    def _promise(self) -> float:
        return _TIED_NARROWING if self._problem.maxima.are_many() else _UNTIED_NARROWING

    @property
    def _goal(self) -> float:
        return self._problem.wanted

    def _started(self, level: Ring) -> SpectralProgram:
        return SpectralProgram(Cone(level), self._problem.reduction.core, self._interval.lower)

    def _offer(self, program: SpectralProgram | NuclearProgram, bound: float) -> None:
        if self._narrowing(bound) > 0:
            self._problem.offer(self._problem.reduction.proved(*program.proof()[1:]))
            self._charge_proof()


class NuclearSquares(_NormSquares):
    """Finds the best dual tensor whose spectral norm a sum of squares proves at most one."""

    _sign = -1

    def __init__(self, problem: NuclearProblem) -> None:
        super().__init__(problem)
        self._problem = problem

    @property
    def _promise(self) -> float:
        return _NUCLEAR_NARROWING

    @property
    def _goal(self) -> float:
        return max(self._interval.wanted_lower(self._problem.least_norm), self._interval.lower)

    def _started(self, level: Ring) -> NuclearProgram:
        return NuclearProgram(Cone(level), self._problem.reduction.core, self._interval.upper)

    def _offer(self, program: SpectralProgram | NuclearProgram, bound: float) -> None:
        if self._narrowing(bound) > 0:
            dual, proof, norm = program.proof()
            if dual.any():
                self._problem.offer(self._problem.reduction.dual_proved(dual, proof, norm))
            self._charge_proof()
