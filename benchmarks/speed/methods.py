"""What each method for the spectral norm is worth: the same runs with that method switched off."""

import itertools
from functools import reduce

import numpy as np
from tensorly import tt_to_tensor

from benchmarks.quantum import trains
from benchmarks.report import table
from benchmarks.speed import real
from benchmarks.speed.measure import duration, normal, power, solved, without

_SECONDS = 10
_METHODS = {
    "cap": "WholeCap",
    "search": "CellSearch",
    "head": "HeadSearch",
    "whole": "PinnedWhole",
    "splits": "PinnedSplits",
    "corner": "PinnedCorner",
    "unpinned": "SpectralSquares",
    "chain": "DenseChain",
}


def needed(rng):
    rows = [["tensor", "all methods", *(f"no {short}" for short in _METHODS)]]
    for title, tensor in _tensors(rng).items():
        cells = [_cell(tensor, *names) for names in [(), *zip(_METHODS.values())]]
        rows.append([title, *cells])
        print(*rows[-1], flush=True)
    return table(rows)


def _cell(tensor, *names):
    """The time of a run that closes, or else the gap that it leaves."""
    with without(*names):
        result = solved("spectral", tensor, max_time=_SECONDS)
    return duration(result.seconds) if result.converged else f"gap {power(result.gap)}"


def _tensors(rng):
    kinetic = [tensor for _, tensor in real.deflated(real.kinetic(), 14)]
    return {
        "4×80×80": normal(rng, (4, 80, 80), 1)[0],
        "24×24×24": normal(rng, (24, 24, 24), 1)[0],
        "8 qubits": normal(rng, (2,) * 8, 1, "complex")[0],
        "kinetic data": real.kinetic(),
        "its 14th deflation": kinetic[-1],
        "8 correlated terms, 60×60×60": real.correlated(rng),
        "3 equal terms, 100×100×100": _tied(),
        "Higuchi–Sudbery state": _higuchi_sudbery(),
        "ring graph state of 7 qubits": _ring(7),
        "AKLT chain of 9 sites": tt_to_tensor(trains.aklt(9)) + 0j,
    }


def _tied():
    """Unit terms of equal weight, with 5% noise. On other draws a cap or a corner may be enough."""
    columns = (np.random.default_rng(seed).standard_normal((100, 4))[:, 1:] for seed in (1, 2, 3))
    terms = np.einsum("ir,jr,kr", *(own / np.linalg.norm(own, axis=0) for own in columns))
    noise = np.random.default_rng(0).standard_normal(terms.shape)
    return terms + 0.05 * np.linalg.norm(terms) / np.linalg.norm(noise) * noise


def _higuchi_sudbery():
    state = np.zeros((2,) * 4, complex)
    for turn, bits in enumerate([(0, 0, 1, 1), (1, 0, 1, 0), (1, 0, 0, 1)]):
        state[bits] = state[tuple(1 - bit for bit in bits)] = np.exp(2j * np.pi * turn / 3)
    return state


def _ring(qubits):
    bits = np.indices((2,) * qubits)
    pairs = itertools.pairwise([*bits, bits[0]])
    return reduce(np.multiply, (1 - 2 * a * b for a, b in pairs)) + 0j
