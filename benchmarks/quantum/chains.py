"""Time the spectral norms of long chains, and write their tables. DMRG comes from quimb."""

import math
import time
import tracemalloc
import warnings
from functools import reduce
from statistics import median

import numpy as np
import quimb
import quimb.tensor as qtn
from scipy.sparse.linalg import eigsh
from tensorly.tt_tensor import TTTensor

import tensornorms as tn
from benchmarks.quantum import trains
from benchmarks.quantum.__main__ import write
from benchmarks.report import machine, table
from benchmarks.speed.measure import duration, power, timed
from tensornorms._input.trains import as_train
from tensornorms._result.text import interval_text

_SECONDS = 60


def ground_state(hamiltonian, bond, start=None):
    dmrg = qtn.DMRG2(hamiltonian, bond_dims=[min(bond, 8), bond], cutoffs=0.0, p0=start)
    dmrg.solve(tol=1e-7, max_sweeps=6)
    return dmrg.state


def ising(length, bond):
    """H = -Σ ZZ + Σ X in Pauli matrices, which is critical.

    From a random start, DMRG on some hundreds of sites is often left with a domain wall.
    """
    aligned = qtn.MPS_computational_state("0" * length)
    return ground_state(qtn.MPO_ham_ising(length, j=-4, bx=2), bond, aligned)


def ring(hamiltonian, length):
    return eigsh(hamiltonian.real, 1, which="SA")[1].reshape((2,) * length)


def states():
    """Each state's name, the state, the tolerance, and its norm if that is known."""
    yield "W, 200 qubits", TTTensor(trains.dicke(200)), 1e-6, trains.dicke_norm(200)
    yield "GHZ, 200 qubits", TTTensor(trains.ghz(200)), 1e-6, math.sqrt(0.5)
    yield "AKLT, 100 sites", TTTensor(trains.aklt(100)), 1e-6, (2 / 3) ** 50
    yield "cluster, 100 qubits", TTTensor(trains.cluster(100)), 1e-6, 2.0**-25
    yield "critical Ising, 100 qubits, bond 16", ising(100, 16), 1e-4, None
    for name, anisotropy in ("Heisenberg", 1), ("XXZ at Δ = 0.5", 0.5), ("XXZ at Δ = 1.5", 1.5):
        hamiltonian = qtn.MPO_ham_heis(40, j=(1, 1, anisotropy))
        yield f"{name}, 40 qubits, bond 12", ground_state(hamiltonian, 12), 1e-3, None
    options = {"cyclic": True, "sparse": True}
    dense = ring(quimb.ham_ising(14, jz=-4, bx=2, **options), 14)
    yield "dense Ising ring of 14", dense, 1e-4, None
    yield "dense Heisenberg ring of 12", ring(quimb.ham_heis(12, **options), 12), 1e-2, None


def solved(state, rtol):
    """The verified result, and the seconds of the whole call."""
    start = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=tn.ConvergenceWarning):
        result = tn.spectral_norm(state, field="complex", rtol=rtol, max_time=_SECONDS)
    seconds = time.perf_counter() - start
    return result, seconds, timed(lambda: tn.verify(state, result))


def local(state):
    """The overlap that quimb's own variational fit of bond one reaches, and its seconds."""
    if isinstance(state, TTTensor):
        first, *middle, last = state.factors
        state = qtn.MatrixProductState([first[0], *middle, last[..., 0]], shape="lpr")
    elif isinstance(state, np.ndarray):
        state = qtn.MatrixProductState.from_dense(state.ravel())
    start = time.perf_counter()
    fit = qtn.tensor_network_1d_compress(
        state, max_bond=1, cutoff=0.0, method="fit", max_iterations=30, tol=1e-10
    )
    seconds = time.perf_counter() - start
    vectors = [array.ravel() / np.linalg.norm(array) for array in fit.arrays]
    pairs = zip(vectors, as_train(state, None, None).cores, strict=True)
    return abs(reduce(np.matmul, [x.conj() @ core for x, core in pairs]).item()), seconds


def ground_states():
    rows = [["state", "rtol", "proved norm", "time", "checking", "quimb's fit", "its time"]]
    for name, state, rtol, known in states():
        (result, seconds, checking), (guess, guessing) = solved(state, rtol), local(state)
        if guess > result.upper or not result.lower <= (known or result.lower) <= result.upper:
            raise RuntimeError(f"{name}: {result}")
        taken = duration(seconds) if result.converged else f"gap {power(result.gap)}"
        proved, short = interval_text(result.lower, result.upper), 1 - guess / result.lower
        found = "the same" if short < rtol else f"{short:.2%} below"
        rows.append(
            [name, power(rtol), proved, taken, duration(checking), found, duration(guessing)]
        )
        print(*rows[-1], flush=True)
    return table(rows)


def random_trains(rng):
    rows = [["random complex train, at 1e-2", "closed", "median time", "longest"]]
    for length, bond in (16, 2), (100, 2):
        cores = [trains.random(rng, [2] * length, bond) for _ in range(10)]
        runs = [solved(TTTensor(own), 1e-2) for own in cores]
        times = [seconds for _, seconds, _ in runs]
        closed = f"{sum(result.converged for result, *_ in runs)}/{len(runs)}"
        name = f"{length} qubits, bond {bond}"
        rows.append([name, closed, duration(median(times)), duration(max(times))])
    return table(rows)


def lengths():
    rows = [["state", "lengths", "times", "ratio", "peak MB", "ratio"]]
    for name, make, length, rtol in (
        ("W", lambda n: TTTensor(trains.dicke(n)), 200, 1e-6),
        ("critical Ising, bond 8", lambda n: ising(n, 8), 40, 1e-4),
    ):
        (short, small), (long, large) = (_costs(make(n), rtol) for n in (length, 10 * length))
        times = f"{duration(short)}; {duration(long)}", f"{long / short:.1f}"
        sizes = f"{small:.1f}; {large:.1f}", f"{large / small:.1f}"
        rows.append([name, f"{length}; {10 * length}", *times, *sizes])
    return table(rows)


def _costs(state, rtol):
    """The seconds of a run that must close, and the megabytes that another allocates at most."""
    result, seconds, _ = solved(state, rtol)
    if not result.converged:
        raise RuntimeError(result)
    tracemalloc.start()
    tn.spectral_norm(state, field="complex", rtol=rtol, max_time=None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def main():
    tn.compile()
    for warming in trains.dicke(12), trains.dicke(30):
        solved(TTTensor(warming), 1e-3)
        local(TTTensor(warming))
    write("chains", f"{ground_states()}\n\nMeasured on {machine('scipy', 'quimb')}.")
    write("random-trains", random_trains(np.random.default_rng()))
    write("lengths", lengths())


if __name__ == "__main__":
    main()
