"""From entries of any numeric type to double precision, with one rounding at most."""

import numbers
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array

RAGGED = "the tensor is ragged: its rows differ in length"
_OUT_OF_RANGE = "the tensor has entries beyond the range of double precision"
# If the largest modulus is at least this, what an entry loses by underflow is far less than one
# rounding of the largest. A tensor below it is refused unless it converts exactly.
_UNDERFLOW_SAFE_MODULUS = 1e-290
# A SymPy expression is evaluated to this many decimal digits before it is rounded to a double, so
# that the error of the evaluation is negligible beside that one rounding.
_SYMPY_DIGITS = 40
_USER_DEFINED = 2  # `dtype.isbuiltin` has this value for a type that another library defines.


def numeric(array: Array) -> Array:
    """The array with one of NumPy's own numeric types."""
    if array.dtype.kind == "O":
        return _from_objects(array)
    if array.dtype.isbuiltin == _USER_DEFINED:  # Such as bfloat16, from ml_dtypes.
        is_complex = array.dtype.kind == "c" or "complex" in array.dtype.name
        if is_complex or np.can_cast(array.dtype, np.float64):
            return array.astype(np.complex128 if is_complex else np.float64)
        return _from_objects(array.astype(object))
    if array.dtype.kind not in "biufc":
        raise TypeError(f"the tensor must be numeric, but its dtype is {array.dtype}")
    return array


def double(array: Array, is_complex: bool) -> Array:
    """A fresh C-ordered copy of a finite numeric array, as complex128 or float64."""
    dtype = np.complex128 if is_complex else np.float64
    with np.errstate(over="ignore", under="ignore"):
        tensor = np.array(array, dtype=dtype, order="C")
    if not np.can_cast(array.dtype, dtype):
        _check_range(tensor, array)
    return tensor


def _from_objects(array: Array) -> Array:
    try:
        tensor = np.array([_number(entry) for entry in array.flat]).reshape(array.shape)
    except OverflowError as error:
        raise ValueError(_OUT_OF_RANGE) from error
    _check_range(tensor, array)
    return tensor


def _number(entry: Any) -> float | complex:
    """The nearest double, or pair of them if the entry's type or value is complex."""
    if isinstance(entry, list | tuple | np.ndarray):
        raise ValueError(RAGGED)
    refusal = TypeError(f"the tensor must be numeric, but it holds a {type(entry).__name__}")
    if isinstance(entry, str | bytes):
        raise refusal
    try:
        if hasattr(entry, "evalf"):  # SymPy's own conversion may be off in the last place.
            real, imaginary = entry.evalf(_SYMPY_DIGITS).as_real_imag()
            return complex(float(real), float(imaginary)) if imaginary else float(real)
        value = complex(entry)
    except TypeError as error:
        raise refusal from error
    if isinstance(entry, numbers.Complex):
        return value.real if isinstance(entry, numbers.Real) else value
    is_real = not value.imag and (hasattr(entry, "__float__") or hasattr(entry, "__index__"))
    return value.real if is_real else value


def _check_range(tensor: Array, original: Array) -> None:
    largest = np.abs(tensor).max(initial=0.0)
    if np.isinf(largest) or (
        largest < _UNDERFLOW_SAFE_MODULUS and ((original != 0) & (tensor != original)).any()
    ):
        raise ValueError(_OUT_OF_RANGE)
