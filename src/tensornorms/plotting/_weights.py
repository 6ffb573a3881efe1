"""The weights of a decomposition."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tensornorms._result.result import Result
from tensornorms.plotting._canvas import LOWER, prepared, refuse_quantum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Up to this many weights are drawn as separate bars, and more as one filled outline.
_MOST_BARS = 60
# The axis is logarithmic if the largest weight is more than this many times the median.
_LOG_SCALE_RATIO = 50


def weights(result: Result, ax: Axes | None = None) -> Axes:
    """Draw the weights of the rank-one terms, heaviest first."""
    refuse_quantum(result)
    ax = prepared(ax)
    heights = np.sort(result.weights)[::-1]
    count = len(heights)
    if count <= _MOST_BARS:
        ax.bar(np.arange(1, count + 1), heights, color=LOWER)
    else:
        ax.stairs(heights, np.arange(count + 1) + 0.5, fill=True, color=LOWER)
    if count and heights[0] > _LOG_SCALE_RATIO * np.median(heights) > 0:
        ax.set_yscale("log")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set(xlim=(0.25, count + 0.75), xlabel="term", ylabel="weight")
    ax.set_title(f"{count:,} rank-one term{'' if count == 1 else 's'}")
    return ax
