"""The tests are of the compiled kernels, unless they say otherwise."""

import os

import pytest
from lineups import only, only_nuclear

import tensornorms as tn
from tensornorms._engines.compiler import loading


def pytest_sessionstart():
    if not os.environ.get("NUMBA_DISABLE_JIT"):
        tn.compile()


@pytest.fixture
def searching():
    """Runs of either norm that only a search can close."""
    with only("CellSearch"), only_nuclear("DualSearch"):
        yield


@pytest.fixture
def uncompiled(monkeypatch):
    """Kernels that are on their way for as long as the test leaves `is_loaded` false."""
    for field in loading.FIELDS:
        monkeypatch.setitem(loading.KERNELS, field, kernels := loading.Kernels(field))
        kernels.look = lambda: None
    return loading.KERNELS
