"""Making many independent calls on a few threads, in a way that Ctrl-C can always end.

An executor would not do: Ctrl-C can land while the caller holds a future's lock, and the thread
that finishes that future then waits for ever. Here the caller only reads from a `SimpleQueue`.
"""

import threading
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import TypeVar

from tensornorms._core.arithmetic import ieee

Value = TypeVar("Value")
IsOver = Callable[[], bool]
# A caller that waits wakes every so many seconds, since on Windows Ctrl-C does not end a wait.
_POLL_SECONDS = 0.1


def on_threads(
    calls: Iterable[Callable[[IsOver], Value]], count: int
) -> Generator[Value, None, None]:
    """The value of each call, as it finishes. With a `count` of one, the caller makes them itself.

    Each call gets a function that turns true once this generator is closed. Closing then waits for
    the calls under way, and drops what they return or raise.
    """
    is_over, waiting, taking = False, iter(calls), threading.Lock()
    if count < 2:
        yield from (call(lambda: False) for call in waiting)
        return
    # A thread sends each of its values in a tuple, and at last its error or None.
    finished: SimpleQueue[tuple[Value] | BaseException | None] = SimpleQueue()

    @ieee
    def next_call() -> Callable[[IsOver], Value] | None:
        with taking:
            return None if is_over else next(waiting, None)

    def work() -> None:
        try:
            while call := next_call():
                finished.put((call(lambda: is_over),))
            finished.put(None)
        except BaseException as error:
            finished.put(error)

    threads = [threading.Thread(target=work, name="tensornorms", daemon=True) for _ in range(count)]
    try:
        for thread in threads:
            thread.start()
        while count:
            with suppress(Empty):
                match finished.get(timeout=_POLL_SECONDS):
                    case None:
                        count -= 1
                    case BaseException() as error:
                        raise error
                    case (value,):
                        yield value
    finally:
        is_over = True
        for thread in threads:
            while thread.is_alive():
                thread.join(_POLL_SECONDS)
