"""Where a picture goes, and its colours. Matplotlib is imported only once something is drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tensornorms._core.extras import require
from tensornorms._result.quantum import QuantumResult
from tensornorms.plotting._notebook import show_once

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Lower bounds are drawn in blue, upper bounds in orange, and neutral marks in grey.
LOWER, UPPER, NEUTRAL = "#0072b2", "#d55e00", "#444444"


def refuse_quantum(result: object) -> None:
    """Raise for a result about a state or an operator, which the pictures of a norm do not fit."""
    if isinstance(result, QuantumResult):
        raise TypeError(
            f"this draws a result of spectral_norm or nuclear_norm, not of {result.quantity}"
        )


def laid_out(figure: Figure | None) -> Figure:
    """`figure`, or a new one of pyplot's, which a notebook or `pyplot.show` displays."""
    if figure is None:
        figure = require("matplotlib.pyplot", extra="plot", purpose="plotting").figure()
    figure.set_layout_engine("constrained")
    show_once(figure)
    return figure


def prepared(ax: Axes | None) -> Axes:
    """`ax`, or axes on a new figure, with no box round them."""
    if ax is None:
        ax = laid_out(None).add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax
