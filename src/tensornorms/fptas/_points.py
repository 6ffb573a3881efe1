"""Nets given as explicit points: uniform samples, their covering constant, and products."""

import math

import numpy as np
from numpy.typing import ArrayLike

from tensornorms._core.arrays import Array, field_of
from tensornorms._input.conversion import as_tensor
from tensornorms._proof.multilinear import khatri_rao
from tensornorms.fptas._checks import positive_integer

# A convex hull is computed only if it is estimated to have at most this many facets.
_MOST_FACETS = 500_000


def random_net(dim: int, points: int, *, seed: int | np.random.Generator | None = 0) -> Array:
    """Independent uniform samples of the unit sphere, as the rows of a (points, dim) array."""
    shape = positive_integer("points", points), positive_integer("dim", dim)
    return as_net(np.random.default_rng(seed).standard_normal(shape))


def covering_constant(net: ArrayLike) -> float | None:
    """θ = min over unit x of max over the net's rows u of |u·x|, to rounding.

    This is the distance from the origin to the nearest facet of the convex hull of the points
    and their negatives. Returns None if that hull is too large to compute.
    """
    from scipy.spatial import ConvexHull, QhullError

    points = as_net(net)
    size, dim = points.shape
    if dim == 1:
        return 1.0
    if np.linalg.matrix_rank(points) < dim:
        return 0.0
    if not hull_is_affordable(dim, size):
        return None
    try:
        hull = ConvexHull(np.concatenate([points, -points]))
    except QhullError:  # flat to within rounding
        return None
    return float(-hull.equations[:, -1].max())


def hull_is_affordable(dim: int, size: int) -> bool:
    """Whether Qhull needs only seconds: a hull has about (dim − 1)! facets for each vertex."""
    return 2 * size * math.factorial(dim - 1) <= _MOST_FACETS


def product_net(*nets: ArrayLike) -> Array:
    """The rows x₁ ⊗ … ⊗ xₖ for every choice of one point from each net, the last one fastest."""
    if not nets:
        raise ValueError("a product needs at least one net")
    factors = [as_net(net) for net in nets]
    choices = np.indices([len(factor) for factor in factors]).reshape(len(factors), -1)
    return khatri_rao([factor[rows].T for factor, rows in zip(factors, choices, strict=True)]).T


def as_net(data: object) -> Array:
    """Return `data` as a checked (points, dim) array with its rows scaled to unit length."""
    try:
        points = as_tensor(data)
    except (TypeError, ValueError) as error:
        raise type(error)(str(error).replace("the tensor", "the net")) from None
    if field_of(points) == "complex":
        raise ValueError("the net must be real")
    if points.ndim != 2:
        raise ValueError(f"the net must have shape (points, dim), not {points.shape}")
    largest = np.abs(points).max(axis=1, keepdims=True)
    if not largest.all():
        raise ValueError(f"row {largest.argmin()} of the net is zero")
    points /= largest
    points /= np.linalg.norm(points, axis=1, keepdims=True)
    return points
