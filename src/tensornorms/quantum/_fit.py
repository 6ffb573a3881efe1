"""Fitting a sum of product states to a matrix. This is a heuristic, and proves nothing.

    minimise ½‖Σᵣ vᵣvᵣᴴ - target‖²   over vᵣ = a₁ᵣ ⊗ … ⊗ aₖᵣ.

The vectors carry the weights, so there is no constraint. `factors[j]` has aⱼᵣ as its column r.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import scipy.linalg

from tensornorms._core.arrays import Array
from tensornorms._core.lbfgs import minimise
from tensornorms._loop.budget import Budget
from tensornorms._proof.multilinear import adjoint, khatri_rao

# Gauss–Newton adds the damping × the residual's norm to the diagonal of its normal equations. The
# damping starts at the first of these, and never falls below the second.
_FIRST_DAMPING, _LEAST_DAMPING = 1.0, 1e-3
# It is multiplied by the first of these after a try that fails, and divided by the second after one
# that lowers the residual.
_DAMPING_GROWTH, _DAMPING_DIVISOR = 4, 2
_MOST_TRIES = 6  # A step is given up after this many tries.
_DIAGONAL_SHIFT = 1e-13  # This is added to the diagonal too, so that rounding leaves it definite.
# L-BFGS ends early once the gradient has shrunk to this share of its first norm.
_GRADIENT_SHARE = 1e-12
_FIRST_STEP_FACTOR = 0.1  # Its first step is this multiple of the gradient.
_LEAST_SWEEP_GAIN = 1e-4  # Ascents end once a sweep raises the best value by less than this share.


def split(factors: Sequence[Array]) -> tuple[Array, list[Array]]:
    """The weight of each term, and its unit vectors. Terms that have vanished are left out."""
    lengths = [np.linalg.norm(factor, axis=0) for factor in factors]
    weights = np.prod(lengths, axis=0) ** 2
    kept = weights > 1e-30
    return weights[kept], [f[:, kept] / n[kept] for f, n in zip(factors, lengths, strict=True)]


def joined(weights: Array, units: Sequence[Array]) -> list[Array]:
    """The reverse of `split`, with each weight shared evenly."""
    return [unit * weights ** (0.5 / len(units)) for unit in units]


def residual(target: Array, factors: Sequence[Array]) -> Array:
    """What the terms leave of the target."""
    columns = khatri_rao(factors)
    return np.asarray(target - columns @ adjoint(columns))


def gradient_work(dims: Sequence[int], terms: int) -> float:
    """The modelled work of one evaluation of the misfit and its gradient, in `descended`."""
    size = math.prod(dims)
    return 7e4 + 1.5e4 * len(dims) + terms * size * (0.5 * size + 25)


def descended(target: Array, factors: Sequence[Array], steps: int, budget: Budget) -> list[Array]:
    """Take steps of L-BFGS."""
    dims, terms = [len(factor) for factor in factors], factors[0].shape[1]
    cuts, work = list(itertools.accumulate(dims[:-1])), gradient_work(dims, terms)

    def unpacked(point: Array) -> list[Array]:
        return np.split(point.view(complex).reshape(-1, terms), cuts)

    def objective(point: Array) -> tuple[float, Array]:
        budget.charge(work)
        budget.tick()
        own = unpacked(point)
        heads = list(itertools.accumulate(own, lambda head, factor: khatri_rao([head, factor])))
        error = heads[-1] @ adjoint(heads[-1]) - target
        pulled, slopes = 2 * error @ heads[-1], []
        for head, factor in zip(heads[-2::-1], own[:0:-1], strict=True):
            stack = pulled.reshape(len(head), len(factor), terms)
            slopes.append((stack * head.conj()[:, None]).sum(axis=0))
            pulled = (stack * factor.conj()).sum(axis=1)
        gradient = np.concatenate([pulled, *slopes[::-1]])
        return float(np.vdot(error, error).real) / 2, gradient.view(float).ravel()

    start = np.ascontiguousarray(np.concatenate(factors)).view(float).ravel()
    return unpacked(minimise(objective, start, steps, _GRADIENT_SHARE, _FIRST_STEP_FACTOR))


class GaussNewton:
    """Levenberg–Marquardt steps, which keep their pace where the target is nearly singular."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._damping = budget, _FIRST_DAMPING

    @staticmethod
    def work(dims: Sequence[int], terms: int) -> float:
        """The modelled work of one step: forming the normal equations, and factoring them."""
        entries = math.prod(dims) ** 2
        return 3e5 + entries * (terms * sum(dims) * (20 + 0.06 * entries) + 0.02 * entries**2)

    def step(self, target: Array, factors: Sequence[Array]) -> list[Array]:
        """Move each term within its tangent space, raising the damping until the misfit falls."""
        weights, units = split(factors)
        dims, error = [len(u) for u in units], residual(target, factors)
        self._budget.charge(self.work(dims, len(weights)))
        self._budget.tick()
        jacobian = _jacobian(weights, units)
        normal, length = jacobian.T @ jacobian, float(np.linalg.norm(error))
        for _ in range(_MOST_TRIES):
            damped = normal + (self._damping * length + _DIAGONAL_SHIFT) * np.eye(len(normal))
            cholesky = scipy.linalg.cho_factor(damped, check_finite=False)
            solved = scipy.linalg.cho_solve(cholesky, (error.real + error.imag).ravel())
            real, imaginary = (jacobian @ solved).reshape(2, sum(dims), -1)
            moves = np.split((real + 1j * imaginary) / np.sqrt(weights), np.cumsum(dims[:-1]))
            moved = joined(weights, [u + m for u, m in zip(units, moves, strict=True)])
            if np.linalg.norm(residual(target, moved)) < length:
                self._damping = max(self._damping / _DAMPING_DIVISOR, _LEAST_DAMPING)
                return moved
            self._damping *= _DAMPING_GROWTH
        self._damping = _FIRST_DAMPING
        return list(factors)


def _jacobian(weights: Array, units: Sequence[Array]) -> Array:
    """The change uvᴴ + vuᴴ of a term, for each tangent u and then each iu, as rows.

    A Hermitian matrix is taken as the real one Re + Im, which has the same norm.
    """
    states = (khatri_rao(units) * np.sqrt(weights)).T
    tangents = np.concatenate([_tangents(units, party) for party in range(len(units))])
    outer = tangents[..., None] * states.conj()[:, None]
    plus, minus = outer.real + outer.imag, outer.real - outer.imag
    return np.stack([plus + minus.mT, minus - plus.mT]).reshape(-1, states.shape[1] ** 2)


def _tangents(units: Sequence[Array], party: int) -> Array:
    """Entry (i, r) is product state r, with the basis vector i in place of this party's own."""
    size, terms = units[party].shape
    ones = np.ones((1, terms))
    before, after = khatri_rao([ones, *units[:party]]), khatri_rao([ones, *units[party + 1 :]])
    tangents = np.zeros((size, terms, len(before), size, len(after)), complex)
    tangents[range(size), :, :, range(size)] = before.T[:, :, None] * after.T[:, None]
    return tangents.reshape(size, terms, -1)


def ascended(
    operator: Array, units: Sequence[Array], sweeps: int, budget: Budget
) -> tuple[Array, list[Array]]:
    """Raise ⟨v|operator|v⟩ from each product state, by the best vector for one party at a time."""
    units, values = list(units), np.full(units[0].shape[1], -np.inf)
    for _ in range(sweeps):
        before = values.max()
        for party in range(len(units)):
            tangents = _tangents(units, party)
            images = (tangents.reshape(-1, len(operator)) @ operator.T).reshape(tangents.shape)
            local = tangents.conj().transpose(1, 0, 2) @ images.transpose(1, 2, 0)
            spectra, vectors = np.linalg.eigh(local)
            values, units[party] = spectra[:, -1], vectors[:, :, -1].T
            budget.charge(8e4 + tangents.size * (20 + 0.3 * len(operator)) + 700 * local.size)
            budget.tick()
        if values.max() - before <= _LEAST_SWEEP_GAIN * abs(values.max()):
            break
    return values, units
