"""Expanding the factored forms of a tensor, in double precision whatever the factors' type."""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas

# Terms are expanded in batches, whose Khatri-Rao product has at most this many entries, or as many
# as the tensor if that is more. So the memory does not grow with the rank.
_BATCH_ENTRIES = 2**20


@single_blas()
def from_factors(weights: Array, factors: Sequence[Array]) -> Array:
    """The sum over r of `weights[r]` times the outer product of the factors' r-th columns."""
    if any(factor.shape[1:] != weights.shape for factor in factors):
        raise ValueError(f"each factor needs one column for each of the {weights.size} weights")
    *leading, last = factors
    dtype = np.result_type(weights, *factors, np.float64)
    unfolding = np.zeros((math.prod(map(len, leading)), len(last)), dtype)
    step = max(len(last), _BATCH_ENTRIES // len(unfolding))
    with np.errstate(over="ignore", invalid="ignore"):
        for start in range(0, len(weights), step):
            terms = slice(start, start + step)
            product = weights[None, terms].astype(dtype)
            for factor in leading:
                product = (product[:, None] * factor[:, terms]).reshape(-1, product.shape[1])
            unfolding += product @ last[:, terms].T
    return unfolding.reshape([len(factor) for factor in factors])


@single_blas()
def from_tucker(core: Array, factors: Sequence[Array]) -> Array:
    """The core with each mode k multiplied by `factors[k]`."""
    tensor = _widened(core)
    # Shrinking modes go first, so that no step is larger than both the core and the result.
    for mode, matrix in sorted(enumerate(factors), key=lambda m: len(m[1]) / m[1].shape[1]):
        tensor = np.moveaxis(np.tensordot(matrix, tensor, (1, mode)), 0, mode)
    return tensor


@single_blas()
def from_ring(cores: Sequence[Array]) -> Array:
    """The trace of the product of the cores, each a matrix in its first and last modes.

    The cores' other modes, in order, are the tensor's. A train is a ring whose ends have size one.
    """
    *leading, last = cores
    product = np.eye(len(cores[0]))
    for core in leading:
        product = np.tensordot(product, core, 1)
    return np.tensordot(product, last, ((0, -1), (-1, 0)))


@single_blas()
def from_parafac2(weights: Array, factors: Sequence[Array], projections: Sequence[Array]) -> Array:
    """The slices Pᵢ B diag(weights · A[i]) Cᵀ for the factors A, B, C; short ones end in zeros."""
    a, b, c = map(_widened, factors)
    slices = [p @ b * (weights * row) @ c.T for p, row in zip(projections, a, strict=True)]
    height = max(map(len, slices))
    return np.stack([np.pad(matrix, ((0, height - len(matrix)), (0, 0))) for matrix in slices])


def _widened(array: Array) -> Array:
    return array.astype(np.result_type(array, np.float64))
