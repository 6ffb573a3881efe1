"""Deciding α against ‖T‖σ² for a tensor of integers.

The modes are sorted by size, and x lists a vector for each but the last two. T(x) is the m×n matrix
that they leave, and w(x) the product of their squared lengths. Then ‖T‖σ² > α exactly when

    M(α, x) = α w(x) I − T(x) T(x)ᵀ

has a negative eigenvalue for some x. Such x form an open set, so each vector can be (1, ξ).
"""

import itertools
import math
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms.quadratic._exact.arithmetic import Polynomial, flint
from tensornorms.quadratic._exact.cells import projection, sample_points
from tensornorms.quadratic._exact.deadline import Deadline
from tensornorms.quadratic._exact.polynomials import (
    interpolated,
    small_integers,
    substituted,
    univariate,
)
from tensornorms.quadratic._exact.roots import between_roots

Vectors = list[Array]  # These are vectors of Python integers, one for each mode.

# The costly test for ‖T‖σ² = α is made only if the two agree to a relative 2⁻ᵇ, where b is this
# many bits more than the numerator and denominator of α have together.
_TIE_BITS = 64
# Before that test, the nearly maximising x is rounded to fractions with denominators up to this, in
# case it then attains α exactly.
_SIMPLE_DENOMINATOR = 4096


class ExceedingPoint(NamedTuple):
    """An x at which M(α, x) has a negative eigenvalue, which shows that ‖T‖σ² > α."""

    alpha: Fraction
    x: Vectors


class Decider:
    """Answers for one tensor of Python integers, with two modes or more in order of size."""

    def __init__(self, tensor: Array, deadline: Deadline) -> None:
        self._deadline = deadline
        *self._small, self._m, n = tensor.shape
        self._slices = [flint().fmpz_mat(s.tolist()) for s in tensor.reshape(-1, self._m, n)]
        # Variable 0 is α. The others are the coordinates ξ.
        self._variables = range(1 + sum(size - 1 for size in self._small))
        self._ring = flint().fmpz_mpoly_ctx.get(("v", len(self._variables)), "lex")

    @cached_property
    def determinant(self) -> Polynomial:
        """det M, as a polynomial in α and ξ."""
        return self._determinant_at(())

    def exceeding(self, alpha: Fraction) -> ExceedingPoint | None:
        """A witness that ‖T‖σ² > α, or None if ‖T‖σ² ≤ α.

        Eigenvalues of M that vanish for every x are divided out of the determinant. Where the
        rest of it is not zero, no eigenvalue changes sign, so one point decides a whole cell.
        """
        f = self.determinant
        while (at_alpha := substituted(f, 0, alpha)).is_zero():
            # If f = (v − α)ᵏ g in its variable v, then its k-th derivative at v = α is k! g.
            f = f.derivative(0)
        for point in sample_points(at_alpha, self._variables[1:], self._deadline):
            self._deadline.check()
            if self._least_sign(alpha, x := self._vectors(point)) < 0:
                return ExceedingPoint(alpha, x)
        return None

    def compare(self, alpha: Fraction) -> tuple[int, ExceedingPoint | None]:
        """The sign of α − ‖T‖σ², with a witness for α or, at a tie, for a number just below it."""
        if (witness := self.exceeding(alpha)) is not None:
            return -1, witness
        if alpha == 0:
            return 0, None
        bits = _TIE_BITS + alpha.numerator.bit_length() + alpha.denominator.bit_length()
        if (witness := self.exceeding(alpha - alpha / (1 << bits))) is None:
            return 1, None
        attained = self._least_sign(alpha, [_simplified(vector) for vector in witness.x]) == 0
        if attained or self.exceeding(self._just_below(alpha)) is not None:
            return 0, witness
        return 1, None

    def completed(self, witness: ExceedingPoint) -> Vectors:
        """The witness's x, with y and z such that T exceeds √α in their directions."""
        y = _negative_direction(_objects(self._matrix(*witness)), self._deadline)
        return [*witness.x, y, y @ _objects(self._contracted(witness.x)[0])]

    def _just_below(self, alpha: Fraction) -> Fraction:
        """A number below α, such that ‖T‖σ² does not lie strictly between the two.

        With α as the first variable of the decomposition, the answer of `exceeding` is constant
        between the roots of the first level. So ‖T‖σ², where it changes, is one of these roots.
        """
        level = projection(self.determinant, self._variables, self._deadline)[0]
        own = flint().fmpz_poly([-alpha.numerator, alpha.denominator])
        points = between_roots([own, *(univariate(f, 0) for f in level)], self._deadline)
        return max(itertools.takewhile(lambda point: point < alpha, points))

    def _determinant_at(self, start: tuple[int, ...]) -> Polynomial:
        """det M with the first coordinates of ξ fixed. Its degree in each other is at most 2m."""
        self._deadline.check()
        if (variable := len(start) + 1) in self._variables:
            nodes = list(itertools.islice(small_integers(), 2 * self._m + 1))
            values = [self._determinant_at((*start, node)) for node in nodes]
            return interpolated(nodes, values, variable, self._deadline)
        matrix, w = self._contracted(self._vectors(start))
        coefficients = (matrix * matrix.transpose()).charpoly().coeffs()
        zeros = (0,) * len(start)
        return self._ring.from_dict({(i, *zeros): c * w**i for i, c in enumerate(coefficients)})

    def _vectors(self, point: Sequence[Fraction | int]) -> Vectors:
        coordinates = iter(point)
        return [_cleared([1, *itertools.islice(coordinates, size - 1)]) for size in self._small]

    def _contracted(self, x: Vectors) -> tuple[Any, int]:
        """T(x) and w(x)."""
        weights = outer(x)
        terms = [piece * weight for piece, weight in zip(self._slices, weights, strict=True)]
        return sum(terms[1:], terms[0]), int(weights @ weights)

    def _matrix(self, alpha: Fraction, x: Vectors) -> Any:
        """M(α, x), times the denominator of α."""
        contracted, w = self._contracted(x)
        matrix = contracted * contracted.transpose() * -alpha.denominator
        for i in range(self._m):
            matrix[i, i] += alpha.numerator * w
        return matrix

    def _least_sign(self, alpha: Fraction, x: Vectors) -> int:
        """The sign of M's least eigenvalue. None is negative iff no coefficient of |tI + M| is."""
        coefficients = (-self._matrix(alpha, x)).charpoly().coeffs()
        return -1 if min(coefficients) < 0 else int(coefficients[0] > 0)


def outer(vectors: Vectors) -> Array:
    """The entries of the vectors' outer product, in C order."""
    return np.ravel(reduce(np.multiply.outer, vectors, np.ones(1, object)))


def _negative_direction(matrix: Array, deadline: Deadline) -> Array:
    """A y with yᵀMy < 0, by Gram–Schmidt in the form of a symmetric M that has such a vector."""
    basis = list(np.eye(len(matrix), dtype=object))
    while True:
        deadline.check()
        y = basis.pop()
        image = matrix @ y
        if (square := y @ image) < 0:
            return np.asarray(y)
        if square > 0:
            basis = [square * u - (u @ image) * y for u in basis]
            basis = [u // math.gcd(*u) for u in basis]
            continue
        for u in basis:
            if cross := u @ image:  # then the form is −4 cross² at this vector
                return np.asarray(2 * cross * u - (u @ matrix @ u + 1) * y)


def _simplified(vector: Array) -> Array:
    largest = max(abs(vector))
    return _cleared([Fraction(v, largest).limit_denominator(_SIMPLE_DENOMINATOR) for v in vector])


def _cleared(vector: Sequence[Fraction | int]) -> Array:
    denominator = math.lcm(*(entry.denominator for entry in vector))
    return np.array([int(entry * denominator) for entry in vector], object)


def _objects(matrix: Any) -> Array:
    return np.array([[int(entry) for entry in row] for row in matrix.tolist()], object)
