"""Minimising ½‖P(X - Y)‖² + λ‖X‖∗ over sums of atoms. A heuristic.

At the minimum the residual P(Y - X) has the value λ on each atom, and no more on any other rank-one
tensor. So each round drops the atoms on which it is less, adds those on which it is more, and
descends.

A very small λ makes that descent slow, so it is reached by the method of multipliers. With a larger
penalty μ and the last dual Z, the target is Y + (μ - λ)Z, and the next Z is its residual over μ.
For λ = 0 that is the augmented Lagrangian of PX = PY, and for μ = λ it is the plain problem.
"""

import math

import numpy as np

from tensornorms._core.arrays import Array, gaussian, single
from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._engines.decomposition.masked import MaskedFit

STEPS = 30  # Evaluations in an ordinary round.
ROUGH = 1e-3  # The relative accuracy of a round in single precision.
_LEAST_STARTS, _SWEEPS = 8, 6  # Ascents so short end at many points, and not at a few maxima.
_SURVEYED, _FOLLOWED, _LONG_SWEEPS = 32, 12, 50  # A flat residual's maxima are slow to reach.
_KEPT_UP = 1 / 3  # The new atoms of a round, as a share of the old, that show no lag.
_NEARLY = 0.99  # Of the most atoms: each round drops a few, and the next replaces them.
_NEGLIGIBLE = 1e-9  # A weight, relative to the penalty and the accuracy.
_DISTINCT = 0.9  # New atoms with a larger cosine count as one.


def no_atoms(like: Array) -> Atoms:
    """The zero tensor."""
    return Atoms(np.zeros(0), [np.zeros((size, 0), like.dtype) for size in like.shape])


def random_atoms(like: Array, count: int, rng: np.random.Generator) -> Atoms:
    """Starts for ascents."""
    return Atoms.of(np.ones(count), [gaussian(rng, (size, count), like) for size in like.shape])


class Estimate:
    """The `atoms` for the observed `data`, of which there are `most` at most, and the `dual` Z.

    `maxima` are the dual's highest known, which the next round adds if they exceed one.
    """

    def __init__(self, fit: MaskedFit, data: Array, most: int, rng: np.random.Generator) -> None:
        self.fit, self._data, self._most, self._rng = fit, data, most, rng
        self.atoms = self.maxima = no_atoms(data)
        self.dual = np.zeros_like(data)

    @property
    def work(self) -> float:
        """The work of one evaluation."""
        return self.fit.evaluation_work(len(self.atoms.weights), single(self.atoms.factors[0][:0]))

    @property
    def is_full(self) -> bool:
        """Whether the limit on the atoms is holding the fit back."""
        return len(self.atoms.weights) >= _NEARLY * self._most

    def improve(
        self, wanted: float, least: float, accuracy: float = ROUGH, steps: int = STEPS
    ) -> bool:
        """One round for λ = `wanted`, with μ at `least`. Returns whether the atoms were too few."""
        fit, atoms, penalty = self.fit, self.atoms, max(wanted, least)
        target = self._data + (penalty - wanted) * self.dual
        residual = fit.residual(target, atoms)
        new = self._violators(residual, penalty * (1 + accuracy), penalty)
        # An atom is dropped if its best weight would be zero while the others stay.
        shortfall = penalty - fit.values(residual, atoms)
        kept = merged(atoms.only(atoms.weights * min(2 * fit.share, 1) > shortfall), accuracy)
        moved = fit.minimised(target, kept.plus(new), penalty, steps, accuracy >= ROUGH)
        moved = _singular(moved) if target.ndim == 2 else moved
        self.atoms = moved.only(moved.weights > _NEGLIGIBLE * accuracy * penalty)
        self.dual = fit.residual(target, self.atoms) / penalty
        return len(new.weights) > len(kept.weights) * _KEPT_UP

    def likely_norm(self, tensor: Array) -> float:
        """The spectral norm, as far as long ascents from a few good points find it."""
        starts = self.maxima.plus(random_atoms(tensor, _SURVEYED, self._rng))
        best = _distinct(self.fit.climbed(tensor, starts, 2 * _SWEEPS))
        best = best.only(np.arange(min(len(best.weights), _FOLLOWED)))
        self.maxima = _distinct(self.fit.climbed(tensor, best, _LONG_SWEEPS))
        return float(self.maxima.weights[0])

    def _violators(self, residual: Array, least: float, penalty: float) -> Atoms:
        """Atoms on which the residual exceeds `least`, weighted by a joint line search."""
        count = len(self.atoms.weights)
        room = min(max(_LEAST_STARTS, count // 2), self._most - count)
        if room <= 0:
            return no_atoms(residual)
        starts = self.maxima.plus(random_atoms(residual, room, self._rng))
        found = self.fit.climbed(residual, starts, _SWEEPS)
        found = _distinct(found.only(np.flatnonzero(found.weights > least)[:room]))
        excess = found.weights - penalty
        change = self.fit.residual(np.zeros_like(residual), Atoms(excess, found.factors))
        return Atoms(excess * (excess @ excess) / (squared(change) or math.inf), found.factors)


def squared(array: Array) -> float:
    """The sum of the squared moduli."""
    return float(np.vdot(array, array).real)


def _singular(atoms: Atoms) -> Atoms:
    """A matrix's atoms as its singular value decomposition, which is the lightest."""
    if not len(atoms.weights):
        return atoms
    (left, first), (right, second) = (np.linalg.qr(factor) for factor in atoms.factors)
    vectors, values, covectors = np.linalg.svd(first * atoms.weights @ second.T, False)
    return Atoms(values, [left @ vectors, right @ covectors.T])


def _cosines(atoms: Atoms, rough: bool) -> Array:
    cast = Atoms(atoms.weights, list(map(single, atoms.factors))) if rough else atoms
    return cast.cosines(cast)


def _distinct(atoms: Atoms) -> Atoms:
    """The atoms that are near no earlier one."""
    return atoms.only(np.triu(np.abs(_cosines(atoms, rough=True)) > _DISTINCT, 1).sum(axis=0) == 0)


def merged(atoms: Atoms, accuracy: float) -> Atoms:
    """Atoms with a cosine above 1 - `accuracy` as their mean: the same sum, to first order."""
    if not (count := len(atoms.weights)):
        return atoms
    is_close = (_cosines(atoms, rough=accuracy >= ROUGH).real > 1 - accuracy) | np.eye(
        count, dtype=bool
    )
    firsts = is_close.argmax(axis=0)
    firsts = np.where(firsts[firsts] == firsts, firsts, np.arange(count))
    if (firsts == np.arange(count)).all():
        return atoms
    means = []
    for factor in atoms.factors:
        phases = np.sign(np.einsum("ir,ir->r", factor.conj(), factor[:, firsts]))
        means.append(np.zeros_like(factor))
        np.add.at(means[-1].T, firsts, (factor * (phases * atoms.weights)).T)
    weights = np.bincount(firsts, atoms.weights, count)
    return Atoms(weights, Atoms.of(weights, means).factors).only(weights > 0)
