"""Mode by mode: the best rank-one term, and the singular values that make a proof easy or hard."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas
from tensornorms._proof.records import Head
from tensornorms._result.result import Result
from tensornorms.plotting._canvas import NEUTRAL

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_MARKERS = 40  # A line of more points than this gets no markers, as they would hide it.
# With more modes than this the colours repeat, so the legend does not name the modes.
_MOST_LABELS = 10
# Singular values are drawn only if the modes' Gram matrices take fewer multiplications than this,
# which is a few seconds.
_MOST_GRAM_MULTIPLICATIONS = 1e11
# Singular values below this share of the mode's largest are left out. They come from a Gram matrix,
# which does not resolve much smaller ones.
_LEAST_RELATIVE_SINGULAR_VALUE = 1e-6


def term(result: Result, ax: Axes) -> None:
    """Draw the heaviest term's unit vectors, or their moduli, one after another."""
    start, middles = 0.0, []
    space = max(1.0, 0.04 * sum(result.shape))
    for mode, factor in enumerate(result.factors):
        vector = np.abs(factor[:, 0]) if result.field == "complex" else factor[:, 0]
        edges = start + np.arange(len(vector) + 1)
        ax.stairs(vector, edges, fill=True, color=f"C{mode}")
        middles.append(edges.mean())
        start = edges[-1] + space
    ax.set_xticks(middles, [str(mode) for mode in range(len(middles))])
    ax.set(xlabel="mode", ylabel="modulus" if result.field == "complex" else "entry")
    ax.set_title("Vectors of the best rank-one term")


def sites(result: Result, ax: Axes) -> None:
    """Draw the moduli of a long train's unit vectors, as a column for each site."""
    moduli = np.full((max(result.shape), len(result.shape)), np.nan)
    for site, factor in enumerate(result.factors):
        moduli[: len(factor), site] = np.abs(factor[:, 0])
    image = ax.imshow(moduli, aspect="auto", origin="lower", interpolation="nearest", vmin=0)
    ax.figure.colorbar(image, ax=ax, label="modulus")
    ax.locator_params(integer=True, min_n_ticks=1)
    ax.set(xlabel="site", ylabel="index", title="Vectors of the best rank-one term")


def has_spectra(tensor: Array) -> bool:
    """Whether the modes' singular values are defined, and affordable."""
    work = sum(tensor.size * min(size, tensor.size // size) for size in tensor.shape)
    return tensor.ndim > 1 and work < _MOST_GRAM_MULTIPLICATIONS and bool(tensor.any())


def spectra(tensor: Array, result: Result, ax: Axes) -> None:
    """Draw each mode's singular values. The largest of each is at least the spectral norm."""
    for mode in range(tensor.ndim):
        values = _singular_values(tensor, mode)
        marker = "." if len(values) <= _MOST_MARKERS else ""
        label = f"mode {mode}" if tensor.ndim <= _MOST_LABELS else None
        ax.plot(np.arange(1, len(values) + 1), values, marker=marker, label=label)
    if result.norm == "spectral":
        ax.axhline(result.value, color=NEUTRAL, linestyle="--", lw=1, label="best rank-one term")
    if isinstance(head := result.proof.method, Head) and result.norm == "spectral":
        label = f"the searched head of mode {result.proof.order[0]}"
        ax.axvline(len(head.basis) + 0.5, color=NEUTRAL, linestyle=":", lw=1, label=label)
    bottom, top = ax.dataLim.intervaly
    if top > 10 * bottom:
        ax.set_yscale("log")
    ax.locator_params(axis="x", integer=True, min_n_ticks=1)
    ax.set(xlabel="number", ylabel="singular value", title="Singular values of the modes")
    if ax.get_legend_handles_labels()[0]:
        ax.legend(frameon=False, fontsize="small")


def _singular_values(tensor: Array, mode: int) -> Array:
    scale = np.abs(tensor).max()
    flat = np.moveaxis(tensor, mode, 0).reshape(tensor.shape[mode], -1) / scale
    flat = flat if len(flat) <= flat.shape[1] else flat.T
    with single_blas():
        values = np.sqrt(np.linalg.eigvalsh(flat @ flat.conj().T).clip(0))[::-1]
    return np.asarray(scale * values[values > _LEAST_RELATIVE_SINGULAR_VALUE * values[0]])
