"""Choosing the basis of each bond of a train.

A *gauge* is an invertible matrix M for each bond. Replacing each core G by MⱼGMⱼ₊₁⁻¹ leaves the
tensor as it is, but decides how well the numbers in the cores are scaled.
"""

from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.multilinear import adjoint

# Each Gram matrix gains this share of its own diagonal, and a floor, so that it is definite even
# where a bond is larger than it need be. The floor is relative to the trace.
_RIDGE_SHARE, _RIDGE_FLOOR = 1e-10, 1e-40
# Schmidt values below this share of the largest count as that large. The condition of a gauge, by
# which the rounding margins of a proof are multiplied, then stays moderate.
_LEAST_SCHMIDT_VALUE = 1e-6


def mirrored(cores: Sequence[Array]) -> list[Array]:
    """The same train, read from its other end."""
    return [np.ascontiguousarray(core.T) for core in cores[::-1]]


def left_roots(cores: Sequence[Array]) -> list[Array]:
    """For each bond a triangle L, where LᴴL is the Gram matrix of all to its left, with trace 1."""
    roots = [np.ones((1, 1))]
    for core in cores:
        columns = (roots[-1] @ core.reshape(len(core), -1)).reshape(-1, core.shape[2])
        gram = adjoint(columns) @ columns
        gram /= np.trace(gram).real or 1.0
        gram += np.diag(_RIDGE_SHARE * gram.diagonal().real + _RIDGE_FLOOR)
        roots.append(adjoint(np.linalg.cholesky(gram)))
    return roots


def balanced(cores: Sequence[Array]) -> tuple[list[Array], list[Array]]:
    """The cores in the gauge that gives each side of a bond the roots of its Schmidt values.

    The gauge is returned too. A bond's ellipsoid must hold what comes from the left, and must not
    hold much more than the right can take. In this gauge, the identity is midway between the two.
    """
    gauges, inverses = [], []
    for left, right in zip(left_roots(cores), left_roots(mirrored(cores))[::-1], strict=True):
        vectors, values, _ = np.linalg.svd(left @ right.T)
        roots = np.sqrt(np.maximum(values / values[0], _LEAST_SCHMIDT_VALUE))
        gauges.append(adjoint(vectors) @ left / roots[:, None])
        inverses.append(np.linalg.inv(left) @ vectors * roots)
    steps = zip(gauges, cores, inverses[1:], strict=False)
    return [np.tensordot(gauge, core, 1) @ inverse for gauge, core, inverse in steps], gauges
