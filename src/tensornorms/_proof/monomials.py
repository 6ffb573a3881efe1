"""Numbering the monomials of polynomials in one or several vectors of variables.

A monomial of degree p in n variables is a sorted tuple of p indices, numbered in lexicographic
order. With several vectors, the numbers combine like the indices of a C-ordered array.
"""

import itertools
import math
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache, reduce

import numpy as np

from tensornorms._core.arrays import Array

Degrees = tuple[int, ...]


def count(sizes: Sequence[int], degrees: Sequence[int]) -> int:
    """How many monomials have degree `degrees[j]` in vector j, of `sizes[j]` variables."""
    return math.prod(math.comb(n + p - 1, p) for n, p in zip(sizes, degrees, strict=True))


@lru_cache(maxsize=128)
def listing(size: int, degree: int) -> Array:
    """The monomials in one vector, a row of `degree` indices each."""
    return np.array(_tuples(size, degree), dtype=np.int64)


def multiplicities(sizes: Sequence[int], degrees: Sequence[int]) -> Array:
    """The integers c with Σ c·|monomial|² = Π ‖xⱼ‖^(2·degrees[j]): multinomial coefficients."""
    return reduce(np.kron, map(_multinomials, sizes, degrees))


def products(sizes: Sequence[int], left: Sequence[int], right: Sequence[int]) -> Array:
    """Entry (a, b) numbers monomial a of degrees `left` times monomial b of degrees `right`."""
    table = np.zeros((1, 1), dtype=np.int64)
    for n, p, q in zip(sizes, left, right, strict=True):
        own = _products(n, p, q)
        table = table[:, None, :, None] * count([n], [p + q]) + own[None, :, None, :]
        table = table.reshape(table.shape[0] * table.shape[1], -1)
    return table


def coefficients(tensor: Array, power: int) -> Array:
    """For T symmetric in its first `power` modes: T(x, …, x, ·) = Σ monomial(x) · entry."""
    size = tensor.shape[0]
    entries = tensor[tuple(listing(size, power).T)]
    scaled: Array = (entries.T * _multinomials(size, power)).T
    return np.ascontiguousarray(scaled)


def totals(numbers: Array, terms: Array, length: int = 0) -> Array:
    """Add up the `terms` that share an entry of `numbers`."""
    real = np.bincount(numbers.ravel(), terms.real.ravel(), length)
    if terms.dtype.kind != "c":
        return real
    return real + 1j * np.bincount(numbers.ravel(), terms.imag.ravel(), length)


def _tuples(size: int, degree: int) -> list[tuple[int, ...]]:
    return list(itertools.combinations_with_replacement(range(size), degree))


@lru_cache(maxsize=128)
def _multinomials(size: int, degree: int) -> Array:
    repeats = (Counter(monomial).values() for monomial in _tuples(size, degree))
    orderings = [math.factorial(degree) // math.prod(map(math.factorial, r)) for r in repeats]
    return np.array(orderings, dtype=np.int64)


@lru_cache(maxsize=128)
def _products(size: int, left: int, right: int) -> Array:
    """The number of a sorted tuple is the count of all tuples, less those that come after it."""
    first, second = listing(size, left), listing(size, right)
    indices = np.empty((len(first), len(second), left + right), np.int32)
    indices[..., :left], indices[..., left:] = first[:, None], second
    indices.sort(axis=2)
    numbers = np.full(indices.shape[:2], count([size], [left + right]) - 1)
    for place in range(left + right):
        # The tuples that agree before this place, and have only larger indices from it on.
        rest = left + right - place
        later = np.array([math.comb(size - 2 - index + rest, rest) for index in range(size)])
        numbers -= later[indices[..., place]]
    return numbers
