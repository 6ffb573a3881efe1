"""Where a picture goes, and its colours. Matplotlib is imported only once something is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tensornorms._core.extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LOWER, UPPER, NEUTRAL = "#0072b2", "#d55e00", "#444444"


def new_figure() -> Figure:
    """A figure of pyplot's, which a notebook or `pyplot.show` displays."""
    pyplot = require("matplotlib.pyplot", extra="plot", purpose="plotting")
    figure: Figure = pyplot.figure(layout="constrained")
    return figure


def prepared(ax: Axes | None) -> Axes:
    """`ax`, or axes on a new figure, with no box round them."""
    if ax is None:
        ax = new_figure().add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax
