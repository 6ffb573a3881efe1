"""Showing a run's progress, and saving it as it goes."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from tensornorms._core import arithmetic
from tensornorms._core.display import gap_bar
from tensornorms._core.options import Progress, Underway
from tensornorms._loop.problem import Problem
from tensornorms._result.result import Status

_SHOW_EVERY = 0.1  # Between improvements, progress is shown at most once in this many seconds.


class Monitor:
    """Calls `show` at each improvement and at short intervals, and saves as the options ask."""

    def __init__(self, problem: Problem[Any], show: Callable[[Progress], None] | None) -> None:
        self._problem, self._show = problem, show
        self._shown = self._saved = problem.budget.elapsed
        self._reported = len(problem.history)

    def tick(self) -> None:
        """Show progress and save the run, each if it is due."""
        problem, options = self._problem, self._problem.options
        now = problem.budget.elapsed
        self.report()
        if self._show is not None and now - self._shown > _SHOW_EVERY:
            self._shown = now
            self._tell(problem.now())
        if options.save is not None and now - self._saved > options.save_every:
            try:
                problem.result(Status.interrupted).save(options.save)
            except OSError as error:
                warnings.warn(f"the run goes on unsaved: {error}", RuntimeWarning, stacklevel=1)
            self._saved = problem.budget.elapsed

    def report(self) -> None:
        """Show the improvements that have not been shown."""
        while self._show is not None and self._reported < len(self._problem.history):
            self._reported += 1
            self._tell(self._problem.history[self._reported - 1])

    def _tell(self, progress: Progress) -> None:
        assert self._show is not None
        underway = Underway(*progress)
        underway.seconds_left = self._problem.budget.seconds_to_close
        self._show(underway)
        arithmetic.reset()  # The caller's function may have changed the floating-point settings.


@contextmanager
def display(problem: Problem[Any]) -> Iterator[Callable[[Progress], None] | None]:
    """The function that shows progress: the caller's own, one that draws a bar, or none."""
    progress = problem.options.progress
    if progress is not True:
        yield progress or None
        return
    rtol = min(max(problem.options.rtol, 1e-15), 0.5)
    with gap_bar() as show:

        def draw(now: Progress) -> None:
            gap = min(max(problem.gap(now), 1e-16), 1)
            show(math.log(gap) / math.log(rtol), problem.describe(now))

        yield draw
