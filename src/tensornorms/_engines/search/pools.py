"""Where tasks run. A pool only runs them: the search decides what they are and joins them."""

from concurrent.futures import Future, ThreadPoolExecutor
from typing import Protocol

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas
from tensornorms._engines.kernels.choice import use_compiled
from tensornorms._engines.search import reference
from tensornorms._engines.search.job import Job, Report, Task, new_flag


class Pool(Protocol):
    """Runs tasks on threads, here or elsewhere."""

    @property
    def threads(self) -> int:
        """How many tasks run at once."""

    @property
    def budget(self) -> float:
        """The work that makes a task's overhead small."""

    def submit(self, job: Job, task: Task) -> Future[Report]:
        """Start a task."""

    def close(self) -> None:
        """Cancel what is outstanding, and release everything."""


def speedup_of(pool: Pool) -> float:
    """How much faster the pool is than two cores. So one thread and two steer a run alike."""
    return max(pool.threads, 2) / 2


def perform(job: Job, task: Task, stop: Array, compiled: bool | None = None) -> Report:
    """Do a task in this thread: by the kernel or by its NumPy form, as the run chooses."""
    while task.path:
        job, task = job.below(task)
    compiled = use_compiled() if compiled is None else compiled
    return job.run(task, stop) if compiled else reference.explore(job, task, stop)


@ieee
def perform_apart(job: Job, task: Task, stop: Array, compiled: bool | None = None) -> Report:
    """`perform` in a pool's thread, with IEEE arithmetic and single-threaded BLAS set up first."""
    with single_blas():
        return perform(job, task, stop, compiled)


class Threads:
    """A pool of threads in this process, started when first needed."""

    budget = 2e7  # The work of a full task, beside which handing it to a thread costs little.

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self._executor: ThreadPoolExecutor | None = None
        self._stop = new_flag()

    def submit(self, job: Job, task: Task) -> Future[Report]:
        if self._executor is None:
            self._executor = ThreadPoolExecutor(self.threads, "tensornorms")
        return self._executor.submit(perform_apart, job, task, self._stop, use_compiled())

    def close(self) -> None:
        self._stop[0] = 1
        if self._executor is not None:
            self._executor.shutdown(cancel_futures=True)
