"""The loop: give work to the method that promises most for it, until the interval will do."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from tensornorms._loop.budget import Budget
from tensornorms._loop.interval import Interval
from tensornorms._loop.method import Forecast, Method
from tensornorms._loop.stopping import stop_if_futile

# A turn is offered at least this much work, which makes the loop's own overhead, and the start of a
# pool of threads, negligible.
_LEAST_TURN_WORK = 2e7
# Beyond that it is offered this share of the work so far, so that a poor choice wastes little.
_TURN_SHARE = 0.15
# Interim work is passed over while a method expects to close within this share of the time left.
_STRAIGHT_TIME_SHARE = 0.5


@dataclass
class _Account:
    """`overdue` is the work that a method has had without narrowing the gap as it forecast."""

    method: Method
    overdue: float = 0.0

    def forecast(self) -> Forecast | None:
        """The method's own forecast, with what is overdue added to its price."""
        own = self.method.forecast()
        return own and own._replace(work=own.work + self.overdue)

    def settle(self, work: float, delivered: float, promised: float) -> None:
        """Add a turn's work to `overdue`, and cancel the share `delivered / promised` of that."""
        self.overdue = (self.overdue + work) * max(1 - delivered / promised, 0.0)


def narrow(interval: Interval[Any, Any], budget: Budget, methods: Sequence[Method]) -> None:
    """Run `methods` until the interval has a verdict, or raise `Stop`.

    A method that does not deliver grows dearer until another is preferred. So while none delivers,
    each gets work in proportion to what it promises.
    """
    accounts = [_Account(method) for method in methods]
    while interval.verdict is None:
        budget.tick()
        bids = [(account, forecast) for account in accounts if (forecast := account.forecast())]
        forecasts = [forecast for _, forecast in bids]
        stop_if_futile(forecasts, interval, budget)
        budget.expect(min(forecast.to_close for forecast in forecasts))

        if any(_goes_straight(account, forecast, budget) for account, forecast in bids):
            bids = [(account, forecast) for account, forecast in bids if not forecast.is_interim]
        account, forecast = min(bids, key=lambda bid: bid[1].price)
        work, width = budget.work, interval.upper - interval.lower
        account.method.advance(max(_LEAST_TURN_WORK, _TURN_SHARE * work))
        account.settle(budget.work - work, _removed(width, interval), forecast.narrowing)


def _goes_straight(account: _Account, forecast: Forecast, budget: Budget) -> bool:
    """Whether the method expects to close the interval, and leave time for others if it fails."""
    is_at_work = forecast.narrowing > 0 and not forecast.is_interim
    to_close = forecast.to_close + account.overdue
    return is_at_work and to_close < _STRAIGHT_TIME_SHARE * budget.work_left


def _removed(width: float, interval: Interval[Any, Any]) -> float:
    """The share of an earlier `width` that is gone."""
    now = interval.upper - interval.lower
    return 1 - now / width if math.isfinite(now) and now < width else 0.0
