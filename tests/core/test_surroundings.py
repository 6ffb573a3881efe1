"""Threads, forks, quotas and encodings do not break a run."""

import io
import math
import os
import re
import subprocess
import sys
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import zoo
from threadpoolctl import threadpool_info, threadpool_limits

import tensornorms as tn
from tensornorms._core import blas, cores
from tensornorms._engines.search.job import Job


def blas_threads():
    return {info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


def test_overlapping_calls_give_blas_its_threads_back():
    began, outlasted, during = threading.Event(), threading.Event(), []

    def second():
        with blas.single_blas():
            began.set()
            outlasted.wait(30)
            during.append(blas_threads())

    def first():
        with blas.single_blas():
            later = pool.submit(second)
            began.wait(30)
        outlasted.set()
        later.result()

    with threadpool_limits(2), ThreadPoolExecutor(2) as pool:
        before = blas_threads()
        pool.submit(first).result()
        assert during == [{1}] and blas_threads() == before


@pytest.mark.usefixtures("searching")
def test_a_blas_with_a_limit_for_each_thread_is_limited_in_every_searching_thread(monkeypatch):
    class Mkl(threading.local):
        internal_api, threads = "mkl", 4

        def get_num_threads(self):
            return self.threads

        def set_num_threads(self, threads):
            self.threads = threads

    def run(*arguments, search=Job.run):
        seen.add((threading.current_thread() is threading.main_thread(), mkl.threads))
        return search(*arguments)

    mkl, seen = Mkl(), set()
    monkeypatch.setattr(blas, "_libraries", lambda _: [mkl])
    monkeypatch.setattr(Job, "run", run)
    tn.spectral_norm(zoo.normal((8, 12, 12)), workers=2)
    assert seen == {(True, 1), (False, 1)} and mkl.threads == 4


def test_threadpoolctl_is_new_enough_to_see_numpys_blas():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    least = re.search(r"threadpoolctl>=(\d+)\.(\d+)", " ".join(project["dependencies"]))
    assert tuple(map(int, least.groups())) >= (3, 5)


@pytest.mark.parametrize(
    ("group", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000\n"}, 1.5),
        ("0::/", {"cpu.max": "max 100000\n"}, math.inf),
        ("0::/a/b", {"a/cpu.max": "50000 100000", "a/b/cpu.max": "300000 100000"}, 0.5),
        ("3:cpu,cpuacct:/x", {"cpu/cpu.cfs_quota_us": "4\n", "cpu/cpu.cfs_period_us": "2\n"}, 2),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "2\n"}, math.inf),
        ("nonsense", {}, math.inf),
    ],
)
def test_a_containers_quota_is_read(tmp_path, group, files, quota):
    files = {"proc/self/cgroup": group} | {f"sys/fs/cgroup/{k}": v for k, v in files.items()}
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.cpu_quota(str(tmp_path)) == quota


def test_a_quota_limits_the_threads(monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cores, "cpu_quota", lambda: 2.5)
    assert cores.usable_cores() == 3


@pytest.mark.parametrize("encoding", ["ascii", "cp1251", "utf-8"])
def test_a_result_prints_in_any_encoding(monkeypatch, encoding):
    monkeypatch.setattr(sys, "stdout", stream := io.TextIOWrapper(io.BytesIO(), encoding))
    print(tn.spectral_norm(zoo.dicke(3, 1)), flush=True)
    assert ("2×2×2" if encoding == "utf-8" else "2x2x2") in stream.buffer.getvalue().decode()


@pytest.mark.skipif(not hasattr(os, "fork"), reason="it needs fork")
def test_a_child_that_is_forked_while_the_kernels_load_does_not_hang():
    code = """
import os, signal, sys, threading, time, numpy, tensornorms as tn
T = numpy.arange(27.0).reshape(3, 3, 3) % 5
threading.Thread(target=lambda: tn.spectral_norm(T)).start()
while "numba" not in sys.modules:
    time.sleep(0.001)
if not os.fork():
    signal.alarm(30)
    os._exit(not tn.spectral_norm(T).converged)
sys.exit(os.wait()[1] != 0)
"""
    subprocess.run([sys.executable, "-c", code], check=True)


def test_scip_takes_limits_beyond_its_own_range():
    pytest.importorskip("pyscipopt")
    oracle = tn.quadratic.ScipOracle(max_time=1e30, max_nodes=10**30)
    assert oracle(tn.quadratic.QuadraticSystem(zoo.dicke(3, 1), 0.1)).verdict == "feasible"
