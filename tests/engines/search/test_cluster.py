"""Searches, checks and batches on real Dask clusters, which are bound to loopback."""

import asyncio
import itertools
import math
import os
import platform
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from unittest.mock import DEFAULT, Mock

import lineups
import numpy as np
import pytest
import zoo
from checked import nuclear, overlap, spectral
from forgery import with_bound_times
from waiting import ctrl_c_once, eventually

import tensornorms as tn
from tensornorms._core import clients
from tensornorms._engines.compiler.switch import has_kernels
from tensornorms._engines.search.cluster import Cluster
from tensornorms._engines.search.job import Job, Task
from tensornorms._loop import monitor
from tensornorms._proof.sharing import Sharing

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("searching")
TENSOR = zoo.normal((10, 12, 12))
USES = {
    "search": lambda client, _: tn.spectral_norm(TENSOR, client=client, max_time=None),
    "check": lambda client, proved: tn.verify(TENSOR, proved, client=client),
    "batch": lambda client, _: list(clients.on_cluster(client, [lambda _: None] * 9)),
}


def local_cluster(workers, **options):
    options |= {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(n_workers=workers, scheduler_kwargs=scheduler, **options)


@pytest.fixture(scope="module")
def client():
    with local_cluster(2) as workers, distributed.Client(workers, set_as_default=False) as client:
        yield client


@pytest.fixture
def lonely():
    """The client of a cluster that has no worker yet. Any that it gets run in this process."""
    with (
        local_cluster(0, processes=False, protocol="tcp://") as empty,
        distributed.Client(empty, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def finished():
    with lineups.only("CellSearch"):
        return tn.spectral_norm(TENSOR)


@pytest.fixture
def proved(finished, monkeypatch):
    """A result whose tree a cluster checks in a dozen pieces."""

    def of(options, of=Sharing.of):
        sharing = of(options)
        sharing.cells = 4 * (finished.proof.method.cells // 48)  # A byte holds four cells.
        return sharing

    monkeypatch.setattr(Sharing, "of", of)
    return finished


def finished_tasks(client, use):
    def count(dask_scheduler):
        prefixes = dask_scheduler.task_prefixes.items()
        return sum(prefix.state_counts["memory"] for name, prefix in prefixes if use in name)

    return client.run_on_scheduler(count)


def is_running(client, use):
    def has_begun(dask_worker):
        return any(use in key for key in dask_worker.active_keys)

    return any(client.run(has_begun).values())


def is_idle(client):
    """Whether no worker runs a task, has one waiting, or keeps anything of ours."""

    def is_busy(dask_worker):
        is_shared = any(name.startswith("tensornorms") for name in dask_worker.plugins)
        return bool(dask_worker.active_keys or dask_worker.state.tasks or is_shared)

    return not any(client.run(is_busy).values())


def test_the_spectral_norm_agrees_with_threads_and_sends_the_tensor_once(client, monkeypatch):
    before, register = finished_tasks(client, "search"), Mock(wraps=client.register_plugin)
    monkeypatch.setattr(client, "register_plugin", register)
    remote, local = spectral(TENSOR, client=client), tn.spectral_norm(TENSOR)
    assert remote.converged and overlap(local, remote)
    assert register.call_count == 1 and finished_tasks(client, "search") > before + 4


def test_the_nuclear_norm_agrees_with_threads(client):
    tensor, before = zoo.normal((5, 7, 7)), finished_tasks(client, "search")
    assert overlap(tn.nuclear_norm(tensor), nuclear(tensor, client=client))
    assert finished_tasks(client, "search") > before


def test_a_batch_goes_to_the_cluster_in_a_few_tasks_and_agrees_with_threads(client):
    tensors = [*zoo.normal((130, 2, 3, 4)), zoo.dicke(4, 1)]
    before = finished_tasks(client, "")
    remote, local = tn.spectral_norms(tensors, client=client), tn.spectral_norms(tensors, workers=1)
    assert [r.lower for r in remote] == [r.lower for r in local]
    assert finished_tasks(client, "") == before + 3


def test_nested_complex_searches_run_on_the_cluster(client):
    tensor, before = zoo.normal((2,) * 5, field="complex"), finished_tasks(client, "search")
    assert overlap(tn.spectral_norm(tensor), spectral(tensor, client=client))
    assert finished_tasks(client, "search") > before


def test_a_tree_is_checked_on_the_cluster(client):
    result, before = tn.spectral_norm(zoo.normal((11, 12, 12))), finished_tasks(client, "check")
    assert tn.verify(zoo.normal((11, 12, 12)), result, client=client) is None
    assert finished_tasks(client, "check") > before + 1
    forged = with_bound_times(result, 0.9)
    with pytest.raises(tn.CertificateError, match="a leaf"):
        tn.verify(zoo.normal((11, 12, 12)), forged, client=client)


def test_a_time_out_cancels_the_tasks_and_keeps_valid_bounds(client):
    tensor = zoo.normal((2,) * 9, field="complex")
    result = spectral(tensor, client=client, max_time=0.5, short=True)
    assert result.status == "time_limit" and result.upper <= tn.flattening_bounds(tensor).upper
    assert eventually(lambda: is_idle(client))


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
    before = finished_tasks(client, "search")
    on_each(0x800)
    try:
        assert spectral(TENSOR, client=client).converged
        assert finished_tasks(client, "search") > before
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


def test_a_killed_client_stops_its_calls(client):
    code = """
import distributed, sys, time
from tensornorms._core.clients import on_cluster
def linger(is_over):
    while not is_over():
        time.sleep(0.01)
list(on_cluster(distributed.Client(sys.argv[1]), [linger] * 9))
"""
    with subprocess.Popen([sys.executable, "-c", code, client.scheduler.address]) as other:
        has_begun = eventually(lambda: is_running(client, "batch"))
        other.kill()
    assert has_begun and eventually(lambda: is_idle(client))


def test_a_killed_worker_loses_nothing(client, monkeypatch):
    victims = list(client.run(os.getpid).values())[:1]

    def kill(now):
        if now.cells > 100_000 and victims:
            os.kill(victims.pop(), signal.SIGKILL)

    monkeypatch.setattr(monitor, "_SHOW_EVERY", 0)
    result = spectral(TENSOR, client=client, progress=kill)
    assert not victims and result.converged and overlap(tn.spectral_norm(TENSOR), result)
    client.wait_for_workers(2)


def test_a_check_outlives_every_worker_that_it_began_with(client, proved, monkeypatch):
    def awaited(future):
        value = clients.awaited(future)
        while victims:
            os.kill(victims.pop(), signal.SIGKILL)
        return value

    victims = list(client.run(os.getpid).values())
    monkeypatch.setattr("tensornorms._proof.sharing.awaited", awaited)
    assert tn.verify(TENSOR, proved, client=client) is None and not victims
    client.wait_for_workers(2)


def test_a_call_whose_worker_dies_is_made_again(client, tmp_path):
    def call(number, is_over):
        if number == 3 and not (tmp_path / "died").exists():
            (tmp_path / "died").touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return number

    values = clients.on_cluster(client, (partial(call, number) for number in range(20)))
    assert sorted(values) == list(range(20)) and (tmp_path / "died").exists()
    client.wait_for_workers(2)


def test_a_worker_that_is_lost_while_data_is_sent_is_no_error(client, monkeypatch):
    register = Mock(wraps=client.register_plugin, side_effect=[OSError("closed"), DEFAULT])
    monkeypatch.setattr(client, "register_plugin", register)
    assert list(clients.on_cluster(client, [lambda _: 7])) == [7] and register.call_count == 2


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


@pytest.mark.parametrize("use", USES)
def test_a_worker_that_turns_out_wrong_in_mid_run_gives_no_result(client, proved, monkeypatch, use):
    def share(*arguments, share=clients.Booking.share):
        client.run(set_version, "0.0.1")
        return share(*arguments)

    def set_version(version):
        sys.modules["tensornorms"].__version__ = version

    monkeypatch.setattr(clients.Booking, "share", share)
    before = finished_tasks(client, use)
    try:
        with pytest.raises(RuntimeError, match=r"has tensornorms 0\.0\.1"):
            USES[use](client, proved)
    finally:
        client.run(set_version, tn.__version__)
    assert finished_tasks(client, use) == before


def test_a_worker_without_the_package_joins_late_and_is_refused(lonely, tmp_path):
    def calls():
        yield lambda _: "first"
        while True:
            yield lambda _: time.sleep(0.05) or os.getpid()

    (tmp_path / "tensornorms.py").write_text("raise ImportError")
    line = [sys.executable, "-m", "distributed.cli.dask_worker", lonely.scheduler.address]
    line += ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-nanny", "--nthreads=1"]
    lonely.cluster.scale(1)
    values, seen = clients.on_cluster(lonely, calls()), set()
    next(values)
    with subprocess.Popen(line, env=os.environ | {"PYTHONPATH": str(tmp_path)}) as late:
        try:
            with pytest.raises(RuntimeError, match="lacks tensornorms"):
                seen.update(itertools.islice(values, 1200))
            assert seen - {"first"} == {os.getpid()} and len(lonely.nthreads()) == 2
        finally:
            late.kill()


@pytest.mark.parametrize("use", USES)
def test_an_adaptive_cluster_with_no_worker_is_waited_for(lonely, proved, use):
    lonely.cluster.adapt(minimum=0, maximum=1, interval="50 ms", wait_count=1000)
    USES[use](lonely, proved)
    assert finished_tasks(lonely, use) > 0


def test_the_time_limit_ends_the_wait_for_a_first_worker(lonely, monkeypatch):
    monkeypatch.setattr(clients, "_WARN_AFTER_SECONDS", 0.05)
    with pytest.warns(tn.ConvergenceWarning), pytest.warns(RuntimeWarning, match="no worker for"):
        result = tn.spectral_norm(TENSOR, client=lonely, max_time=1)
    tn.verify(TENSOR, result)
    assert result.status == "time_limit" and result.cells == 0
    assert eventually(lambda: not lonely.cluster.scheduler.tasks)


@pytest.mark.parametrize("use", USES)
def test_ctrl_c_ends_the_wait_for_a_first_worker(lonely, proved, use):
    with ctrl_c_once(lambda: lonely.cluster.scheduler.tasks):
        USES[use](lonely, proved)
    assert eventually(lambda: not lonely.cluster.scheduler.tasks)


@pytest.mark.parametrize("use", USES)
def test_a_closed_client_is_an_error(lonely, proved, use):
    lonely.close()
    with pytest.raises(ConnectionError, match="not connected"):
        USES[use](lonely, proved)


def test_ctrl_c_takes_a_run_off_the_cluster_and_keeps_its_bounds(client):
    tensor = zoo.normal((20, 20, 20))
    with ctrl_c_once(lambda: is_running(client, "search")) as caught:
        tn.spectral_norm(tensor, client=client, max_time=None)
    assert eventually(lambda: is_idle(client))
    tn.verify(tensor, caught.value.result)


def test_closing_stops_a_search_in_mid_task(client):
    job = Job.of(zoo.normal((30, 30, 30)), symmetric=False)
    endless = Task(*job.start(), 18.0, 18.0, np.zeros((1, 30)), np.full(90, 0.1), math.inf)
    with closing(Cluster(client, has_kernels)) as pool:
        pool.submit(job, endless)
        assert eventually(lambda: is_running(client, "search"))
    assert eventually(lambda: is_idle(client))


@pytest.mark.parametrize("where", ["cluster", "threads"])
def test_ctrl_c_stops_a_check_in_mid_piece(where, client, tmp_path):
    def check_for_ever(piece, tick):
        (tmp_path / "begun").touch()
        while True:
            tick()

    sharing = Sharing(client=client) if where == "cluster" else Sharing(2)
    with ctrl_c_once((tmp_path / "begun").exists):
        list(sharing.map(check_for_ever, range(9)))
    assert eventually(lambda: is_idle(client))


def test_closing_stops_the_calls_and_only_a_few_were_ever_taken(client, tmp_path):
    def linger(number, is_over):
        (tmp_path / f"{number}.begun").touch()
        while not is_over():
            time.sleep(0.01)
        (tmp_path / f"{number}.stopped").touch()

    def marked(suffix):
        return {path.stem for path in tmp_path.glob(f"*.{suffix}")}

    numbers = itertools.count()
    calls = (partial(linger, n) if n else (lambda is_over: is_over()) for n in numbers)
    with closing(clients.on_cluster(client, calls)) as values:
        assert next(values) is False and eventually(lambda: len(marked("begun")) == 2)
    assert next(numbers) == 6 and eventually(lambda: is_idle(client))
    assert marked("stopped") == marked("begun")


def test_the_error_of_a_call_is_raised(client):
    with pytest.raises(ZeroDivisionError):
        list(clients.on_cluster(client, [lambda _: 1 / 0]))


def test_the_calls_in_flight_follow_the_size_of_the_cluster(lonely, monkeypatch):
    def tick():
        lonely.cluster.scale(2)
        if len(taken) == 6 or next(ticks) == 600:
            raise TimeoutError

    def linger(is_over):
        while not is_over():
            time.sleep(0.01)

    def calls():
        while True:
            taken.append(linger)
            yield linger

    monkeypatch.setattr(clients, "_RECOUNT_SECONDS", 0.05)
    taken, ticks = [], itertools.count()
    lonely.cluster.scale(1)
    with pytest.raises(TimeoutError):
        next(clients.on_cluster(lonely, calls(), lambda: taken and tick()))
    assert len(taken) == 6


@pytest.mark.parametrize("cause", ["its worker closes", "the data is sent again"])
def test_a_call_that_is_cut_short_is_made_again(lonely, tmp_path, monkeypatch, cause):
    def call(is_over):
        if (tmp_path / "begun").exists():
            return "whole"
        (tmp_path / "begun").touch()
        while not is_over():
            time.sleep(0.01)
        return "cut short"

    def disturb():
        if not (tmp_path / "begun").exists() or len(workers := lonely.cluster.workers) > 1:
            return
        (first,) = workers.values()
        lonely.cluster.scale(2)
        lonely.wait_for_workers(2)
        if cause == "its worker closes":
            lonely.sync(first.close)
        else:
            lonely.register_plugin(*register.call_args.args)

    monkeypatch.setattr(lonely, "register_plugin", register := Mock(wraps=lonely.register_plugin))
    lonely.cluster.scale(1)
    assert list(clients.on_cluster(lonely, [call], disturb)) == ["whole"]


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
