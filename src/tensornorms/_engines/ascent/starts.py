"""Good points to start an ascent from, by singular vectors."""

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.multilinear import adjoint


def top_singular_vector(matrix: Array) -> Array:
    """The left singular vector of the largest singular value, from the smaller Gram matrix."""
    if len(matrix) <= matrix.shape[1] or not matrix.any():
        return np.linalg.eigh(matrix @ adjoint(matrix))[1][:, -1]
    image = matrix @ top_singular_vector(adjoint(matrix))
    unit: Array = image / np.linalg.norm(image)
    return unit


def leading_vectors(tensor: Array, gram: Array) -> list[Array]:
    """Unit vectors on which the tensor is large: each mode's leading one, from the last down.

    `gram` is the last mode's Gram matrix.
    """
    vectors = [np.linalg.eigh(gram)[1][:, -1].conj()]
    for size in tensor.shape[-2::-1]:
        tensor = tensor.reshape(-1, len(vectors[0])) @ vectors[0]
        vectors.insert(0, top_singular_vector(tensor.reshape(-1, size).T).conj())
    return vectors
