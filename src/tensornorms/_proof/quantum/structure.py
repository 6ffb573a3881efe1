"""Checking that a certificate about product states is well formed, before any arithmetic."""

import math
from typing import get_args

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof.quantum.records import (
    Extreme,
    ExtremeCertificate,
    Mixture,
    QuantumCertificate,
    Question,
    Root,
    ThresholdCertificate,
    Verdict,
    Witness,
)
from tensornorms._proof.structure import (
    UNIT_LENGTH_ATOL,
    check_array,
    check_integers,
    check_numbers,
    check_proof,
)

_COMPLEX, _REAL = np.dtype(complex), np.dtype(float)


def check_structure(claim: QuantumCertificate) -> None:
    """Raise a `CertificateError` unless every part of `claim` has the form it should."""
    check_numbers("the interval", claim.lower, claim.upper)
    check_integers("the sizes of the parties", (*claim.dims, *claim.regrouped))
    if claim.lower > claim.upper:
        raise CertificateError("the interval is empty")
    if len(claim.dims) < 2 or min(claim.dims) < 1:
        raise CertificateError("the certificate is not for two or more parties")
    if isinstance(claim, ExtremeCertificate) and claim.quantity in get_args(Extreme):
        _check_extreme(claim)
    elif isinstance(claim, ThresholdCertificate) and claim.quantity in get_args(Question):
        _check_threshold(claim)
    else:
        raise CertificateError("the quantity is unknown")


def _check_extreme(claim: ExtremeCertificate) -> None:
    _check_states(claim.factors, claim.dims, 1)
    _check_amounts("the bound on the norm", 0.0, claim.norm_bound)
    root = claim.root
    if not (root is None if claim.quantity == "geometric_measure" else isinstance(root, Root)):
        raise CertificateError("a root belongs to an operator, and only to it")
    if root is not None:
        _check_root(root.tensor, claim.dims)
        _check_amounts("the root", root.shift, root.scale)
    check_proof(
        claim.proof, claim.dims if root is None else root.tensor.shape, _COMPLEX, root is None
    )
    ends = claim.log_ends
    if (ends is not None) != claim.proof.is_for_train or (ends is not None and claim.norm_bound):
        raise CertificateError("a train has a logarithmic interval in place of a bound on its norm")
    if ends is not None:
        if not isinstance(ends, tuple) or len(ends) != 2:
            raise CertificateError("the logarithmic interval is malformed")
        is_unbounded = isinstance(ends[1], float) and ends[1] == math.inf
        check_numbers("the logarithmic interval", *(ends[:1] if is_unbounded else ends))
        if not 0 <= ends[0] <= ends[1]:
            raise CertificateError("the logarithmic interval is empty or negative")


def _check_threshold(claim: ThresholdCertificate) -> None:
    mixture, witness = claim.mixture, claim.evidence
    if not isinstance(mixture, Mixture) or not isinstance(witness, Witness | None):
        raise CertificateError("the mixture or the witness is of an unknown kind")
    check_numbers("the tolerance", claim.atol)
    if claim.verdict not in get_args(Verdict) or not 0 <= claim.lower <= claim.upper <= 1:
        raise CertificateError("the verdict is unknown, or the interval is not within [0, 1]")
    count = int(np.size(mixture.weights))
    check_array("the weights", mixture.weights, (count,), _REAL)
    _check_amounts(
        "the mixture", mixture.shift, mixture.spare, float(mixture.weights.min(initial=0))
    )
    _check_states(mixture.factors, claim.dims, count)
    if witness is not None:
        _check_root(witness.tensor, claim.dims)
        _check_amounts("the witness", 0.0, witness.bound)
        check_proof(witness.proof, witness.tensor.shape, _COMPLEX)


def _check_amounts(name: str, shift: float, *amounts: float) -> None:
    check_numbers(name, shift, *amounts)
    check_array(name, np.array([shift, *amounts], float), (1 + len(amounts),), _REAL)
    if min(amounts) < 0:
        raise CertificateError(f"a negative number in {name}")


def _check_states(factors: tuple[Array, ...], dims: tuple[int, ...], count: int) -> None:
    if len(factors) != len(dims):
        raise CertificateError("the factors are not one matrix a party")
    for factor, size in zip(factors, dims, strict=True):
        check_array("a factor", factor, (size, count), _COMPLEX)
        if (np.abs(np.linalg.norm(factor, axis=0) - 1) > UNIT_LENGTH_ATOL).any():
            raise CertificateError("a factor's columns are not unit vectors")


def _check_root(tensor: Array, dims: tuple[int, ...]) -> None:
    columns = min(max(int(np.size(tensor)) // math.prod(dims), 1), math.prod(dims))
    check_array("the root", tensor, (*dims, columns), _COMPLEX)
