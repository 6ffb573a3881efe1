"""Refusing a net that is too large to finish."""

import math
import os
from typing import NamedTuple

from tensornorms.fptas._grids import format_count

# The estimates are rough, so a run that looks shorter than this is always started.
_LEAST_SECONDS = 60.0
_MOST_SECONDS = 7 * 24 * 3600.0


class Cost(NamedTuple):
    """A rough estimate of what one point of the net costs, on one core."""

    seconds: float
    memory: float = 0.0


def refuse_if_too_large(size: int, cost: Cost, max_time: float | None, norm: str) -> None:
    """Raise a ValueError unless a net of `size` points looks feasible."""
    allowed = min(max(math.inf if max_time is None else max_time, _LEAST_SECONDS), _MOST_SECONDS)
    if size > _MOST_SECONDS / cost.seconds:
        need, remedy = "more than a week", ""
    elif size * cost.memory > _physical_memory():
        need, remedy = f"about {size * cost.memory / 1e9:,.0f} GB of memory", ""
    elif size * cost.seconds > allowed:
        need, remedy = f"about {size * cost.seconds:,.0f} seconds", "raise max_time, "
    else:
        return
    raise ValueError(
        f"the net is too large: its {format_count(size)} points would take {need}. Loosen the "
        f"tolerance, {remedy}or use the fast path, tensornorms.{norm}_norm"
    )


def _physical_memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):  # Windows
        return 16e9
