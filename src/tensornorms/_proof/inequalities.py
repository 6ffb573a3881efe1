"""The short inequalities behind both norms, in floating point with rounding accounted for.

The fast checker derives its bounds with these. The solver makes its claims with them too, under a
larger `headroom`.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof import rounding
from tensornorms._proof.multilinear import adjoint, batches, compose, contract, transform
from tensornorms._proof.records import Compression, Slices

SLICE_FAILS = "a slice or flattening exceeds its stated bound"


def attained(tensor: Array, vectors: Sequence[Array], headroom: float = 1.0) -> float:
    """A lower bound on ‖T‖σ: |⟨x₁ ⊗ … ⊗ x_d, T⟩| / Π‖xₖ‖."""
    value = abs(contract(tensor, [vector.conj() for vector in vectors]).item())
    first, *others = (np.abs(vector) for vector in vectors)
    rows = tensor.reshape(len(tensor), -1)
    moduli = np.zeros(rows.shape[1])
    for some in batches(rows):
        moduli += first[some] @ np.abs(rows[some])
    magnitude = contract(moduli.reshape(tensor.shape[1:]), others).item()
    value -= rounding.error(sum(tensor.shape) + 1, tensor, headroom) * magnitude + rounding.TINY
    length = math.prod(rounding.norm_above(vector, headroom=headroom) for vector in vectors)
    return max(float(value / rounding.above(length, len(vectors), headroom)), 0.0)


def paired(tensor: Array, dual: Array, headroom: float = 1.0) -> float:
    """A lower bound on Re⟨Z, T⟩, and so on ‖T‖∗ if ‖Z‖σ ≤ 1."""
    terms = (dual.conj() * tensor).real
    for _ in tensor.shape:  # Summing a mode at a time keeps the chain of roundings short.
        terms = terms.sum(axis=-1)
    magnitude = np.vdot(np.abs(dual), np.abs(tensor))
    slack = rounding.error(sum(tensor.shape) + 1, tensor, headroom) * magnitude + rounding.TINY
    return max(float(terms - slack), 0.0)


def decomposed(
    tensor: Array, weights: Array, factors: Sequence[Array], headroom: float = 1.0
) -> float:
    """An upper bound on ‖T‖∗: the norms of the rank-one terms and of the residual's fibres."""
    return weighed(weights, factors, residual_above(tensor, weights, factors, headroom), headroom)


def residual_above(
    tensor: Array, weights: Array, factors: Sequence[Array], headroom: float = 1.0
) -> Array:
    """An upper bound on the modulus of each entry of what the terms leave of the tensor."""
    magnitude = compose(np.abs(weights), [np.abs(factor) for factor in factors]) + np.abs(tensor)
    slack = rounding.error(len(weights) + tensor.ndim + 1, tensor, headroom) * magnitude
    return np.asarray(np.abs(tensor - compose(weights, factors)) + slack)


def weighed(
    weights: Array, factors: Sequence[Array], residual: Array | None, headroom: float = 1.0
) -> float:
    """An upper bound on the nuclear norm of the terms plus any tensor with these moduli."""
    lengths = [rounding.norm_above(factor, 0, headroom) for factor in factors]
    total = math.fsum(np.abs(weights) * np.prod(lengths, axis=0))
    if residual is not None:
        fibres = np.sum(rounding.norm_above(residual, int(np.argmax(residual.shape)), headroom))
        total += rounding.above(fibres, residual.size, headroom)
    return float(rounding.above(total, len(factors) + 2, headroom))


class Charge(NamedTuple):
    """What passing to a core costs: ‖T‖σ ≤ gain · ‖core‖σ + residual."""

    gain: float
    residual: float

    def apply(self, bound: float, headroom: float = 1.0) -> float:
        """The bound on the tensor that follows from `bound` on the core."""
        return float(rounding.above(self.gain * bound + self.residual, 2, headroom))


def charged(tensor: Array, compression: Compression | None, headroom: float = 1.0) -> Charge:
    """The gain is Π‖basis‖₂, and the residual is the Frobenius norm of T - core × bases.

    Even with no compression, T may have been rounded on its way to double precision.
    """
    if compression is None:
        return Charge(1.0, headroom * rounding.UNIT * rounding.norm_above(tensor))
    core, bases = compression.core, compression.bases
    magnitude = transform(np.abs(core), [np.abs(basis) for basis in bases]) + np.abs(tensor)
    slack = rounding.error(sum(core.shape) + 2, tensor, headroom) * magnitude
    residual = np.abs(tensor - transform(core, bases)) + slack
    gain = math.sqrt(math.prod(squared_norm_above(basis, headroom) for basis in bases))
    return Charge(
        rounding.above(gain, len(bases), headroom), rounding.norm_above(residual, None, headroom)
    )


def squared_norm_above(basis: Array, headroom: float) -> float:
    """‖Q‖₂² is at most the largest absolute row sum of QᴴQ."""
    moduli = np.abs(basis)
    slack = rounding.error(len(basis), basis, headroom) * (moduli.T @ moduli)
    rows = (np.abs(adjoint(basis) @ basis) + slack).sum(axis=1)
    return float(rounding.above(rows.max(), len(rows), headroom))


def sliced(core: Array, slices: Sequence[int], rows: Sequence[int]) -> Array:
    """The stack of matrices that the modes `slices` number, with the modes `rows` as rows."""
    columns = [mode for mode in range(core.ndim) if mode not in (*slices, *rows)]
    if sorted([*slices, *rows, *columns]) != list(range(core.ndim)) or not (rows and columns):
        raise CertificateError("the modes of the slices do not fit the core")
    shape = [math.prod(core.shape[mode] for mode in modes) for modes in (slices, rows, columns)]
    return core.transpose([*slices, *rows, *columns]).reshape(shape)


def slices_of(core: Array, proof: Slices) -> Array:
    """The matrices that `proof` bounds."""
    matrices = sliced(core, proof.sliced, proof.rows)
    if proof.bounds.shape != matrices.shape[:1]:
        raise CertificateError("the proof does not have one bound for each slice")
    return matrices


def slices_margin(matrices: Array, thresholds: Array) -> Array:
    """The Cholesky margin for each matrix of a stack whose entries are given, not computed."""
    mass = rounding.norm_above(matrices.reshape(len(matrices), -1), axis=1) ** 2
    margin: Array = rounding.definite_margin(*rounding.gram_shape(matrices, 0), thresholds, mass)
    return margin


def slices_bound(core: Array, proof: Slices) -> float:
    """An upper bound on ‖core‖σ by Cauchy–Schwarz, from a checked bound on each matrix."""
    matrices, thresholds = slices_of(core, proof), proof.bounds**2
    shifts = thresholds - slices_margin(matrices, thresholds)
    if not rounding.all_definite(rounding.gram(matrices), shifts):
        raise CertificateError(SLICE_FAILS)
    return float(rounding.norm_above(proof.bounds))
