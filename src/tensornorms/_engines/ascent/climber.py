"""Local maxima of |T(x₁, …, x_d)|, found by ascent from many starts."""

import itertools
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array, for_kernels
from tensornorms._engines.ascent import reference
from tensornorms._engines.ascent.starts import top_singular_vector
from tensornorms._engines.kernels.choice import use_compiled
from tensornorms._loop.budget import Budget
from tensornorms._proof.multilinear import contract

# Ascents are cut into calls of about this much work, between which a run may stop.
_TICK_WORK = 5e7
_CALL_WORK = 2e4  # The overhead of one call of the ascent, as work.
_SAME_POINT_COSINE = 0.99  # Two points count as one if their rank-one tensors have a larger cosine.


class Climber:
    """Ascents on one tensor of order three or more. A point is its vectors laid end to end."""

    def __init__(self, tensor: Array, budget: Budget) -> None:
        self.tensor, self._budget = for_kernels(tensor), budget
        self._shape = np.array(tensor.shape)
        ends = list(itertools.accumulate(tensor.shape, initial=0))
        self._modes = [slice(a, b) for a, b in itertools.pairwise(ends)]
        self.sweep_work = 150 * tensor.ndim + tensor.size * (
            1.5 if tensor.dtype.kind == "c" else 0.4
        )

    def vectors(self, points: Array) -> list[Array]:
        """The vectors of a point, or of each row of `points`."""
        return [points[..., mode] for mode in self._modes]

    def completed(self, small: Sequence[Array]) -> Array:
        """The point with these vectors for the small modes, and the best two for the rest."""
        matrix = contract(self.tensor, small)
        top = top_singular_vector(matrix).conj()
        last = (top @ matrix).conj()
        return np.concatenate([*small, top, last / (np.linalg.norm(last) or 1.0)])

    def climb(self, points: Array, sweeps: int, tolerance: float) -> Array:
        """Improve the rows of `points` in place, and return their values."""
        values = np.empty(len(points))
        rounds = -int(-sweeps * self.sweep_work // _TICK_WORK)
        step = max(1, int(_TICK_WORK / (sweeps * self.sweep_work)))
        for start in range(0, len(points), step):
            rows = slice(start, start + step)
            reached = np.zeros(1)
            for round_ in range(rounds):
                if start or round_:
                    self._budget.tick()
                some = max(sweeps // rounds, 2)
                values[rows], taken = _ascend(
                    self.tensor.reshape(-1), self._shape, points[rows], some, tolerance
                )
                self._budget.charge(_CALL_WORK + taken * self.sweep_work)
                if rounds > 1 and values[start] <= reached[0] * (1 + some * tolerance):
                    break
                reached = values[rows].copy()
        return values

    def distinct(self, points: Array, closeness: float = _SAME_POINT_COSINE) -> Array:
        """The indices of the points whose rank-one tensors are not near an earlier one's."""
        overlaps = np.prod([np.abs(v @ v.conj().T) for v in self.vectors(points)], axis=0)
        return np.flatnonzero(~np.tril(overlaps > closeness, -1).any(axis=1))


def _ascend(
    tensor: Array, shape: Array, points: Array, sweeps: int, tolerance: float
) -> tuple[Array, int]:
    if not use_compiled():
        return reference.ascend(tensor, shape, points, sweeps, tolerance)
    from tensornorms._engines.kernels.ascent import ascend  # It imports Numba.

    return ascend(tensor, shape, points, sweeps, tolerance)
