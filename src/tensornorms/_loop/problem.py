"""What the loop and its methods work on."""

import os
from abc import ABC, abstractmethod
from typing import Any, Generic, Protocol, TypeVar

import numpy as np

from tensornorms._core.lazy import cached_property
from tensornorms._core.options import Options, Progress
from tensornorms._loop.budget import Budget
from tensornorms._loop.interval import Interval
from tensornorms._result.result import Status
from tensornorms._result.text import interval_text, progress_text, relative_gap, tolerance_text


class Saveable(Protocol):
    """What a run returns."""

    @property
    def status(self) -> Status:
        """Why the run stopped."""

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the certificate."""


Returned = TypeVar("Returned", bound=Saveable, covariant=True)


class Problem(ABC, Generic[Returned]):
    """A quantity to be bounded, which messages call `name`.

    `history` has the interval after each improvement, and `costs` the work that had gone into it.
    """

    name: str

    def __init__(self, options: Options, interval: Interval[Any, Any]) -> None:
        self.options, self.interval, self.budget = options, interval, Budget(options.max_time)
        self.history: list[Progress] = []
        self.costs: list[float] = []
        interval.on_change = self._record

    @cached_property
    def rng(self) -> np.random.Generator:
        """The source of every random choice."""
        return np.random.default_rng(self.options.seed)

    @abstractmethod
    def result(self, otherwise: Status) -> Returned:
        """The result so far, whose status is `otherwise` if the bounds have earned none."""

    def shortfall(self, status: Status, advice: str) -> str | None:
        """The warning for a run that ends short of its tolerance, if it deserves one."""
        lower, upper = self.interval.ends()
        gap = relative_gap(lower, upper)
        met = f"rtol={tolerance_text(gap)}" if lower else f"atol={tolerance_text(upper)}"
        return (
            f"the {self.name} is proved in {interval_text(lower, upper)}, a relative gap of"
            f" {gap:.1e}, short of the tolerance ({status}). That meets {met}; {advice}"
        )

    def now(self) -> Progress:
        """The interval at this moment."""
        return Progress(self.budget.elapsed, *self.interval.ends(), self.budget.cells)

    def gap(self, now: Progress) -> float:
        """The relative gap that the bar shows."""
        return relative_gap(now.lower, now.upper)

    def describe(self, now: Progress) -> str:
        """The line beside the bar."""
        return progress_text(now)

    def start_clock(self, elapsed: float = 0.0) -> None:
        """Count time from now, as what came before was loading the kernels."""
        self.budget.start_clock(elapsed)
        self.history = [entry._replace(seconds=0.0) for entry in self.history]

    def _record(self) -> None:
        self.history.append(self.now())
        self.costs.append(self.budget.work)
