"""Data with missing entries: which entries are observed, and their values."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tensornorms._core.arrays import Array, Field
from tensornorms._input.ambiguity import warn_of_guess
from tensornorms._input.conversion import as_stored, as_tensor
from tensornorms._input.entries import numeric
from tensornorms._input.foreign import is_instance, unwrap
from tensornorms._input.sizes import shape_text
from tensornorms._input.sparse import Sparse, expanded

_MOST_SLICES_LISTED = 8  # The warning about unobserved slices lists at most this many of them.


class Observed(NamedTuple):
    """`values` is a checked tensor, which is zero wherever the boolean `mask` is false."""

    values: Array
    mask: Array


def as_observed(
    data: object,
    mask: object = None,
    field: Field | None = None,
    shape: Sequence[int] | None = None,
) -> Observed:
    """An entry is missing if it is NaN, masked or unlisted, or if `mask` is zero there.

    `shape` gives a flat vector, and its mask, their modes.
    """
    values, seen = marked(data)
    modes = as_stored(seen, shape).shape
    if mask is not None:
        seen &= as_mask(mask, seen.shape, modes).reshape(seen.shape)
    if not seen.any():
        raise ValueError("the tensor has no observed entries: all are NaN, masked or unlisted")
    values = np.where(seen, values, values.dtype.type(0)).reshape(modes)
    return Observed(as_tensor(values, field), np.ascontiguousarray(seen.reshape(modes)))


def as_mask(mask: object, *shapes: tuple[int, ...]) -> Array:
    """The caller's mask as booleans. It must have one of these shapes."""
    if isinstance(mask, str | os.PathLike):
        raise TypeError("the mask must be numeric: read a file with read_tensor first")
    array = numeric(expanded(unwrap(np.ma.filled(mask, 0) if np.ma.isMaskedArray(mask) else mask)))
    if array.shape not in shapes:
        own = shape_text(array.shape)
        raise ValueError(f"the mask has the shape {own}, but the tensor {shape_text(shapes[-1])}")
    if (others := array[(array != 0) & (array != 1)]).size:
        raise ValueError(f"the mask must be 1 where observed and 0 elsewhere, not {others[0]}")
    return np.asarray(array != 0)


def warn_of_empty_slices(mask: Array) -> None:
    """Name the slices about which the data says nothing."""
    named = []
    for mode in range(mask.ndim):
        others = tuple(k for k in range(mask.ndim) if k != mode)
        for index in np.flatnonzero(~mask.any(axis=others)):
            named.append(
                f"[{', '.join(str(index) if k == mode else ':' for k in range(mask.ndim))}]"
            )
    if named:
        unlisted = len(named) - _MOST_SLICES_LISTED
        more = f" and {unlisted:,} more" if unlisted > 0 else ""
        warn_of_guess(
            f"no entry is observed in the slice{'s' * (len(named) > 1)} "
            f"{', '.join(named[:_MOST_SLICES_LISTED])}{more} (counting from 0), "
            "so the estimate is zero there"
        )


def marked(data: Any) -> tuple[Array, Array]:
    """The entries in their own type, and which of them the data itself counts as observed."""
    if isinstance(data, str | os.PathLike):
        raise TypeError("the tensor must be numeric: read a file with read_tensor first")
    if np.ma.isMaskedArray(data):
        values, seen = marked(np.asarray(data.filled(0)))
        return values, seen & ~np.ma.getmaskarray(data)
    # An index of several levels need not list every entry.
    if is_instance(data, "pandas", "DataFrame", "Series"):
        return _dense(data.fillna(0).infer_objects()), _dense(data.notna()) != 0
    if is_instance(data, "xarray", "DataArray") and isinstance(data.data, np.ndarray):
        return _dense(data), _dense(data.notnull()) != 0
    stored = unwrap(_with_nan(data))
    values = numeric(expanded(stored))
    seen = np.asarray(~np.isnan(values))
    return values, seen & _listed(stored) if isinstance(stored, Sparse) else seen


def _dense(data: object) -> Array:
    return numeric(expanded(unwrap(data)))


def _with_nan(data: Any) -> Any:
    """Nested lists, with NaN for whatever is missing within them."""
    if not isinstance(data, list | tuple):
        return data
    return [x if type(x) in (float, int, complex) else _item_with_nan(x) for x in data]


def _item_with_nan(item: Any) -> Any:
    if item is None or item is np.ma.masked:
        return np.nan
    if isinstance(item, list | tuple) or not getattr(item, "shape", ()):
        return _with_nan(item)
    values, seen = marked(item)
    return np.where(seen, values, np.nan)


def _listed(tensor: Sparse) -> Array:
    listed = np.zeros(tensor.shape, bool)
    listed[tuple(tensor.indices.T)] = True
    if np.count_nonzero(listed) < len(tensor.indices):
        rows, counts = np.unique(tensor.indices, axis=0, return_counts=True)
        raise ValueError(
            f"the entry at index {tuple(rows[counts > 1][0].tolist())} (counting from 0) is listed "
            "more than once: keep one value for it, such as their sum or their mean"
        )
    return listed
