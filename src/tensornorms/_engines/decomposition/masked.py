"""Fitting atoms to some entries of a tensor. A heuristic.

With P keeping the observed entries of a target Y, and for a penalty λ ≥ 0,

    minimise  ½‖P(X - Y)‖² + λ Σᵣ wᵣ (‖u₁ᵣ‖ᵈ + … + ‖u_dᵣ‖ᵈ) / d,   X = Σᵣ wᵣ u₁ᵣ ⊗ … ⊗ u_dᵣ,

over the vectors u, with the weights w fixed. At a minimum each atom's vectors are equally long, so
the second term is λ times the atoms' total weight. X is held as a matrix, whose rows are the
leading modes, so that an evaluation is three matrix products.
"""

import itertools
import math
from collections.abc import Callable, Sequence

import numpy as np
import scipy.linalg

from tensornorms._core.arrays import Array, single
from tensornorms._core.lbfgs import minimise
from tensornorms._core.workers import Workers
from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._loop.budget import Budget
from tensornorms._proof.multilinear import balanced_cut, khatri_rao

# A descent ends once the gradient's norm is this share of its first value.
_GRADIENT_REDUCTION = 1e-3
# The first step is this share of each mode's own Newton step, since all the modes move at once.
_FIRST_STEP = 0.3
# The Gauss–Newton matrix gets this share of its diagonal added, since atoms may be dependent.
_DAMPING = 1e-4
# An evaluation of more work than this is cut into so many parts for the threads.
_THREADED_WORK, _THREADED_PARTS = 5e6, 4
# With more atoms than this the preconditioner is diagonal, as a full one costs more than it saves.
_MOST_COUPLED_ATOMS = 256


class MaskedFit:
    """The problem for one `mask`. Targets and residuals are zero outside it."""

    def __init__(self, mask: Array, budget: Budget, workers: Workers) -> None:
        self.mask, self._budget, self._workers = mask, budget, workers
        self._cut = max(balanced_cut(mask.shape), 1)
        self._rows = math.prod(mask.shape[: self._cut])
        self.share = float(mask.mean())
        self.sides = self._rows + mask.size // self._rows  # The rows and columns of the matrix.
        modes = range(mask.ndim)
        seen = (mask.mean(axis=tuple(j for j in modes if j != k)) / self.share for k in modes)
        self._row_scales = [np.sqrt(0.1 + 0.9 * shares)[:, None] for shares in seen]

    def evaluation_work(self, count: int, like: Array) -> float:
        """The work of one evaluation with `count` atoms, in the type of `like`."""
        size, lengths = self.mask.size, sum(self.mask.shape)
        passes = size + count * (2 * self.sides + 12 * lengths)
        coupling = 4 * count * lengths if count <= _MOST_COUPLED_ATOMS else 0
        flops = count * (6 * size + coupling) * (2 if like.dtype.kind == "c" else 1)
        return 4e4 * (1 + self.mask.ndim) + like.itemsize / 4 * (flops / 70 + passes / 2)

    def residual(self, target: Array, atoms: Atoms) -> Array:
        """P(Y - X)."""
        left, right = self._sides(atoms.factors)
        self._budget.charge(self.evaluation_work(len(atoms.weights), target) / 3)
        fitted = (left @ (right * atoms.weights).T).reshape(target.shape)
        return np.asarray((target - fitted) * self.mask)

    def minimised(
        self, target: Array, atoms: Atoms, penalty: float, steps: int, rough: bool
    ) -> Atoms:
        """The atoms after some `steps` of descent, in single precision if a `rough` one will do."""
        count, order = len(atoms.weights), target.ndim
        if not count:
            return atoms
        cast: Callable[[Array], Array] = single if rough else np.asarray
        matrix, weights = cast(target).reshape(self._rows, -1), cast(atoms.weights)
        mask = self.mask.reshape(matrix.shape).astype(weights.dtype)
        work = self.evaluation_work(count, matrix)
        starts, rows = [cast(f) for f in atoms.factors], [cast(s) for s in self._row_scales]
        inverses = [cast(inverse) for inverse in self._preconditioners(atoms, penalty)]
        adjoints = [inverse.conj().T for inverse in inverses]
        times = np.matmul if count <= _MOST_COUPLED_ATOMS else np.multiply
        modes = list(itertools.pairwise(itertools.accumulate(target.shape, initial=0)))
        parts = _THREADED_PARTS if work > _THREADED_WORK else 1

        def factors_of(point: Array) -> list[Array]:
            moves = point.view(matrix.dtype).reshape(-1, count)
            return [
                starts[k] + times(moves[first:stop], inverses[k]) / rows[k]
                for k, (first, stop) in enumerate(modes)
            ]

        def objective(point: Array) -> tuple[float, Array]:
            self._budget.charge(work)
            self._budget.tick()
            factors = factors_of(point)
            value, slopes = self._misfit(matrix, mask, weights, factors, parts)
            for k, factor in enumerate(factors):
                squares = np.einsum("ir,ir->r", factor.conj(), factor).real
                pull = penalty * weights * squares ** (order / 2 - 1)
                value += float((pull * squares).sum(dtype=float)) / order
                slopes[k] = times((slopes[k] + pull * factor) / rows[k], adjoints[k])
            return value, np.vstack(slopes).view(weights.dtype).reshape(-1)

        origin = np.zeros(sum(target.shape) * count, matrix.dtype).view(weights.dtype)
        with np.errstate(over="ignore", invalid="ignore"):  # Too long a step is taken back.
            point = minimise(objective, origin, steps, _GRADIENT_REDUCTION, _FIRST_STEP)
        return Atoms.of(atoms.weights, [f.astype(target.dtype) for f in factors_of(point)])

    def climbed(self, tensor: Array, starts: Atoms, sweeps: int) -> Atoms:
        """Alternating ascents on `tensor`: the atoms reached, weighted by its value, best first."""
        matrix = single(tensor / (np.abs(tensor).max() or 1)).reshape(self._rows, -1)
        cut, count, factors = self._cut, len(starts.weights), list(map(single, starts.factors))
        for _ in range(sweeps):
            self._budget.charge(self.evaluation_work(count, matrix) / 2)
            self._budget.tick()
            for own, other, flat in (
                (slice(cut), slice(cut, None), matrix),
                (slice(cut, None), slice(cut), matrix.T),
            ):
                image, side = flat @ khatri_rao(factors[other]).conj(), factors[own]
                for k in range(len(side)):
                    slope = _pulled_back(image, side)[k]
                    side[k] = slope / np.maximum(np.linalg.norm(slope, axis=0), 1e-30)
                factors[own] = side
        found = Atoms.of(np.ones(count), [factor.astype(tensor.dtype) for factor in factors])
        values = self.values(tensor, found)
        return Atoms(values, found.factors).only(np.argsort(-values, kind="stable"))

    def values(self, tensor: Array, atoms: Atoms) -> Array:
        """Re⟨atom, tensor⟩ for each atom of unit weight."""
        left, right = self._sides(atoms.factors)
        self._budget.charge(self.evaluation_work(len(atoms.weights), tensor) / 3)
        images = tensor.reshape(self._rows, -1) @ right.conj()
        return np.asarray(np.einsum("ir,ir->r", left.conj(), images).real)

    def _sides(self, factors: Sequence[Array]) -> tuple[Array, Array]:
        return khatri_rao(factors[: self._cut]), khatri_rao(factors[self._cut :])

    def _misfit(
        self, matrix: Array, mask: Array, weights: Array, factors: Sequence[Array], parts: int
    ) -> tuple[float, list[Array]]:
        """½‖P(X - Y)‖², and its gradient in each factor."""
        left, right = self._sides(factors)
        right = right * weights

        def of_rows(rows: slice) -> tuple[float, Array, Array]:
            error = left[rows] @ right.T
            error -= matrix[rows]
            error *= mask[rows]
            square = np.einsum("ij,ij->i", error.conj(), error).real.sum(dtype=float)
            return float(square), error @ right.conj(), error.T @ left[rows].conj()

        step = -(-len(left) // parts)
        cuts = [slice(first, first + step) for first in range(0, len(left), step)]
        squares, lefts, rights = zip(*self._workers.map(of_rows, cuts), strict=True)
        return sum(squares) / 2, [
            *_pulled_back(np.vstack(lefts), factors[: self._cut]),
            *_pulled_back(sum(rights[1:], rights[0]) * weights, factors[self._cut :]),
        ]

    def _preconditioners(self, atoms: Atoms, penalty: float) -> list[Array]:
        """For each mode L⁻¹, where LLᴴ is the mean Gauss–Newton matrix of a row of its factor.

        For many atoms, only the diagonal is used.
        """
        weights, count = atoms.weights, len(atoms.weights)
        if count > _MOST_COUPLED_ATOMS:
            return [1 / np.sqrt(weights * (self.share * weights + penalty))] * len(atoms.factors)
        grams = [factor.T @ factor.conj() for factor in atoms.factors]
        self._budget.charge(len(grams) * count**2 * (10 + count / 40))
        inverses = []
        for k in range(len(grams)):
            hessian = self.share * math.prod(grams[:k] + grams[k + 1 :], start=np.ones(()))
            hessian[np.diag_indices(count)] += _DAMPING * self.share + penalty / weights
            lower = np.linalg.cholesky(hessian)
            inverses.append(scipy.linalg.get_lapack_funcs("trtri", (lower,))(lower, 1)[0] / weights)
        return inverses


def _pulled_back(slope: Array, factors: Sequence[Array]) -> list[Array]:
    """The gradient in each factor, from the one in their Khatri–Rao product."""
    slopes = []
    for k in range(len(factors) - 1, 0, -1):
        slope = slope.reshape(-1, *factors[k].shape)
        slopes.append(np.einsum("ijr,ir->jr", slope, khatri_rao(factors[:k]).conj()))
        slope = np.einsum("ijr,jr->ir", slope, factors[k].conj())
    return [slope, *slopes[::-1]]
