"""Tensor trains as the caller gave them, for the functions that need not expand one."""

import math
from collections.abc import Sequence

from tensornorms._core.arrays import MAX_MODES, Field
from tensornorms._input.conversion import as_tensor
from tensornorms._input.foreign import is_instance
from tensornorms._input.sizes import MAX_ENTRIES, checked_shape, long_modes, shape_text
from tensornorms._proof.records import Train

# A train is expanded, and so gets every method, if it has at most this many entries. So is one with
# at most this many modes, while it is within the limit on the size of any tensor.
_MOST_EXPANDED_ENTRIES, _MOST_EXPANDED_MODES = 2**20, 8


def as_train(data: object, field: Field | None, shape: Sequence[int] | None) -> Train | None:
    """The checked cores over this field, in double precision; None if `data` is no train."""
    if isinstance(data, Train):
        cores, exponent = data.cores, data.exponent
    elif is_instance(data, "tensorly", "TTTensor"):
        cores, exponent = data.factors, 0  # type: ignore[attr-defined]
    else:
        return None
    arrays = [as_tensor(core, field) for core in cores]
    field = "complex" if any(core.dtype.kind == "c" for core in arrays) else "real"
    train = Train(tuple(as_tensor(core, field) for core in arrays), exponent)
    if shape is not None and checked_shape(shape) != train.shape:
        raise ValueError(
            f"the train has the sites {shape_text(train.shape)}, which cannot be regrouped"
        )
    return train


def long_train(data: object, field: Field | None, shape: Sequence[int] | None) -> Train | None:
    """The same, but None for a train that is better expanded."""
    train = as_train(data, field, None)
    if train is None:
        return None
    most = (
        MAX_ENTRIES
        if len(long_modes(train.shape)) <= _MOST_EXPANDED_MODES
        else _MOST_EXPANDED_ENTRIES
    )
    is_short = len(train.cores) <= MAX_MODES and math.prod(train.shape) <= most
    return None if is_short else as_train(train, field, shape)
