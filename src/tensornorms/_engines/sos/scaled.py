"""The degree-two sum of squares for a nuclear norm, scaled for data with decaying singular values.

Let U flatten the core, whose modes are along their singular vectors, with rows of shape `sizes`.

    minimise ½(tr S + tr W)   over   X = [[S, U], [Uᴴ, W]] ⪰ 0,

where S equals its partial transposes, or over the complex numbers they are positive semidefinite.
ADMM works on D⁻¹XD⁻¹, for a diagonal D that is a Kronecker product on S, so that the constraints
keep their form. The dual of any iterate gives an L that is at most one on unit product vectors.
"""

from collections.abc import Sequence

import numpy as np
import scipy.linalg

from tensornorms._core.arrays import Array, single
from tensornorms._proof.multilinear import adjoint, khatri_rao
from tensornorms._proof.tiles import partial_transpose, symmetric_part

_STEP_SIZE = 0.3  # The step size of ADMM, which suits blocks whose diagonals have a mean near one.
_RELAXATION = 1.6  # The over-relaxation factor of ADMM. A factor of one is the plain method.
# D holds singular values to this power. A quarter would give X and its dual the same scale. A
# little less halves the number of steps on measured data.
_SCALING_POWER = 0.21
# In D, this share of the largest singular value is added to each of them.
_SCALING_FLOOR_SHARE = 1e-6
# The dual's Ω is shrunk by this share, so that I + Ω is definite and has a Cholesky factor.
_DUAL_SHRINK_SHARE = 1e-9


def step_work(sizes: Sequence[int], columns: int, blocks: int, is_complex: bool) -> float:
    """The work of one step in single precision, with this many `blocks` beside X."""
    rows = int(np.prod(sizes))
    orders = [rows + min(rows, columns)] + [rows] * blocks
    return sum(1e5 + (3 if is_complex else 1) * n * n * (70 + 0.09 * n) for n in orders)


class ScaledProgram:
    """ADMM for one `matrix` U, from its singular value decomposition, in single precision at first.

    `blocks` is the number of partial transposes with a cone of their own: zero for the real field.
    """

    def __init__(self, matrix: Array, sizes: Sequence[int], blocks: int) -> None:
        self._sizes, self._rows = tuple(sizes), len(matrix)
        left, values, _ = np.linalg.svd(matrix, full_matrices=False)
        squares = (np.abs(matrix) ** 2).sum(axis=1).reshape(sizes)
        modes = range(len(sizes))
        lengths = [np.sqrt(squares.sum(axis=tuple(k for k in modes if k != m))) for m in modes]
        unit = lengths[-1].mean() or 1.0
        values = values / unit
        small = [_scale(own / (own.mean() or 1.0), _SCALING_POWER) for own in lengths[:-1]]
        rows = khatri_rao([*small, _scale(lengths[-1] / unit, _SCALING_POWER)])
        self._scales = np.concatenate([rows, _scale(values, _SCALING_POWER)])[:, 0]

        identity, scales = np.eye(len(values)), self._scales[:, None]
        primal = np.vstack([left, identity]) * np.sqrt(values) / scales
        dual = np.eye(len(scales), dtype=matrix.dtype)
        dual[: self._rows, self._rows :], dual[self._rows :, : self._rows] = -left, -adjoint(left)
        first = primal @ adjoint(primal)
        self._corner = first[: self._rows, self._rows :].copy()
        square = first[: self._rows, : self._rows]
        others = [partial_transpose(square, sizes, b + 1) for b in range(blocks)]
        self._points = [single(p) for p in (first - _STEP_SIZE * dual * scales * scales.T, *others)]
        self._duals: list[Array] = []

    def use_double_precision(self) -> None:
        """Go on beyond the five digits that single precision gives."""
        self._points = [point.astype(self._corner.dtype, copy=False) for point in self._points]

    def step(self) -> None:
        """Take one step of ADMM, which costs one eigendecomposition of each block."""
        rows, sizes = self._rows, self._sizes
        positives = [_positive_part(point) for point in self._points]
        self._duals = [p - point for p, point in zip(positives, self._points, strict=True)]
        first, *others = (p + dual for p, dual in zip(positives, self._duals, strict=True))
        first[np.diag_indices(len(first))] -= _STEP_SIZE * self._scales**2
        square = first[:rows, :rows]
        for b, other in enumerate(others):
            square += partial_transpose(other, sizes, b + 1)
        square[...] = square / (1 + len(others)) if others else symmetric_part(square, sizes)
        first[:rows, rows:], first[rows:, :rows] = self._corner, adjoint(self._corner)
        feasible = [first, *(partial_transpose(square, sizes, b + 1) for b in range(len(others)))]
        for point, moved, positive in zip(self._points, feasible, positives, strict=True):
            point += _RELAXATION * (moved - positive)

    def factors(self) -> Array:
        """L and the further squares, as in `Tiles.left`.

        The dual gives an Ω that is zero on product vectors, or minus a sum of squares. It is mended
        until I + Ω is positive definite, and that is LLᴴ.
        """
        rows, sizes, dtype = self._rows, self._sizes, self._corner.dtype
        roots = np.sqrt(_STEP_SIZE) * self._scales[:rows, None]
        first, *others = (dual[:rows, :rows].astype(dtype) for dual in self._duals)
        squares = [_root(other) / roots for other in others]
        if squares:
            grams = [square @ adjoint(square) for square in squares]
            omega = -np.sum([partial_transpose(g, sizes, b + 1) for b, g in enumerate(grams)], 0)
        else:
            first = (first + first.T) / (2 * roots * roots.T)
            omega = first - symmetric_part(first, sizes)
        shrink = 1 - _DUAL_SHRINK_SHARE
        if len(sizes) == 2:
            omega = _repaired(omega, sizes, bool(squares))
            squares = [_root(-partial_transpose(omega, sizes, 1)) for _ in squares]
        else:
            shrink /= max(-np.linalg.eigvalsh(omega)[0], 1.0)
        left = np.linalg.cholesky(np.eye(rows) + shrink * omega)
        return np.array([left, *(np.sqrt(shrink) * square for square in squares)])


def _scale(values: Array, power: float) -> Array:
    return np.asarray((values + _SCALING_FLOOR_SHARE * values.max() + 1e-30)[:, None] ** power)


def _repaired(omega: Array, sizes: Sequence[int], is_complex: bool) -> Array:
    """An Ω of the same kind with I + Ω ⪰ 0, for two modes. It changes only where it must.

    Let P be what I + Ω lacks, Q its partial trace over the first mode, and N = I ⊗ (I + Q)^(-½).
    Both I ⊗ Q - P^Γ ⪰ 0 and I + Ω + P ⪰ 0. So N(Ω + P - P^Γ)N will do for the real field, and
    N(Ω + P - I ⊗ Q)N, which is minus a sum of squares if Ω is, for the complex one.
    """
    (count, size), rows = sizes, len(omega)
    lack = _positive_part(-np.eye(rows) - omega)
    trace = np.einsum("iaib->ab", lack.reshape(count, size, count, size))
    omega = omega + lack
    omega -= np.kron(np.eye(count), trace) if is_complex else partial_transpose(lack, sizes, 1)
    values, vectors = np.linalg.eigh(trace)
    damping = (vectors / np.sqrt(1 + values)) @ adjoint(vectors)
    half = (damping @ omega.reshape(count, size, rows)).reshape(-1, size)
    return np.asarray(half @ damping).reshape(rows, rows)


def _root(matrix: Array) -> Array:
    """A square F for which FFᴴ is the nearest positive semidefinite matrix."""
    values, vectors = scipy.linalg.eigh(matrix, driver="evd", check_finite=False)
    return np.asarray(vectors * np.sqrt(values.clip(0)))


def _positive_part(matrix: Array) -> Array:
    values, vectors = scipy.linalg.eigh(matrix, driver="evd", check_finite=False)
    first = np.searchsorted(values, 0)
    factor = vectors[:, first:] * np.sqrt(values[first:])
    return np.asarray(factor @ adjoint(factor))
