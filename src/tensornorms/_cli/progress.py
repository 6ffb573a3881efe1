"""Following a run: a live bar on a terminal, or a line now and then in a log."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tensornorms._certificate.result import interval_text, relative_gap
from tensornorms._cli.terminal import tell
from tensornorms._core.display import gap_bar
from tensornorms._core.options import Progress

_LOG_EVERY = 5.0  # Seconds.
Watcher = Callable[[Progress], None]


def is_terminal() -> bool:
    """Whether progress would go to a terminal."""
    return sys.stderr is not None and sys.stderr.isatty()


@contextmanager
def watcher(file: str, rtol: float, shown: bool) -> Iterator[Watcher]:
    """Yield the function that shows the progress of a run on `file`."""
    if shown and is_terminal():
        with gap_bar() as show:
            yield lambda now: show(_share(now, rtol), _line(now))
    else:
        yield _logger(file) if shown else lambda _: None


def _logger(file: str) -> Watcher:
    due = 0.0

    def log(now: Progress) -> None:
        nonlocal due
        if now.seconds >= due:
            due = now.seconds + _LOG_EVERY
            tell(file, f"{now.seconds:.1f} s  {_line(now)}")

    return log


def _line(now: Progress) -> str:
    gap = relative_gap(now.lower, now.upper)
    return f"{interval_text(now.lower, now.upper)}  gap {gap:.1e}  {now.cells:,} cells"


def _share(now: Progress, rtol: float) -> float:
    """How many of the digits that `rtol` asks for are proved, from 0 to 1."""
    gap = min(max(relative_gap(now.lower, now.upper), 1e-16), 1)
    return math.log(gap) / math.log(min(max(rtol, 1e-15), 0.5))
