"""Checking a corner: a small tensor stands in for the leading indices of every mode but the last.

Let M be the flattening over the bound γ, with the last mode as columns, and V = x₁ ⊗ … ⊗ x_{d-1}.
Let V′ hold the entries of V in the corner, V″ the others, and let C be the small tensor, flattened
in the same way. One Cholesky factorisation proves

    ‖MᵀV‖² ≤ ‖CᵀV′‖² + ‖V″‖².

V′ is a product vector too, so ‖core‖σ ≤ γ·max(‖C‖σ, 1). The inequality is a cap's, centred at e₀,
in which the corner's entries stay as variables. docs/proofs.md has the derivation.
"""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._core.workers import ALONE, Workers
from tensornorms._proof import cap, rounding
from tensornorms._proof.records import Corner
from tensornorms._proof.squares import squares_bound

CORNER_FAILS = "the corner does not cover the rest of the core"


def form_of(matrix: Array, modes: Sequence[int], sizes: Sequence[int]) -> tuple[Array, Array]:
    """H and S of the form vᴴHv - Re vᵀSv, as yet without ‖CᵀV′‖².

    `matrix` is M, whose rows have the shape `modes`, and `sizes` is the shape of the corner. v has
    the entries of V′, the other entries of V with only one index off zero, and a last vector z.
    """
    indices = np.indices(modes).reshape(len(modes), -1)
    is_inside = (indices < np.array(sizes)[:, None]).all(axis=0)
    is_on_axis = np.count_nonzero(indices, axis=0) == 1
    kept = np.append(np.flatnonzero(is_inside), np.flatnonzero(is_on_axis & ~is_inside))
    others = np.flatnonzero(~is_inside & ~is_on_axis)
    order, slab = len(kept) + matrix.shape[1], len(matrix) // modes[0]
    z = np.arange(len(kept), order)
    axes = np.flatnonzero(is_on_axis[kept])
    top = matrix @ matrix[0].conj()

    # For another entry J, V[0]·V[J] = V[first]·V[J - first], where `first` keeps only the first
    # index of J that is not zero. So J - first is a row of the slab, whose first index is zero.
    mode = (indices[:, others] > 0).argmax(axis=0)
    first = indices[mode, others] * (len(matrix) // np.cumprod(modes))[mode]
    column = np.zeros(len(matrix), int)
    column[kept[axes]] = np.arange(len(axes))
    coupling = np.zeros((slab, len(axes)), matrix.dtype)
    coupling[others - first, column[first]] = top[others]

    bilinear = np.zeros((order, order), matrix.dtype)
    bilinear[1 : len(kept), z] = matrix[kept[1:]]
    in_slab = np.flatnonzero(kept < slab)
    bilinear[np.ix_(in_slab, axes)] = coupling[kept[in_slab]]

    hermitian = np.zeros_like(bilinear)
    near, far = others[others < slab], matrix[others[others >= slab]]
    if len(near):
        eliminated, among = np.hstack([coupling[near], matrix[near]]), np.append(axes, z)
        hermitian[np.ix_(among, among)] -= eliminated.conj().T @ eliminated
    if len(far):
        hermitian[len(kept) :, len(kept) :] -= far.conj().T @ far
    outside = np.arange(math.prod(sizes), order)
    hermitian[outside, outside] += 1
    hermitian[0, : len(kept)] -= top[kept]
    hermitian[1 : len(kept), 0] -= top[kept[1:]].conj()
    return hermitian, bilinear + bilinear.T


def matrix_of(hermitian: Array, bilinear: Array, is_complex: bool) -> Array:
    """The matrix of the form. Over the complex numbers it acts on v and its conjugate."""
    if not is_complex:
        return np.asarray(hermitian - bilinear)
    return np.block([[hermitian, -bilinear.conj()], [-bilinear, hermitian.conj()]])


def check_shape(core: Array, proof: Corner) -> None:
    """Raise unless the small tensor fits into the core's leading modes."""
    sizes = proof.tensor.shape[:-1]
    if len(sizes) != core.ndim - 1 or any(np.greater(sizes, core.shape[:-1])):
        raise CertificateError("the corner does not fit the core")
    if not cap.fits(core.shape) or math.prod(sizes) > cap.MAX_ORDER:
        raise CertificateError(
            f"a corner needs a core of order three or more, within {cap.MAX_ORDER} rows"
        )


def corner_bound(
    core: Array, proof: Corner, headroom: float = 1.0, workers: Workers = ALONE
) -> float:
    """An upper bound on ‖core‖σ: the proof's bound, times the small tensor's norm if above one."""
    check_shape(core, proof)
    matrix = core.reshape(-1, core.shape[-1]) / proof.bound
    small = proof.tensor.reshape(-1, proof.tensor.shape[-1])
    hermitian, bilinear = form_of(matrix, core.shape[:-1], proof.tensor.shape[:-1])
    hermitian[: len(small), : len(small)] += small.conj() @ small.T
    form = matrix_of(hermitian, bilinear, core.dtype.kind == "c")
    own, others = rounding.corner_margins(matrix, small)
    margins = np.full(len(form), others)
    margins[:: len(hermitian)] = own
    if not rounding.is_definite(form, margins, headroom):
        raise CertificateError(CORNER_FAILS)
    inner = squares_bound(proof.tensor, proof.squares, headroom, workers)
    return float(rounding.above(proof.bound * np.maximum(inner, 1.0), 1, headroom))
