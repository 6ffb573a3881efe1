"""Checking that a result is well formed, before any arithmetic: shapes, types and ranges."""

import numpy as np

from tensornorms._certificate.records import Proof, Slices, Tree
from tensornorms._certificate.result import Result
from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError

# Proofs work on tensors scaled near one. Within this, underflow cannot be magnified into sight.
_LARGEST = 2.0**60


def check_structure(result: Result) -> None:
    """Raise a `CertificateError` unless every part of `result` has the form it should."""
    if result.norm not in ("spectral", "nuclear") or result.field not in ("real", "complex"):
        raise CertificateError("the norm or the field is unknown")
    dtype = np.dtype(complex if result.field == "complex" else float)
    _check_array("the interval", np.array([result.lower, result.upper], float), (2,), None)
    if not 0 <= result.lower <= result.upper:
        raise CertificateError("the interval is empty or negative")
    terms = 1 if result.norm == "spectral" else result.weights.size
    _check_array("the weights", result.weights, (terms,), None)
    if not ((result.weights >= 0) & (result.weights <= result.upper)).all():
        raise CertificateError("a weight is negative or above the upper bound")
    if not result.factors or any(f.ndim != 2 or not len(f) for f in result.factors):
        raise CertificateError("the factors are not one matrix a mode")
    for factor in result.factors:
        _check_array("a factor", factor, (len(factor), terms), dtype)
        if (np.abs(np.linalg.norm(factor, axis=0) - 1) > 1e-9).any():
            raise CertificateError("a factor's columns are not unit vectors")
    if (result.dual is None) != (result.norm == "spectral"):
        raise CertificateError("a dual tensor belongs to the nuclear norm, and only to it")
    if result.dual is not None:
        _check_array("the dual tensor", result.dual, result.shape, dtype)
    _check_proof(result.proof, result.shape, dtype)
    if result.unfinished is not None:
        if not isinstance(result.unfinished.method, Tree):
            raise CertificateError("the unfinished proof is not a tree")
        _check_proof(result.unfinished, result.shape, dtype)


def _check_proof(proof: Proof, shape: tuple[int, ...], dtype: np.dtype) -> None:
    if sorted(proof.order) != list(range(len(shape))):
        raise CertificateError("the proof's order is not a permutation of the modes")
    if proof.compression is not None:
        core, bases = proof.compression.core, proof.compression.bases
        if not core.ndim == len(bases) == len(shape) or not core.size:
            raise CertificateError("the compression does not have one basis a mode")
        _check_array("the core", core, core.shape, dtype)
        gain = 1.0
        for basis, mode, rank in zip(bases, proof.order, core.shape, strict=True):
            _check_array("a basis", basis, (shape[mode], min(rank, shape[mode])), dtype)
            gain *= max(float(np.abs(basis).sum(axis=1).max()), 1.0)
            if basis.shape[1] != rank or gain > _LARGEST:
                raise CertificateError("the compression enlarges the tensor")
    method = proof.method
    if isinstance(method, Slices):
        _check_bounds(method.bounds)
        return
    _check_bounds(np.array([method.bound], float))
    if isinstance(method, Tree):
        if method.symbols.dtype != np.uint8 or method.symbols.shape != (-(-method.cells // 4),):
            raise CertificateError("the tree is truncated or padded: it has the wrong length")
        return
    if len(method.factors) != len(method.conjugated):
        raise CertificateError("the sum of squares lacks degrees or factors for a block")
    for factor in method.factors:
        _check_array("a factor of the sum of squares", factor, factor.shape, dtype)


def _check_bounds(bounds: Array) -> None:
    _check_array("the proof's bound", bounds, (bounds.size,), np.dtype(float))
    if (bounds < 0).any():
        raise CertificateError("the proof's bound is negative")


def _check_array(name: str, array: Array, shape: tuple[int, ...], dtype: np.dtype | None) -> None:
    """With no `dtype`, the array is real and in the tensor's own units, so of any size."""
    if array.shape != shape or array.dtype != (float if dtype is None else dtype):
        raise CertificateError(f"wrong shape or type in {name}: {array.dtype} {array.shape}")
    if not np.isfinite(array).all():
        raise CertificateError(f"NaN or infinity in {name}")
    if dtype is not None and np.abs(array).max(initial=0) > _LARGEST:
        raise CertificateError(f"entries out of all scale in {name}")
