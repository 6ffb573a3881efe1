"""The grids H(ℓ, q) and S(ℓ, q): points whose spherical angles are multiples of π/q."""

import math
from decimal import Decimal

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms.fptas._checks import positive_integer

# A grid is returned as an array only if that has at most this many entries, or 800 MB.
_MOST_STORED_COORDINATES = 10**8


def hemisphere_grid(dim: int, q: int) -> Array:
    """The distinct points of H(dim, q), as unit rows: every angle is one of 0, π/q, …, π − π/q."""
    size = hemisphere_size(dim, q)
    if size * dim > _MOST_STORED_COORDINATES:
        raise ValueError(f"H({dim}, {q}) has {format_count(size)} points, too many to store")
    return hemisphere_points(dim, q, np.arange(size))


def sphere_grid(dim: int, q: int) -> Array:
    """The distinct points of S(dim, q), in which the last angle goes on to 2π − π/q.

    As in the paper the other angles stop short of π, so for dim ≥ 3 the south pole is missing.
    """
    half = hemisphere_grid(dim, q)
    turned = half[half[:, -2:].any(axis=1)]
    turned[:, -2:] *= -1
    return np.concatenate([half, turned])


def hemisphere_size(dim: int, q: int) -> int:
    """The number of points in H(dim, q): ((q − 1)^dim − 1) / (q − 2), or dim if q is 2."""
    dim, q = positive_integer("dim", dim), positive_integer("q", q)
    return dim if q == 2 else int(((q - 1) ** dim - 1) // (q - 2))


def covering_bound(dim: int, q: int) -> float:
    """θ = 1 − π²(dim − 1) / 8q²: each unit x has |u·x| ≥ θ for some u in H(dim, q)."""
    dim, q = positive_integer("dim", dim), positive_integer("q", q)
    return 1 - math.pi**2 / 8 * ((dim - 1) / q**2)


def grid_resolution(dim: int, error: float) -> int:
    """The least q for which `covering_bound(dim, q)` is at least 1 − error."""
    dim = positive_integer("dim", dim)
    if not error > 0:
        raise ValueError(f"error must be positive, not {error!r}")
    return max(1, math.ceil(math.pi * math.sqrt((dim - 1) / 8) / math.sqrt(error)))


def hemisphere_points(dim: int, q: int, indices: Array) -> Array:
    """Rows `indices` of `hemisphere_grid(dim, q)`, without building the others.

    The angles after a zero one do not matter, so a point is a string of fewer than `dim` digits
    from 1 to q − 1. Those strings are the integers from 0 up, written in bijective base q − 1.
    """
    points = np.empty((len(indices), dim))
    sines = np.ones(len(indices))
    for axis in range(dim - 1):
        rest, digit = np.divmod(indices - 1, max(q - 1, 1))
        angles = np.where(indices > 0, (digit + 1) * (math.pi / q), 0.0)
        points[:, axis] = sines * np.cos(angles)
        sines *= np.sin(angles)
        indices = rest
    points[:, -1] = sines
    return points


def format_count(count: int) -> str:
    """A count for a message, however far beyond the range of a float it is."""
    return f"{count:,}" if count < 10**15 else f"{Decimal(count):.1e}"
