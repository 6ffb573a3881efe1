"""Taking numbers from a certificate, which may hold anything, once their form is checked."""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._referee.balls import Ball, Balls, enclosed, flint

REAL, COMPLEX = np.dtype(float), np.dtype(complex)


def require(holds: object, reason: str) -> None:
    """Reject the certificate, for this reason, unless `holds` is true."""
    if not holds:
        raise CertificateError(reason)


def number(name: str, value: float) -> Ball:
    """A finite real number, as a ball."""
    require(isinstance(value, float | int), f"wrong type in {name}")
    require(-math.inf < value < math.inf, f"NaN or infinity in {name}")
    return flint.arb(value)


def amount(name: str, value: float) -> Ball:
    """A finite number that is not negative, as a ball."""
    ball = number(name, value)
    require(ball >= 0, f"a negative number in {name}")
    return ball


def checked(name: str, array: Array, shape: Sequence[int | None], dtype: np.dtype) -> Array:
    """A plain array of finite entries, of this type and shape. A size of None may be any.

    The type matters: a complex vector, for one, proves nothing about a norm over the reals.
    """
    require(type(array) is np.ndarray and array.dtype == dtype, f"wrong type in {name}")
    fits = all(size in (None, own) for size, own in zip(shape, array.shape, strict=False))
    require(fits and array.ndim == len(shape), f"wrong shape in {name}: {array.shape}")
    require(np.isfinite(array).all(), f"NaN or infinity in {name}")
    return array


def any_tensor(name: str, array: Array, dtype: np.dtype) -> Array:
    """A `checked` array of any shape, with at least one mode and one entry."""
    require(np.ndim(array) and np.size(array), f"wrong shape in {name}: {np.shape(array)}")
    return checked(name, array, np.shape(array), dtype)


def numbers(name: str, array: Array, shape: Sequence[int | None], dtype: np.dtype) -> Balls:
    """A `checked` array, as balls."""
    return enclosed(checked(name, array, shape, dtype))


def amounts(name: str, array: Array) -> Balls:
    """A list of finite numbers that are not negative, as balls."""
    require((checked(name, array, [None], REAL) >= 0).all(), f"a negative number in {name}")
    return enclosed(array)


def factors_of(
    factors: Sequence[Array], shape: Sequence[int], terms: int, dtype: np.dtype
) -> list[Balls]:
    """A matrix for each mode of a tensor of this shape, with a column for each term, as balls."""
    require(len(factors) == len(shape), "the factors are not one matrix a mode")
    return [numbers("a factor", f, (n, terms), dtype) for f, n in zip(factors, shape, strict=True)]


def field_type(field: str) -> np.dtype:
    """The type of the entries over this field."""
    require(field in ("real", "complex"), "the field is unknown")
    return REAL if field == "real" else COMPLEX


def are_between(low: Sequence[int], values: Sequence[int], high: Sequence[int]) -> bool:
    """Whether `values` has one integer for each pair of limits, and between them."""
    return len(values) == len(low) and all(
        isinstance(value, int | np.integer) and least <= value <= most
        for least, value, most in zip(low, values, high, strict=True)
    )


def is_permutation(modes: Sequence[int], order: int) -> bool:
    """Whether `modes` lists each of 0, …, order - 1 once."""
    return are_between([0] * order, modes, [order - 1] * order) and len(set(modes)) == order


def is_symmetric(tensor: Array) -> bool:
    """Whether swapping any two neighbouring modes, and so any permutation, keeps each entry."""
    return all(np.array_equal(tensor, tensor.swapaxes(k - 1, k)) for k in range(1, tensor.ndim))
