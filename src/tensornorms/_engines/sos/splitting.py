"""Douglas–Rachford splitting (ADMM) for a semidefinite program, with Anderson acceleration."""

from collections.abc import Callable

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.sos.cone import positive_part

_MEMORY = 12


class Splitting:
    """Minimise ⟨cost, X⟩ over the positive semidefinite blocks X in an affine set.

    `project` maps onto that set. After each `step`, `feasible` lies in it and is within `residual`
    of the cone. The scale of `cost` is the step size.
    """

    def __init__(
        self, sizes: list[int], cost: Array, project: Callable[[Array], Array], start: Array
    ) -> None:
        self._sizes, self._cost, self._project = sizes, cost, project
        self._point = self._plain = self.feasible = start
        self.residual = np.inf
        self._move = np.zeros_like(start)
        length = len(start.view(float))
        self._plains, self._moves = np.empty((2, _MEMORY, length))
        self._gram = np.empty((_MEMORY, _MEMORY))
        self._stored = -1

    def step(self) -> None:
        """One eigendecomposition a block."""
        positive = positive_part(self._point, self._sizes)
        feasible = self._project(2 * positive - self._point - self._cost)
        move = feasible - positive
        residual = float(np.linalg.norm(move))
        if self._stored > 0 and residual > 2 * self.residual:  # The extrapolation failed.
            self._point, self._stored = self._plain, -1
            return
        plain = self._point + move
        self._point = self._extrapolated(plain, move)
        self._plain, self._move, self.feasible, self.residual = plain, move, feasible, residual

    def _extrapolated(self, plain: Array, move: Array) -> Array:
        """The mix of recent iterates whose moves cancel best."""
        self._stored += 1
        if not self._stored:
            return plain
        slot, count = (self._stored - 1) % _MEMORY, min(self._stored, _MEMORY)
        self._plains[slot] = (plain - self._plain).view(float)
        self._moves[slot] = (move - self._move).view(float)
        moves, flat = self._moves[:count], move.view(float)
        self._gram[slot, :count] = self._gram[:count, slot] = moves @ moves[slot]
        gram = self._gram[:count, :count]
        ridge = 1e-8 * (np.trace(gram) + flat @ flat) + 1e-300
        mix = np.linalg.solve(gram + ridge * np.eye(count), moves @ flat)
        jump = (mix @ self._plains[:count]).view(plain.dtype)
        # Where the moves barely change, the mix is wild though its residual looks no worse.
        reach = min(0.3 * np.linalg.norm(plain), 500 * np.linalg.norm(move))
        point: Array = plain - jump * min(1.0, reach / (np.linalg.norm(jump) + 1e-300))
        return point
