"""Live progress on standard error, drawn only on a terminal or in a notebook."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import timedelta
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rich.console import Console

_BAR_WIDTH = 16  # The bar is this many characters wide.
_REDRAW_SECONDS = 0.25  # In a notebook, the progress line is redrawn every so many seconds.


def _bar(total: float) -> AbstractContextManager[Callable[..., None]]:
    """A context whose function sets the bar's `completed` and `description`."""
    from rich.console import Console

    console = Console(stderr=True)
    return _notebook_bar(total) if console.is_jupyter else _terminal_bar(total, console)


@contextmanager
def _terminal_bar(total: float, console: "Console") -> Iterator[Callable[..., None]]:
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    with Progress(
        BarColumn(bar_width=_BAR_WIDTH),
        TimeElapsedColumn(),
        TextColumn("{task.description}", markup=False),
        console=console,
        transient=True,
        redirect_stdout=False,
        disable=not console.file.isatty(),
    ) as progress:
        task = progress.add_task("starting", total=total)

        def update(**fields: Any) -> None:
            progress.update(task, **fields)

        yield update


@contextmanager
def _notebook_bar(total: float) -> Iterator[Callable[..., None]]:
    """One line of plain text that overwrites itself, since Rich's bar needs ipywidgets there.

    A notebook cannot take back a line of output, so the last state stays.
    """
    fields: dict[str, Any] = {"completed": 0, "description": "starting"}
    began, ended, width = time.monotonic(), threading.Event(), 0

    def draw(end: str = "") -> None:
        nonlocal width
        share = min(fields["completed"] / total, 1) if total else 1
        bar = ("█" * int(_BAR_WIDTH * share)).ljust(_BAR_WIDTH, "░")
        line = f"{bar} {timedelta(seconds=int(time.monotonic() - began))} {fields['description']}"
        width = max(width, len(line))
        print(f"\r{line:{width}}", end=end, file=sys.stderr, flush=True)

    def redraw() -> None:
        while not ended.wait(_REDRAW_SECONDS):
            draw()

    draw()
    thread = threading.Thread(target=redraw, daemon=True)
    try:
        thread.start()
        yield fields.update
    finally:
        ended.set()
        if thread.is_alive():
            thread.join()
        draw("\n")


@contextmanager
def cells_bar(cells: int, least: int) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with how many of a tree's `cells` are checked.

    A tree with fewer than `least` cells shows no bar.
    """
    if cells < least:
        yield lambda _: None
        return
    with _bar(cells) as update:
        yield lambda done: update(
            completed=done, description=f"checked {done:,} of {cells:,} cells"
        )


@contextmanager
def count_bar(
    total: int, progress: bool | Callable[[int], None]
) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with how many tensors are done: `progress`, or one for a bar."""
    if progress is not True:
        yield progress or (lambda _: None)
        return
    with _bar(total) as update:
        yield lambda done: update(completed=done, description=f"{done:,} of {total:,} tensors")


@contextmanager
def gap_bar() -> Iterator[Callable[[float, str], None]]:
    """Yield a function to call with the share of the gap that is closed, and a line of text."""
    with _bar(1.0) as update:
        yield lambda share, text: update(completed=share, description=text)
