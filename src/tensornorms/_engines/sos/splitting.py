"""Douglas–Rachford splitting (ADMM) for a semidefinite program, with Anderson acceleration."""

from collections.abc import Callable

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.sos.cone import positive_part

_ANDERSON_STEPS = 12  # Anderson acceleration mixes the last so many steps.
# An extrapolated point is discarded if its residual exceeds this multiple of the last one.
_MOST_RESIDUAL_RATIO = 2
# The least-squares problem for the mix is regularised by this share of its data's squared norm.
_RIDGE_SHARE = 1e-8
# An extrapolation is no longer than this share of the iterate, nor than so many plain steps.
_MOST_JUMP_SHARE, _MOST_JUMP_STEPS = 0.3, 500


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
        self._plains, self._moves = np.empty((2, _ANDERSON_STEPS, length))
        self._gram = np.empty((_ANDERSON_STEPS, _ANDERSON_STEPS))
        self._stored = -1

    def step(self) -> None:
        """Take one step, which costs one eigendecomposition of each block."""
        positive = positive_part(self._point, self._sizes)
        feasible = self._project(2 * positive - self._point - self._cost)
        move = feasible - positive
        residual = float(np.linalg.norm(move))
        if self._stored > 0 and residual > _MOST_RESIDUAL_RATIO * self.residual:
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
        slot, count = (self._stored - 1) % _ANDERSON_STEPS, min(self._stored, _ANDERSON_STEPS)
        self._plains[slot] = (plain - self._plain).view(float)
        self._moves[slot] = (move - self._move).view(float)
        moves, flat = self._moves[:count], move.view(float)
        self._gram[slot, :count] = self._gram[:count, slot] = moves @ moves[slot]
        gram = self._gram[:count, :count]
        ridge = _RIDGE_SHARE * (np.trace(gram) + flat @ flat) + 1e-300
        mix = np.linalg.solve(gram + ridge * np.eye(count), moves @ flat)
        jump = (mix @ self._plains[:count]).view(plain.dtype)
        # Where the moves barely change, the mix is wild though its residual looks no worse.
        reach = min(
            _MOST_JUMP_SHARE * np.linalg.norm(plain), _MOST_JUMP_STEPS * np.linalg.norm(move)
        )
        point: Array = plain - jump * min(1.0, reach / (np.linalg.norm(jump) + 1e-300))
        return point
