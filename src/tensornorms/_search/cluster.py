"""A pool on a Dask cluster. Dask schedules the tasks, and reruns those of a worker that dies."""

import uuid
import weakref
from concurrent.futures import Future
from functools import lru_cache
from typing import Any

from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas
from tensornorms._core.extras import require
from tensornorms._core.version import __version__
from tensornorms._search.compiling import ensure_compiled
from tensornorms._search.job import Job, Report, Task, new_flag

_PATIENCE = 10  # Seconds to wait for the cluster to answer, or for its first worker.


def task_budget(threads: int) -> float:
    """The work of a task. More threads need longer tasks, or one scheduler could not keep up."""
    return max(4e8, 2e7 * threads)


class Cluster:
    """Tasks go to the workers of `client`. Each worker gets each job once."""

    def __init__(self, client: Any) -> None:
        distributed = require("distributed", extra="dask", purpose="client=")
        if not isinstance(client, distributed.Client):
            raise TypeError(f"client must be a distributed.Client, not a {type(client).__name__}")
        self._client, self._name = client, f"tensornorms-{uuid.uuid4().hex}"
        self._jobs: weakref.WeakKeyDictionary[Job, Any] = weakref.WeakKeyDictionary()
        self._is_used = False
        self.threads = _checked_threads(client)
        self.budget = task_budget(self.threads)
        # Its standard futures can be polled. Dask's own may fail when a wait on them times out.
        self._executor = client.get_executor(pure=False)

    def warm_up(self, tensor: Array) -> None:
        """Have every worker load or compile its kernels."""
        example = tensor.reshape(-1)[:1].copy()
        futures = [
            self._client.submit(
                ensure_compiled, example, workers=[worker], allow_other_workers=True, pure=False
            )
            for worker in self._client.nthreads()
        ]
        self._client.gather(futures)

    def submit(self, job: Job, task: Task) -> Future[Report]:
        client = self._client
        if job not in self._jobs:
            # As a task, not scattered data, so that it survives the loss of every worker.
            self._jobs[job] = client.submit(Job.of, job.core, job.symmetric, pure=False)
        future: Future[Report] = self._executor.submit(
            _run, self._jobs[job], _Opaque(task), self._name
        )
        self._is_used = True
        return future

    def close(self) -> None:
        if self._is_used and self._client.status == "running":
            self._executor.shutdown(wait=False)
            self._client.cancel(list(self._jobs.values()))
            self._client.run(_stop, self._name, on_error="ignore")


class _Opaque:
    """Keeps Dask from looking inside a tuple for tasks of its own."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _checked_threads(client: Any) -> int:
    """The number of the cluster's threads, once every worker is found to have this version."""
    if client.status != "running":
        raise ConnectionError(f"the Dask client is not connected: its status is {client.status!r}")
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except TimeoutError as error:
        raise ConnectionError(f"the Dask cluster has had no worker for {_PATIENCE} s") from error

    def version() -> str | None:  # Local, so it is sent whole and needs nothing of ours there.
        try:
            import tensornorms
        except ImportError:
            return None
        return str(getattr(tensornorms, "__version__", "unknown"))

    for worker, theirs in client.run(version).items():
        if theirs != __version__:
            has = "lacks tensornorms" if theirs is None else f"has tensornorms {theirs}"
            raise RuntimeError(
                f"the Dask worker {worker} {has}: install version {__version__} there"
            )
    return int(sum(client.nthreads().values()))


def _run(job: Job, wrapped: _Opaque, pool: str) -> Report:
    ensure_compiled(job.core)
    with single_blas():
        return job.run(wrapped.task, _flag(pool))


def _stop(pool: str) -> None:
    _flag(pool)[0] = 1


@lru_cache(maxsize=256)
def _flag(pool: str) -> Array:
    """On a worker, the flag that stops a pool's running tasks, which Dask cannot cancel."""
    return new_flag()
