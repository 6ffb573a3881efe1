"""Intervals in words. Printed bounds are rounded outwards, so they stay true."""

import decimal
import html
import math
import sys
from collections.abc import Mapping, Sequence

from tensornorms._core.arithmetic import ieee
from tensornorms._core.options import Progress, Underway

_EXTRA_DIGITS = 3  # An interval is printed to 3 + ⌈-log₁₀(relative gap)⌉ significant digits.
# In that formula the relative gap is clipped to this range, which gives 6 to 17 digits.
_NARROWEST_GAP, _WIDEST_GAP = 1e-14, 1e-3
# A suggested tolerance exceeds the gap by at least this relative amount, so that it is still met
# after rounding.
_SUGGESTION_MARGIN = 1e-9
_MOST_LISTED_SIZES = 24  # A shape with more modes than this is printed in short.


@ieee
def relative_gap(lower: float, upper: float) -> float:
    """(upper - lower) / lower; zero for the zero tensor."""
    if upper == lower:
        return 0.0
    return (upper - lower) / lower if lower > 0 else math.inf


@ieee
def interval_text(lower: float, upper: float) -> str:
    """The interval, rounded outwards to a few more digits than its ends share."""
    gap = relative_gap(-upper, -lower) if upper < 0 else relative_gap(lower, upper)
    gap = min(max(gap, _NARROWEST_GAP), _WIDEST_GAP)
    digits = _EXTRA_DIGITS + math.ceil(-math.log10(gap))
    low, high = (
        decimal.Context(digits, rounding).create_decimal_from_float(bound)
        for bound, rounding in ((lower, decimal.ROUND_FLOOR), (upper, decimal.ROUND_CEILING))
    )
    return f"[{low:g}, {high:g}]"


def sizes_text(shape: Sequence[int]) -> str:
    """The sizes of the modes, or for a long train only the first few and their number."""
    if len(shape) <= _MOST_LISTED_SIZES:
        return "×".join(map(str, shape))
    return f"{'×'.join(map(str, shape[:3]))}×... ({len(shape):,} modes)"


def printable(text: str) -> str:
    """`text`, with x for × unless standard output can encode that."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text if "×".encode(encoding, "ignore") else text.replace("×", "x")


def progress_text(now: Progress) -> str:
    """One line on how far a run has come, and how long it may yet take."""
    if math.isinf(now.upper) and not now.lower:
        return "no bounds yet"
    gap = relative_gap(now.lower, now.upper)
    text = f"{interval_text(now.lower, now.upper)}  gap {gap:.1e}  {now.cells:,} cells"
    seconds = now.seconds_left if isinstance(now, Underway) else math.inf
    return f"{text}  about {duration_text(seconds)} left" if math.isfinite(seconds) else text


def duration_text(seconds: float) -> str:
    """A duration to one significant digit, as a forecast is no more accurate than that."""
    units = {"years": 31_557_600, "days": 86_400, "h": 3600, "min": 60}
    unit, size = next((pair for pair in units.items() if seconds >= 2 * pair[1]), ("s", 1))
    return f"{float(f'{max(seconds / size, 1):.0e}'):g} {unit}"


def tolerance_text(gap: float) -> str:
    """The least rtol of two digits that this gap meets."""
    widened = gap * (1 + _SUGGESTION_MARGIN)
    least = decimal.Context(2, decimal.ROUND_CEILING).create_decimal_from_float(widened)
    return f"{float(least):g}"


def html_table(rows: Mapping[str, object]) -> str:
    """A table of names and values for a notebook, with both escaped."""
    cells = (
        f"<tr><th>{html.escape(name)}</th><td>{html.escape(str(value))}</td></tr>"
        for name, value in rows.items()
    )
    return f"<table>{''.join(cells)}</table>"
