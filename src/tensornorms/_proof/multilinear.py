"""Multilinear algebra on NumPy arrays, on which the fast checker's bounds rest.

The rounding margins count the operations of these products as they are written here, so a change
in their order needs a new count in docs/proofs.md. A symmetric proof rests on `is_symmetric`.
"""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array

# A pass over a large array copies about this many of its entries at a time.
_BATCH_ENTRIES = 2**20
# A sum of rank-one terms takes so many terms at a time that their Khatri–Rao products have at most
# about this many entries.
_KHATRI_RAO_ENTRIES = 2**22


def contract(tensor: Array, vectors: Sequence[Array]) -> Array:
    """T(x₁, …, xₖ, ·, …, ·): contract the leading modes, one after another."""
    rest = tensor.shape[len(vectors) :]
    for vector in vectors:
        tensor = vector @ tensor.reshape(len(vector), -1)
    return tensor.reshape(rest)


def transform(tensor: Array, matrices: Sequence[Array]) -> Array:
    """Multiply each mode k by `matrices[k]`, of shape (new size, old size)."""
    for matrix in matrices:
        tensor = tensor.reshape(matrix.shape[1], -1).T @ matrix.T
    return tensor.reshape([len(matrix) for matrix in matrices])


def khatri_rao(factors: Sequence[Array]) -> Array:
    """The matrix whose column r is the Kronecker product of the factors' columns r."""
    product = factors[0]
    for factor in factors[1:]:
        rows = len(product) * len(factor)
        product = (product[:, None] * factor).reshape(rows, factor.shape[1])
    return product


def compose(weights: Array, factors: Sequence[Array]) -> Array:
    """The tensor Σᵣ weights[r] · factors[0][:, r] ⊗ factors[1][:, r] ⊗ …"""
    shape = [len(factor) for factor in factors]
    cut = max(balanced_cut(shape), 1)
    step = max(1, _KHATRI_RAO_ENTRIES // max(math.prod(shape[:cut]), math.prod(shape[cut:])))

    def part(terms: slice) -> Array:
        columns = [factor[:, terms] for factor in factors]
        product: Array = (
            khatri_rao(columns[:cut]) @ khatri_rao([weights[None, terms], *columns[cut:]]).T
        )
        return product.reshape(shape)

    return sum(
        (part(slice(r, r + step)) for r in range(step, len(weights), step)), part(slice(step))
    )


def unfold(tensor: Array, mode: int) -> Array:
    """The flattening with one row for each index of `mode`."""
    return tensor.swapaxes(0, mode).reshape(tensor.shape[mode], -1)


def batches(array: Array) -> list[slice]:
    """Ranges of the first index, short enough that a copy of one costs little memory."""
    step = max(1, _BATCH_ENTRIES * len(array) // array.size)
    return [slice(start, start + step) for start in range(0, len(array), step)]


def mode_gram(tensor: Array, mode: int) -> Array:
    """MMᴴ for the flattening M with a row for each index of `mode`, without copying the tensor."""
    size = tensor.shape[mode]
    stack = tensor.reshape(math.prod(tensor.shape[:mode]), size, -1)
    gram = np.zeros((size, size), tensor.dtype)
    for some in batches(stack):
        rows = unfold(stack[some], 1)
        gram += rows @ rows.conj().T
    return gram


def balanced_cut(shape: Sequence[int]) -> int:
    """How many leading modes make the rows of the squarest flattening; the fewest on a tie."""
    return min(range(len(shape)), key=lambda k: math.prod(shape[:k]) + math.prod(shape[k:]))


def essential(tensor: Array) -> Array:
    """`tensor` without its modes of size one, but with leading ones up to order two."""
    shape = [n for n in tensor.shape if n > 1]
    return tensor.reshape([1] * (2 - len(shape)) + shape)


def adjoint(matrices: Array) -> Array:
    """The conjugate transpose of a matrix, or of each in a stack."""
    swapped = matrices.swapaxes(-1, -2)
    return swapped.conj() if matrices.dtype.kind == "c" else swapped


def is_symmetric(tensor: Array, tolerance: float = 0.0) -> bool:
    """Whether a swap and a rotation of the modes, and so every permutation, keep the entries."""
    if len(set(tensor.shape)) > 1:
        return False
    images = (tensor.swapaxes(0, -1), np.moveaxis(tensor, 0, -1))
    parts = batches(tensor)
    return all(np.abs(tensor[s] - image[s]).max() <= tolerance for image in images for s in parts)
