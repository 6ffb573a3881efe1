"""Solving ever larger semidefinite programs, such as the sums of squares of rising degree.

Each iterate has a *value*, which tends to the program's optimum but proves nothing, and a *bound*,
which is proved. A program is left for the next once its value has settled short of the goal.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from tensornorms._loop.budget import Budget

FIRST_STEPS = 30  # The number of steps that a program takes before its value means anything.
STEPS_A_READING = 10  # The value and the bound of ADMM are read off after every so many steps.
_PROOF_STEPS = 3  # Making a proof from an iterate and checking it takes as long as so many steps.
# A program is given up unless so many readings cut |value - bound| to this share of its best.
_STALL_READINGS, _STALL_SHARE = 30, 0.9
# The value may yet move by this multiple of its last change, from one reading to the next.
_DRIFT_FACTOR = 3
# A program is solved once the doubt about its value is below this share of the tolerance.
_SOLVED_SHARE = 0.02


class Semidefinite(Protocol):
    """A semidefinite program, with its solver."""

    @property
    def step(self) -> Callable[[], None]:
        """The function that takes one step of the solver."""

    def estimates(self) -> tuple[float, float]:
        """The present iterate's value and its bound."""


Level = TypeVar("Level")
Solved = TypeVar("Solved", bound=Semidefinite)


class Hierarchy(ABC, Generic[Level, Solved]):
    """The `advance` of a method that climbs through levels. Its `forecast` is its own."""

    _sign: int  # 1 if the bounds are upper ones, and -1 if they are lower.
    # A program is left once the doubt about its value is this share of its distance from the goal.
    _settled_share: float
    _steps_a_reading = STEPS_A_READING

    def __init__(self, budget: Budget) -> None:
        self._budget, self._level = budget, 0
        self._program: Solved | None = None
        self._readings: list[tuple[float, float]] = []  # Each is a value and a bound.

    @property
    @abstractmethod
    def _levels(self) -> list[tuple[Level, float]]:
        """The levels to try, each with the work of one step."""

    @property
    @abstractmethod
    def _goal(self) -> float:
        """The bound that would settle the run, at the most hopeful."""

    @property
    @abstractmethod
    def _tolerance(self) -> float:
        """The width to which the run wants its interval."""

    @abstractmethod
    def _started(self, level: Level) -> Solved:
        """The program of this level."""

    @abstractmethod
    def _settles(self, bound: float) -> bool:
        """Whether this bound is all that the run needs from the method."""

    @abstractmethod
    def _offer(self, program: Solved, bound: float) -> None:
        """Offer the program's proof if its `bound` is an improvement, and charge for that."""

    def advance(self, work: float) -> None:
        budget = self._budget
        if not self._is_underway:
            self._level, self._program = self._next_level, None
        level, step = self._levels[self._level]
        if self._program is None:
            self._program, self._readings = self._started(level), []
        end = budget.work + work
        while len(self._readings) < 2 or not (budget.work >= end or self._is_done):
            for _ in range(self._steps_a_reading):
                self._program.step()
                budget.charge(step)
                budget.tick()
            self._readings.append(self._program.estimates())
        self._offer(self._program, self._readings[-1][1])

    def _charge_proof(self) -> None:
        self._budget.charge(_PROOF_STEPS * self._levels[self._level][1])

    @property
    def _is_underway(self) -> bool:
        """Whether the next turn goes on with the present program."""
        return self._program is not None and not self._is_spent

    @property
    def _next_level(self) -> int:
        """The place in `_levels` of the level that the next turn works on."""
        return self._level + (self._program is not None and self._is_spent)

    @property
    def _further_work(self) -> float:
        """The work of half as many steps again, which is what further progress usually takes."""
        return (
            self._levels[self._level][1] * self._steps_a_reading * max(len(self._readings) / 2, 1)
        )

    @property
    def _doubt(self) -> float:
        """How far the bound may yet end from the present value."""
        (before, _), (value, bound) = self._readings[-2:]
        return abs(value - bound) + _DRIFT_FACTOR * abs(value - before)

    @property
    def _is_solved(self) -> bool:
        return self._doubt < _SOLVED_SHARE * self._tolerance

    @property
    def _is_done(self) -> bool:
        return self._settles(self._readings[-1][1]) or self._is_solved or self._is_spent

    @property
    def _is_spent(self) -> bool:
        """Whether this level has settled short of the goal, or has stopped making progress."""
        shortfall = self._sign * (self._readings[-1][0] - self._goal)
        if self._doubt < (1.0 if self._is_solved else self._settled_share) * shortfall:
            return True
        errors = [abs(value - bound) for value, bound in self._readings]
        earlier = min(errors[:-_STALL_READINGS], default=math.inf)
        return not min(errors[-_STALL_READINGS:]) < _STALL_SHARE * earlier
