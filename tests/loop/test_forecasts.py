"""Asking a method for its forecast changes nothing in it."""

import copy
import warnings
from unittest.mock import patch

import numpy as np
import pytest

import tensornorms as tn
from tensornorms import quantum
from tensornorms._core.lazy import cached_property
from tensornorms._loop import loop


def state_of(method):
    """A copy of each attribute, one level deep. Values that are computed on first use are none."""
    kind = type(method)
    return {
        name: copy.copy(value) if isinstance(value, list | dict) else value
        for name, value in vars(method).items()
        if not isinstance(getattr(kind, name, None), cached_property)
    }


def is_same(before, after):
    if isinstance(before, list):
        return len(before) == len(after) and all(map(is_same, before, after))
    if isinstance(before, dict):
        return before.keys() == after.keys() and all(is_same(before[k], after[k]) for k in before)
    return before is after


def normal(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def noisy_w():
    ket = np.eye(8)[[1, 2, 4]].sum(axis=0) / np.sqrt(3)
    return 0.9 * np.outer(ket, ket) + 0.1 * np.eye(8) / 8


RUNS = {
    "spectral": lambda: tn.spectral_norm(normal(9, 10, 11), max_time=None),
    "qubits": lambda: tn.spectral_norm(normal(2, 2, 2, 2, 2, 2), field="complex", max_time=None),
    "nuclear": lambda: tn.nuclear_norm(normal(4, 6, 6), rtol=1e-4, max_time=None),
    "completion": lambda: tn.complete(normal(4, 5, 6), normal(4, 5, 6).T.reshape(4, 5, 6) > -1, 1),
    "threshold": lambda: quantum.noise_threshold(noisy_w(), (2, 2, 2), atol=1e-2),
}


@pytest.mark.parametrize("run", RUNS)
def test_no_forecast_changes_its_method(run):
    asked = []

    class Watched(loop._Account):
        def forecast(self):
            before = state_of(self.method)
            first = self.method.forecast()
            assert is_same(before, state_of(self.method)), type(self.method)
            assert (self.method.forecast() is None) == (first is None)
            asked.append(self.method)
            return super().forecast()

    with patch.object(loop, "_Account", Watched), warnings.catch_warnings(action="ignore"):
        RUNS[run]()
    assert asked
