"""A tensor as a list of entries, which is expanded only as far as it has to be."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.sizes import DEFAULT_LIMIT, Shape, SizeLimit

# A sparse tensor of up to this many entries, zeros included, is expanded whole: its unused indices
# cost a run next to nothing.
_ALWAYS_EXPANDED_ENTRIES = 2**16
# A larger one loses its unused indices if that divides its number of entries by more than this
# factor, or if it is above the size limit.
_LEAST_SHRINK_FACTOR = 2


@dataclass(frozen=True, eq=False)
class Sparse:
    """`values[r]` at the zero-based `indices[r]`, and zero elsewhere. Duplicates add up.

    A listed zero is kept, since to a completion it is observed.
    """

    shape: Shape
    indices: Array
    values: Array
    limit: SizeLimit

    @classmethod
    def of(
        cls, shape: Shape, indices: Array, values: Array, limit: SizeLimit = DEFAULT_LIMIT
    ) -> "Sparse":
        """The tensor with these entries, whose indices must lie within the shape."""
        shape = tuple(map(int, shape))
        limit.check_modes(shape)
        values = np.ravel(values)
        indices = np.reshape(indices, (len(values), len(shape)))
        if ((indices < 0) | (indices >= shape)).any():
            raise ValueError("the sparse tensor has an index outside its shape")
        return cls(shape, indices.astype(np.int64), values.copy(), limit)

    @property
    def size(self) -> int:
        """The number of entries, zeros included."""
        return math.prod(self.shape)

    def reshape(self, shape: Shape, *, order: Literal["C", "F"] = "C") -> "Sparse":
        """The same entries under other modes, as NumPy would arrange them."""
        self.limit.check_modes(shape)
        flat = np.ravel_multi_index(tuple(self.indices.T), self.shape, order=order)
        indices = np.column_stack(np.unravel_index(flat, shape, order=order))
        return replace(self, shape=shape, indices=indices)

    def dense(self) -> Array:
        """The whole array."""
        self.limit.check(self.shape)
        return self._placed(self.shape, tuple(self._used.T))

    def support(self) -> tuple[Array, ...]:
        """The indices in use in each mode, rising. The zero tensor uses the first."""
        used = self._used if self.values.any() else np.zeros((1, len(self.shape)), np.int64)
        return tuple(np.unique(column) for column in used.T)

    def lies_within(self, support: tuple[Array, ...]) -> bool:
        """Whether every entry has its indices among these."""
        return all(np.isin(*pair).all() for pair in zip(self._used.T, support, strict=True))

    def block(self, support: tuple[Array, ...]) -> Array:
        """The array `dense()[np.ix_(*support)]`, for a support that the tensor lies within."""
        shape = tuple(map(len, support))
        self.limit.check(shape, "with its unused indices left out, a tensor")
        return self._placed(shape, tuple(map(np.searchsorted, support, self._used.T)))

    @property
    def _used(self) -> Array:
        """The indices of the values that are not zero."""
        return np.asarray(self.indices[self.values != 0])

    def _placed(self, shape: Shape, places: tuple[Array, ...]) -> Array:
        tensor = np.zeros(shape, np.result_type(self.values, np.float64))
        with np.errstate(over="ignore", invalid="ignore"):
            np.add.at(tensor, places, self.values[self.values != 0])
        return tensor


Stored = Array | Sparse


def expanded(tensor: Stored) -> Array:
    """The tensor as a dense array."""
    return tensor.dense() if isinstance(tensor, Sparse) else tensor


def compacted(tensor: Stored) -> tuple[Stored, tuple[Array, ...] | None]:
    """The block of indices in use and those indices, if that saves much; or the tensor and None."""
    if not isinstance(tensor, Sparse):
        return tensor, None
    if tensor.size <= min(_ALWAYS_EXPANDED_ENTRIES, tensor.limit.entries):
        return tensor, None
    support = tensor.support()
    block_size = math.prod(map(len, support))
    most_expanded = min(_LEAST_SHRINK_FACTOR * block_size, tensor.limit.entries)
    if block_size == tensor.size or tensor.size <= most_expanded:
        return tensor, None
    return tensor.block(support), support
