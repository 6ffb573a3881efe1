"""What runs on a Dask worker. Only a run with a `client` imports this."""

from functools import cached_property

import distributed

from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas
from tensornorms._search.compiling import ensure_compiled
from tensornorms._search.job import Job, Report, Task, new_flag


class SharedCore(distributed.WorkerPlugin):
    """Dask sends this once to each worker, also to one that joins or restarts later.

    Tasks then depend on no data, so any worker may take any of them.
    """

    def __init__(self, core: Array, symmetric: bool) -> None:
        self.core, self.symmetric = core, symmetric

    def setup(self, worker: distributed.Worker) -> None:
        self.stop = new_flag()

    def teardown(self, worker: distributed.Worker) -> None:
        self.stop[0] = 1  # Dask cannot cancel a task that is running.

    @cached_property
    def job(self) -> Job:
        return Job.of(self.core, self.symmetric)


class Errand:
    """A task on the shared core of this `name`. As an object, Dask leaves its contents alone."""

    def __init__(self, name: str, task: Task) -> None:
        self.name, self.task = name, task


def search(errand: Errand) -> Report | None:
    """Do the task, unless its run has ended meanwhile."""
    shared = distributed.get_worker().plugins.get(errand.name)
    if not isinstance(shared, SharedCore):
        return None
    ensure_compiled(shared.core)
    with single_blas():
        return shared.job.run(errand.task, shared.stop)
