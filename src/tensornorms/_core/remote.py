"""What runs on a Dask cluster's workers and scheduler. Only a call with a `client` imports this.

Dask sends local functions and classes whole, and all else of ours travels as bytes. So a scheduler
needs nothing of this package, and a worker unpickles none of it until its version is checked.
"""

import asyncio
import pickle
from collections.abc import Callable
from typing import Any

import distributed
import numpy as np

from tensornorms._core.version import __version__


def version_check() -> Callable[[Any], None]:
    """A function that raises RuntimeError on a worker that does not have this version."""

    def check(dask_worker: Any) -> None:
        try:
            theirs = getattr(__import__("tensornorms"), "__version__", "unknown")
        except ImportError:
            theirs = None
        if theirs != __version__:
            has = "lacks tensornorms" if theirs is None else f"has tensornorms {theirs}"
            raise RuntimeError(
                f"the Dask worker {dask_worker.address} {has}: install version {__version__} there"
            )

    return check


def task() -> Callable[[str, bytes], Any]:
    """The function of every task. It checks the worker each time, as any may have joined late."""
    check = version_check()

    def checked(name: str, piece: bytes) -> Any:
        check(worker := distributed.get_worker())
        from tensornorms._core.remote import _perform  # The worker's own, now that it is checked.

        return _perform(worker.plugins.get(name), piece)

    return checked


def parcel(function: bytes) -> distributed.WorkerPlugin:
    """A pickled function, which Dask gives once to each worker, also to one that joins later.

    Dask cannot cancel a task that is running, so taking the parcel away sets a flag for the task.
    """

    class Parcel(distributed.WorkerPlugin):
        def __init__(self) -> None:
            self.pickled, self.function, self.stop = function, None, bytearray(1)

        def teardown(self, worker: distributed.Worker) -> None:
            self.stop[0] = 1

    return Parcel()


def sweeping(owner: str, prefix: str) -> Callable[[Any], None]:
    """A function that has a scheduler remove the parcels named `prefix`… once `owner` is gone.

    Dask itself would keep the plugins of a client that was killed for ever.
    """

    class Sweeper(distributed.SchedulerPlugin):
        name = prefix

        def remove_client(self, scheduler: Any, client: str) -> None:
            if client == owner:
                scheduler.remove_plugin(prefix)
                left = [name for name in scheduler.worker_plugins if name.startswith(prefix)]
                removals = (scheduler.unregister_worker_plugin(None, name) for name in left)
                self.removing = asyncio.gather(*removals, return_exceptions=True)

    return lambda dask_scheduler: dask_scheduler.add_plugin(Sweeper(), idempotent=True)


def _perform(parcel: Any, piece: bytes) -> Any:
    """The parcel's function of this piece, unless the parcel is taken away before that is known.

    A worker that shuts down drops its parcels too. Its tasks are cut short, and must go elsewhere.
    """
    if parcel is None:
        raise distributed.Reschedule
    try:
        parcel.function = parcel.function or pickle.loads(parcel.pickled)
        return parcel.function(pickle.loads(piece), np.frombuffer(parcel.stop, np.uint8))
    finally:
        if parcel.stop[0]:
            raise distributed.Reschedule
