"""Every stored certificate, with its data in the form that the referee's entry point takes."""

from functools import cache
from pathlib import Path

import certificates
import chained
import evidence
import numpy as np
import pytest

import tensornorms as tn
from tensornorms._referee.verdict import check

FORMAT2 = Path(__file__).parents[1] / "fixtures" / "format2"
_W = np.array([0, 1, 1, 0, 1, 0, 0, 0])
_OPERATOR = np.array([[1, 2j, 0, 3], [-2j, -1, 1, 0], [0, 1, -4, 1j], [3, 0, -1j, 2]])
_QUANTUM_DATA = {
    "geometric_measure": np.array([0, 1, 1j, 0, -1, 0, 0, 1]) / 2,
    "product_maximum": _OPERATOR,
    "product_minimum": _OPERATOR,
    "noise_threshold": np.outer(_W, _W) / 3 + 0j,
    "separability": (np.eye(4) + np.outer([1, 0, 0, 1j], [1, 0, 0, -1j]) / 2) / 5,
}
NORMS = [*certificates.NAMES, *evidence.NAMES]
SUPPORTS = ["support-spectral-real", "support-nuclear-complex", "support-nuclear-real"]
COMPLETIONS = ["completion-penalised-real", "completion-matched-complex", "completion-masked-real"]
QUANTUM = list(_QUANTUM_DATA)
EVERY = [*NORMS, *SUPPORTS, *COMPLETIONS, *QUANTUM, *chained.NAMES]


@cache
def stored(name):
    if name in chained.NAMES:
        return chained.stored(name)
    if name in NORMS:
        return (certificates if name in certificates.NAMES else evidence).stored(name)
    claim = tn.load(FORMAT2 / f"{name}.npz")
    if name in SUPPORTS:
        return certificates.tensor_of(f"tree-{name.removeprefix('support-')}-plain"), claim
    return claim.data if name in COMPLETIONS else _QUANTUM_DATA[name], claim


def assert_referee_rejects(data, claim, reason=None):
    with pytest.raises(tn.CertificateError, match=reason):
        check(data, claim)
