"""The caller's numbers as rationals, with no rounding on the way."""

import math
import numbers
import os
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.conversion import as_tensor

_COMPLEX_REFUSAL = (
    "the exact methods are for real tensors, but this one is complex: "
    "use tensornorms.spectral_norm or tensornorms.nuclear_norm"
)


def unrounded(data: object) -> Array:
    """`data` as an array whose entries are still the numbers that were given."""
    if isinstance(data, str | os.PathLike):
        raise TypeError("the tensor must be numeric: read a file with read_tensor first")
    array = _array(data)
    if array.ndim == 0:
        rational(array[()], "the tensor")
        raise ValueError("the tensor is a scalar: it needs at least one mode")
    if array.size == 0:
        raise ValueError(f"the tensor is empty: its shape is {array.shape}")
    if array.dtype.kind == "c":
        raise ValueError(_COMPLEX_REFUSAL)
    if array.dtype.kind not in "biufO":
        raise TypeError(f"the tensor must be numeric, but its dtype is {array.dtype}")
    return array


def integer_multiple(array: Array) -> tuple[Array, Fraction]:
    """Coprime Python integers and a positive unit, whose product is `array`."""
    entries = [rational(x, f"the entry at index {index}") for index, x in np.ndenumerate(array)]
    denominator = math.lcm(*(entry.denominator for entry in entries))
    integers = [entry.numerator * (denominator // entry.denominator) for entry in entries]
    divisor = math.gcd(*integers) or 1
    return np.array(integers, object).reshape(array.shape) // divisor, Fraction(
        divisor, denominator
    )


def rational(value: Any, name: str) -> Fraction:
    """The value of an integer, fraction, float or decimal, or an error about `name`."""
    if isinstance(value, np.bool_):
        return Fraction(int(value))
    if _is_rational(value):
        return Fraction(int(value.numerator), int(value.denominator))
    if isinstance(value, complex | np.complexfloating):
        raise ValueError(f"{name} is complex, but the exact methods are for real numbers")
    if not hasattr(value, "as_integer_ratio"):
        raise TypeError(f"{name} must be an integer, fraction or float, not {type(value).__name__}")
    if isinstance(value, float | np.float32) and (tiny := _subnormal(value)):
        return tiny
    try:
        return Fraction(*map(int, value.as_integer_ratio()))
    except (ValueError, OverflowError):
        raise ValueError(f"{name} must be finite, not {value}") from None


def _is_rational(value: object) -> bool:
    return hasattr(value, "numerator") and hasattr(value, "denominator")


def _subnormal(value: float | np.float32) -> Fraction | None:
    """The value, if it is subnormal. It is read from its bits, as a processor may flush it."""
    array = np.asarray(value)
    info = np.finfo(array.dtype)
    sign, mantissa = divmod(int(array.view(f"u{array.itemsize}")), 1 << (info.bits - 1))
    if mantissa >> info.nmant:
        return None
    return Fraction(-mantissa if sign else mantissa, 1 << (info.nmant - info.minexp))


def _array(data: object) -> Array:
    if isinstance(data, list | tuple):  # NumPy would round integers that stand beside floats
        rows = [_array(row) for row in data]
        if len({row.shape for row in rows}) > 1:
            raise ValueError("the tensor is ragged: its rows differ in length")
        entries = np.fromiter((entry for row in rows for entry in row.flat), object)
        return entries.reshape(len(rows), *(rows[0].shape if rows else ()))
    if isinstance(data, np.ndarray):
        if np.ma.is_masked(data):
            raise ValueError("the tensor has masked entries: fill them first")
        return np.asarray(data)
    if isinstance(data, numbers.Number | np.generic | str | None) or _is_rational(data):
        return np.fromiter([data], object).reshape(())
    # Another library's tensor. Integers and fractions must not go through double precision.
    with suppress(Exception):  # if NumPy cannot read it, `as_tensor` does, or says why not
        array = np.asarray(data)
        kind = array.dtype.kind
        if kind in "iu" or (kind == "O" and any(map(_is_rational, array.flat))):
            return array
    return as_tensor([data]).reshape(()) if getattr(data, "ndim", None) == 0 else as_tensor(data)
