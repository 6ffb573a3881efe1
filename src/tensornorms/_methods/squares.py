"""Sums of squares of rising degree. They need no cells, so they serve where the maxima are flat."""

import math
from abc import ABC, abstractmethod

import numpy as np

from tensornorms._core.lazy import cached_property
from tensornorms._engines.sos.cone import Cone
from tensornorms._engines.sos.degrees import affordable_rings
from tensornorms._engines.sos.programs import NuclearProgram, SpectralProgram
from tensornorms._loop.method import Forecast
from tensornorms._methods.problems.norm import NormProblem
from tensornorms._methods.problems.nuclear import NuclearProblem
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._proof.squares import Ring

Program = SpectralProgram | NuclearProgram

_FIRST_STEPS = 30  # About how many steps a degree takes before it says anything.
_LOOK_EVERY = 10  # Steps between two estimates.
_PATIENCE = 30  # Estimates without progress, after which a degree is given up.
_SETTLED = 0.1  # A value is believed once it is in doubt by only this share of its shortfall.
_SOLVED = 0.02  # The share of the tolerance within which there is no more to gain.
_NEXT_DEGREE = 0.5  # Each further degree is this much less likely to help.
_LEAST_WORK = 3e6  # Even the smallest program takes this long to set up and solve.


class _Hierarchy(ABC):
    """Solves one degree after another, and leaves each that settles short of the tolerance."""

    _sign: int  # 1 if the bounds are upper ones, and -1 if they are lower.

    def __init__(self, problem: NormProblem) -> None:
        self._norm_problem, self._interval = problem, problem.interval
        self._level = 0
        self._program: Program | None = None
        self._looks: list[tuple[float, float]] = []  # The program's value, and its proved bound.

    @abstractmethod
    def _promise(self) -> float:
        """The share of the gap that the lowest degree is likely to remove."""

    @abstractmethod
    def _started(self, cone: Cone) -> Program:
        """The program for this degree."""

    @abstractmethod
    def _goal(self) -> float:
        """The bound that would settle the run, at the most hopeful."""

    @abstractmethod
    def _offer(self, program: Program) -> None:
        """Offer what the program proves now."""

    @cached_property
    def _rings(self) -> list[tuple[Ring, float]]:
        reduction = self._norm_problem.reduction
        return affordable_rings(reduction.core, reduction.symmetric, self._norm_problem.norm)

    def forecast(self) -> Forecast | None:
        if self._norm_problem.budget.work < _LEAST_WORK / 3:  # Spare quick runs the planning.
            return Forecast(_LEAST_WORK, self._promise())
        if self._program is not None and self._is_spent():
            self._level, self._program = self._level + 1, None
        if self._level >= len(self._rings):
            return None
        step = self._rings[self._level][1]
        if self._program is None:
            work = _LEAST_WORK + _FIRST_STEPS * step * self._spread
            return Forecast(work, self._promise() * _NEXT_DEGREE**self._level)
        if self._is_solved():
            return None
        work = step * _LOOK_EVERY * max(len(self._looks) / 2, 1)
        value, doubt = self._looks[-1][0], self._doubt()
        may_close = self._sign * (value - self._goal()) < doubt
        gain = self._narrowing(value) or min(
            self._narrowing(value - self._sign * doubt), self._promise()
        )
        return Forecast(work, gain / 2 or 1e-3, 4 * work if may_close else math.inf)

    def advance(self, work: float) -> None:
        budget = self._norm_problem.budget
        if self._level >= len(self._rings):
            budget.work += _LEAST_WORK
            return
        ring, step = self._rings[self._level]
        if self._program is None:
            self._program, self._looks = self._started(Cone(ring)), []
        end = budget.work + work
        while len(self._looks) < 2 or not (budget.work >= end or self._is_done()):
            for _ in range(_LOOK_EVERY):
                self._program.solver.step()
                budget.charge(step)
            self._looks.append(self._program.estimates())
        if self._narrowing(self._looks[-1][1]):
            self._offer(self._program)
            budget.work += 3 * step

    @cached_property
    def _spread(self) -> float:
        """The steps grow with the spread of the singular values, as these programs are unscaled."""
        core = self._norm_problem.reduction.core
        lengths = np.linalg.norm(core.reshape(-1, core.shape[-1]), axis=0)
        return float(lengths.max() / lengths.mean())

    def _narrowing(self, bound: float) -> float:
        ends = {"upper": bound} if self._sign > 0 else {"lower": bound}
        return self._interval.narrowing(**ends)

    def _doubt(self) -> float:
        """How far the proved bound may yet be from the program's value."""
        (before, _), (value, bound) = self._looks[-2:]
        return abs(value - bound) + 3 * abs(value - before)

    def _is_solved(self) -> bool:
        return self._doubt() < _SOLVED * self._interval.tolerance(self._interval.lower)

    def _is_done(self) -> bool:
        """Whether the bound would settle the run, or more steps are of no use."""
        interval, bound = self._interval, self._looks[-1][1]
        other = interval.lower if self._sign > 0 else interval.upper
        return (
            abs(bound - other) < interval.tolerance(bound) or self._is_solved() or self._is_spent()
        )

    def _is_spent(self) -> bool:
        """Whether this degree has settled short of the goal, or has stopped making progress."""
        shortfall = self._sign * (self._looks[-1][0] - self._goal())
        if self._doubt() < (1.0 if self._is_solved() else _SETTLED) * shortfall:
            return True
        errors = [abs(value - bound) for value, bound in self._looks]
        return min(errors[-_PATIENCE:]) >= 0.9 * min(errors[:-_PATIENCE], default=math.inf)


class SpectralSquares(_Hierarchy):
    """Writes γ² - ‖T(x₁, …, ·)‖² as a sum of squares, for the least γ."""

    _sign = 1

    def __init__(self, problem: SpectralProblem) -> None:
        super().__init__(problem)
        self._problem = problem

    def _promise(self) -> float:
        """Tied maxima are a sign of structure, for which low degrees are mostly exact."""
        return 0.4 if self._problem.maxima.are_many() else 0.02

    def _started(self, cone: Cone) -> Program:
        return SpectralProgram(cone, self._problem.reduction.core, self._interval.lower)

    def _goal(self) -> float:
        return self._problem.wanted

    def _offer(self, program: Program) -> None:
        self._problem.offer(self._problem.reduction.proved(*program.proof()[1:]))


class NuclearSquares(_Hierarchy):
    """Finds the best dual tensor whose spectral norm a sum of squares proves at most one."""

    _sign = -1

    def __init__(self, problem: NuclearProblem) -> None:
        super().__init__(problem)
        self._problem = problem

    def _promise(self) -> float:
        """An optimal dual is flat, which suits squares and not searches."""
        return 0.3

    def _started(self, cone: Cone) -> Program:
        return NuclearProgram(cone, self._problem.reduction.core, self._interval.upper)

    def _goal(self) -> float:
        return max(self._interval.wanted_lower(self._problem.least_norm), self._interval.lower)

    def _offer(self, program: Program) -> None:
        dual, proof, norm = program.proof()
        if dual.any():
            self._problem.offer(self._problem.reduction.dual_proved(dual, proof, norm))
