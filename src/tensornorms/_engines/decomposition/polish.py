"""From the Lagrangian's atoms, which fit the core roughly, to few terms that add up to it."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._engines.decomposition.lagrangian import Lagrangian
from tensornorms._engines.flattening.bounds import completed
from tensornorms._proof.multilinear import compose

_EXACT = 1e-8  # A relative misfit below this is left as it is.
_MOST_TO_REDUCE = 600  # Atoms, beyond which a test for dependence costs more than it is worth.
# Beyond this work for an evaluation, and short of this accuracy, an exact fit costs too much.
_LARGE, _FINE = 5e5, 1e-4
_ROUGH_STEPS = 12


def completed_terms(
    lagrangian: Lagrangian, atoms: Atoms, multiplier: Array, penalty: float
) -> Atoms:
    """Terms that add up to the core, soon: a tighter fit, and the slices of what it leaves."""
    for rung in (0.1, 0.01):
        atoms = lagrangian.minimised(atoms, multiplier, rung * penalty, _ROUGH_STEPS, rough=True)
    _, terms = lagrangian.solved(atoms, multiplier, 0.001 * penalty)
    return Atoms(*completed(lagrangian.core, *terms))


@dataclass(frozen=True)
class Polisher:
    """The `multiplier` stays fixed. The weight may grow by a small part of the gap `allowed`."""

    lagrangian: Lagrangian
    multiplier: Array
    allowed: float

    def polished(self, atoms: Atoms, penalty: float, work: float) -> Atoms:
        """Prune the atoms and tighten the fit. Further terms take up whatever is still left."""
        accuracy = min(self.allowed, 1e-3)
        atoms = atoms.pruned(1 - accuracy, 0.1 * accuracy)
        evaluation = self.lagrangian.evaluation_work(len(atoms.weights), rough=False)
        if evaluation > _LARGE and self.allowed > _FINE:
            return completed_terms(self.lagrangian, atoms, self.multiplier, penalty)
        if len(atoms.weights) <= _MOST_TO_REDUCE:
            weights = self._terms(atoms, penalty).independent_weights()
            atoms = Atoms(weights, atoms.factors).only(weights > 0)
        steps = work / (8 * evaluation)
        terms = self._tightened(atoms, penalty, int(np.clip(steps, 15, 400)))
        return (
            terms
            if self._misfit(terms) < _EXACT
            else Atoms(*completed(self.lagrangian.core, *terms))
        )

    def _tightened(self, atoms: Atoms, penalty: float, steps: int) -> Atoms:
        """The best terms on the way down a ladder of penalties, with so many `steps` a rung."""
        best, least = self._terms(atoms, penalty), math.inf
        for rung in penalty * 0.1 ** np.arange(1, 13):
            try:
                atoms = self.lagrangian.minimised(atoms, self.multiplier, rung, steps)
                terms = self._terms(atoms, rung)
            except np.linalg.LinAlgError:
                break
            if exact := self._fitted(atoms, terms.weights.sum() * (1 + 0.05 * self.allowed)):
                return exact
            cost = terms.weights.sum() * (1 + self._misfit(terms))
            if cost < least * (1 + 0.2 * self.allowed):
                best, least = terms, min(cost, least)
            if self._is_exact(terms) or cost > least * (1 + 3 * self.allowed):
                break
        return best

    def _fitted(self, atoms: Atoms, most: float) -> Atoms | None:
        """The terms that fit the core by their last factor alone, if they weigh `most` at most."""
        with suppress(np.linalg.LinAlgError):
            terms = self._terms(atoms, 1e-12)
            if terms.weights.sum() <= most and self._is_exact(terms):
                return terms
        return None

    def _terms(self, atoms: Atoms, penalty: float) -> Atoms:
        return self.lagrangian.solved(atoms, self.multiplier, penalty)[1]

    def _is_exact(self, terms: Atoms) -> bool:
        return self._misfit(terms) < min(0.1 * _EXACT, 0.01 * self.allowed)

    def _misfit(self, terms: Atoms) -> float:
        """About the nuclear norm of what the terms leave of the core, relative to their weight."""
        fibres = np.linalg.norm(self.lagrangian.core - compose(*terms), axis=-1)
        return float(fibres.sum() / terms.weights.sum())
