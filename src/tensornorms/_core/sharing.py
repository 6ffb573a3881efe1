"""Doing the independent pieces of a check in this thread, on several, or on a Dask cluster."""

import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import closing
from functools import partial
from types import FrameType
from typing import Any, TypeVar

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas
from tensornorms._core.clients import Booking, awaited, check_client
from tensornorms._core.options import Options

Piece = TypeVar("Piece")
Value = TypeVar("Value")


class Sharing:
    """On so many threads, or on the workers of `client`.

    A piece should hold about `cells` cells of a tree, to make the cost of handing it over small.
    """

    def __init__(self, threads: int = 1, client: Any = None) -> None:
        self._threads, self._client = threads, client
        self.cells = 2**16 if client is None else 2**20

    @classmethod
    def of(cls, options: Options) -> "Sharing":
        """What the options `workers` and `client` ask for."""
        if options.client is not None:
            check_client(options.client)
        return cls(options.threads, options.client)

    def map(self, function: Callable[[Piece], Value], pieces: Iterable[Piece]) -> Iterator[Value]:
        """The function's values, in order. Only a few pieces are made ahead of their turn."""
        if self._client is not None:
            with closing(Booking(self._client)) as booking:
                submit = booking.share(partial(_until_stopped, function), "check")
                yield from _in_order(map(submit, pieces), lambda: booking.threads)
        elif self._threads > 1:
            executor = ThreadPoolExecutor(self._threads, "tensornorms")
            try:
                started = (executor.submit(_apart, function, piece) for piece in pieces)
                yield from _in_order(started, lambda: self._threads)
            finally:
                executor.shutdown(cancel_futures=True)
        else:
            yield from map(function, pieces)


def _in_order(futures: Iterator[Future[Value]], threads: Callable[[], int]) -> Iterator[Value]:
    """The values of futures that start as they are drawn, with two ahead for each thread."""
    pending: deque[Future[Value]] = deque()
    for future in futures:
        pending.append(future)
        if len(pending) > 2 * threads():
            yield awaited(pending.popleft())
    yield from map(awaited, pending)


@ieee
def _apart(function: Callable[[Piece], Value], piece: Piece) -> Value:
    """Call the function in a thread whose arithmetic and BLAS nobody has seen to."""
    with single_blas():
        return function(piece)


def _until_stopped(function: Callable[[Piece], Value], piece: Piece, stop: Array) -> Value:
    """Like `_apart`, but raise at the next call within the checker once `stop[0]` is set.

    A piece can take minutes. Python's hook for tracers ends it, so the checker needs no flag.
    """

    def on_call(frame: FrameType, *_: object) -> None:
        if stop[0] and frame.f_globals.get("__name__", "").startswith("tensornorms._proof"):
            raise CancelledError

    earlier = sys.gettrace()
    sys.settrace(on_call)
    try:
        return _apart(function, piece)
    finally:
        sys.settrace(earlier)
