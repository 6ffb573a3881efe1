"""When more time would not help, and what to tell the user then."""

import math
from collections.abc import Sequence
from typing import Any

from tensornorms._loop.budget import Budget, Stop
from tensornorms._loop.interval import Interval
from tensornorms._loop.method import Forecast
from tensornorms._result.result import Status

WORTHWHILE = 0.03  # The least share of the gap that the rest of the time is worth spending on.
_MISJUDGED = 10  # The factor by which a forecast may be too gloomy.
_FOREVER = 1e18  # Work: some thirty years of one core.
_UNLIMITED = 6e10  # The work for a run that has no time limit and could never close: a minute's.
_ROUNDING = 1e-9  # Where methods end at a smaller gap, their rounding margins have stopped them.


def stop_if_futile(
    forecasts: Sequence[Forecast], interval: Interval[Any, Any], budget: Budget
) -> None:
    """Raise `Stop` unless some method may yet close the interval, or narrow it, in time."""
    left = budget.work_left
    to_close = min((forecast.to_close for forecast in forecasts), default=math.inf)
    if not any(forecast.narrowing > 0 for forecast in forecasts):
        to_close = math.inf  # Those that could close it wait for each other.
    if to_close < min(_MISJUDGED * left, _FOREVER):
        return
    left = _UNLIMITED - budget.work if math.isinf(left) else left
    if any(f.narrowing * min(_MISJUDGED * left / f.work, 1) >= WORTHWHILE for f in forecasts):
        return
    if to_close < _FOREVER:
        seconds = f"1e{round(math.log10(to_close / budget.speed))} s"
        raise Stop(
            Status.time_limit,
            f"the proof would take on the order of {seconds}, so loosen rtol,"
            " or raise max_time and use more workers or a cluster",
        )
    if math.isfinite(budget.max_time) and any(f.narrowing >= WORTHWHILE for f in forecasts):
        raise Stop(Status.time_limit, "the next step needs more than the time left: raise max_time")
    raise stall(interval)


def stall(interval: Interval[Any, Any]) -> Stop:
    """The end of a run that has time left, but nothing more to try."""
    if interval.gap < _ROUNDING:
        return Stop(Status.stalled, "rounding error allows no narrower interval for this input")
    return Stop(Status.stalled, "no method is still making progress, so more time would not help")
