"""Many tensors at once, and the direct search that small ones get."""

import os
import signal
import subprocess
import sys
import threading
import tracemalloc
from unittest.mock import Mock

import numpy as np
import pytest
import scipy.sparse
import zoo
from checked import overlap, spectral
from lineups import never_closing

import tensornorms as tn
from tensornorms._norms import batch, direct
from tensornorms._proof import inequalities

STACK = zoo.normal((260, 3, 4, 2))
MIXED = [STACK[0], zoo.dicke(4, 2), STACK[1] * 1j, 0 * STACK[2], STACK[3, 0].tolist()]
MIXED += [scipy.sparse.coo_array(([3.0, 4.0], ([5, 900], [7, 7])), (1000, 1000))]


def told(result):
    return result.lower, result.upper, result.fingerprint, [f.tolist() for f in result.factors]


@pytest.mark.parametrize("workers", [1, 2])
def test_each_result_is_that_of_a_single_call(workers):
    done = []
    results = tn.spectral_norms(STACK, workers=workers, progress=done.append)
    assert type(results) is list and done == sorted(done) and done[-1] == len(results) == 260
    assert all(told(results[i]) == told(spectral(STACK[i])) for i in range(0, 260, 37))
    assert not results[-1].factors[0].flags.writeable
    for many, one in [(tn.spectral_norms, tn.spectral_norm), (tn.nuclear_norms, tn.nuclear_norm)]:
        for tensor, result in zip(MIXED, many(iter(MIXED), workers=workers), strict=True):
            tn.verify(tensor, result)
            assert result.converged and told(result) == told(one(tensor))


def test_options_hold_for_each_tensor():
    flat = np.array([zoo.dicke(3, 1).ravel()] * 2)
    results = tn.nuclear_norms(flat, shape=(2, 2, 2), field="complex")
    assert [result.value for result in results] == pytest.approx([1.5, 1.5], rel=1e-3)
    assert tn.spectral_norms(flat, shape=(2, 2, 2))[1].value == pytest.approx(2 / 3)
    assert tn.spectral_norms(STACK[:2], rtol=0, target=100)[1].status == "decided"
    assert tn.spectral_norms([]) == tn.nuclear_norms(STACK[:0]) == []
    again = tn.nuclear_norms(flat, shape=(2, 2, 2), field="complex", start=[None, results[0]])
    assert overlap(*again)


@pytest.mark.parametrize("container", [np.array, list])
def test_a_bad_tensor_is_named_before_any_work(container, monkeypatch):
    monkeypatch.setattr(batch, "on_threads", Mock(side_effect=AssertionError))
    stack = STACK.astype(complex)
    stack[201, 0, 0, 0] = 1j
    with pytest.raises(ValueError, match=r"tensor 201: .*imaginary"):
        tn.spectral_norms(container(stack), field="real")
    stack[200, 1, 2, 0] = np.nan
    with pytest.raises(ValueError, match=r"tensor 200: .*NaN at index \(1, 2, 0\)"):
        tn.nuclear_norms(container(stack))
    with pytest.raises(ValueError, match="tensor 1: start is for the shape 2"):
        tn.spectral_norms(container(STACK[:2]), start=[None, [np.ones(2)]])


@pytest.mark.parametrize("bad", ["t.npy", 3.0, {"a": STACK[0]}, [STACK[0], "text"]])
def test_what_is_no_list_of_tensors_is_refused(bad):
    with pytest.raises(TypeError, match=r"a stack or a sequence|tensor 1"):
        tn.spectral_norms(bad)


def test_each_kind_of_warning_comes_once():
    hard = [STACK[0, 0], *zoo.normal((2, 6, 6, 6))]
    with pytest.warns(tn.ConvergenceWarning, match=r"2 of 3 tensors \(at 1, 2\)") as short:
        tn.spectral_norms(hard, max_time=0)
    with pytest.warns(tn.AmbiguityWarning, match="tensor 0") as vectors:
        tn.spectral_norms(STACK[0, 0])
    assert len(short) == len(vectors) == 1 and short[0].filename == vectors[0].filename == __file__


def batch_threads():
    return [thread for thread in threading.enumerate() if thread.name == "tensornorms"]


@pytest.mark.parametrize(
    ("error", "progress"),
    [
        (KeyboardInterrupt, lambda _: signal.raise_signal(signal.SIGINT)),
        (ZeroDivisionError, lambda _: 1 / 0),
    ],
)
def test_what_is_done_is_kept_and_the_rest_is_abandoned(error, progress):
    tensors = [STACK[0, 0], *zoo.normal((3, 4, 4, 4))]  # The cheap bounds settle the matrix.
    with never_closing(to_close=1e9), pytest.raises(error) as caught:
        tn.spectral_norms(tensors, workers=2, max_time=None, progress=progress)
    assert caught.value.results[0].converged and caught.value.results[1:] == [None] * 3
    assert not batch_threads()


_INTERRUPTED = """
import os, random, signal, sys, threading, time, numpy as np, tensornorms as tn
stacks = [np.random.default_rng(0).standard_normal((9999, size, 4, 4)) for size in (3, 4)]
def progress(done):
    timer.ident or timer.start()
    if done > 5000:  # However quick the batch is, the signal finds it under way.
        time.sleep(60)
random.seed(0)
for trial in range(int(sys.argv[1])):
    timer = threading.Timer(random.uniform(0, 0.02), os.kill, (os.getpid(), signal.SIGINT))
    try:
        norms = tn.spectral_norms if trial % 4 else tn.nuclear_norms
        norms(stacks[trial % 2], workers=2, progress=progress)
    except KeyboardInterrupt as error:
        assert any(error.results) and not all(error.results)
    else:
        raise AssertionError("the interrupt was lost")
    timer.join()
    assert not [thread for thread in threading.enumerate() if thread.name == "tensornorms"]
try:
    os.waitpid(-1, os.WNOHANG)
except ChildProcessError:
    print("no process")
"""


@pytest.mark.skipif(os.name != "posix", reason="it sends SIGINT to itself")
def test_a_hundred_interrupted_batches_leave_nothing_behind():
    command = [sys.executable, "-c", _INTERRUPTED, "100"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=600, check=False)
    assert (done.stdout, done.stderr) == ("no process\n", "")


def test_a_batch_starts_no_process_and_needs_no_file(monkeypatch):
    """So open files, shared memory, signal handlers and other threads are nothing to it."""

    def multiply():
        while not over.is_set():
            np.ones((200, 200)) @ np.ones((200, 200))

    tn.spectral_norms(STACK[:1]), tn.nuclear_norms(STACK[:1])  # These import what is needed.
    for name in ("os.fork", "os.pipe", "os.open", "subprocess.Popen", "signal.signal"):
        monkeypatch.setattr(name, Mock(side_effect=AssertionError), raising=False)
    over = threading.Event()
    (neighbour := threading.Thread(target=multiply)).start()
    try:
        results = tn.spectral_norms(STACK, workers=2) + tn.nuclear_norms(STACK[:3], workers=2)
    finally:
        over.set()
        neighbour.join()
    assert all(result.converged for result in results)


def test_a_start_may_be_any_pytorch_tensor():
    torch = pytest.importorskip("torch")
    vectors = [torch.ones(size, requires_grad=True) for size in STACK.shape[1:]]
    starts = [[2 * v for v in vectors], [v.detach().bfloat16() for v in vectors]]
    results = tn.spectral_norms(STACK[:2], start=starts, workers=2)
    assert all(map(overlap, results, tn.spectral_norms(STACK[:2])))


def test_a_batch_runs_before_the_kernels_are_there(uncompiled):
    assert all(result.converged for result in tn.spectral_norms(STACK[:3], workers=2))


def test_a_stack_is_not_copied():
    stack = np.broadcast_to(zoo.normal((100, 100)).astype(np.float32), (150, 100, 100))
    tn.spectral_norms(stack[:1])
    tracemalloc.start()
    tn.spectral_norms(stack, workers=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < stack.nbytes / 2


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("shape", [(3, 4, 4), (5, 2, 3), (7, 6, 2)])
def test_the_direct_search_agrees_with_the_loop(shape, field):
    scales = np.logspace(-200, 200, 20).reshape(-1, 1, 1, 1)
    stack = scales * zoo.normal((20, *shape), field=field)
    for tensor, result in zip(stack, tn.spectral_norms(stack), strict=True):
        tn.verify(tensor, result)
        looped = tn.spectral_norm(tensor, progress=lambda _: None)
        assert result.converged and overlap(result, looped)
        assert len(result.history) == 1 < len(looped.history)


def test_a_poor_start_is_mended_by_the_search(monkeypatch):
    tensor = np.zeros((2, 2, 2))
    tensor[0, 0, 0], tensor[1, 1, 1] = 1, 1.001
    monkeypatch.setattr(direct, "_starts", lambda *_: np.array([[1.0, 0] * 3]))
    result = spectral(tensor)
    assert result.value == pytest.approx(1.001) and len(result.history) == 1


@pytest.mark.parametrize("field", ["real", "complex"])
def test_each_lower_bound_of_a_stack_has_the_rounding_margin_of_a_single_tensor(field):
    stack = zoo.normal((5, 2, 3, 4), field=field)
    vectors = [zoo.normal((5, size), field=field) for size in (2, 3, 4)]
    lowers, values = direct.attained_by_each(stack, vectors, headroom=1e9)
    singles = [inequalities.attained(stack[i], [v[i] for v in vectors], 1e9) for i in range(5)]
    assert lowers == pytest.approx(singles, rel=1e-12) and values.shape == (5,)
