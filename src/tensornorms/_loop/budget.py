"""The clock of a run, and its count of work.

Work is measured in modelled nanoseconds of one core: each step states its own cost, from the sizes
of its arrays. Unlike its time, a step's work is always the same, and the loop compares methods
by it. The clock steers through `work_left` and `elapsed`, whenever the loop or a method asks what
will fit into `max_time`. So a seed repeats exactly with no time limit, and usually when a run ends
well within its limit.
"""

import math
import time
from collections.abc import Callable

from tensornorms._result.result import Status

# The measured speed is blended with the model's own, as if the run had begun with this many seconds
# at exactly one unit of work a nanosecond. That steadies the estimate in a run's first moments.
_CALIBRATION_SECONDS = 0.5


class Stop(Exception):
    """Ends a run short of its tolerance. The message says what the user can do."""

    def __init__(self, status: Status, advice: str) -> None:
        super().__init__(advice)
        self.status = status


class Budget:
    """Methods `charge` it for each step, and call `tick` wherever the run may safely stop."""

    def __init__(self, max_time: float | None) -> None:
        self.max_time = math.inf if max_time is None else max_time
        self._work, self._cells, self._closes_at = 0.0, 0, math.inf
        self.on_tick: Callable[[], None] = lambda: None
        self.start_clock()

    def start_clock(self, elapsed: float = 0.0) -> None:
        """Count time from now, as what came before was loading the kernels."""
        self._started = time.perf_counter() - elapsed
        self._disregarded = 0.0, 0.0

    def disregard_speed(self) -> None:
        """Leave the run so far out of `speed`, as faster code is about to take over."""
        self._disregarded = self.work, self.elapsed

    @property
    def work(self) -> float:
        """The work charged so far."""
        return self._work

    @property
    def cells(self) -> int:
        """The number of cells that searches have visited."""
        return self._cells

    @property
    def elapsed(self) -> float:
        """The seconds so far."""
        return time.perf_counter() - self._started

    @property
    def speed(self) -> float:
        """The work that gets done in a second, on this machine and with all its workers."""
        work, seconds = self._disregarded
        done = self.work - work + 1e9 * _CALIBRATION_SECONDS
        return done / (self.elapsed - seconds + _CALIBRATION_SECONDS)

    @property
    def work_left(self) -> float:
        """The work that the remaining time pays for."""
        return self.speed * (self.max_time - self.elapsed)

    @property
    def seconds_to_close(self) -> float:
        """The seconds until the work that was last passed to `expect` is done."""
        return max(self._closes_at - self.work, 0.0) / self.speed

    def expect(self, work: float) -> None:
        """Take note, for the display of progress, that this much more work should end the run."""
        self._closes_at = self.work + work

    def charge(self, work: float, cells: int = 0) -> None:
        """Count a finished step. This never stops the run."""
        self._work += work
        self._cells += cells

    def tick(self) -> None:
        """Let progress be shown and saved, and raise `Stop` if the time is up."""
        if self.elapsed >= self.max_time:
            raise Stop(Status.time_limit, "raise max_time, or go on from this result with resume")
        self.on_tick()


class Allowance(Budget):
    """A fixed amount of another budget's work, for a run within that one's run."""

    def __init__(self, outer: Budget, work: float) -> None:
        super().__init__(None)
        self._outer, self._allowed = outer, work

    @property
    def work_left(self) -> float:
        return self._allowed - self.work

    def charge(self, work: float, cells: int = 0) -> None:
        super().charge(work, cells)
        self._outer.charge(work, cells)

    def tick(self) -> None:
        self._outer.tick()
        if self.work_left <= 0:
            raise Stop(Status.time_limit, "")
