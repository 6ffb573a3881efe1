"""The referee's entry point."""

import threading

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof.quantum.records import QuantumCertificate
from tensornorms._proof.records import Certificate, CompletionCertificate, Train
from tensornorms._referee.balls import flint
from tensornorms._referee.completion import check_completion
from tensornorms._referee.norms import check_norm, check_train_norm
from tensornorms._referee.quantum import check_quantum, check_train_quantum
from tensornorms._referee.trees import OnCells

# The midpoint of a ball has this many bits. Too few can fail a true claim, never pass a false one.
PRECISION = 128
_ONE_AT_A_TIME = threading.Lock()  # python-flint has one precision for all threads.


def check(
    data: Array | Train,
    claim: Certificate | CompletionCertificate | QuantumCertificate,
    on_cells: OnCells = lambda _: None,
) -> None:
    """Return if `claim` is proved of `data`, and raise a `CertificateError` if it is not.

    `data` is in double precision, over the claim's field. For a norm it is the tensor, or the block
    of a tensor that is zero outside the claim's `support`. For a completion it has the observed
    entries, and zeros elsewhere. For product states it is the matrix, or the ket as a flat vector.
    A train is for a spectral norm or a geometric measure, and its cores are taken as exact.
    A check that would take too long raises a plain `ValueError`.
    """
    # Floating point only proposes, so its warnings do not matter.
    with _ONE_AT_A_TIME, flint.ctx.workprec(PRECISION), np.errstate(all="ignore"):
        if isinstance(data, Train):
            _check_train(data, claim)
        elif isinstance(claim, Certificate):
            check_norm(data, claim, on_cells)
        elif isinstance(claim, CompletionCertificate):
            check_completion(data, claim, on_cells)
        else:
            check_quantum(data, claim, on_cells)


def _check_train(
    train: Train, claim: Certificate | CompletionCertificate | QuantumCertificate
) -> None:
    if isinstance(claim, Certificate):
        check_train_norm(train, claim)
    elif isinstance(claim, QuantumCertificate):
        check_train_quantum(train, claim)
    else:
        raise CertificateError("a completion is not for a train")
