"""Bounds stay true in a thread that flushes subnormal numbers, or rounds in one direction."""

import ctypes
import dataclasses
import platform
import struct
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from fractions import Fraction

import numpy as np
import pytest
import scipy.sparse
import zoo

import tensornorms as tn
from tensornorms._core import arithmetic
from tensornorms._engines.search import pools
from tensornorms._engines.search.job import Job, Task

if (platform.machine(), platform.libc_ver()[0]) != ("x86_64", "glibc"):
    pytest.skip("the settings are made through glibc's fenv_t", allow_module_level=True)

LIBM = ctypes.CDLL("libm.so.6")
# Bits of the MXCSR register, which is the last word of a fenv_t.
MODES = {"flush": 0x8000, "denormals are zero": 0x40, "both": 0x8040}
MODES |= {"down": 0x2000, "up": 0x4000, "towards zero": 0x6000}
ORDINARY = zoo.normal((3, 4, 5))
NEARLY = np.full((10, 10, 10), 2e-308)
NEARLY[0, 0, 0] = 3e-308
TENSORS = {
    "ordinary": ORDINARY,
    "subnormal": ORDINARY * 1e-310,
    "nearly normal": NEARLY,
    "single": (ORDINARY * 1e-41).astype(np.float32),
    "complex": ORDINARY[:2, :2] + 1e-310j,
    "sparse": scipy.sparse.coo_array(ORDINARY[0] * 1e-310),
}
pytestmark = pytest.mark.filterwarnings("ignore::tensornorms.ConvergenceWarning")


def switch(bits):
    """Set this thread's modes, and return those that it had."""
    state = (ctypes.c_uint32 * 8)()
    LIBM.fegetenv(state)
    before, state[7] = state[7] & 0xE040, state[7] & ~0xE040 | bits
    LIBM.fesetenv(state)
    return before


@contextmanager
def set_to(bits):
    switch(bits)
    try:
        assert not arithmetic.is_ieee()
        yield
    finally:
        left = switch(0)
    assert left == bits


@pytest.fixture(params=MODES.values(), ids=list(MODES))
def mode(request):
    return request.param


def told(result):
    return result.lower, result.upper, result.value, result.gap, result.fingerprint


@pytest.mark.parametrize("name", TENSORS)
def test_every_answer_is_the_usual_one(name, mode):
    tensor = TENSORS[name]

    def answers():
        results = [tn.spectral_norm(tensor), tn.nuclear_norm(tensor, rtol=0.2)]
        for result in results:
            tn.verify(tensor, result)
        printed = [repr(result).split(":")[0] for result in results]
        return [*map(told, results), printed, tn.flattening_bounds(tensor), tn.slice_bounds(tensor)]

    with set_to(mode):
        found = answers()
    assert found == answers() and found[0][0] > 0


def test_a_tensor_of_nearly_normal_entries_has_its_true_norm(mode):
    with set_to(mode):
        result = tn.spectral_norm(NEARLY)
    assert 6.3e-307 < result.lower <= result.upper < 6.4e-307


@pytest.mark.parametrize("exact", [False, True])
def test_the_zero_tensors_certificate_does_not_pass_for_a_subnormal_one(mode, exact):
    if exact:
        pytest.importorskip("flint")
    tensor = TENSORS["subnormal"]
    true, zero = tn.spectral_norm(tensor), tn.spectral_norm(0 * tensor)
    forged = dataclasses.replace(zero, fingerprint=true.fingerprint)
    with set_to(mode):
        tn.verify(tensor, true, exact=exact)
        for false in (zero, forged):
            with pytest.raises(tn.CertificateError):
                tn.verify(tensor, false, exact=exact)


def test_files_and_certificates_keep_their_subnormal_numbers(mode, tmp_path):
    (tmp_path / "t.tns").write_text("1 1 1 3e-310\n2 2 2 1e-310\n")
    np.save(tmp_path / "t.npy", TENSORS["single"])
    with set_to(mode):
        text, binary = (tn.read_tensor(tmp_path / name) for name in ("t.tns", "t.npy"))
        tn.spectral_norm(text, save=tmp_path / "c")
        loaded = tn.load(tmp_path / "c")
    assert text[0, 0, 0] == 3e-310 and np.array_equal(binary, TENSORS["single"])
    assert 2.9e-310 < loaded.lower <= 3e-310 <= loaded.upper


def test_the_papers_methods_give_their_usual_answers(mode):
    pytest.importorskip("flint")
    tensor = ORDINARY[:2, :2, :2] * 1e-310
    starts = ORDINARY[:2, :2, :2]

    def answers():
        exact = tn.quadratic.exact_spectral_norm(tensor, digits=3)
        net = tn.fptas.spectral_norm(tensor)
        return exact.lower, exact.upper, net.lower, net.upper, tn.quadratic.starting_bounds(starts)

    with set_to(mode):
        found = answers()
    assert found == answers() and 0 < Fraction(found[2]) <= found[1]


def test_a_setting_from_before_the_import_does_no_harm():
    code = (
        "import ctypes, struct; m = ctypes.CDLL('libm.so.6'); s = (ctypes.c_uint32 * 8)();"
        "m.fegetenv(s); s[7] |= 0xC040; m.fesetenv(s); import numpy, tensornorms as tn;"
        "r = tn.spectral_norm(numpy.full((2, 2), 1000, 'u8').view(float));"
        "print(*struct.unpack('2Q', struct.pack('2d', r.lower, r.upper)))"
    )
    output = subprocess.check_output([sys.executable, "-W", "ignore", "-c", code])
    lower, upper = map(int, output.split())
    assert 1999 <= lower <= 2000 <= upper <= 2001  # In units of 2⁻¹⁰⁷⁴.


def test_a_searching_thread_gets_ieee_arithmetic_and_then_its_own_setting_back(mode, monkeypatch):
    job = Job.of(ORDINARY, symmetric=False)
    monkeypatch.setattr(Job, "run", lambda *_: arithmetic.is_ieee())
    task = Task(*job.start(), 9.0, 9.0, None, None, 0.0)
    with ThreadPoolExecutor(1, initializer=switch, initargs=(mode,)) as thread:
        assert thread.submit(pools.perform_apart, job, task, None).result()
        assert thread.submit(switch, 0).result() == mode


def test_a_progress_function_may_change_the_setting(mode):
    tensor = TENSORS["subnormal"]
    try:
        result = tn.spectral_norm(tensor, progress=lambda _: switch(mode))
    finally:
        assert switch(0) == mode
    assert told(result) == told(tn.spectral_norm(tensor))


def test_a_change_of_setting_in_mid_call_is_an_error(mode):
    try:
        with pytest.raises(RuntimeError, match="in the middle of this call"):
            arithmetic.ieee(switch)(mode)
    finally:
        switch(0)


def test_a_setting_that_cannot_be_undone_is_an_error(mode, monkeypatch):
    monkeypatch.setattr(arithmetic, "_set_defaults", lambda: struct.nothing)
    with set_to(mode), pytest.raises(RuntimeError, match="cannot be undone"):
        tn.spectral_norm(ORDINARY)
