"""Refusing a net that is too large to finish."""

import math
import os
from typing import NamedTuple

from tensornorms.fptas._grids import format_count

# The estimates are rough, so a run estimated at up to this many seconds is started whatever
# `max_time` is.
_ALWAYS_ALLOWED_SECONDS = 60.0
# A run estimated at more seconds than this, a week, is refused even with no time limit.
_LONGEST_RUN_SECONDS = 7 * 24 * 3600.0
# A machine that does not report its memory is taken to have this many bytes.
_ASSUMED_MEMORY_BYTES = 16e9


class Cost(NamedTuple):
    """A rough estimate of what one point of the net costs on one core. `memory` is in bytes."""

    seconds: float
    memory: float = 0.0


def refuse_if_too_large(size: int, cost: Cost, max_time: float | None, norm: str) -> None:
    """Raise a ValueError unless a net of `size` points looks feasible."""
    allowed = math.inf if max_time is None else max(max_time, _ALWAYS_ALLOWED_SECONDS)
    if size > _LONGEST_RUN_SECONDS / cost.seconds:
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
        return _ASSUMED_MEMORY_BYTES
