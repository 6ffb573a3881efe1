"""Symmetric tensors, as polynomials in one vector."""

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.monomials import listing, multiplicities, products, totals


def monomials_at(vector: Array, degree: int) -> Array:
    """The monomials in one vector, at that vector."""
    return np.asarray(vector[listing(len(vector), degree)].prod(axis=1))


def orbits(size: int, degree: int) -> Array:
    """The tensor whose entry (i, j, …) numbers the monomial xᵢxⱼ…"""
    numbers = np.arange(size)
    for lower in range(1, degree):
        numbers = products([size], [lower], [1])[numbers]
    return numbers


def symmetrised(tensor: Array) -> Array:
    """The mean over all permutations of the modes. It is exactly symmetric."""
    numbers = orbits(len(tensor), tensor.ndim)
    means: Array = totals(numbers, tensor) / multiplicities([len(tensor)], [tensor.ndim])
    return means[numbers]
