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

ROUND_STEPS = 30  # The descent of an ordinary round has so many evaluations.
# A round with this relative accuracy, or a looser one, is in single precision.
ROUGH_ACCURACY = 1e-3
# New atoms are sought from half as many random starts as there are atoms, and at least so many.
_LEAST_STARTS = 8
# Their ascents have so many sweeps. Such short ones end at many points, and not at a few maxima.
_SHORT_SWEEPS = 6
# The spectral norm is estimated from so many random starts. The best so many then get so many more
# sweeps, since the maxima of a flat residual are slow to reach.
_NORM_STARTS, _NORM_FOLLOWED, _LONG_SWEEPS = 32, 12, 50
_TOO_FEW_SHARE = (
    1 / 3
)  # The atoms were too few if a round adds more than this share of those it keeps.
# The estimate is full at this share of the most atoms, as each round drops a few and replaces them.
_FULL_SHARE = 0.99
_NEGLIGIBLE_WEIGHT = 1e-9  # An atom is dropped if its weight is below 1e-9 × accuracy × penalty.
_SAME_ATOM_COSINE = 0.9  # New atoms with a larger cosine count as one.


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
        return len(self.atoms.weights) >= _FULL_SHARE * self._most

    def improve(
        self,
        wanted: float,
        least: float,
        accuracy: float = ROUGH_ACCURACY,
        steps: int = ROUND_STEPS,
    ) -> bool:
        """One round for λ = `wanted` and μ = max(λ, `least`).

        Return whether the atoms were too few, so that another round is likely to gain much.
        """
        fit, atoms, penalty = self.fit, self.atoms, max(wanted, least)
        target = self._data + (penalty - wanted) * self.dual
        residual = fit.residual(target, atoms)
        new = self._violators(residual, penalty * (1 + accuracy), penalty)
        # An atom is dropped if its best weight would be zero while the others stay.
        shortfall = penalty - fit.values(residual, atoms)
        kept = merged(atoms.only(atoms.weights * min(2 * fit.share, 1) > shortfall), accuracy)
        moved = fit.minimised(target, kept.plus(new), penalty, steps, accuracy >= ROUGH_ACCURACY)
        moved = _singular(moved) if target.ndim == 2 else moved
        self.atoms = moved.only(moved.weights > _NEGLIGIBLE_WEIGHT * accuracy * penalty)
        self.dual = fit.residual(target, self.atoms) / penalty
        return len(new.weights) > len(kept.weights) * _TOO_FEW_SHARE

    def likely_norm(self, tensor: Array) -> float:
        """The spectral norm, as far as long ascents from a few good points find it."""
        starts = self.maxima.plus(random_atoms(tensor, _NORM_STARTS, self._rng))
        best = _distinct(self.fit.climbed(tensor, starts, 2 * _SHORT_SWEEPS))
        best = best.only(np.arange(min(len(best.weights), _NORM_FOLLOWED)))
        self.maxima = _distinct(self.fit.climbed(tensor, best, _LONG_SWEEPS))
        return float(self.maxima.weights[0])

    def _violators(self, residual: Array, least: float, penalty: float) -> Atoms:
        """Atoms on which the residual exceeds `least`, weighted by a joint line search."""
        count = len(self.atoms.weights)
        room = min(max(_LEAST_STARTS, count // 2), self._most - count)
        if room <= 0:
            return no_atoms(residual)
        starts = self.maxima.plus(random_atoms(residual, room, self._rng))
        found = self.fit.climbed(residual, starts, _SHORT_SWEEPS)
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
    return atoms.only(
        np.triu(np.abs(_cosines(atoms, rough=True)) > _SAME_ATOM_COSINE, 1).sum(axis=0) == 0
    )


def merged(atoms: Atoms, accuracy: float) -> Atoms:
    """Atoms with a cosine above 1 - `accuracy` as their mean: the same sum, to first order."""
    if not (count := len(atoms.weights)):
        return atoms
    is_close = (_cosines(atoms, rough=accuracy >= ROUGH_ACCURACY).real > 1 - accuracy) | np.eye(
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
