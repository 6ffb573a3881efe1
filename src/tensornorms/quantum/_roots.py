"""Turning an operator's maximum over product states into a spectral norm."""

from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array, real_if_possible

# Eigenvalues count as equal if they differ by at most this share of the largest in modulus.
_EIGENVALUE_NOISE_SHARE = 1e-14


def root_of(operator: Array, dims: Sequence[int]) -> tuple[Array, float]:
    """A tensor L, with few columns, and the least c for which operator + cI ≈ LLᴴ.

    A multiple of the identity gets the identity, since the norms have no proof for zero.
    """
    values, vectors = np.linalg.eigh(real_if_possible(operator))
    noise = _EIGENVALUE_NOISE_SHARE * np.abs(values).max()
    shift = float(values[-1] - values[0] <= noise) - float(values[0])
    kept = values + shift > noise
    columns = vectors[:, kept] * np.sqrt(values[kept] + shift)
    return np.ascontiguousarray(columns, dtype=complex).reshape(*dims, -1), shift


def padded(tensor: Array) -> Array:
    """The root with two columns at least, so that a sum of squares sees a vector for each party."""
    return np.concatenate([tensor, 0 * tensor], axis=-1) if tensor.shape[-1] == 1 else tensor
