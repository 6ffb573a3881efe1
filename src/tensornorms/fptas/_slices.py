"""A tensor seen as matrix slices over its small modes."""

from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.rounding import exponent_of, scaled


class SliceStack:
    """`matrices` holds the m×n slices of tensor / 2^exponent along its two largest modes.

    The other modes are the small ones. They keep their order, and `dims` lists their sizes.
    Vectors and matrices get leading modes of size one, up to order three.
    """

    def __init__(self, tensor: Array) -> None:
        self._shape = tensor.shape
        padded = tensor.reshape((1,) * (3 - tensor.ndim) + tensor.shape)
        by_size = np.argsort(padded.shape, kind="stable")
        self._order = [*sorted(by_size[:-2]), *by_size[-2:]]
        *self.dims, m, n = (padded.shape[mode] for mode in self._order)
        self.exponent = exponent_of(tensor)
        self.matrices = scaled(padded, -self.exponent).transpose(self._order).reshape(-1, m, n)

    def unscaled(self, values: Array | float) -> Array:
        """Norms or weights in the units of the caller's tensor."""
        return scaled(np.asarray(values), self.exponent)

    def as_tensor(self, matrices: Array) -> Array:
        """Another stack of slices, laid out like the caller's tensor."""
        tensor = matrices.reshape(*self.dims, *matrices.shape[1:])
        return np.ascontiguousarray(tensor.transpose(np.argsort(self._order))).reshape(self._shape)

    def as_factors(self, factors: Sequence[Array]) -> list[Array]:
        """Unit factors for the small modes, rows and columns, in the caller's mode order."""
        ordered = [factors[position] for position in np.argsort(self._order)]
        while len(ordered) > len(self._shape):
            signs = ordered.pop(0)
            ordered[0] = ordered[0] * signs
        return ordered
