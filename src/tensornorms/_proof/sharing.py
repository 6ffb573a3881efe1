"""Doing the independent pieces of a check in this thread, on several, or on a Dask cluster."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from typing import Any, TypeVar

import numpy as np

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas
from tensornorms._core.clients import Booking, Tick, awaited, check_client
from tensornorms._core.options import Options

Piece = TypeVar("Piece")
Value = TypeVar("Value")
Check = Callable[[Piece, Tick], Value]

# A piece of a tree has this many cells on a thread, and this many on a cluster, where handing it
# over costs more.
_THREAD_CELLS, _CLUSTER_CELLS = 2**16, 2**20


class Sharing:
    """On so many threads, or on the workers of `client`.

    A piece should hold about `cells` cells of a tree, to make the cost of handing it over small.
    """

    def __init__(self, threads: int = 1, client: Any = None) -> None:
        self._threads, self._client = threads, client
        self.cells = _THREAD_CELLS if client is None else _CLUSTER_CELLS

    @classmethod
    def of(cls, options: Options) -> "Sharing":
        """What the options `workers` and `client` ask for."""
        if options.client is not None:
            check_client(options.client)
        return cls(options.threads, options.client)

    def map(self, check: Check[Piece, Value], pieces: Iterable[Piece]) -> Iterator[Value]:
        """Each `check(piece, tick)`, in order. Only a few pieces are made ahead of their turn.

        A check should call `tick` now and then, which raises once its value is no longer wanted.
        """
        if self._client is not None:
            with closing(Booking(self._client)) as booking:
                submit = booking.share(partial(_apart, check), "check")
                yield from _in_order(map(submit, pieces), lambda: booking.threads)
        elif self._threads > 1:
            executor, stop = ThreadPoolExecutor(self._threads, "tensornorms"), np.zeros(1, np.uint8)
            try:
                started = (executor.submit(_apart, check, piece, stop) for piece in pieces)
                yield from _in_order(started, lambda: self._threads)
            finally:
                stop[0] = 1
                executor.shutdown(cancel_futures=True)
        else:
            yield from (check(piece, lambda: None) for piece in pieces)


def _in_order(futures: Iterator[Future[Value]], threads: Callable[[], int]) -> Iterator[Value]:
    """The values of futures that start as they are drawn, with two ahead for each thread."""
    pending: deque[Future[Value]] = deque()
    for future in futures:
        pending.append(future)
        if len(pending) > 2 * threads():
            yield awaited(pending.popleft())
    yield from map(awaited, pending)


@ieee
def _apart(check: Check[Piece, Value], piece: Piece, stop: Array) -> Value:
    """Check in a thread whose arithmetic and BLAS nobody has seen to, until `stop[0]` is set."""

    def tick() -> None:
        if stop[0]:
            raise CancelledError

    with single_blas():
        return check(piece, tick)
