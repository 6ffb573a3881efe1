"""No run waits for the compiler, and no state of the cache is an obstacle."""

import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from unittest.mock import Mock

import pytest
import zoo
from checked import spectral
from waiting import ctrl_c_once, eventually

import tensornorms as tn
from tensornorms._engines.compiler import loading, process, warmup
from tensornorms._engines.kernels import ascent, blocks, cache, explore, jit
from tensornorms._engines.search.job import Job

pytestmark = pytest.mark.skipif(os.name != "posix", reason="it needs a shell, and fork")
SMALL = zoo.normal((3, 4, 4))
RUN = """
import sys, numpy, tensornorms as tn
from tensornorms._engines.compiler.switch import has_kernels
r = tn.spectral_norm(numpy.random.default_rng(0).standard_normal((4, 6, 6)))
print(r.converged, has_kernels("real"), "numba" in sys.modules, flush=True)
"""


def printed(code, **variables):
    """The words that a process prints. It must end, close its streams, and warn of nothing."""
    environment = os.environ | {name: str(value) for name, value in variables.items()}
    line = [sys.executable, "-W", "error", "-c", code]
    done = subprocess.run(line, capture_output=True, env=environment, timeout=120)
    assert (done.returncode, done.stderr) == (0, b"")
    return done.stdout.decode().split()


def is_unlocked():
    """Whether no compiler for real tensors is at work."""
    if lock := process._locked(cache.writable_path("real.lock")):
        lock.close()
    return lock is not None


class Stuck:
    """A program that never ends. It notes each start, and whether its input is a plain file."""

    def __init__(self, path):
        self.path, self._log = path, path.with_suffix(".log")
        self._log.touch()
        note = f"echo $$ $(test -f /dev/stdin && echo file || echo other) >> '{self._log}'"
        path.write_text(f"#!/bin/sh\n{note}\nexec sleep 1000\n")
        path.chmod(0o755)
        self.as_executable = f"import sys; sys.executable = {str(path)!r}\n"

    def starts(self):
        return [line.split() for line in self._log.read_text().splitlines()]

    def kill(self):
        if not is_unlocked():
            with suppress(IndexError, ProcessLookupError):
                os.kill(int(self.starts()[-1][0]), signal.SIGKILL)


@pytest.fixture
def empty(tmp_path, monkeypatch):
    """An empty cache, as the only one."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(cache, "unsaved", set())
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / "tensornorms"


@pytest.fixture
def copied(request):
    """A full cache, which the test may damage."""
    entries = list(cache.writable_path("").parent.glob(f"{cache._version()}-*"))
    (folder := request.getfixturevalue("empty")).mkdir()
    for entry in entries:
        shutil.copy(entry, folder)
    return folder


@pytest.fixture
def stuck(empty, tmp_path):
    yield (python := Stuck(tmp_path / "python3"))
    python.kill()


@pytest.fixture
def unloaded(monkeypatch):
    """This process, as if it had not looked for the real kernels yet."""
    monkeypatch.setitem(loading.KERNELS, "real", kernels := loading.Kernels("real"))
    return kernels


def test_a_process_loads_a_full_cache_and_says_nothing():
    assert printed(RUN) == ["True", "True", "True"]


def test_numba_may_be_switched_off(stuck):
    assert printed(stuck.as_executable + RUN, NUMBA_DISABLE_JIT=1) == ["True", "False", "False"]
    assert is_unlocked() and not stuck.starts()


def test_no_process_waits_for_a_compiler_that_never_ends_or_starts_a_second(stuck):
    for _ in range(3):
        code = stuck.as_executable + RUN + "print('scipy' in sys.modules)"
        assert printed(code) == ["True", "False", "False", "False"]
    ((_, standard_input),) = stuck.starts()
    assert standard_input == "file" and not is_unlocked()


@pytest.mark.parametrize("damaged", ["real.filled", "arranged-*"])
def test_the_compiler_outlives_a_short_script_and_fills_the_cache_for_the_next(copied, damaged):
    for entry in copied.glob(f"*-{damaged}"):
        entry.write_bytes(b"")
    assert printed(RUN + "__import__('os')._exit(0)")[0] == "True"
    assert eventually(is_unlocked) and printed(RUN) == ["True", "True", "True"]


def test_the_compiler_ends_itself_at_its_time_limit(empty, monkeypatch):
    monkeypatch.setattr(process, "TIME_LIMIT", 0.1)
    assert process.start_compiler("real").wait(120) == 1
    assert is_unlocked() and not cache.read("real.filled")


def test_a_compiler_that_sets_no_timer_is_killed_and_that_is_told_once(
    stuck, unloaded, monkeypatch
):
    monkeypatch.setattr(sys, "executable", str(stuck.path))
    monkeypatch.setattr(process, "TIME_LIMIT", 0.1)
    unloaded.look()
    unloaded.wait()
    with pytest.warns(RuntimeWarning, match="left no kernels"):
        tn.spectral_norm(SMALL)
    assert spectral(SMALL).converged and is_unlocked()


def test_a_process_takes_over_from_anothers_compiler_that_is_killed(copied, stuck, unloaded):
    cache.writable_path("real.filled").unlink()
    printed(stuck.as_executable + RUN)
    assert spectral(SMALL).converged and not unloaded.is_loaded
    stuck.kill()
    unloaded.wait()
    assert unloaded.is_loaded and cache.read("real.filled")


def test_ctrl_c_ends_the_wait_in_compile(stuck, unloaded, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(stuck.path))
    with ctrl_c_once(stuck.starts):
        tn.compile("real")
    assert spectral(SMALL).converged
    stuck.kill()
    unloaded.wait()


def test_a_child_that_is_forked_meanwhile_runs_and_gets_the_kernels_too(copied, stuck):
    cache.writable_path("real.filled").unlink()
    forking = """
import os, signal, time
from tensornorms._engines.kernels import cache
__import__("warnings").simplefilter("ignore", DeprecationWarning)  # Python warns of any thread.
if not os.fork():
    signal.alarm(100)
    print(tn.spectral_norm(numpy.arange(27.0).reshape(3, 3, 3) % 5).converged, has_kernels("real"))
    cache.write("real.filled", b"yes")
    while not has_kernels("real"):
        time.sleep(0.01)
    print("loaded", flush=True)
    os._exit(0)
os.wait()
"""
    assert printed(stuck.as_executable + RUN + forking)[3:] == ["True", "False", "loaded"]
    assert len(stuck.starts()) == 1


def test_the_interpreter_is_started_in_place_of_a_host_program(tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    (python := tmp_path / "bin/python{}.{}".format(*sys.version_info)).touch()
    (host := tmp_path / "bin/uwsgi-python3").touch()
    monkeypatch.setattr(sys, "exec_prefix", str(tmp_path))
    for executable in (str(host), "", None):
        monkeypatch.setattr(sys, "executable", executable)
        assert process._interpreter() == str(python)


@pytest.mark.parametrize("kind", ["host", "frozen", "compiler"])
def test_where_no_process_may_start_compile_does_the_work(
    copied, unloaded, tmp_path, monkeypatch, kind
):
    cache.writable_path("real.filled").unlink()
    monkeypatch.setattr(subprocess, "Popen", popen := Mock(side_effect=OSError))
    if kind == "host":
        (tmp_path / "host").touch()
        monkeypatch.setattr(sys, "executable", str(tmp_path / "host"))
        monkeypatch.setattr(sys, "exec_prefix", str(tmp_path))
    elif kind == "frozen":
        monkeypatch.setattr(sys, "frozen", True, raising=False)
    else:
        monkeypatch.setenv(process._IS_COMPILER, "1")
    with pytest.warns(RuntimeWarning, match=r"no Python interpreter.*compile\(\)"):
        assert tn.spectral_norm(SMALL, max_time=1).converged
    tn.compile("real")
    assert unloaded.is_loaded and not popen.called


def test_a_failure_of_numba_is_told_once_and_compile_raises_it(unloaded, monkeypatch):
    monkeypatch.setattr(warmup, "_warm_up", Mock(side_effect=ImportError("NumPy is too new")))
    with pytest.warns(RuntimeWarning, match="slower NumPy code.*too new"):
        tn.spectral_norm(SMALL)
    assert spectral(SMALL).converged
    with pytest.raises(RuntimeError, match="too new"):
        tn.compile("real")


def test_an_upgrade_with_no_source_files_gets_other_entries(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_KERNELS", tmp_path)
    before = cache._version.__wrapped__()
    monkeypatch.setattr(cache, "__version__", "99.0")
    assert cache._version.__wrapped__() != before


def doubler():
    def double(x):
        return 2 * x

    return jit.kernel(double)


@pytest.mark.parametrize("damage", ["emptied", "cut", "flipped", "swapped"])
def test_a_damaged_entry_is_rebuilt(empty, damage):
    assert doubler()(21) == 42
    (entry,) = empty.iterdir()
    assert doubler()(0.25) == 0.5
    (other,), whole = set(empty.iterdir()) - {entry}, entry.read_bytes()
    flipped = whole[:2000] + bytes([whole[2000] ^ 1]) + whole[2001:]
    spoilt = {"emptied": b"", "cut": whole[:999], "flipped": flipped, "swapped": other.read_bytes()}
    entry.write_bytes(spoilt[damage])
    for hits in (0, 1):
        double = doubler()
        assert double(21) == 42 and len(double.stats.cache_hits) == hits


def test_a_private_temporary_folder_stands_in_for_an_unwritable_cache(empty, tmp_path):
    empty.write_text("not a folder")
    for hits in (0, 1):
        double = doubler()
        assert double(21) == 42 and len(double.stats.cache_hits) == hits
    (folder,) = tmp_path.glob("tensornorms-*")
    folder.chmod(0o777)  # Now anyone could have put code there.
    double = doubler()
    assert double(21) == 42 and not double.stats.cache_hits and len(cache.unsaved) == 1


def test_with_no_folder_at_all_runs_work_and_start_no_compiler(empty, unloaded, monkeypatch):
    empty.write_text("not a folder")
    monkeypatch.setattr(tempfile, "tempdir", str(empty))
    with pytest.warns(RuntimeWarning, match="no folder"):
        assert tn.spectral_norm(SMALL).converged
    monkeypatch.setattr(warmup, "_call_each_kernel", lambda _: doubler()(21))
    with pytest.warns(RuntimeWarning, match="could not be cached"):
        tn.compile("real")
    assert unloaded.is_loaded


def test_a_full_disk_leaves_the_kernel_in_memory(empty, monkeypatch):
    monkeypatch.setattr(Path, "write_bytes", Mock(side_effect=OSError("File too large")))
    assert doubler()(0.25) == 0.5 and len(cache.unsaved) == 1 and not list(empty.iterdir())


def test_each_kernel_is_compiled_once_a_field():
    for field in ("real", "complex"):
        for tensor in (zoo.normal((2, 3, 2, 3), field=field), zoo.dicke(5, 2)):
            for solver in (tn.spectral_norm, tn.nuclear_norm):
                solver(tensor, rtol=1e-2, resume=solver(tensor, rtol=0.1, field=field))
    for kernel in (ascent.ascend, blocks.arranged, explore.explore):
        assert len(kernel.signatures) == 2


@pytest.mark.usefixtures("searching")
def test_the_kernels_take_over_in_mid_run(uncompiled, monkeypatch):
    def arrive(now):
        uncompiled["real"].is_loaded |= now.lower > 0

    def run(*arguments, search=Job.run):
        tasks.append(search(*arguments))
        return tasks[-1]

    tensor, tasks = zoo.normal((7, 9, 9)), []
    monkeypatch.setattr(Job, "run", run)
    monkeypatch.setattr("tensornorms._loop.monitor._SHOW_EVERY", 0)
    assert spectral(SMALL).converged and not tasks
    assert spectral(tensor, progress=arrive).converged and tasks


def test_a_seed_repeats_with_the_kernels_and_without(request):
    def digits():
        result = spectral(zoo.normal((4, 6, 6)), progress=lambda _: None)
        return result.lower, result.upper, result.cells, [f.tolist() for f in result.factors]

    assert digits() == digits()
    request.getfixturevalue("uncompiled")
    assert digits() == digits()
