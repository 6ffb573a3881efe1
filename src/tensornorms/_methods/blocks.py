"""An upper bound on the nuclear norm of a large core, by decomposing it a few slices at a time.

The terms of the blocks together are a decomposition of the core. The larger the blocks, the less
its total weight tends to be.
"""

import math
from collections.abc import Iterator

import numpy as np

from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._engines.decomposition.lagrangian import Lagrangian, atom_count, evaluation_work
from tensornorms._engines.decomposition.polish import completed_terms
from tensornorms._engines.flattening.bounds import has_every_term
from tensornorms._engines.flattening.peeling import all_terms
from tensornorms._loop.method import Forecast
from tensornorms._methods.problems.nuclear import NuclearProblem
from tensornorms._prepare.reduction import reduced

# A block gets one descent of its Lagrangian with each of these penalties. Three descents come
# within about 1% of the block's nuclear norm.
_PENALTIES = (0.6, 0.6, 0.6)
_EVALUATIONS = 20  # Each descent evaluates the Lagrangian this many times.
_SLICES_GROWTH = 4  # Each size of block has about this many times the slices of the one before.
# Blocks are used only if one evaluation of the whole core's Lagrangian takes more work than this.
# A smaller core is soon decomposed whole.
_LEAST_EVALUATION_WORK = 1e8
# A size of block is left out if all its blocks together take the work of this many evaluations for
# the whole core, since decomposing the whole then does better.
_MOST_WHOLE_EVALUATIONS = 20
# The first size of block is expected to remove this share of the gap. Each later one is expected to
# remove what the last did, but no more than the first, and at least this share of the forecast
# for the last.
_FIRST_NARROWING, _KEPT_FORECAST_SHARE = 0.35, 0.25
_ENTRY_WORK = 600  # Compressing a block and splitting it by SVDs takes this much work an entry.


class BlockDecomposition:
    """A block has one index of some leading modes, a range of the next, and all of the rest."""

    def __init__(self, problem: NuclearProblem) -> None:
        self._problem, self._core = problem, problem.reduction.core
        whole = self._evaluation_work(self._core.shape)
        shapes = _shapes(self._core.shape) if whole > _LEAST_EVALUATION_WORK else ()
        self._shapes = [s for s in shapes if self._work(s) < _MOST_WHOLE_EVALUATIONS * whole]
        if has_every_term(problem.tensor):  # Then single matrices are among the cheap bounds.
            del self._shapes[:1]
        self._pending: list[tuple[slice, ...]] = []
        self._found: list[Atoms] = []
        self._promise = _FIRST_NARROWING

    def forecast(self) -> Forecast | None:
        if not self._shapes:
            return None
        left = len(self._pending) / (len(self._pending) + len(self._found)) if self._found else 1
        return Forecast(left * self._work(self._shapes[0]) + self._check_work, self._promise)

    def advance(self, work: float) -> None:
        problem, shape, budget = self._problem, self._shapes[0], self._problem.budget
        if not self._found:
            starts = np.ndindex(
                *(-(-n // size) for n, size in zip(self._core.shape, shape, strict=True))
            )
            self._pending = [
                tuple(slice(i * size, (i + 1) * size) for i, size in zip(start, shape, strict=True))
                for start in starts
            ]
        end = budget.work + work
        while self._pending and budget.work < end:
            self._found.append(self._decomposed(self._pending[-1]))
            self._pending.pop()
        if not self._pending:
            weights, factors = zip(*self._found, strict=True)
            atoms = Atoms(np.concatenate(weights), list(map(np.hstack, zip(*factors, strict=True))))
            self._shapes, self._found = self._shapes[1:], []
            gain = problem.interval.narrowing(upper=atoms.weights.sum())
            self._promise = min(max(gain, _KEPT_FORECAST_SHARE * self._promise), _FIRST_NARROWING)
            if gain:
                problem.offer_atoms(atoms)
                budget.charge(self._check_work)

    def _decomposed(self, place: tuple[slice, ...]) -> Atoms:
        """Terms of the core that add up to this block of it."""
        problem, block = self._problem, np.ascontiguousarray(self._core[place])
        if not block.any():
            return Atoms(np.empty(0), [np.empty((n, 0), block.dtype) for n in self._core.shape])
        scale = np.abs(block).max()
        reduction = reduced(block / scale, 0.0, 0.0, turned=True)
        core = reduction.core
        terms = Atoms(*all_terms(core, (core.ndim - 1, core.ndim - 2), rotate=False))
        problem.budget.charge(_ENTRY_WORK * block.size)
        problem.budget.tick()
        if core.ndim > 2:
            lagrangian = Lagrangian(
                core, False, terms.weights.sum(), problem.budget, problem.workers
            )
            atoms, multiplier = lagrangian.random_atoms(problem.rng), np.zeros_like(core)
            for penalty in _PENALTIES:
                atoms = lagrangian.minimised(atoms, multiplier, penalty, _EVALUATIONS, rough=True)
                multiplier, _ = lagrangian.solved(atoms, multiplier, penalty)
            found = completed_terms(lagrangian, atoms, multiplier, _PENALTIES[-1])
            terms = min(terms, found, key=lambda some: some.weights.sum())
        factors = [np.zeros((n, len(terms.weights)), block.dtype) for n in self._core.shape]
        for whole, rows, own in zip(factors, place, reduction.expand(terms.factors), strict=True):
            whole[rows] = own
        return Atoms(scale * terms.weights, factors)

    @property
    def _check_work(self) -> float:
        """The modelled work of adding the terms up again, to bound their residual."""
        core = self._core
        return float(core.nbytes**2 / core.shape[-1] / 400)

    def _work(self, shape: tuple[int, ...]) -> float:
        """The modelled work of decomposing the whole core in blocks of this shape."""
        count = self._core.size / math.prod(shape)
        sizes = tuple(n for n in shape if n > 1)
        descents = len(_PENALTIES) * (_EVALUATIONS + 16) * (len(sizes) > 2)
        return count * descents * self._evaluation_work(sizes) + _ENTRY_WORK * self._core.size

    def _evaluation_work(self, shape: tuple[int, ...]) -> float:
        return evaluation_work(shape, self._core.dtype, atom_count(shape, False), rough=True)


def _shapes(shape: tuple[int, ...]) -> Iterator[tuple[int, ...]]:
    """The blocks' shapes, from single matrices up."""
    yield (1,) * (len(shape) - 2) + shape[-2:]
    for mode in range(len(shape) - 3, -1, -1):
        size = 1
        while size < shape[mode]:
            size = -(-shape[mode] // max(round(shape[mode] / (_SLICES_GROWTH * size)), 1))
            yield (1,) * mode + (size, *shape[mode + 1 :])
