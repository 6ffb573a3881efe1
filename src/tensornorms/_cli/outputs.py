"""The files that a run writes: checked before it starts, so that no work is wasted."""

import os
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from tensornorms._cli.terminal import Failure, about
from tensornorms._completion.result import Completion
from tensornorms._core.extras import require
from tensornorms._result.quantum import ThresholdResult
from tensornorms._result.result import Result

_PLOT_FORMATS = ("png", "pdf", "svg")
_PLOT_DPI = 130  # A plot is saved at this many dots per inch.


def check_writable(path: str, option: str, keep: Iterable[str | None]) -> None:
    """Fail unless `path` can be written without harm to any of the files to `keep`."""
    with about(path):
        target = Path(os.path.realpath(path))
        if path == "-" or (target.exists() and not target.is_file()):
            raise Failure(path, f"{option} needs a file, not a folder, a device or a stream")
        if any(_is_same(target, other) for other in keep if other is not None):
            raise Failure(path, f"{option} would overwrite a file that this run uses")
        if not target.parent.is_dir():
            raise Failure(path, f"{option} needs a folder that exists")
        tempfile.TemporaryFile(dir=target.parent).close()


def check_plot(path: str) -> None:
    """Fail unless a picture of this kind can be drawn."""
    if _format(path) not in _PLOT_FORMATS:
        raise Failure(path, "--plot writes .png, .pdf or .svg")
    with about(path):
        require("matplotlib", extra="plot", purpose="--plot")


def write_plot(path: str, tensor: object, result: Result | Completion) -> None:
    """Draw the summary on a bare figure, which needs no display and no backend."""
    with about(path):
        from matplotlib.figure import Figure

        from tensornorms import plotting

        if isinstance(result, Completion):
            figure = plotting.completion(result, Figure())
        else:
            figure = plotting.summary(tensor, result, Figure())
        figure.savefig(path, format=_format(path), dpi=_PLOT_DPI)


def write_verdicts(path: str, result: ThresholdResult) -> None:
    """Draw where the state is separable or entangled as noise is added, on a bare figure."""
    with about(path):
        from matplotlib.figure import Figure

        from tensornorms import plotting

        figure = Figure(figsize=(7.5, 3.6), layout="constrained")
        plotting.verdicts(result, figure.add_subplot())
        figure.savefig(path, format=_format(path), dpi=_PLOT_DPI)


def _format(path: str) -> str:
    return Path(path).suffix[1:].lower() or "png"


def _is_same(target: Path, other: str) -> bool:
    with suppress(OSError):
        status = os.fstat(sys.stdin.fileno()) if other == "-" else Path(other).stat()
        return os.path.samestat(target.stat(), status)
    return target == Path(os.path.realpath(other))
