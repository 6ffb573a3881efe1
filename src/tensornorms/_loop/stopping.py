"""When more time would not help, and what to tell the user then."""

import math
from collections.abc import Sequence
from typing import Any

from tensornorms._loop.budget import Budget, Stop
from tensornorms._loop.interval import Interval
from tensornorms._loop.method import Forecast
from tensornorms._result.result import Status

# A run that cannot close goes on only while a method expects to remove this share of the gap.
_WORTHWHILE_NARROWING = 0.03
# A forecast may overstate work by this factor, so a run gives up only if this multiple of the time
# left would not do.
_FORECAST_ERROR_FACTOR = 10
_NEVER_WORK = 1e18  # This much work, some thirty years of one core, counts as never closing.
# A run that has no time limit and could never close gets this much work, about a minute's.
_UNTIMED_WORK = 6e10
_ROUNDING_GAP = 1e-9  # A stall at a smaller relative gap is put down to the rounding margins.


def stop_if_futile(
    forecasts: Sequence[Forecast], interval: Interval[Any, Any], budget: Budget
) -> None:
    """Raise `Stop` unless some method may yet close the interval, or narrow it, in time."""
    left = budget.work_left
    to_close = min((forecast.to_close for forecast in forecasts), default=math.inf)
    if not any(forecast.narrowing > 0 for forecast in forecasts):
        to_close = math.inf  # The methods that could close it are all waiting for each other.
    if to_close < min(_FORECAST_ERROR_FACTOR * left, _NEVER_WORK):
        return
    left = _UNTIMED_WORK - budget.work if math.isinf(left) else left
    if any(
        f.narrowing * min(_FORECAST_ERROR_FACTOR * left / f.work, 1) >= _WORTHWHILE_NARROWING
        for f in forecasts
    ):
        return
    if to_close < _NEVER_WORK:
        seconds = f"1e{round(math.log10(to_close / budget.speed))} s"
        raise Stop(
            Status.time_limit,
            f"the proof would take on the order of {seconds}, so loosen rtol,"
            " or raise max_time and use more workers or a cluster",
        )
    if math.isfinite(budget.max_time) and any(
        f.narrowing >= _WORTHWHILE_NARROWING for f in forecasts
    ):
        raise Stop(Status.time_limit, "the next step needs more than the time left: raise max_time")
    raise stall(interval)


def stall(interval: Interval[Any, Any]) -> Stop:
    """The end of a run that has time left, but nothing more to try."""
    if interval.gap < _ROUNDING_GAP:
        return Stop(Status.stalled, "rounding error allows no narrower interval for this input")
    return Stop(Status.stalled, "no method is still making progress, so more time would not help")
