"""The pictures that say something about a result, on one figure."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from tensornorms._core.arrays import Array
from tensornorms._proof.records import Cap, Chain, Corner, Head, Splits, Tiles, tree_of
from tensornorms._proof.support import restricted
from tensornorms._result.result import Result
from tensornorms._result.text import interval_text, sizes_text
from tensornorms._verify.trains import is_for_train
from tensornorms._verify.verify import matching_tensor, verify
from tensornorms.plotting._canvas import laid_out, prepared, refuse_quantum
from tensornorms.plotting._history import gap
from tensornorms.plotting._landscape import draw
from tensornorms.plotting._modes import has_spectra, sites, spectra, term
from tensornorms.plotting._terrain import Terrain
from tensornorms.plotting._weights import weights

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# A landscape is drawn only if the shorter side of the slices is at most this. Beyond it, even a
# coarse landscape would take longer than the run.
_MOST_LANDSCAPE_ROWS = 800
# The gap is drawn over time only if the history has at least this many distinct intervals.
_LEAST_DRAWN_INTERVALS = 3


def summary(tensor: object, result: Result, figure: Figure | None = None) -> Figure:
    """Draw what is informative for this result, under a title with its interval and its proof.

    That is the best rank-one term or a decomposition's weights; the gap, if it closed in several
    steps; and the landscape, or else the modes' singular values, unless the tensor is a long
    train. `figure`, if given, should be empty: it is resized and filled.
    """
    refuse_quantum(result)
    charts: list[Callable[[Axes], object]]
    if isinstance(result, Result) and is_for_train(result):
        verify(tensor, result)
        overview, charts = None, [partial(sites, result)]
    else:
        overview = _overview(matching_tensor(tensor, result), result)
        is_nuclear = result.norm == "nuclear"
        charts = [partial(weights, result) if is_nuclear else partial(term, restricted(result))]
    if len({(now.lower, now.upper) for now in result.history}) >= _LEAST_DRAWN_INTERVALS:
        charts.append(partial(gap, result))

    figure = laid_out(figure)
    figure.set_size_inches(11 if overview else 7.5, 3.2 + 1.2 * len(charts))
    grid = figure.add_gridspec(len(charts), 2 if overview else 1)
    for row, chart in enumerate(charts):
        chart(prepared(figure.add_subplot(grid[row, 0])))
    if overview:
        overview(prepared(figure.add_subplot(grid[:, 1])))

    heading = f"{result.norm.capitalize()} norm in {interval_text(result.lower, result.upper)}"
    shape = sizes_text(result.shape)
    figure.suptitle(f"{heading}\n{result.field} {shape}, {result.status}, by {_proof(result)}")
    return figure


def _overview(tensor: Array, result: Result) -> Callable[[Axes], object] | None:
    terrain = Terrain.of(tensor, result)
    if terrain is not None and terrain.slices.shape[1] <= _MOST_LANDSCAPE_ROWS:
        return partial(draw, terrain, result)
    return partial(spectra, tensor, result) if has_spectra(tensor) else None


def _proof(result: Result) -> str:
    """The kind of proof, in words."""
    evidence = result.proof.method
    if tree := tree_of(evidence):
        head = f" in a head of {len(evidence.basis)} slices" if isinstance(evidence, Head) else ""
        caps = f", with {_counted(len(tree.caps), 'cap')}" if tree.caps else ""
        return f"a search{head}{caps}"
    if isinstance(evidence, Chain):
        links = len(evidence.links)
        return f"a chain of {_counted(links, 'link')}" if links else "the Frobenius norm"
    if isinstance(evidence, Cap):
        return "one cap over the whole sphere"
    if isinstance(evidence, Corner):
        return f"a sum of squares on a corner of {'×'.join(map(str, evidence.tensor.shape[:-1]))}"
    if isinstance(evidence, Splits):
        return f"sums of squares on {_counted(len(evidence.terms), 'split')}"
    if isinstance(evidence, Tiles):
        return f"a sum of squares on {_counted(len(evidence.left), 'tile')}"
    return {"flattening": "a flattening", "squares": "a sum of squares"}.get(
        result.method, "slices"
    )


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
