"""Figures 1 and 2."""

from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.paper import experiments, printed
from benchmarks.paper.runs import Outcome, Run

_STYLES = {
    "target": {"label": "guaranteed error", "color": "black", "linestyle": ":"},
    "printed": {"label": "paper, as printed", "color": "0.55", "marker": "s", "linestyle": "--"},
    "grid": {"label": "paper's method, grid", "color": "tab:blue", "marker": "o"},
    "random": {"label": "paper's method, random net", "color": "tab:green", "marker": "^"},
    "fast": {"label": "fast path", "color": "tab:orange", "marker": "D"},
}


def figure_1(outcomes: dict[Run, Outcome], path: Path) -> None:
    """Time against n, for 3×n×n tensors."""
    figure, panels = _panels("n, for a 3×n×n tensor", "seconds to a relative error of 0.001")
    for norm, axes in panels.items():
        rows = printed.TABLE_1[norm].items()
        times = {n: row[experiments.FIGURE_1_RTOL] for (ell, n), row in rows if ell == 3}
        _line(axes, times, "printed")
        for method in ("grid", "fast"):
            runs = _finished(experiments.figure_1(method, norm), outcomes)
            _line(axes, {run.shape[-1]: outcomes[run].seconds for run in runs}, method)
    _save(figure, path)


def figure_2(outcomes: dict[Run, Outcome], path: Path) -> None:
    """Exact error against the size of the net, for the orthogonal 4×10×10 tensor."""
    figure, panels = _panels("points in the net", "relative error")
    for norm, axes in panels.items():
        axes.set_xscale("log")
        targets = {run.points: run.rtol for run in experiments.table_2("grid", norm)}
        _line(axes, targets, "target")
        _line(axes, dict(zip(targets, printed.TABLE_2[norm], strict=True)), "printed")
        for method in ("grid", "random"):
            runs = _finished(experiments.table_2(method, norm), outcomes)
            _line(axes, {run.points: run.error(outcomes[run]) for run in runs}, method)
    _save(figure, path)


def _finished(runs: list[Run], outcomes: dict[Run, Outcome]) -> list[Run]:
    return [run for run in runs if run in outcomes and outcomes[run].status != "time_limit"]


def _panels(x_label: str, y_label: str) -> tuple[Figure, dict[str, Axes]]:
    figure = Figure(figsize=(9, 4), layout="constrained")
    panels = dict(zip(experiments.NORMS, figure.subplots(1, 2, sharey=True), strict=True))
    for norm, axes in panels.items():
        axes.set(title=f"{norm.capitalize()} norm", xlabel=x_label, yscale="log")
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel(y_label)
    return figure, panels


def _line(axes: Axes, points: dict[int, float], style: str) -> None:
    axes.plot(list(points), list(points.values()), markersize=4, **_STYLES[style])


def _save(figure: Figure, path: Path) -> None:
    figure.legend(handles=figure.axes[0].lines, loc="outside lower center", ncols=4, frameon=False)
    figure.savefig(path, dpi=110)
