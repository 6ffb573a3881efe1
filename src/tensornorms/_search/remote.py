"""What runs on a Dask cluster. Only a run with a `client` imports this."""

import asyncio
from typing import Any

import distributed

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array, field_of
from tensornorms._core.lazy import cached_property
from tensornorms._search.job import Job, Report, Task, new_flag
from tensornorms._search.pools import perform_apart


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


def share(client: Any, job: Job, name: str) -> None:
    """Give every worker the job's core, until it is unregistered or the client is gone.

    The `name` holds the client's id. Dask itself would keep a killed client's plugins for ever.
    """
    owner = client.id

    class Sweeper(distributed.SchedulerPlugin):  # Local, so the scheduler needs nothing of ours.
        name = f"tensornorms-{owner}"

        def remove_client(self, scheduler: Any, client: str) -> None:
            if client == owner:
                self.sweeping = asyncio.ensure_future(self.sweep(scheduler))

        async def sweep(self, scheduler: Any) -> None:
            scheduler.remove_plugin(self.name)
            for left in [key for key in scheduler.worker_plugins if key.startswith(self.name)]:
                await scheduler.unregister_worker_plugin(None, left)

    client.run_on_scheduler(
        lambda dask_scheduler: dask_scheduler.add_plugin(Sweeper(), idempotent=True)
    )
    client.register_plugin(SharedCore(job.core, job.symmetric), name)


class Errand:
    """A task on the shared core of this `name`. As an object, Dask leaves its contents alone."""

    def __init__(self, name: str, task: Task) -> None:
        self.name, self.task = name, task


@ieee
def search(errand: Errand, has_kernels: Any) -> Report | None:
    """Do the task, unless its run has ended meanwhile."""
    shared = distributed.get_worker().plugins.get(errand.name)
    if not isinstance(shared, SharedCore):
        return None
    return perform_apart(shared.job, errand.task, shared.stop, has_kernels(field_of(shared.core)))
