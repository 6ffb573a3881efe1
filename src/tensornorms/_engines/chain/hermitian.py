"""Real orthonormal coordinates for Hermitian matrices, and congruences as matrices in them."""

from functools import cache

import numpy as np

from tensornorms._core.arrays import Array

_CACHED_BYTES = 500_000  # A large matrix is formed in pieces of this size, which stay in the cache.


class Hermitian:
    """The Hermitian matrices of one order. Coordinate c belongs to entry (`rows[c]`, `columns[c]`).

    A complex matrix has the sum of the real and the imaginary part of each entry. A real one has
    each entry on or above the diagonal, times `scales`, which is √2 off the diagonal.
    """

    def __init__(self, order: int, is_complex: bool) -> None:
        self.order, self.is_complex = order, is_complex
        places = np.indices((order, order)).reshape(2, -1) if is_complex else np.triu_indices(order)
        self.rows: Array = places[0]
        self.columns: Array = places[1]
        self.size = len(self.rows)
        self.scales = np.where(is_complex | (self.rows == self.columns), 1.0, np.sqrt(2))
        self.identity = (self.rows == self.columns).astype(float)

    def coordinates(self, matrices: Array) -> Array:
        """The coordinates of each matrix of a stack."""
        entries = matrices[..., self.rows, self.columns]
        return np.asarray(entries.real + entries.imag if self.is_complex else entries * self.scales)

    def matrices(self, coordinates: Array) -> Array:
        """The matrix for each row of coordinates."""
        shape = (*coordinates.shape[:-1], self.order, self.order)
        if self.is_complex:
            sums = coordinates.reshape(shape)
            return np.asarray(sums * (0.5 + 0.5j) + sums.swapaxes(-1, -2) * (0.5 - 0.5j))
        matrices, entries = np.empty(shape), coordinates / self.scales
        matrices[..., self.rows, self.columns] = matrices[..., self.columns, self.rows] = entries
        return matrices

    def permuted(self, places: Array) -> "Hermitian":
        """The coordinates of a matrix whose entries have been moved to these flat `places`."""
        moved = Hermitian(self.order, self.is_complex)
        moved.rows, moved.columns = np.divmod(places[self.rows, self.columns], self.order)
        return moved


hermitian = cache(Hermitian)


def add_congruence(total: Array, matrices: Array, source: Hermitian, image: Hermitian) -> None:
    """Add to `total` the matrix of the map E → MEMᴴ in these coordinates, for each M of a stack."""
    weights = 1.0 if source.is_complex else source.scales / 2
    first, second = (matrices.take(places, axis=-1) for places in (source.rows, source.columns))
    lefts, rights = (first * weights, second * weights), (second.conj(), first.conj())
    step = max(_CACHED_BYTES // first[:, 0].nbytes, 1)
    for start in range(0, image.size, step):
        some = slice(start, start + step)
        straight, crossed = (left.take(image.rows[some], axis=1) for left in lefts)
        straight *= rights[0].take(image.columns[some], axis=1)
        crossed *= rights[1].take(image.columns[some], axis=1)
        if source.is_complex:
            total[:, some] += straight.real + crossed.imag
        else:
            straight += crossed
            straight *= image.scales[some, None]
            total[:, some] += straight
