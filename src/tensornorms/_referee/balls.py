"""Linear algebra on NumPy arrays of python-flint's balls.

A ball is a midpoint and a radius, and each operation returns a ball that holds the exact result. A
comparison is true only if it holds for all points of both balls. So `not a < b` does not mean
`a >= b`, and Python's `max` must not be used on balls. An operation outside its domain, such as a
division by a ball that holds zero, gives NaN, of which no comparison is true.
"""

import math
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.extras import require

flint = require("flint", extra="exact", purpose="an exact check")

Ball = Any  # A real `flint.arb`, or a complex `flint.acb`.
Balls = Array  # An array of objects, each a `flint.acb`.


def enclosed(array: Array) -> Balls:
    """The same numbers, as balls of radius zero."""
    return _array_of(map(flint.acb, array.ravel().tolist()), array.shape)


def as_passed(data: Array) -> Balls:
    """Balls that hold the caller's numbers, which may have been rounded once to give `data`.

    Rounding moves each real or imaginary part by at most 2⁻⁵³ of itself, or by 2⁻¹⁰⁷⁵ if it
    underflows. Reading refuses data that underflows unless some entry is at least 10⁻²⁹⁰.
    """
    underflow = flint.arb(0, power_of_two(-1075) if np.abs(data).max() >= 1e-290 else 0)
    absolute = flint.acb(underflow, underflow if data.dtype.kind == "c" else 0)
    return np.asarray(enclosed(data) * flint.arb(1, power_of_two(-53)) + absolute)


def exponent_of(data: Array) -> int:
    """The e that puts the largest absolute real or imaginary part of data / 2ᵉ in [½, 1)."""
    return math.frexp(max(np.abs(data.real).max(), np.abs(data.imag).max()))[1]


def power_of_two(exponent: int) -> Ball:
    """2^exponent, exactly."""
    return flint.arb(2) ** exponent


def largest(numbers: Iterable[Ball]) -> Ball:
    """A ball that holds the largest of these real numbers and zero."""
    return reduce(flint.arb.max, numbers, flint.arb(0))


def zeros(*shape: int) -> Balls:
    return np.full(shape, flint.acb(0), dtype=object)


def plus_identity(matrix: Balls, multiple: Ball) -> Balls:
    """A + multiple·I."""
    total = matrix.copy()
    total[np.diag_indices(len(matrix))] += multiple
    return total


def product(left: Balls, right: Balls) -> Balls:
    """The matrix product."""
    return _array_of((_matrix(left) * _matrix(right)).entries(), (len(left), right.shape[1]))


def gram(matrix: Balls) -> Balls:
    """AAᴴ."""
    rows = _matrix(matrix)
    return _array_of((rows * rows.conjugate().transpose()).entries(), (len(matrix), len(matrix)))


def contracted(tensor: Balls, vectors: Sequence[Balls]) -> Balls:
    """T(x₁, …, xₖ, ·, …, ·): contract the leading modes, without conjugating."""
    for vector in vectors:
        tensor = (vector @ tensor.reshape(len(vector), -1)).reshape(tensor.shape[1:])
    return tensor


def multiplied(tensor: Balls, matrices: Sequence[Balls]) -> Balls:
    """T ×₁ A ×₂ B …, whose entry (i, j, …) is Σ A[i, p] B[j, q] … T[p, q, …]."""
    for mode, matrix in enumerate(matrices):
        moved = np.moveaxis(tensor, mode, 0)
        rows = product(matrix, moved.reshape(len(moved), -1))
        tensor = np.moveaxis(rows.reshape(len(matrix), *moved.shape[1:]), 0, mode)
    return tensor


def product_vectors(factors: Sequence[Balls]) -> Balls:
    """The matrix whose column r is the Kronecker product of the factors' columns r."""
    columns = factors[0]
    for factor in factors[1:]:
        columns = (columns[:, None] * factor).reshape(len(columns) * len(factor), factor.shape[1])
    return columns


def inner(left: Balls, right: Balls) -> Ball:
    """⟨A, B⟩ = Σ conj(A)·B."""
    pairs = zip(left.flat, right.flat, strict=True)
    return sum((a.conjugate() * b for a, b in pairs), flint.acb(0))


def squared_norm(array: Balls) -> Ball:
    """The square of the Euclidean or Frobenius norm."""
    return inner(array, array).real


def norm_above(array: Balls) -> Ball:
    """An upper bound on the Euclidean or Frobenius norm."""
    return squared_norm(array).upper().sqrt()


def is_definite(matrix: Balls) -> bool:
    """Whether the Hermitian matrix H is proved positive definite.

    It is if ‖XHXᴴ - I‖ < 1 for some square X: then XHXᴴ is positive definite, so X is invertible.
    Floating point proposes for X the inverse of a Cholesky factor of H.
    """
    try:
        proposal = np.linalg.inv(np.linalg.cholesky(matrix.astype(complex)))
    except np.linalg.LinAlgError:
        return False
    x = _matrix(proposal)
    congruent = _array_of((x * _matrix(matrix) * x.conjugate().transpose()).entries(), matrix.shape)
    return bool(squared_norm(plus_identity(congruent, -1)) < 1)


def has_norm_below(matrix: Balls, bound: Ball) -> bool:
    """Whether ‖A‖₂ < b is proved: b is positive, and b²I - AAᴴ is positive definite."""
    wide = matrix if len(matrix) <= matrix.shape[1] else matrix.T
    return bool(bound > 0) and is_definite(plus_identity(-gram(wide), bound * bound))


def _matrix(array: Array) -> Any:
    return flint.acb_mat(*array.shape, array.ravel().tolist())


def _array_of(entries: Iterable[Ball], shape: tuple[int, ...]) -> Balls:
    return np.fromiter(entries, object).reshape(shape)
