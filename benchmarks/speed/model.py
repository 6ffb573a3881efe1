"""How well each method's modelled work predicts its seconds, on one thread."""

import time
import warnings
from collections import defaultdict
from functools import partial
from unittest import mock

import numpy as np
from tensorly.tt_tensor import TTTensor

import tensornorms as tn
from benchmarks.quantum import trains
from benchmarks.report import table
from benchmarks.speed import real
from benchmarks.speed.measure import normal, search_alone, solved, without
from tensornorms import quantum
from tensornorms._loop import loop

_SECONDS = 4
_LEAST_SECONDS = 0.01  # A method's share of a run counts if it took this long.


def work_against_seconds(rng):
    ratios = defaultdict(list)
    for run in _runs(rng):
        for name, (work, seconds) in _spent(run).items():
            if seconds > _LEAST_SECONDS:
                ratios[name].append(1e9 * seconds / work)
    rows = [["method", "runs", "least", "median", "most"]]
    for name, found in sorted(ratios.items()):
        figures = (f"{figure:.2g}" for figure in np.percentile(found, [0, 50, 100]))
        rows.append([f"`{name}`", str(len(found)), *figures])
    return table(rows)


def _spent(run):
    """The work and the seconds that each class of method had in the run."""
    spent, budgets, account = defaultdict(lambda: np.zeros(2)), [], loop._Account

    class Timed:
        def __init__(self, method):
            self._method, self.forecast = method, method.forecast

        def advance(self, work):
            budget = budgets[-1]
            before = np.array([budget.work, time.perf_counter()])
            try:
                self._method.advance(work)
            finally:
                spent[type(self._method).__name__] += [budget.work, time.perf_counter()] - before

    def noting(forecasts, interval, budget, stop_if_futile=loop.stop_if_futile):
        budgets.append(budget)
        stop_if_futile(forecasts, interval, budget)

    with (
        mock.patch.object(loop, "_Account", lambda method: account(Timed(method))),
        mock.patch.object(loop, "stop_if_futile", noting),
        warnings.catch_warnings(action="ignore", category=tn.ConvergenceWarning),
    ):
        run()
    return spent


def _runs(rng):
    options = {"max_time": _SECONDS, "workers": 1}

    def norm(kind, tensor, lineup=without, **more):
        def run():
            with lineup():
                solved(kind, tensor, **options, **more)

        return run

    def unpinned():
        return without(
            "PinnedWhole", "PinnedSplits", "PinnedCorner", "CellSearch", "HeadSearch", "WholeCap"
        )

    def headed():
        return without("PinnedWhole", "PinnedCorner", "WholeCap", "CellSearch")

    for shape in (20, 20, 20), (30, 30, 30), (14, 40, 40), (8, 8, 8, 8), (4, 200, 200):
        yield norm("spectral", normal(rng, shape, 1)[0])
    for shape in (12, 12, 12), (2,) * 8:
        yield norm("spectral", normal(rng, shape, 1, "complex")[0])
    for shape in (10, 20, 20), (6, 60, 60), (4, 4, 8, 8):
        yield norm("spectral", normal(rng, shape, 1)[0], search_alone)
    for shape in (10, 10, 10), (14, 14, 14):
        yield norm("spectral", normal(rng, shape, 1)[0], unpinned)
    for _, tensor in list(real.deflated(real.kinetic(), 14))[3::5]:
        yield norm("spectral", tensor)
    yield norm("spectral", real.correlated(rng))
    yield norm("spectral", real.correlated(rng), headed)
    for cores in (
        trains.dicke(200),
        trains.random(rng, [2] * 30, 4),
        trains.random(rng, [2] * 16, 2),
    ):
        yield norm("spectral", TTTensor(cores), field="complex")
    for shape in (3, 30, 30), (5, 12, 12), (7, 24, 24), (3, 3, 3, 3), (40, 100, 100):
        yield norm("nuclear", normal(rng, shape, 1)[0], rtol=1e-5)
    for dims in (2, 2, 2), (3, 3), (2, 2, 2, 2):
        root = normal(rng, (int(np.prod(dims)), 3), 1, "complex")[0]
        rho = root @ root.conj().T
        yield partial(quantum.noise_threshold, rho / np.trace(rho), dims, **options)
