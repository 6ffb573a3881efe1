"""Limited-memory BFGS, in the compact form of Byrd, Nocedal and Schnabel.

SciPy's L-BFGS-B spends longer on its bound constraints than our objective takes.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.workers import ALONE, Workers

Objective = Callable[[Array], tuple[float, Array]]

_STORED_PAIRS = 10  # By default, this many pairs (s, y) of step and change of gradient are kept.
_ARMIJO_CONSTANT = 1e-4  # A step s is accepted if f(x + s) ≤ f(x) + 1e-4 × ∇f(x)·s.
_BACKTRACK_FACTOR = 0.3  # A rejected step is multiplied by this factor.
_LINE_SEARCH_TRIALS = 12  # The descent ends once this many steps in a row are rejected.
# A relative rise of the objective by up to this many machine epsilons is put down to rounding.
_VALUE_NOISE_EPSILONS = 50
_LEAST_CURVATURE = 1e-10  # A pair (s, y) is stored only if s·y > 1e-10 × y·y.


def minimise(
    objective: Objective, point: Array, steps: int, reduction: float, scale: float
) -> Array:
    """Descend for `steps` evaluations, or until the gradient shrinks by the factor `reduction`.

    The first step is `scale` times the gradient. The precision is that of `point`.
    """
    curvature = Curvature(point, scale)
    level = 1 + _VALUE_NOISE_EPSILONS * float(np.finfo(point.dtype).eps)
    value, gradient = objective(point)
    enough, used = reduction**2 * (gradient @ gradient), 1
    while used < steps and gradient @ gradient > enough:
        step = -curvature.solve(gradient)
        for _ in range(_LINE_SEARCH_TRIALS):
            try:
                new_value, new_gradient = objective(point + step)
            except np.linalg.LinAlgError:  # So long a step cannot even be evaluated.
                new_value, new_gradient = np.inf, gradient
            used, slope = used + 1, float(gradient @ step)
            # Near the minimum the values differ by rounding only, and the slopes must decide.
            is_level = new_value <= value * level and new_gradient @ step <= -slope
            if new_value <= value + _ARMIJO_CONSTANT * slope or is_level:
                break
            step *= _BACKTRACK_FACTOR
        else:
            break
        curvature.learn(step, new_gradient - gradient)
        point, value, gradient = point + step, new_value, new_gradient
    return point


class Curvature:
    """An estimate of the inverse Hessian, from the latest steps s and changes of gradient y.

    Until a first pair is stored, the estimate is `scale` times the identity.
    """

    def __init__(
        self, point: Array, scale: float, memory: int = _STORED_PAIRS, workers: Workers = ALONE
    ) -> None:
        self._workers, self._memory = workers, memory
        # Each thread has its own slice of every vector, and its own store for them.
        self._parts = [
            (some, np.empty((memory, 2, some.stop - some.start), point.dtype))
            for some in workers.slices(len(point))
        ]
        # These hold sᵢ·yⱼ and yᵢ·yⱼ. The first is zero wherever pair i is newer than pair j.
        self._sy, self._yy = np.zeros((2, memory, memory))
        self._count, self._scale = 0, scale

    def _each(self, function: Callable[[slice, Array], Any]) -> list[Any]:
        """The function's values on each slice, and on the stored pairs' rows for that slice."""

        def call(part: tuple[slice, Array]) -> Any:
            some, pairs = part
            return function(some, pairs[: self._count].reshape(-1, pairs.shape[2]))

        return self._workers.map(call, self._parts)

    def _products(self, vector: Array) -> Array:
        # Unlike the @ operator, np.dot releases the GIL even if its result is small.
        parts = self._each(lambda some, rows: np.dot(rows, vector[some]))
        return np.asarray(sum(parts)).reshape(-1, 2).T

    def learn(self, step: Array, change: Array) -> None:
        """Take in a step and the change of gradient over it, if the curvature is positive."""

        def curved(some: slice, _: Array) -> float:
            s, y = step[some], change[some]
            return float(np.dot(s, y) - _LEAST_CURVATURE * np.dot(y, y))

        def store(part: tuple[slice, Array]) -> None:
            some, pairs = part
            pairs[slot, 0], pairs[slot, 1] = step[some], change[some]

        if not sum(self._each(curved)) > 0:
            return
        slot = self._count % self._memory
        self._workers.map(store, self._parts)
        self._count += 1
        sy, yy = self._products(change)
        self._sy[slot] = 0
        self._sy[: len(sy), slot] = sy
        self._yy[: len(yy), slot] = self._yy[slot, : len(yy)] = yy
        self._scale = float(sy[slot] / yy[slot])

    def solve(self, gradient: Array, out: Array | None = None) -> Array:
        """The estimated inverse Hessian times `gradient`."""
        if not self._count:
            return np.asarray(np.multiply(gradient, self._scale, out))
        sg, yg = self._products(gradient)
        sy, yy = self._sy[: len(sg), : len(sg)], self._yy[: len(sg), : len(sg)]
        inverse = np.linalg.inv(sy)
        t = inverse @ sg
        mix = np.empty((len(t), 2), gradient.dtype)
        mix[:, 0] = (sy.diagonal() * t + self._scale * (yy @ t - yg)) @ inverse
        mix[:, 1] = -self._scale * t
        solution = np.empty_like(gradient) if out is None else out

        def combine(some: slice, rows: Array) -> None:
            np.dot(mix.reshape(-1), rows, solution[some])
            solution[some] += self._scale * gradient[some]

        self._each(combine)
        return solution
