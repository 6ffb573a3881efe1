"""Threads for dense linear algebra, which NumPy does without the GIL."""

import itertools
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")


class Workers:
    """The calling thread, and `threads` - 1 others that start when they are first needed."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._executor: ThreadPoolExecutor | None = None

    @property
    def parts(self) -> int:
        """How many parts `split` makes: at least two, so that one and two threads round alike."""
        return max(self._threads, 2)

    def map(self, function: Callable[[Item], Value], items: Sequence[Item]) -> list[Value]:
        """The function's values, in order. They do not depend on the number of threads."""
        if (helpers := min(len(items), self._threads) - 1) < 1:
            return [function(item) for item in items]
        waiting, values = deque(enumerate(items)), dict[int, Value]()

        def work() -> None:
            try:
                while task := _next(waiting):
                    values[task[0]] = function(task[1])
            finally:  # After an error or Ctrl-C, no other thread begins an item.
                waiting.clear()

        if self._executor is None:
            self._executor = ThreadPoolExecutor(self._threads - 1, "tensornorms")
        futures = [self._executor.submit(work) for _ in range(helpers)]
        work()
        for future in futures:
            future.result()
        return [values[index] for index in range(len(items))]

    def split(self, function: Callable[[slice], Value], length: int) -> list[Value]:
        """The function's values on slices of about equal size, which make up range(length)."""
        return self.map(function, self.slices(length))

    def slices(self, length: int) -> list[slice]:
        """The slices that `split` uses."""
        ends = sorted({length * part // self.parts for part in range(1, self.parts + 1)} - {0})
        return [slice(*pair) for pair in itertools.pairwise([0, *ends])] or [slice(0, 0)]

    def close(self) -> None:
        """Release the threads."""
        if self._executor is not None:
            self._executor.shutdown(cancel_futures=True)


def _next(waiting: deque[Item]) -> Item | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None


class _Alone(Workers):
    @property
    def parts(self) -> int:
        return 1


# This runs everything in the calling thread, in one part. It is for work that is too short to
# divide, or that is already one thread's part of a larger job.
ALONE: Workers = _Alone(1)
