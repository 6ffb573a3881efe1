"""Warning of input that could mean another tensor than the one it is taken for."""

import warnings
from collections.abc import Sequence
from typing import Any

from tensornorms._core.errors import AmbiguityWarning, callers_level
from tensornorms._input.foreign import is_instance
from tensornorms._input.sizes import long_modes, shape_text

# In a table, these lower-case names mark a column of indices and a column of values.
INDEX_NAMES = {"i", "j", "k", "l"}
VALUE_NAMES = {"value", "values", "val", "vals", "re", "real"}


def warn_of_guess(message: str) -> None:
    """Say which of two readings was taken. The warning points at the caller's own line."""
    warnings.warn(message, AmbiguityWarning, stacklevel=callers_level())


def warn_of_modes(data: Any, shape: Sequence[int]) -> None:
    """Warn if `shape`, which `data` converts to, may not hold the modes that were meant."""
    if doubt := doubt_of_modes(data, shape):
        warn_of_guess(doubt)


def doubt_of_modes(data: Any, shape: Sequence[int]) -> str | None:
    """The text of that warning, if there is cause for one."""
    if len(long_modes(shape)) == 1:
        return (
            f"the tensor has only one mode above size one, of size {max(shape)}, so both its norms "
            "are the Euclidean norm: give its modes with shape (--shape), or its length if a "
            "vector is meant"
        )
    if is_instance(data, "qiskit", "DensityMatrix", "BaseOperator") and _subsystems(data) > 1:
        return (
            f"the {type(data).__name__} is an operator, and is read as a {shape_text(shape)} "
            "matrix, whatever its subsystems: pass an array with the modes you mean, or that shape"
        )
    if is_instance(data, "pandas", "DataFrame") and _lists_entries(data):
        return (
            f"the DataFrame is read as a {shape_text(shape)} matrix, but its columns look like "
            "indices and a value: move the indices to its index with set_index, or give that shape"
        )
    return None


def _subsystems(operator: Any) -> int:
    if hasattr(operator, "dims"):
        return len(operator.dims())
    return max(len(operator.input_dims()), len(operator.output_dims()))


def _lists_entries(frame: Any) -> bool:
    names = [str(name).lower() for name in frame.columns]
    is_named = names[-1] in VALUE_NAMES or INDEX_NAMES.issuperset(names[:-1])
    return is_named and all(dtype.kind in "iu" for dtype in frame.dtypes.iloc[:-1])
