"""A run over time, from its first proved interval on."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._result.result import Result
from tensornorms._result.text import relative_gap
from tensornorms.plotting._canvas import LOWER, NEUTRAL, UPPER, prepared, refuse_quantum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Relative gaps are clipped to this range, as a logarithmic axis cannot show zero or infinity.
_LEAST_DRAWN_GAP, _MOST_DRAWN_GAP = 1e-16, 1e3


def bounds(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the lower and the upper bound closing over time."""
    refuse_quantum(result)
    ax = prepared(ax)
    times = _timeline(result, ax)
    _, lower, upper, _ = np.array(result.history).T
    least, most = lower.min(), upper[np.isfinite(upper)].max(initial=result.upper)
    margin = max(0.15 * (most - least), 0.01 * most) or 1.0
    _steps(ax, times, upper, UPPER, "v", "upper bound")
    _steps(ax, times, lower, LOWER, "^", "lower bound")
    ax.set(ylim=(least - margin, most + margin), ylabel=f"{result.norm} norm", title="Bounds")
    ax.legend(frameon=False)
    return ax


def gap(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the relative gap between the bounds over time, on a logarithmic scale."""
    refuse_quantum(result)
    ax = prepared(ax)
    gaps = np.array([relative_gap(now.lower, now.upper) for now in result.history])
    gaps = gaps.clip(_LEAST_DRAWN_GAP, _MOST_DRAWN_GAP)
    _steps(ax, _timeline(result, ax), gaps, NEUTRAL, "o", "relative gap")
    ax.set(yscale="log", ylim=(gaps.min() / 4, 4 * gaps.max()), ylabel="(upper − lower) / lower")
    ax.set_title(f"Relative gap: {result.gap:.1e}")
    return ax


def _timeline(result: Result, ax: Axes) -> Array:
    """Label the time axis; return the time of each entry, in its unit."""
    scale, unit = (1e3, "milliseconds") if result.seconds < 1 else (1.0, "seconds")
    times = scale * np.array([now.seconds for now in result.history])
    ax.set(xlim=(0, 1.08 * times[-1] or 1), xlabel=unit)
    return np.asarray(times)


def _steps(ax: Axes, times: Array, values: Array, color: str, marker: str, label: str) -> None:
    ax.step(times, values, where="post", color=color, marker=marker, markersize=4, label=label)
