"""Dask on this machine: two workers against one, and what a task costs the scheduler."""

import time
from collections import deque
from contextlib import closing, contextmanager

import distributed
import numpy as np

import tensornorms as tn
from benchmarks.report import table
from benchmarks.speed.measure import duration, name, normal, search_alone, timed
from tensornorms._engines.compiler.switch import has_kernels
from tensornorms._engines.search.cluster import Cluster, task_budget
from tensornorms._engines.search.job import Job, Task

_SHAPE = (10, 50, 50)


@contextmanager
def _client(workers):
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=workers, **options) as cluster:  # noqa: SIM117
        with distributed.Client(cluster) as client:
            client.run(tn.compile, "real")
            yield client


def scaling(rng):
    tensor, results = normal(rng, _SHAPE, 1)[0], []
    for workers in (1, 2):
        with _client(workers) as client, search_alone():
            results.append(tn.spectral_norm(tensor, client=client, max_time=None))
            if workers == 2:
                cost = _task_cost(client)
                checking = timed(lambda: tn.verify(tensor, results[1], client=client))
    one, two = (result.seconds for result in results)
    rows = [["cores", "task length", "projected speed-up"]]
    for cores in (100, 1000):
        length = task_budget(cores) / 1e9
        rows.append([f"{cores:,}", duration(length), f"{1 / (1 / cores + cost / length):.0f}×"])
    return (
        f"One {name(_SHAPE)} tensor at 1e-8 ({results[1].cells:,} cells) took {one:.0f} s on"
        f" one worker of one thread and {two:.0f} s on two: {one / two:.2f}×. The two workers"
        f" verified the proof in {checking:.0f} s. An empty task"
        f" costs {duration(cost)}, for client, scheduler and worker together.\n\n{table(rows)}"
    )


def _task_cost(client, count=300):
    """Seconds a task, in a stream of tasks that have no budget."""
    job = Job.of(np.ones((2, 2, 2)), symmetric=False)
    task = Task(*job.start(), 9.0, 9.0, np.ones((1, 2)), np.ones(6), 0.0)
    with closing(Cluster(client, has_kernels)) as pool:
        running, start = deque(pool.submit(job, task) for _ in range(8)), time.perf_counter()
        for _ in range(count):
            running.popleft().result(timeout=60)
            running.append(pool.submit(job, task))
        return (time.perf_counter() - start) / count
