"""A pool on a Dask cluster. Dask schedules the tasks, and reruns those of a worker that dies."""

import threading
import uuid
import weakref
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from tensornorms._core.clients import check_client, checked_threads
from tensornorms._search.job import Job, Report, Task

Value = TypeVar("Value")
_FAREWELL = 0.3  # Seconds to wait for the workers to drop a run. The rest goes on unwatched.
_POLL = 0.05


def task_budget(threads: int) -> float:
    """The work of a task. More threads need longer tasks, or one scheduler could not keep up."""
    return max(4e8, 2e7 * threads)


class Cluster:
    """Tasks go to the workers of `client`. Each worker gets each job once.

    A busy worker can keep any request waiting. `tick` is called meanwhile, and may raise.
    """

    def __init__(
        self,
        client: Any,
        has_kernels: Callable[[Any], bool],
        tick: Callable[[], None] = lambda: None,
    ) -> None:
        self._has_kernels = has_kernels
        check_client(client)
        self._client, self._tick = client, tick
        self._names: dict[Job, str] = {}
        self._futures: weakref.WeakSet[Any] = weakref.WeakSet()
        self._request: Future[Any] | None = None
        self.threads = self._awaited(partial(checked_threads, client))
        self.budget = task_budget(self.threads)

    def submit(self, job: Job, task: Task) -> Future[Report]:
        from tensornorms._search.remote import Errand, search, share  # It imports Dask.

        if job not in self._names:
            self._names[job] = f"tensornorms-{self._client.id}-{uuid.uuid4().hex}"
            self._awaited(partial(share, self._client, job, self._names[job]))
        future = self._client.submit(
            search, Errand(self._names[job], task), self._has_kernels, pure=False
        )
        self._futures.add(future)
        return _standard(future)

    def close(self) -> None:
        if self._client.status == "running":
            wait([_in_background(self._withdraw)], _FAREWELL)

    def _withdraw(self) -> None:
        self._client.cancel(list(self._futures))
        wait([self._request] if self._request else [])
        for name in self._names.values():
            # A worker may die, or Ctrl-C may have come before the name was registered.
            with suppress(OSError, ValueError):
                self._client.unregister_worker_plugin(name)

    def _awaited(self, request: Callable[[], Value]) -> Value:
        self._request = answer = _in_background(request)
        while not wait([answer], _POLL).done:
            self._tick()
        return answer.result()


def _in_background(call: Callable[[], Value]) -> Future[Value]:
    """Make the call in a thread that does not hold up the end of the process."""
    future: Future[Value] = Future()

    def work() -> None:
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=work, name="tensornorms-cluster", daemon=True).start()
    return future


def _standard(future: Any) -> Future[Report]:
    """A standard future, which can be polled. Dask's own may fail when a wait on it times out."""
    standard: Future[Report] = Future()

    def relay(done: Any) -> None:
        try:
            standard.set_result(done.result())
        except Exception as error:
            standard.set_exception(error)

    future.add_done_callback(relay)
    return standard
