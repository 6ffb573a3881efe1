"""Linear constraints on the entries of some matrices, in which no entry occurs twice."""

from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.lazy import imported
from tensornorms._core.workers import Workers


class Constraints:
    """Constraint c fixes Σ scales[i]·x[i], over the entries i whose `numbers` are c.

    In a sum of squares, that is the coefficient of one monomial. No two constraints share an entry,
    so the projection on them is an average.
    """

    def __init__(self, numbers: Array, scales: Array, workers: Workers) -> None:
        self._workers, self._numbers = workers, numbers.astype(np.int32)
        lengths = np.sqrt(np.bincount(self._numbers, scales * scales))
        self._count, self._units = len(lengths), scales / lengths[self._numbers]
        self._matrices: dict[np.dtype, list[Any]] = {}

    def release(self, flat: Array) -> None:
        """Remove from `flat` the least part that makes every constraint's sum zero."""
        workers = self._workers
        if flat.dtype not in self._matrices:
            self._matrices[flat.dtype] = workers.split(lambda s: self._part(s, flat), len(flat))
        parts = list(zip(self._matrices[flat.dtype], workers.slices(len(flat)), strict=True))
        sums, *others = workers.map(lambda part: part[0].T @ flat[part[1]], parts)
        for other in others:
            sums += other
        workers.map(lambda part: np.subtract(flat[part[1]], part[0] @ sums, flat[part[1]]), parts)

    def _part(self, some: slice, like: Array) -> Any:
        """The matrix with a row for each of these entries. Its columns are orthonormal in all."""
        numbers = self._numbers[some]
        entries = self._units[some].astype(like.dtype, copy=False)
        starts = np.arange(len(numbers) + 1, dtype=np.int32)
        return imported("scipy.sparse").csr_array(
            (entries, numbers, starts), (len(numbers), self._count)
        )
