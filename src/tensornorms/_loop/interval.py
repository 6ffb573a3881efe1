"""The best bounds so far, and whether they are good enough."""

import math
from collections.abc import Callable
from typing import Generic, Protocol, TypeVar

from tensornorms._core.options import Options
from tensornorms._proof import rounding
from tensornorms._result.result import Status
from tensornorms._result.text import relative_gap

# Tolerances and targets are cut off here, so that the methods never meet infinity. In their scaled
# units this is beyond any bound.
_HUGE = 1e10
# Methods aim this share of the tolerance inside it, which leaves room for rounding their bounds.
ROUNDING_SHARE = 1e-3


class Bound(Protocol):
    """Checked evidence for one end of an interval."""

    @property
    def bound(self) -> float:
        """The bound that it proves."""


Below = TypeVar("Below", bound=Bound)
Above = TypeVar("Above", bound=Bound)


class Interval(Generic[Below, Above]):
    """The witnesses `below` and `above` for a non-negative quantity.

    Bounds, `atol` and `target` are in the methods' units, which are the caller's over 2^exponent.
    `on_change` is called at each improvement, once both ends are known.
    """

    def __init__(self, options: Options, exponent: int = 0) -> None:
        self._options, self._exponent, self.rtol = options, exponent, options.rtol
        self.atol = min(rounding.unscaled(options.atol, -exponent, 0.0), _HUGE)
        self.target = min(rounding.unscaled(options.target or 0.0, -exponent, 0.0), _HUGE)
        self.below: Below | None = None
        self.above: Above | None = None
        self.on_change: Callable[[], None] = lambda: None

    @property
    def lower(self) -> float:
        """The best lower bound."""
        return 0.0 if self.below is None else self.below.bound

    @property
    def upper(self) -> float:
        """The best upper bound."""
        return math.inf if self.above is None else self.above.bound

    @property
    def gap(self) -> float:
        """The width, relative to `lower`."""
        return relative_gap(self.lower, self.upper)

    @property
    def wanted_upper(self) -> float:
        """The upper bound that would settle the run, beside the present lower one."""
        return max(self.lower + self.tolerance(self.lower), self.target)

    def wanted_lower(self, upper: float) -> float:
        """The lower bound that would settle the run, beside this `upper` one."""
        lower = upper - self.tolerance(upper / (1 + self.rtol))
        return min(lower, self.target) if 0 < self.target < upper else lower

    def tolerance(self, lower: float) -> float:
        """The width to aim for above `lower`."""
        return min(max(self.atol, self.rtol * lower), _HUGE) * (1 - ROUNDING_SHARE)

    def narrowing(self, lower: float = 0.0, upper: float = math.inf) -> float:
        """The share of the width that these bounds would remove."""
        before, after = self.upper - self.lower, min(upper, self.upper) - max(lower, self.lower)
        return min(1 - after / before, 1.0) if after < before else 0.0

    def offer_lower(self, witness: Below) -> None:
        """Keep the witness if it raises the lower bound."""
        if math.isfinite(witness.bound) and (self.below is None or witness.bound > self.lower):
            self.below = witness
            if self.above is not None:
                self.on_change()

    def offer_upper(self, witness: Above) -> None:
        """Keep the witness if it lowers the upper bound."""
        if witness.bound < self.upper:
            self.above = witness
            if self.below is not None:
                self.on_change()

    def ends(self) -> tuple[float, float]:
        """The bounds in the caller's units, rounded outwards."""
        return (
            rounding.unscaled(self.lower, self._exponent, 0.0),
            rounding.unscaled(self.upper, self._exponent, math.inf),
        )

    @property
    def verdict(self) -> Status | None:
        """The status that the bounds have earned, if they are good enough to stop."""
        if self.below is None or self.above is None:
            return None
        (lower, upper), target = self.ends(), self._options.target
        if math.isinf(upper):
            return None
        if upper - lower <= max(self._options.atol, self.rtol * lower):
            return Status.converged
        return None if target is None or lower <= target <= upper else Status.decided
