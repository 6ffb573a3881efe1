"""Searches on a real Dask cluster of two processes, bound to loopback."""

import asyncio
import os
import platform
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path
from unittest.mock import Mock

import lineups
import pytest
import zoo
from checked import nuclear, overlap, spectral
from forgery import with_bound_times

import tensornorms as tn
from tensornorms._core import clients
from tensornorms._loop import monitor

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("searching")
TENSOR = zoo.normal((10, 12, 12))


def local_cluster(workers):
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(n_workers=workers, scheduler_kwargs=scheduler, **options)


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as workers, distributed.Client(workers, set_as_default=False) as client:
        yield client


def eventually(condition):
    for _ in range(300):
        if condition():
            return True
        time.sleep(0.1)
    return False


def task_counts(client):
    def counts(dask_scheduler):
        prefixes = dask_scheduler.task_prefixes.items()
        return {name: prefix.state_counts["memory"] for name, prefix in prefixes}

    return client.run_on_scheduler(counts)


def test_the_spectral_norm_agrees_with_threads_and_sends_the_tensor_once(client, monkeypatch):
    before, register = task_counts(client).get("search", 0), Mock(wraps=client.register_plugin)
    monkeypatch.setattr(client, "register_plugin", register)
    remote, local = spectral(TENSOR, client=client), tn.spectral_norm(TENSOR)
    assert remote.converged and overlap(local, remote)
    assert register.call_count == 1 and task_counts(client)["search"] > before + 4


def test_the_nuclear_norm_agrees_with_threads(client):
    tensor, before = zoo.normal((5, 7, 7)), task_counts(client).get("search", 0)
    assert overlap(tn.nuclear_norm(tensor), nuclear(tensor, client=client))
    assert task_counts(client)["search"] > before


def test_a_batch_goes_there_tensor_by_tensor(client):
    tensors = [*zoo.normal((130, 2, 3, 4)), zoo.dicke(4, 1)]
    remote, local = tn.spectral_norms(tensors, client=client), tn.spectral_norms(tensors, workers=1)
    assert [r.lower for r in remote] == [r.lower for r in local]
    assert sum(n for name, n in task_counts(client).items() if "stacked" in name) == 2


def test_nested_complex_searches_run_there_too(client):
    tensor = zoo.normal((2,) * 5, field="complex")
    assert overlap(tn.spectral_norm(tensor), spectral(tensor, client=client))


def test_a_tree_is_checked_there(client):
    result, before = (
        tn.spectral_norm(zoo.normal((11, 12, 12))),
        task_counts(client).get("_apart", 0),
    )
    assert tn.verify(zoo.normal((11, 12, 12)), result, client=client) is None
    assert sum(n for name, n in task_counts(client).items() if "apart" in name) > before + 1
    with pytest.raises(tn.CertificateError, match="a leaf"):
        forged = with_bound_times(result, 0.9)
        tn.verify(zoo.normal((11, 12, 12)), forged, client=client)


def test_a_time_out_cancels_the_tasks_and_keeps_valid_bounds(client):
    tensor = zoo.normal((2,) * 9, field="complex")
    result = spectral(tensor, client=client, max_time=0.5, short=True)
    assert result.status == "time_limit" and result.upper <= tn.flattening_bounds(tensor).upper

    def is_idle(dask_worker):
        is_shared = any(name.startswith("tensornorms") for name in dask_worker.plugins)
        return not (dask_worker.state.executing or dask_worker.state.tasks or is_shared)

    assert eventually(lambda: all(client.run(is_idle).values()))


def test_the_time_limit_covers_waiting_for_busy_workers(client, tmp_path):
    def hold():
        """Keep a worker from answering, until it is released."""
        (tmp_path / "held").touch()
        for _ in range(600):
            time.sleep(0 if (tmp_path / "released").exists() else 0.05)

    holding = threading.Thread(target=client.run, args=(hold,))
    holding.start()
    assert eventually((tmp_path / "held").exists)
    result = spectral(TENSOR, client=client, max_time=0.3, short=True)
    assert holding.is_alive()
    (tmp_path / "released").touch()
    holding.join()
    assert result.status == "time_limit" and result.cells == 0 and result.seconds >= 0.3


def test_workers_that_round_upwards_still_search(client):
    def round_(direction):
        import ctypes

        library = ctypes.CDLL("libm.so.6")
        before = library.fegetround()
        library.fesetround(direction)
        return before

    def on_each(direction):
        options = [{"workers": [worker], "pure": False} for worker in client.nthreads()]
        return client.gather([client.submit(round_, direction, **each) for each in options])

    if (platform.machine(), platform.libc_ver()[0]) != ("x86_64", "glibc"):
        pytest.skip("the rounding mode is set through glibc")
    on_each(0x800)
    try:
        assert spectral(TENSOR, client=client).converged
    finally:
        assert on_each(0) == [0x800, 0x800]


def test_an_asynchronous_client_is_refused_by_name(client):
    async def call():
        address = client.scheduler.address
        async with distributed.Client(address, asynchronous=True, set_as_default=False) as other:
            tn.spectral_norm(TENSOR, client=other)

    with pytest.raises(TypeError, match="asynchronous"):
        asyncio.run(call())


def test_a_terminated_client_leaves_no_tensor_behind(client):
    def ours(dask_scheduler):
        return [name for name in dask_scheduler.worker_plugins if name.startswith("tensornorms")]

    code = (
        "import distributed, lineups, numpy, sys, tensornorms as tn;"
        "(searching := lineups.only('CellSearch')).__enter__();"
        "T = numpy.random.default_rng(0).standard_normal((13, 20, 20));"
        "tn.spectral_norm(T, client=distributed.Client(sys.argv[1]), max_time=None)"
    )
    assert eventually(lambda: not client.run_on_scheduler(ours))
    line = [sys.executable, "-c", code, client.scheduler.address]
    with subprocess.Popen(line, cwd=Path(lineups.__file__).parent) as other:
        is_shared = eventually(lambda: client.run_on_scheduler(ours))
        other.kill()
    assert is_shared and eventually(lambda: not client.run_on_scheduler(ours))


def test_a_killed_worker_loses_nothing(client, monkeypatch):
    victims = list(client.run(os.getpid).values())[:1]

    def kill(now):
        if now.cells > 100_000 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    monkeypatch.setattr(monitor, "_SHOW_EVERY", 0)
    result = spectral(TENSOR, client=client, progress=kill)
    assert not victims and result.converged and overlap(tn.spectral_norm(TENSOR), result)
    client.wait_for_workers(2)


@pytest.mark.parametrize(("is_missing", "cause"), [(True, "lacks"), (False, "has tensornorms")])
def test_a_worker_without_this_version_is_named(client, is_missing, cause):
    def swap(is_missing):
        sys.modules["real"] = sys.modules.get("tensornorms")
        sys.modules["tensornorms"] = None if is_missing else type(sys)("tensornorms")

    def restore():
        del sys.modules["tensornorms"]
        if real := sys.modules.pop("real"):
            sys.modules["tensornorms"] = real

    client.run(swap, is_missing)
    try:
        with pytest.raises(RuntimeError, match=f"worker tcp://127.0.0.1.* {cause}"):
            tn.spectral_norm(TENSOR, client=client)
    finally:
        client.run(restore)


def test_a_cluster_with_no_worker_or_no_connection_is_an_error(monkeypatch):
    monkeypatch.setattr(clients, "_PATIENCE", 0.2)
    with local_cluster(0) as empty, distributed.Client(empty, set_as_default=False) as lonely:  # noqa: SIM117
        with pytest.raises(ConnectionError, match="no worker"):
            tn.spectral_norm(TENSOR, client=lonely)
    with pytest.raises(ConnectionError, match="not connected"):
        tn.spectral_norm(TENSOR, client=lonely)


def test_a_lost_scheduler_is_an_error_that_keeps_the_bounds(monkeypatch):
    def close(now):
        if now.cells > 100_000 and not closed:
            closed.append(doomed.close())

    closed = []

    monkeypatch.setattr(monitor, "_SHOW_EVERY", 0)
    with local_cluster(1) as doomed:
        client = distributed.Client(doomed.scheduler_address, set_as_default=False, timeout=2)
        with client, pytest.raises(ConnectionError, match="scheduler") as caught:
            tn.spectral_norm(TENSOR, client=client, progress=close)
    tn.verify(TENSOR, caught.value.result)


def test_without_a_client_dask_is_not_imported():
    code = (
        "import sys, numpy, tensornorms;"
        "tensornorms.spectral_norm(numpy.arange(8).reshape(2, 2, 2));"
        "print(sorted({'dask', 'distributed'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"
