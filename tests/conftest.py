"""The tests are of the compiled kernels, unless they say otherwise."""

import os

import pytest
from lineups import only

import tensornorms as tn
from tensornorms._search import compiling, cover


def pytest_sessionstart():
    if not os.environ.get("NUMBA_DISABLE_JIT"):
        tn.compile()


@pytest.fixture
def searching():
    """Spectral runs that only the search can close."""
    with only("CellSearch"):
        yield


@pytest.fixture
def uncompiled(monkeypatch):
    """Kernels that are on their way for as long as the test leaves `is_loaded` false."""
    kernels = {field: compiling.Kernels(field) for field in compiling.FIELDS}
    for each in kernels.values():
        each.look = lambda: None
    monkeypatch.setattr(cover, "KERNELS", kernels)
    monkeypatch.setattr(cover, "_covered", {})
    monkeypatch.setattr(cover, "_owed", lambda *_: 0.0)
    return kernels
