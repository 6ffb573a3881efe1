"""A completion: what was observed, the estimate, and how the penalty was chosen."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tensornorms._completion.result import Completion
from tensornorms._core.arrays import Array
from tensornorms._proof.multilinear import balanced_cut
from tensornorms._result.text import interval_text
from tensornorms.plotting._canvas import LOWER, UPPER, laid_out, prepared

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MISSING_COLOUR = "#d9d9d9"  # Missing entries show as this light grey.
# A height×width×3 tensor is drawn as a colour image only if both sides have at least this many
# pixels. In a smaller one, the three channels are unlikely to be colours.
_LEAST_IMAGE_SIDE = 16


def completion(result: Completion, figure: Figure | None = None) -> Figure:
    """Draw the observed entries, the estimate, and the held-out error if a penalty was chosen.

    Data that looks like a colour image is drawn as one, and any other as its squarest flattening.
    `figure`, if given, should be empty: it is resized and filled.
    """
    panels = 3 if len(result.validation) else 2
    figure = laid_out(figure)
    figure.set_size_inches(4 * panels, 4.4)
    axes = [figure.add_subplot(1, panels, k + 1) for k in range(panels)]
    draw = _colours if _is_picture(result) else _flattenings
    draw(result, axes[0], axes[1])
    axes[0].set(title=f"{result.mask.mean():.0%} observed", facecolor=_MISSING_COLOUR)
    axes[1].set_title(f"estimate, {len(result.weights):,} terms")
    if panels == 3:
        _validation(result, prepared(axes[2]))
    figure.suptitle(
        f"Completion of {result.field} {'×'.join(map(str, result.shape))}: least objective in"
        f" {interval_text(result.lower, result.upper)}, {result.status}"
    )
    return figure


def _is_picture(result: Completion) -> bool:
    *sides, channels = result.shape
    is_shaped = len(sides) == 2 and channels == 3 and min(sides) >= _LEAST_IMAGE_SIDE
    return is_shaped and result.field == "real" and bool(result.data.min() >= 0)


def _colours(result: Completion, before: Axes, after: Axes) -> None:
    largest = float(result.data.max())
    white = next((level for level in (1, 255) if largest <= level), largest)
    before.imshow(
        np.dstack([result.data / white, result.mask.any(axis=2)]), interpolation="nearest"
    )
    after.imshow((result.tensor / white).clip(0, 1), interpolation="nearest")


def _flattenings(result: Completion, before: Axes, after: Axes) -> None:
    cut = max(balanced_cut(result.shape), 1)

    def flat(tensor: Array) -> Array:
        matrix = tensor.reshape(int(np.prod(result.shape[:cut])), -1)
        return np.abs(matrix) if matrix.dtype.kind == "c" else matrix

    observed = np.ma.MaskedArray(flat(result.data), ~flat(result.mask))
    for ax, matrix in ((before, observed), (after, flat(result.tensor))):
        image = ax.imshow(
            matrix, vmin=observed.min(), vmax=observed.max(), aspect="auto", interpolation="nearest"
        )
        ax.set(ylabel=_modes(range(cut)), xlabel=_modes(range(cut, len(result.shape))))
    after.figure.colorbar(image, ax=after, label="modulus" if result.field == "complex" else None)


def _modes(modes: range) -> str:
    return f"mode {modes[0]}" if len(modes) == 1 else f"modes {modes[0]} to {modes[-1]}"


def _validation(result: Completion, ax: Axes) -> None:
    ax.semilogx(*result.validation.T, "o-", color=LOWER)
    ax.axvline(result.penalty, color=UPPER, linestyle="--", label=f"chosen: {result.penalty:.3g}")
    ax.set(title="validation", xlabel="penalty", ylabel="relative error on held-out entries")
    ax.set_ylim(bottom=0)
    ax.legend(frameon=False)
