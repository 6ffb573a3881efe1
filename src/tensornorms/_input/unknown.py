"""Objects that NumPy has to convert, and what that conversion must not lose."""

import numbers
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.entries import RAGGED
from tensornorms._input.sizes import long_modes, shape_text

TO_COMPLETE = "tn.complete, or the command `tensornorms complete`, fills in missing entries"
# Other libraries record an object's modes under these names.
_SHAPE_ATTRIBUTES = ("shape", "dims", "dimensions")


def as_array(data: object) -> Array:
    """The array that NumPy makes of `data`, unless it is ragged or has masked entries."""
    try:
        array = np.asanyarray(data)
    except ValueError as error:
        raise ValueError(RAGGED) from error
    if hasattr(array, "_mask") and np.ma.is_masked(array):
        raise ValueError(f"the tensor has masked entries: {TO_COMPLETE}")
    return np.asarray(array)


def check_own_shape(data: object, array: Array) -> None:
    """Refuse an object whose conversion to an array has lost or changed its modes."""
    for name in _SHAPE_ATTRIBUTES:
        own = getattr(data, name, None)
        if callable(own):
            with suppress(TypeError):
                own = own()
        if not (modes := _flattened(own)):
            continue
        if all(isinstance(size, numbers.Integral) for size in modes):
            agrees = long_modes(modes) == long_modes(array.shape)
        else:  # Names, or sizes that are not known yet.
            agrees = len(modes) == array.ndim
        if not agrees:
            raise TypeError(
                f"the {type(data).__name__} has the {name} {own!r:.60}, but converts to an array "
                f"of shape {shape_text(array.shape)}: pass an array with the modes you mean"
            )


def _flattened(sizes: object) -> list[Any]:
    if isinstance(sizes, Mapping):
        sizes = list(sizes.values())
    if isinstance(sizes, np.ndarray):
        sizes = sizes.tolist()
    if not isinstance(sizes, list | tuple):
        return []
    return [size for item in sizes for size in _flattened(item) or [item]]
