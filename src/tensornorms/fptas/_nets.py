"""The nets that the two algorithms visit: one for each small mode, and their product."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.multilinear import khatri_rao
from tensornorms.fptas._grids import covering_bound, hemisphere_points, hemisphere_size
from tensornorms.fptas._points import covering_constant


class Grid:
    """H(dim, q), which is never stored."""

    def __init__(self, dim: int, q: int) -> None:
        self.size = hemisphere_size(dim, q)
        self.theta = max(covering_bound(dim, q), 0.0)
        self._dim, self._q = dim, q

    def __getitem__(self, indices: Array) -> Array:
        return hemisphere_points(self._dim, self._q, indices)


class Points:
    """Unit rows. Their θ is computed when first asked for."""

    def __init__(self, rows: Array) -> None:
        self.size = len(rows)
        self._rows = rows

    @cached_property
    def theta(self) -> float:
        return covering_constant(self._rows) or 0.0

    def __getitem__(self, indices: Array) -> Array:
        return np.asarray(self._rows[indices])


class Net:
    """Every choice of one point for each small mode."""

    def __init__(self, modes: Sequence[Grid | Points]) -> None:
        self.size = math.prod(mode.size for mode in modes)
        self._modes = modes

    @property
    def theta(self) -> float:
        """A θ with max over the net of ‖T(x)‖₂ ≥ θ‖T‖σ for every T, or 0 if none is known."""
        return math.prod(mode.theta for mode in self._modes)

    def factors(self, indices: Array) -> list[Array]:
        """For each small mode, the unit columns that make up the points `indices`."""
        factors = []
        for mode in reversed(self._modes):
            indices, own = np.divmod(indices, mode.size)
            factors.append(mode[own].T)
        return factors[::-1]

    def points(self, indices: Array) -> Array:
        """The points `indices` as rows x₁ ⊗ … ⊗ xₖ, which weigh the slices."""
        return khatri_rao(self.factors(indices)).T

    def batches(self, length: int) -> Iterator[Array]:
        """All indices, `length` at a time."""
        for start in range(0, self.size, length):
            yield np.arange(start, min(start + length, self.size))
