"""Giving work to a Dask cluster, and taking it back. Searches, checks and batches all do it so.

Tasks depend on no data, so Dask may run any of them on any worker, and again if that one is lost.
Every request that can block is made by a thread of its own, so the caller always sees its clock
and Ctrl-C.
"""

import itertools
import threading
import time
import uuid
import warnings
import weakref
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing, suppress
from functools import partial
from typing import Any, TypeVar

from tensornorms._core.arrays import Array
from tensornorms._core.errors import callers_level
from tensornorms._core.extras import require
from tensornorms._core.lazy import imported

Piece = TypeVar("Piece")
Value = TypeVar("Value")
Tick = Callable[[], None]

_POLL_SECONDS = 0.05  # A waiting caller checks its clock and Ctrl-C every so many seconds.
# A caller is warned once it has waited this many seconds for a first worker.
_WARN_AFTER_SECONDS = 10.0
_RECOUNT_SECONDS = 1.0  # The cluster's threads are counted again every so many seconds.
# Closing waits at most this many seconds for the cluster to drop the work. After that, the request
# goes on in the background.
_CLOSE_WAIT_SECONDS = 0.3
# Sending a function to all workers fails if one is lost meanwhile, so it is tried this many times.
_SEND_ATTEMPTS = 3
_CALLS_PER_THREAD = 3  # `on_cluster` keeps this many calls in flight for each worker thread.


def check_client(client: Any) -> None:
    """Raise unless this is a connected client that can be waited on."""
    distributed = require("distributed", extra="dask", purpose="client=")
    if not isinstance(client, distributed.Client):
        raise TypeError(f"client must be a distributed.Client, not a {type(client).__name__}")
    if client.asynchronous:
        raise TypeError(
            "client is asynchronous, and this call blocks: pass an ordinary Client for the same"
            " scheduler, and make the call with asyncio.to_thread"
        )
    _check_connection(client)


def on_cluster(
    client: Any, calls: Iterable[Callable[[Callable[[], bool]], Value]], tick: Tick = lambda: None
) -> Generator[Value, None, None]:
    """The value of each call, as it finishes on a worker. Calls are taken only a few ahead.

    Each call gets a function `is_over`, which turns true once this generator is closed or this
    process is gone. What the call then returns or raises is dropped. `tick` is as for `Booking`.
    """
    with closing(Booking(client, tick)) as booking:
        submit, waiting = booking.share(_call, "batch"), iter(calls)
        running: set[Future[Value]] = set()
        while True:
            room = max(_CALLS_PER_THREAD * booking.threads - len(running), 0)
            running.update(map(submit, itertools.islice(waiting, room)))
            if not running:
                return
            done, running = wait(running, _POLL_SECONDS, FIRST_COMPLETED)
            yield from (future.result() for future in done)
            tick()


def awaited(future: Future[Value], tick: Tick = lambda: None) -> Value:
    """The future's value. On Windows, a wait with no timeout would not answer Ctrl-C."""
    while not wait([future], _POLL_SECONDS).done:
        tick()
    return future.result()


class Booking:
    """One call's use of a cluster, from when that has a worker until `close`.

    `threads` follows the cluster's size. `tick` is called during every wait, and may raise.
    """

    def __init__(self, client: Any, tick: Tick = lambda: None) -> None:
        check_client(client)
        self._client, self._tick, self._prefix = client, tick, f"tensornorms-{client.id}"
        self._remote = imported("tensornorms._core.remote")
        self._dumps = imported("cloudpickle").dumps
        self._tasks: weakref.WeakSet[Any] = weakref.WeakSet()
        self._parcels: dict[str, Future[None]] = {}
        self._closed = threading.Event()
        try:
            if not awaited(_in_background(self._count_threads), tick):
                self._wait_for_a_worker()
            self.threads = max(awaited(_in_background(self._prepare), tick), 1)
            _in_background(self._follow_size)
        except BaseException:
            self.close()
            raise

    def share(
        self, function: Callable[[Piece, Array], Value], label: str
    ) -> Callable[[Piece], Future[Value]]:
        """Send a function to every worker once. Return one that starts it there on a piece.

        It is called as `function(piece, stop)`, and should end soon after `stop[0]` is set.
        `label` names its tasks on Dask's dashboard.
        """
        name, task = f"{self._prefix}-{uuid.uuid4().hex}", self._remote.task()
        self._parcels[name] = _in_background(partial(self._send, name, function))
        awaited(self._parcels[name], self._tick)
        return lambda piece: self._submit(label, task, name, self._dumps(piece))

    def close(self) -> None:
        """Cancel the tasks, stop those that are running, and have the workers drop their data."""
        self._closed.set()
        if self._client.status == "running":
            wait([_in_background(self._withdraw)], _CLOSE_WAIT_SECONDS)

    def _wait_for_a_worker(self) -> None:
        """An adaptive cluster starts a worker only once it sees a task, so it gets an empty one."""
        first, warn_at = self._submit("start", int), time.monotonic() + _WARN_AFTER_SECONDS
        while not wait([first], _POLL_SECONDS).done and time.monotonic() < warn_at:
            self._tick()
        if not first.done():
            message = (
                f"the Dask cluster has had no worker for {_WARN_AFTER_SECONDS:g} s; waiting for one"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=callers_level())
        awaited(first, self._tick)

    def _prepare(self) -> int:
        """Refuse a worker that lacks this version of the package; return the number of threads."""
        for answer in self._client.run(self._remote.version_check(), on_error="return").values():
            if isinstance(answer, RuntimeError):  # Other errors are those of a lost worker.
                raise answer
        self._client.run_on_scheduler(self._remote.sweeping(self._client.id, self._prefix))
        return self._count_threads()

    def _count_threads(self) -> int:
        return int(sum(self._client.nthreads().values()))

    def _follow_size(self) -> None:
        while not self._closed.wait(_RECOUNT_SECONDS):
            self.threads = max(self._count_threads(), 1)

    def _send(self, name: str, function: Callable[..., Any]) -> None:
        send = partial(self._client.register_plugin, self._remote.parcel(self._dumps(function)))
        for _ in range(_SEND_ATTEMPTS - 1):
            with suppress(OSError):
                send(name)
                return
        send(name)

    def _submit(self, label: str, *call: Any) -> Future[Any]:
        """A standard future, which can be polled. Dask's own may fail when a wait times out."""
        _check_connection(self._client)
        task = self._client.submit(*call, key=f"tensornorms-{label}-{uuid.uuid4().hex}")
        self._tasks.add(task)
        standard: Future[Any] = Future()
        task.add_done_callback(lambda done: _in_background(partial(_fetched, done), standard))
        return standard

    def _withdraw(self) -> None:
        self._client.cancel(list(self._tasks))
        for name, sending in reversed(self._parcels.items()):  # The latest is the one in use.
            wait([sending])
            with suppress(OSError, ValueError):  # A worker may be lost, or the sending have failed.
                self._client.unregister_worker_plugin(name)


def _check_connection(client: Any) -> None:
    if client.status != "running":
        raise ConnectionError(
            f"the Dask client is not connected to a scheduler: its status is {client.status!r}"
        )


def _call(call: Callable[[Callable[[], bool]], Value], stop: Array) -> Value:
    return call(lambda: bool(stop[0]))


def _fetched(task: Any) -> Any:
    try:
        return task.result()
    except Exception as error:
        if task.cancelled():
            raise ConnectionError("the cluster dropped a task: is its scheduler lost?") from error
        raise


def _in_background(call: Callable[[], Value], given: Future[Value] | None = None) -> Future[Value]:
    """Make the call in a thread that does not hold up the end of the process."""
    future: Future[Value] = given or Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, name="tensornorms-cluster", daemon=True).start()
    return future
