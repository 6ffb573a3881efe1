"""The quadratic system that has a solution exactly when α ≤ ‖T‖σ²."""

import math
import numbers
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._input.conversion import as_tensor
from tensornorms.fptas._checks import as_real_tensor
from tensornorms.quadratic._entries import unrounded

# Vectors count as attaining √α if they fall short by at most this relative amount, as rounding can
# make them do.
_ATTAINED_RTOL = 1e-12


class QuadraticSystem:
    """The equations wᵀ forms[i] w = 0 and wᵀ sphere w = level, solvable iff α ≤ ‖T‖σ².

    For T of order d the unknown w lists t, the vectors x₂, …, x_d, and the tensors U₁, …, U_{d−2}
    in C order, where Uₖ has the shape of T's first k modes. The equations are, in this order,

        T(·, …, ·, x_{d−1}, x_d) = t U_{d−2}
        Uₖ(·, …, ·, xₖ) = t Uₖ₋₁                 for k = d − 2, …, 2
        Σ ‖xₖ‖² = (d − 1) t²
        ‖U₁‖² = α t²
        t² + Σ ‖xₖ‖² + ‖U₁‖² = d + α

    Order three gives the paper's system in (t, y, z, u). The modes are taken as they come, so
    there are fewest equations when the two largest are last.
    """

    @ieee
    def __init__(self, tensor: ArrayLike, alpha: float) -> None:
        self.tensor = as_higher_order(tensor)
        self.alpha = non_negative("alpha", alpha)
        self._unrounded = unrounded(tensor).copy(), alpha  # what the exact oracle decides
        shape = self.tensor.shape
        self.level = len(shape) + self.alpha

        # Where each unknown sits in w, as an index array of its own shape; t is w[0].
        self.variables = 1
        self._x = [self._allocate((size,)) for size in shape[1:]]
        self._u = [self._allocate(shape[:order]) for order in range(1, len(shape) - 1)]

    def __repr__(self) -> str:
        return f"QuadraticSystem(shape={self.tensor.shape}, alpha={self.alpha!r})"

    @cached_property
    def forms(self) -> Array:
        """A symmetric matrix for each homogeneous equation, stacked along the first axis."""
        forms = []
        for index, entry in np.ndenumerate(self._u[-1]):
            form = self._form(0, entry, -1.0)
            form[np.ix_(*self._x[-2:])] = self.tensor[index]
            forms.append(form)
        for k in range(len(self._u) - 1, 0, -1):
            for index, entry in np.ndenumerate(self._u[k - 1]):
                product = self._form(self._u[k][index], self._x[k - 1], 1.0)
                forms.append(product - self._form(0, entry, 1.0))
        forms.append(self._squares(*self._x) - self._form(0, 0, len(self._x)))
        forms.append(self._squares(self._u[0]) - self._form(0, 0, self.alpha))
        halves = np.array(forms) / 2
        return np.asarray(halves + halves.mT)

    @cached_property
    def sphere(self) -> Array:
        """The diagonal matrix of the last equation."""
        return self._form(0, 0, 1.0) + self._squares(*self._x, self._u[0])

    @cached_property
    def box(self) -> tuple[Array, Array]:
        """Least and greatest values of w between which there is a solution, if there is any.

        They hold the point that `solution` builds from a maximiser.
        """
        greatest = np.full(self.variables, math.hypot(*self.tensor.flat))
        greatest[np.concatenate(self._x)] = math.sqrt(2)
        least = -greatest
        least[0] = greatest[0] = 1.0
        return least, greatest

    def residual(self, solution: ArrayLike) -> float:
        """The largest amount by which `solution` misses an equation."""
        w = self._checked(solution)
        return float(max(np.abs(self.forms @ w @ w).max(), abs(w @ self.sphere @ w - self.level)))

    def solution(self, vectors: Sequence[ArrayLike]) -> Array:
        """A solution built from one vector a mode at which T attains √α or more.

        Any excess is shed by stretching x_{d−1} and shrinking x_d, keeping their sum of squares.
        """
        columns = [as_tensor(vector, "real").ravel() for vector in vectors]
        if (sizes := tuple(len(column) for column in columns)) != self.tensor.shape:
            raise ValueError(f"the vectors have sizes {sizes}, not {self.tensor.shape}")
        x = [_unit(column) for column in columns[1:]]
        u = [self.tensor @ x[-1] @ x[-2]]
        for vector in reversed(x[:-2]):
            u.insert(0, u[0] @ vector)

        attained, wanted = math.hypot(*u[0]), math.sqrt(self.alpha)
        if wanted > attained * (1 + _ATTAINED_RTOL):
            raise ValueError(f"the vectors attain {attained!r}, less than √alpha = {wanted!r}")
        ratio = wanted / attained if wanted < attained else 1.0
        stretch = math.sqrt(1 + math.sqrt(1 - ratio**2))
        x[-2:] = x[-2] * stretch, x[-1] * (ratio / stretch)
        return np.concatenate([[1.0], *x, *(ratio * block.ravel() for block in u)])

    def vectors(self, solution: ArrayLike) -> tuple[Array, ...]:
        """One unit vector a mode at which T attains √α or more, read from a solution."""
        w = self._checked(solution)
        x = [_unit(w[indices]) for indices in self._x]
        fibre = self.tensor
        for vector in reversed(x):
            fibre = fibre @ vector
        return _unit(fibre), *x

    def _allocate(self, shape: tuple[int, ...]) -> Array:
        indices = self.variables + np.arange(math.prod(shape)).reshape(shape)
        self.variables += indices.size
        return indices

    def _form(self, rows: int | Array, columns: int | Array, coefficient: float) -> Array:
        """A matrix for coefficient · Σᵢ w[rows[i]] w[columns[i]]."""
        form = np.zeros((self.variables, self.variables))
        form[rows, columns] = coefficient
        return form

    def _squares(self, *blocks: Array) -> Array:
        indices = np.concatenate(blocks)
        return self._form(indices, indices, 1.0)

    def _checked(self, solution: ArrayLike) -> Array:
        w = as_tensor(solution, "real")
        if w.shape != (self.variables,):
            raise ValueError(f"a solution has shape ({self.variables},), not {w.shape}")
        return w


def as_higher_order(data: object) -> Array:
    """Return `data` as a checked real tensor of order three or more."""
    tensor = as_real_tensor(data)
    if tensor.ndim < 3:
        raise ValueError(f"the quadratic systems need three modes or more, not {tensor.ndim}")
    return tensor


def non_negative(name: str, value: object) -> float:
    """Return `value` as a finite float that is not negative, or raise an error about `name`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number, not {value!r}")
    if not 0 <= float(value) < math.inf:
        raise ValueError(f"{name} must be finite and not negative, not {value!r}")
    return float(value)


def _unit(vector: Array) -> Array:
    """The direction of `vector`, or the first axis if it has none."""
    length = math.hypot(*vector)
    return vector / length if length else np.eye(1, len(vector))[0]
