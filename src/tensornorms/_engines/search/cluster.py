"""A pool whose tasks run on a Dask cluster."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import Any

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array, Field, field_of
from tensornorms._core.clients import Booking, Tick
from tensornorms._core.lazy import cached_property
from tensornorms._engines.search.job import Job, Report, Task
from tensornorms._engines.search.pools import perform_apart

# A task on a cluster gets at least the first amount of work, and the second for each thread there.
_LEAST_TASK_WORK, _TASK_WORK_PER_THREAD = 4e8, 2e7


def task_budget(threads: int) -> float:
    """The work of a task. More threads need longer tasks, or one scheduler could not keep up."""
    return max(_LEAST_TASK_WORK, _TASK_WORK_PER_THREAD * threads)


class Cluster:
    """Tasks go to the workers of `client`. Each worker gets each job once.

    Before each task, a worker asks `has_kernels` whether it can use the compiled search yet.
    """

    def __init__(
        self, client: Any, has_kernels: Callable[[Field], bool], tick: Tick = lambda: None
    ) -> None:
        self._booking, self._has_kernels = Booking(client, tick), has_kernels
        self._submitters: dict[Job, Callable[[Task], Future[Report]]] = {}

    @property
    def threads(self) -> int:
        return self._booking.threads

    @property
    def budget(self) -> float:
        return task_budget(self.threads)

    def submit(self, job: Job, task: Task) -> Future[Report]:
        if job not in self._submitters:
            searcher = _Searcher(job.core, job.symmetric, self._has_kernels)
            self._submitters[job] = self._booking.share(searcher, "search")
        return self._submitters[job](task)

    def close(self) -> None:
        self._booking.close()


@dataclass
class _Searcher:
    """What a worker keeps of a job. It makes the rest itself, which is larger than the core."""

    core: Array
    symmetric: bool
    has_kernels: Callable[[Field], bool]

    @cached_property
    def job(self) -> Job:
        return Job.of(self.core, self.symmetric)

    @ieee
    def __call__(self, task: Task, stop: Array) -> Report:
        return perform_apart(self.job, task, stop, self.has_kernels(field_of(self.core)))
