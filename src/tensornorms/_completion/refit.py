"""Removing the shrinkage: a few terms, fitted to the observed entries with no penalty. A heuristic.

The estimate may split one true term into several. So each number of terms is fitted from two
starts: the estimate's heaviest terms, and the previous fit, less its lightest terms or with new
ones from its residual. The penalty is eased to zero in steps, which keeps the terms from growing
large and cancelling.
"""

import math
import numbers
import warnings
from collections.abc import Iterator
from contextlib import closing

import numpy as np

from tensornorms._completion.estimate import ROUND_STEPS, no_atoms, random_atoms, squared
from tensornorms._completion.folds import Fold, folds_of, held_out_error
from tensornorms._completion.sorted import Sorted
from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas
from tensornorms._core.errors import ConvergenceWarning, callers_level
from tensornorms._core.options import Options
from tensornorms._core.workers import Workers
from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._engines.decomposition.masked import MaskedFit
from tensornorms._input.observed import Observed
from tensornorms._loop.budget import Budget, Stop
from tensornorms._proof import rounding
from tensornorms._proof.records import CompletionCertificate

# The penalty is eased to zero through these shares of the lightest term's weight, each times the
# share of the entries that are observed.
_EASING_SHARES = (0.3, 0.1, 0.02)
# A fit ends once a descent lowers its squared misfit by less than this share.
_LEAST_DESCENT_GAIN = 1e-3
# The fit for one number of terms has at most the first number of descents, and the last fit to all
# the entries the second.
_MOST_DESCENTS, _FINAL_DESCENTS = 6, 40
# A descent is in single precision while the squared misfit is above this share of ‖data‖².
_ROUGH_MISFIT_SHARE = 1e-6
_NEW_TERM_STARTS, _NEW_TERM_SWEEPS = (
    4,
    8,
)  # A new term is the best of so many ascents, of so many sweeps each.
_VANISHED_WEIGHT = 1e-14  # A lighter term is dropped. The data is scaled to entries of order one.
_EXACT_ERROR = 1e-6  # No terms are added once the relative held-out error is below this.
# Nor are any added once so many tries in a row have not lowered that error by this share.
_STALL_TRIES, _LEAST_GAIN_SHARE = 4, 0.01
# From one try to the next, the number of terms grows by this factor, or by one.
_TERM_COUNT_FACTOR = 1.15
_CHOICE_TIME_SHARE = 0.7  # No larger number of terms is tried after this share of `max_time`.


def refitted(
    result: CompletionCertificate,
    terms: int | None,
    max_time: float | None,
    seed: int,
    workers: int | None,
) -> tuple[Array, list[Array]]:
    """What `Completion.refit` returns."""
    options = Options(max_time=max_time, seed=seed, workers=workers)
    if terms is not None:
        if isinstance(terms, bool) or not isinstance(terms, numbers.Integral):
            raise TypeError(f"terms must be an integer or None, not {terms!r}")
        if terms < 1:
            raise ValueError(f"terms must be at least 1, not {terms}")
    with single_blas(), closing(Workers(options.threads)) as threads:
        refit = _Refit(result, options, threads)
        try:
            if result.data.any():
                refit.run(terms)
        except Stop:
            refit.is_cut_short = True
    if refit.is_cut_short:
        message = "the refit was cut short, and is the best found in time: raise max_time"
        warnings.warn(message, ConvergenceWarning, stacklevel=callers_level())
    weights, factors = refit.sorted.terms(refit.best)
    return rounding.scaled(weights, refit.sorted.exponent), factors


class _Refit:
    """`best` is the fit to return if the time ends now."""

    def __init__(self, result: CompletionCertificate, options: Options, workers: Workers) -> None:
        self.sorted = Sorted(Observed(result.data, result.mask))
        self._budget, self._workers = Budget(options.max_time), workers
        self._rng = np.random.default_rng(options.seed)
        weights = rounding.scaled(result.weights, -self.sorted.exponent)
        self._estimate = self.best = self.sorted.atoms(weights, result.factors)
        self.is_cut_short = False

    def run(self, terms: int | None) -> None:
        """Fit all the observed entries with so many terms, or with the best number."""
        target, mask = self.sorted.target, self.sorted.mask
        fit = MaskedFit(mask, self._budget, self._workers)
        if terms is None and (folds := folds_of(target, mask, self._rng)):
            self._choose(folds)
        else:
            atoms = no_atoms(target)
            for count in _counts(terms or 1):
                self.best = atoms = self._fitted(fit, target, atoms, count)
        for _ in range(_FINAL_DESCENTS):
            before = squared(fit.residual(target, self.best))
            self.best = _descended(fit, target, self.best, 0.0, rough=False)
            if squared(fit.residual(target, self.best)) >= (1 - _LEAST_DESCENT_GAIN) * before:
                break

    def _choose(self, folds: list[Fold]) -> None:
        """Add terms while the held-out error falls, then take away those that it can spare."""
        mask, budget = self.sorted.mask, self._budget
        fits = [MaskedFit(fold.mask, budget, self._workers) for fold in folds]

        def tried(previous: list[Atoms], count: int) -> tuple[list[Atoms], float]:
            triples = zip(fits, folds, previous, strict=True)
            found = [self._fitted(fit, fold.data, atoms, count) for fit, fold, atoms in triples]
            return found, held_out_error(folds, found)

        def best_of(found: list[Atoms]) -> Atoms:
            return min(found, key=lambda atoms: held_out_error(folds, [atoms] * len(folds)))

        freedom = sum(mask.shape) - mask.ndim + 1
        most = min(mask.shape) if mask.ndim == 2 else max(int(mask.sum()) // freedom, 1)
        latest = kept = [no_atoms(self.sorted.target)] * len(folds)
        least, misses, chosen = math.inf, 0, 0
        for count in _counts(most):
            (latest, error), misses = tried(latest, count), misses + 1
            if error < (1 - _LEAST_GAIN_SHARE) * least:
                least, misses, chosen, kept, self.best = error, 0, count, latest, best_of(latest)
            if misses >= _STALL_TRIES or least < _EXACT_ERROR:
                break
            if budget.elapsed > _CHOICE_TIME_SHARE * budget.max_time:
                self.is_cut_short = True
                return
        for count in range(chosen - 1, 0, -1):
            kept, error = tried(kept, count)
            if error > max(least, _EXACT_ERROR):
                break
            least, self.best = error, best_of(kept)

    def _fitted(self, fit: MaskedFit, target: Array, previous: Atoms, count: int) -> Atoms:
        """The better fit with `count` terms, from the two starts."""
        grown = previous.only(np.argsort(-previous.weights)[:count])
        for _ in range(count - len(previous.weights)):
            starts = random_atoms(target, _NEW_TERM_STARTS, self._rng)
            found = fit.climbed(fit.residual(target, grown), starts, _NEW_TERM_SWEEPS)
            grown = grown.plus(found.only(np.flatnonzero(found.weights > 0)[:1]))
        beginnings = [grown]
        if len(self._estimate.weights) >= count:
            beginnings.append(self._estimate.only(np.arange(count)))
        eased = [_eased(fit, target, atoms) for atoms in beginnings]
        atoms = min(eased, key=lambda atoms: squared(fit.residual(target, atoms)))
        misfit = squared(fit.residual(target, atoms))
        for _ in range(_MOST_DESCENTS):
            atoms = _descended(
                fit, target, atoms, 0.0, rough=misfit > _ROUGH_MISFIT_SHARE * squared(target)
            )
            before, misfit = misfit, squared(fit.residual(target, atoms))
            if misfit >= (1 - _LEAST_DESCENT_GAIN) * before:
                break
        return atoms


def _counts(most: int) -> Iterator[int]:
    count = 1
    while count < most:
        yield count
        count = max(count + 1, int(_TERM_COUNT_FACTOR * count))
    yield most


def _eased(fit: MaskedFit, target: Array, atoms: Atoms) -> Atoms:
    unit = fit.share * float(atoms.weights.min(initial=1e300))
    for share in _EASING_SHARES:
        atoms = _descended(fit, target, atoms, share * unit, rough=True)
    return atoms


def _descended(fit: MaskedFit, target: Array, atoms: Atoms, penalty: float, rough: bool) -> Atoms:
    """The atoms after a descent, less any that have vanished."""
    atoms = atoms.only(atoms.weights > _VANISHED_WEIGHT)
    return fit.minimised(target, atoms, penalty, ROUND_STEPS, rough)
