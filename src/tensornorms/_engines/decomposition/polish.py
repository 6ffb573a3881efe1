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

# Terms whose relative misfit is below this get no further terms for their residual.
_EXACT_MISFIT = 1e-8
# Dependent atoms are removed only from this many atoms or fewer, as that takes cubic time.
_MOST_REDUCED_ATOMS = 600
# If an evaluation takes more work than the first, and the relative gap allowed is above the second,
# an exact fit is not tried. The slices of the residual become further terms instead.
_COSTLY_EVALUATION_WORK, _FINE_GAP = 5e5, 1e-4
# Before the residual is sliced, there is a descent of so many evaluations at each of these shares
# of the penalty. The last factor is then solved for at the final share.
_ROUGH_STEPS, _ROUGH_PENALTY_SHARES, _FINAL_PENALTY_SHARE = 12, (0.1, 0.01), 0.001

# With ε = min(the relative gap allowed, 1e-3), atoms whose cosine is at least 1 - ε are merged, and
# the lightest are dropped up to 0.1 ε of the total weight.
_MOST_PRUNING_ERROR, _DROPPED_SHARE = 1e-3, 0.1
# An exact fit is approached by descents at up to so many penalties, each this share of the last.
_MOST_PENALTIES, _PENALTY_FACTOR = 12, 0.1
# The work on offer is divided as if there were so many descents. The number of evaluations in each
# is then kept within this range.
_EXPECTED_DESCENTS, _DESCENT_STEPS_RANGE = 8, (15, 400)
_NEGLIGIBLE_PENALTY = 1e-12  # At this penalty, the last factor is in effect a least-squares fit.
# The next four are multiples of the relative gap allowed.
_EXACT_FIT_GAPS = 0.05  # An exact fit is taken at once if it raises the weight by at most this.
_TIGHTER_FIT_GAPS = 0.2  # A tighter fit is kept if its bound is within this of the best so far.
_GIVE_UP_GAPS = 3  # The descents end once the bound is this far above the best so far.
_MISFIT_GAPS = 0.01  # They also end once the misfit is below this, and below `_EXACT_MISFIT` / 10.


def completed_terms(
    lagrangian: Lagrangian, atoms: Atoms, multiplier: Array, penalty: float
) -> Atoms:
    """Terms that add up to the core, found quickly: a tighter fit, and its residual's slices."""
    for rung in _ROUGH_PENALTY_SHARES:
        atoms = lagrangian.minimised(atoms, multiplier, rung * penalty, _ROUGH_STEPS, rough=True)
    _, terms = lagrangian.solved(atoms, multiplier, _FINAL_PENALTY_SHARE * penalty)
    return Atoms(*completed(lagrangian.core, *terms))


@dataclass(frozen=True)
class Polisher:
    """Turns atoms into terms that add up to the core, while the `multiplier` stays fixed.

    Their total weight may grow by a small part of the relative gap `allowed`.
    """

    lagrangian: Lagrangian
    multiplier: Array
    allowed: float

    def polished(self, atoms: Atoms, penalty: float, work: float) -> Atoms:
        """Prune the atoms and tighten the fit. Further terms take up whatever is still left."""
        accuracy = min(self.allowed, _MOST_PRUNING_ERROR)
        atoms = atoms.pruned(1 - accuracy, _DROPPED_SHARE * accuracy)
        evaluation = self.lagrangian.evaluation_work(len(atoms.weights), rough=False)
        if evaluation > _COSTLY_EVALUATION_WORK and self.allowed > _FINE_GAP:
            return completed_terms(self.lagrangian, atoms, self.multiplier, penalty)
        if len(atoms.weights) <= _MOST_REDUCED_ATOMS:
            weights = self._terms(atoms, penalty).independent_weights()
            atoms = Atoms(weights, atoms.factors).only(weights > 0)
        steps = work / (_EXPECTED_DESCENTS * evaluation)
        terms = self._tightened(atoms, penalty, int(np.clip(steps, *_DESCENT_STEPS_RANGE)))
        return (
            terms
            if self._misfit(terms) < _EXACT_MISFIT
            else Atoms(*completed(self.lagrangian.core, *terms))
        )

    def _tightened(self, atoms: Atoms, penalty: float, steps: int) -> Atoms:
        """The best terms from descents at ever smaller penalties, of so many `steps` each."""
        best, least = self._terms(atoms, penalty), math.inf
        for rung in penalty * _PENALTY_FACTOR ** np.arange(1, _MOST_PENALTIES + 1):
            try:
                atoms = self.lagrangian.minimised(atoms, self.multiplier, rung, steps)
                terms = self._terms(atoms, rung)
            except np.linalg.LinAlgError:
                break
            if exact := self._fitted(
                atoms, terms.weights.sum() * (1 + _EXACT_FIT_GAPS * self.allowed)
            ):
                return exact
            cost = terms.weights.sum() * (1 + self._misfit(terms))
            if cost < least * (1 + _TIGHTER_FIT_GAPS * self.allowed):
                best, least = terms, min(cost, least)
            if self._is_exact(terms) or cost > least * (1 + _GIVE_UP_GAPS * self.allowed):
                break
        return best

    def _fitted(self, atoms: Atoms, most: float) -> Atoms | None:
        """The terms that fit the core by their last factor alone, if they weigh `most` at most."""
        with suppress(np.linalg.LinAlgError):
            terms = self._terms(atoms, _NEGLIGIBLE_PENALTY)
            if terms.weights.sum() <= most and self._is_exact(terms):
                return terms
        return None

    def _terms(self, atoms: Atoms, penalty: float) -> Atoms:
        return self.lagrangian.solved(atoms, self.multiplier, penalty)[1]

    def _is_exact(self, terms: Atoms) -> bool:
        return self._misfit(terms) < min(0.1 * _EXACT_MISFIT, _MISFIT_GAPS * self.allowed)

    def _misfit(self, terms: Atoms) -> float:
        """About the nuclear norm of what the terms leave of the core, relative to their weight."""
        fibres = np.linalg.norm(self.lagrangian.core - compose(*terms), axis=-1)
        return float(fibres.sum() / terms.weights.sum())
