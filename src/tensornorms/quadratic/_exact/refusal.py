"""Refusing at once a tensor for which the exact methods would plainly take too long."""

import math
from collections.abc import Sequence
from typing import NoReturn

from tensornorms.quadratic._exact.arithmetic import Polynomial
from tensornorms.quadratic._exact.cells import irreducible_factors
from tensornorms.quadratic._exact.deadline import Deadline

# The spectral norm has three limits. Beyond any of them a single decision is slow even for
# one-digit entries, and a norm needs dozens of decisions.
_MOST_DEGREE = 1200  # This limits the degree of the polynomials left by the last projection.
_MOST_SLICE_ROWS = 128  # This limits the size of the second largest mode.
_MOST_SPECTRAL_ENTRIES = 250_000  # This limits the number of entries of the tensor.
# A shape over the limit on the degree may still pass if its determinant splits into small factors.
# That is tried only if the matrices from which the determinant is interpolated have at most this
# many entries in all, so that a refusal still comes at once.
_MOST_INTERPOLATED_ENTRIES = 20_000
# The nuclear norm is refused above this many entries: for N entries, the ellipsoid method takes
# about 5N² decisions for each digit.
_MOST_NUCLEAR_ENTRIES = 100
# With so many decisions each must be fast, so this lower limit on the last projection's degree
# applies.
_MOST_NUCLEAR_DEGREE = 200


def check_spectral(shape: Sequence[int]) -> bool:
    """Refuse a shape out of reach. Return whether `check_factors` must still decide."""
    *small, m, _ = sorted([1, *shape])
    if m > _MOST_SLICE_ROWS or math.prod(shape) > _MOST_SPECTRAL_ENTRIES:
        _refuse(shape, "spectral", "its matrices are too large")
    if _dense_degree(shape) <= _MOST_DEGREE:
        return False
    if (2 * m + 1) ** (sum(small) - len(small)) * m**2 > _MOST_INTERPOLATED_ENTRIES:
        _refuse(shape, "spectral", f"its polynomials would pass degree {_MOST_DEGREE:,}")
    return True


def check_factors(shape: Sequence[int], determinant: Polynomial) -> None:
    """Refuse a tensor unless its determinant, in α and ξ, has only factors of low degree."""
    for factor in irreducible_factors([determinant], Deadline(None)):
        degrees = [int(degree) for degree in factor.degrees()[1:] if degree]
        total = max(int(sum(exponents[1:])) for exponents in factor.monoms())
        if _projected_degree(degrees, total) > _MOST_DEGREE:
            _refuse(shape, "spectral", f"its polynomials would pass degree {_MOST_DEGREE:,}")


def check_nuclear(shape: Sequence[int]) -> None:
    """Refuse a shape whose decisions would be too many, or each too slow."""
    if math.prod(shape) > _MOST_NUCLEAR_ENTRIES:
        _refuse(shape, "nuclear", f"it has more than {_MOST_NUCLEAR_ENTRIES} entries")
    if _dense_degree(shape) > _MOST_NUCLEAR_DEGREE:
        _refuse(shape, "nuclear", f"its polynomials would pass degree {_MOST_NUCLEAR_DEGREE}")


def _dense_degree(shape: Sequence[int]) -> int:
    *small, m, _ = sorted([1, *shape])
    return _projected_degree([2 * m] * (sum(small) - len(small)), 2 * m * sum(s > 1 for s in small))


def _projected_degree(degrees: list[int], total: int) -> int:
    """The degree left by discriminants in all variables but one, or the first above the limit."""
    while len(degrees) > 1 and max(degrees) <= _MOST_DEGREE:
        *degrees, last = degrees
        total *= max(total - 1, 1)
        degrees = [min(degree * max(2 * last - 2, 1), total) for degree in degrees]
    return max(degrees, default=0)


def _refuse(shape: Sequence[int], norm: str, reason: str) -> NoReturn:
    raise ValueError(
        f"this {'×'.join(map(str, shape))} tensor is too large for exact arithmetic: {reason}. "
        f"Use the fast path, tensornorms.{norm}_norm"
    )
