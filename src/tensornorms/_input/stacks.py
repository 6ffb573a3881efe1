"""Many tensors, as a stack or a sequence. All are checked first, and converted when needed."""

import itertools
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array, Field, field_of
from tensornorms._input.ambiguity import doubt_of_modes, warn_of_guess
from tensornorms._input.conversion import as_stored, as_tensor
from tensornorms._input.foreign import is_instance, unwrap
from tensornorms._input.sizes import Shape
from tensornorms._input.sparse import Stored, compacted, expanded
from tensornorms._input.start import Start, as_start

_BATCH_ENTRIES = 2**16  # A stack is checked in batches of about this many entries.


class Stack:
    """Checked tensors. `field` and `shape` apply to each, and `starts` has an entry for each."""

    def __init__(
        self, tensors: object, field: Field | None, shape: Sequence[int] | None, starts: Any
    ) -> None:
        self._tensors, self._field, self._shape = _listed(tensors), field, shape
        if starts is not None and not (isinstance(starts, Sequence) and len(starts) == len(self)):
            raise ValueError(f"start must be a list with one entry for each of {len(self)} tensors")
        self._starts, self._has_warned = starts, shape is not None
        is_plain = type(self._tensors) is np.ndarray and self._tensors.dtype.kind in "biufc"
        self._is_array = is_plain and starts is None and len(self) > 0
        if self._is_array and self._is_sound():
            self._kinds = [self._checked(0)] * len(self)
        else:
            self._kinds = [self._checked(index) for index in range(len(self))]

    def __len__(self) -> int:
        return len(self._tensors)

    def runs(self) -> Iterator[tuple[tuple[Shape, Field], range]]:
        """Each run of tensors that share their shape and field, with its indices."""
        end = 0
        for kind, run in itertools.groupby(self._kinds):
            start, end = end, end + len(list(run))
            yield kind, range(start, end)

    def entry(self, index: int) -> tuple[Stored, Start | None]:
        """A tensor and its start, in plain arrays that can be sent anywhere."""
        stored = as_stored(self._tensors[index], self._shape)
        if self._starts is None or self._starts[index] is None:
            return stored, None
        block, support = compacted(stored)
        is_complex = field_of(as_tensor(block, self._field)) == "complex"
        return stored, as_start(self._starts[index], stored.shape, support, is_complex)

    def array(self, part: range) -> Array:
        """Some tensors of one run, as one checked array."""
        shape, field = self._kinds[part.start]
        if self._is_array:
            return as_tensor(self._tensors[part.start : part.stop], field).reshape(-1, *shape)
        return np.stack([as_tensor(self.entry(index)[0], field) for index in part])

    def _is_sound(self) -> bool:
        """Whether the whole array is valid. Long doubles must be checked tensor by tensor."""
        step = max(_BATCH_ENTRIES // max(self._tensors[0].size, 1), 1)
        with suppress(ValueError):
            for start in range(0, len(self), step):
                as_tensor(self._tensors[start : start + step], self._field)
            return bool(np.can_cast(self._tensors.dtype, np.complex128))
        return False

    def _checked(self, index: int) -> tuple[Shape, Field]:
        with naming(index):
            stored = self.entry(index)[0]
            field = field_of(as_tensor(compacted(stored)[0], self._field))
        if not self._has_warned and (doubt := doubt_of_modes(self._tensors[index], stored.shape)):
            self._has_warned = True
            warn_of_guess(f"tensor {index}: {doubt}")
        return stored.shape, field


@contextmanager
def naming(index: int) -> Iterator[None]:
    """Make an error about a tensor say which one it is."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"tensor {index}: {error}") from error


def _listed(tensors: Any) -> Any:
    """Something with a length and an entry for each index."""
    is_fit = is_instance(tensors, "tensorly", "FactorizedTensor")
    if isinstance(tensors, str | bytes | os.PathLike | Set | Mapping) and not is_fit:
        raise TypeError(f"tensors must be a stack or a sequence, not a {type(tensors).__name__}")
    if isinstance(tensors, Sequence):
        return tensors
    if isinstance(tensors, Iterable) and not hasattr(tensors, "shape"):
        return list(tensors)
    stack = tensors if isinstance(tensors, np.ndarray) else expanded(unwrap(tensors))
    if not stack.ndim:
        raise TypeError(f"tensors must be a stack or a sequence, not a {type(tensors).__name__}")
    return stack
