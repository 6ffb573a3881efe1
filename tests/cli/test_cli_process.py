"""The command as a process: its imports, signals, streams and cluster."""

import json
import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import lineups
import numpy as np
import pytest
import zoo
from click.testing import CliRunner

import tensornorms as tn
from tensornorms._cli.commands import cli
from tensornorms._engines.compiler.process import _locked
from tensornorms._engines.kernels import cache

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")

SMALL, HARD = zoo.normal((3, 4, 5)), zoo.normal((12, 12, 12))
ENDLESS = "spectral hard.npy --max-time none --workers 1"
SEARCHING = [lineups.__file__]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("small.npy", SMALL)
    np.save("hard.npy", HARD)
    tn.spectral_norm(SMALL).save("small.cert")


@contextmanager
def started(line, *, python=(), program=("-m", "tensornorms"), env=None, **streams):
    with subprocess.Popen(
        [sys.executable, *python, *program, *line.split()],
        **{"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **streams},
        env=os.environ | (env or {}),
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # Even if we ignore it.
    ) as process:
        try:
            yield process
        finally:
            process.kill()


def finished(line, **settings):
    with started(line, **settings) as process:
        out, err = process.communicate(timeout=120)
    return process.returncode, out, err


def in_process(line):
    done = CliRunner().invoke(cli, [*line.split(), "--json"], catch_exceptions=False)
    return done.exit_code, json.loads(done.stdout)


def wait_for_a_search_in(cert, process):
    deadline = time.monotonic() + 120
    while not (Path(cert).exists() and (saved := tn.load(cert)).unfinished and saved.cells > 1e5):
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(
    ("line", "unwanted"),
    [
        ("--help", {"numba", "scipy", "rich"}),
        ("--version", {"numba", "scipy", "rich"}),
        ("verify small.npy small.cert", {"numba", "scipy", "rich"}),
        ("spectral small.npy", {"dask", "distributed", "matplotlib", "cvxpy", "rich"}),
    ],
)
def test_only_what_is_needed_is_imported(line, unwanted):
    code, _, log = finished(line, python=["-X", "importtime"])
    imported = {row.rpartition("|")[2].strip().partition(".")[0] for row in log.splitlines()}
    assert code == 0 and "click" in imported and not imported & unwanted


def test_a_killed_run_resumes():
    with started(f"{ENDLESS} --save c --save-every 0.05", program=SEARCHING) as process:
        wait_for_a_search_in("c", process)
    assert process.returncode == -signal.SIGKILL
    saved = tn.load("c")
    _, at_once = in_process("spectral hard.npy --max-time 0 --resume c --save again")
    assert at_once["upper"] <= saved.upper
    assert tn.load("again").unfinished.method.cells == saved.unfinished.method.cells

    code, found = in_process(f"{ENDLESS} --resume c --save c")
    assert code == 0 and saved.lower <= found["lower"] <= found["upper"] < saved.upper
    assert in_process("verify hard.npy c")[1]["verified"]


def test_ctrl_c_prints_and_saves_the_bounds_so_far():
    with started(f"{ENDLESS} --json --save c --save-every 0.05", program=SEARCHING) as process:
        wait_for_a_search_in("c", process)
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    found, saved = json.loads(out), tn.load("c")
    assert process.returncode == 130 and "Traceback" not in err
    assert (found["status"], found["upper"]) == ("interrupted", saved.upper)
    tn.verify(HARD, saved)


def test_ctrl_c_while_compile_waits_for_anothers_compiler(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    telling = (
        "from tensornorms import _cli; from tensornorms._engines.compiler.loading import Kernels;"
        "Kernels.wait = lambda self, wait=Kernels.wait: print(flush=True) or wait(self);"
        "_cli.main()"
    )
    with (
        _locked(cache.writable_path("real.lock")),
        started("compile --field real", program=["-c", telling]) as process,
    ):
        assert process.stdout.readline() == "\n"
        process.send_signal(signal.SIGINT)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, out) == (130, "") and "Traceback" not in err


def test_compile_says_that_it_is_done():
    assert finished("compile --field real") == (
        0,
        "the kernels for real tensors are compiled\n",
        "",
    )
    code, _, err = finished("compile", env={"NUMBA_DISABLE_JIT": "1"})
    assert code == 2 and "NUMBA_DISABLE_JIT" in err


def test_a_terminal_shows_the_progress_and_gets_its_cursor_back():
    ours, theirs = os.openpty()
    terminal = {"TERM": "xterm", "COLUMNS": "100"}
    line = "spectral hard.npy --max-time 0.5 --json"
    with started(line, program=SEARCHING, stderr=theirs, env=terminal) as process:
        os.close(theirs)
        screen = b""
        with suppress(OSError):  # How Linux says that the other end is closed.
            while chunk := os.read(ours, 4096):
                screen += chunk
        os.close(ours)
        assert json.loads(process.stdout.read())["status"] in ("time_limit", "converged")
    assert b" cells" in screen and screen.rindex(b"\x1b[?25h") > screen.rindex(b"\x1b[?25l")


def test_a_closed_pipe_changes_nothing_else():
    reader, writer = os.pipe()
    os.close(reader)
    code, _, err = finished("spectral small.npy --save c", stdout=writer)
    os.close(writer)
    assert (code, err) == (0, "") and tn.load("c").converged


def test_the_file_behind_standard_input_is_not_overwritten():
    with Path("small.npy").open("rb") as file:
        code, _, err = finished("spectral - --save small.npy", stdin=file)
    assert code == 2 and "overwrite" in err


def test_a_cluster_does_the_search():
    distributed = pytest.importorskip("distributed")
    tensor = zoo.normal((7, 12, 12))
    np.save("t.npy", tensor)
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
    ) as cluster:  # fmt: skip
        line = f"spectral t.npy --json --scheduler {cluster.scheduler_address}"
        code, out, err = finished(line, program=SEARCHING)
        tasks = cluster.scheduler.n_tasks
    assert (code, err) == (0, "") and tasks > 1
    found = json.loads(out)
    assert found["lower"] <= tn.spectral_norm(tensor).value * (1 + 1e-12) <= found["upper"]


def test_an_unreachable_scheduler():
    pytest.importorskip("distributed")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # Ours, and not listening.
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        code, out, err = finished(f"spectral small.npy --scheduler {address}")
    (line,) = err.splitlines()
    assert (code, out) == (2, "") and line.startswith(f"{address}: error: no Dask scheduler")
