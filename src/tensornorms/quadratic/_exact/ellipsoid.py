"""An ellipsoid in integers of fixed precision, which rounding can only enlarge."""

from fractions import Fraction

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms.quadratic._exact.arithmetic import square_root

# By default a width is rounded up by at most a relative 2⁻³², which hardly weakens a cut.
_WIDTH_BITS = 32
# A cut passes the centre by at most this share of the distance to the boundary. A deeper one is
# made at this depth, so that no step makes the ellipsoid as thin as its integer grid.
_MOST_CUT_DEPTH = Fraction(1, 2)


class Ellipsoid:
    """The z with (z − c)ᵀP⁻¹(z − c) ≤ 1. It starts as the ball about 0 of that squared radius.

    `centre` is c and `matrix` is P, both in Python integers. To cut, it needs two dimensions.
    """

    def __init__(self, dimension: int, squared_radius: int) -> None:
        self.centre = np.zeros(dimension, object)
        self.matrix = np.eye(dimension, dtype=object) * squared_radius

    def width(self, normal: Array, bits: int = _WIDTH_BITS) -> Fraction:
        """An upper bound on gᵀ(z − c) over the ellipsoid, for g = `normal`: √(gᵀPg), rounded up."""
        return square_root(normal @ self.matrix @ normal, bits)[1]

    def cut(self, normal: Array, limit: Fraction) -> None:
        """Become a smaller ellipsoid that still holds every z of this one with gᵀz ≤ `limit`.

        Those z have |gᵀ(z − c) − μ| ≤ h, for the middle μ and half-width h of a slab. Add λ ≥ 0
        times the square of that inequality to the ellipsoid's own. With v = Pg, γ = gᵀv and
        τ = λγ / (1 + λγ), the sum is the ellipsoid

            c′ = c + τμv/γ,    P′ = δ(P − τvvᵀ/γ),    δ = 1 + τh²/(γ(1 − τ)) − τμ²/γ.

        This holds for any τ in [0, 1), so no square root need be exact. The τ below gives the least
        volume, for a cut whose depth is above −1/N in N dimensions.
        """
        size = len(self.centre)
        v = self.matrix @ normal
        gamma = normal @ v
        width = square_root(gamma, _WIDTH_BITS)[1]
        depth = min((normal @ self.centre - limit) / width, _MOST_CUT_DEPTH)
        middle, half = -width * (1 + depth) / 2, width * (1 - depth) / 2
        tau = max(2 * (1 + size * depth) / ((size + 1) * (1 + depth)), 0) if depth > -1 else 0
        delta = 1 + tau * (half**2 / (1 - tau) - middle**2) / gamma
        self.centre = self.centre + _floor(v, tau * middle / gamma)

        # Rounding moved c′ by at most √N. For any κ > 0, (1 + κ)P′ + (1 + 1/κ)N·I makes up for
        # that, and κ = 1/64N² undoes little of the cut. The two roundings of the matrix move each
        # entry by less than 2, for which 2N·I makes up.
        inverse_kappa = 64 * size**2
        growth = delta * (inverse_kappa + 1) / inverse_kappa
        matrix = _floor(self.matrix, growth) + _floor(np.outer(v, v), -growth * tau / gamma)
        self.matrix = matrix + np.eye(size, dtype=object) * (inverse_kappa + 3) * size


def _floor(integers: Array, factor: Fraction) -> Array:
    return np.asarray(integers * factor.numerator // factor.denominator)
