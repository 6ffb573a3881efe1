"""An upper bound on the nuclear norm, and a candidate dual, from an augmented Lagrangian.

Each step exchanges atoms, minimises, and updates the multiplier, which is the dual tensor. Local
maxima of the dual above one are the atoms that are missing.
"""

import math

import numpy as np

from tensornorms._engines.ascent.maxima import Maxima
from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._engines.decomposition.lagrangian import Lagrangian
from tensornorms._engines.decomposition.polish import Polisher
from tensornorms._engines.search.cost import dimensions_of
from tensornorms._loop.method import Forecast
from tensornorms._methods.problems.nuclear import CandidateDual, NuclearProblem
from tensornorms._prepare import symmetry

_EVALUATIONS = 50  # Of the Lagrangian, in an ordinary step.
_LONGEST_EVALUATION = 3e9  # Work. Beyond this, Ctrl-C would wait and memory run to gigabytes.
# A small penalty fits the core sooner, and a large one steadies the dual and suits random atoms.
_FIRST_PENALTY, _LEAST_PENALTY, _MOST_PENALTY = 0.6, 0.2, 4.0
_PENALTY_STEP = 1.3
_USEFUL = 3  # The penalty follows the dual once its violation is within so many gaps.
_SINGLE_ACCURACY = 2e-4  # Down to this relative accuracy, single precision does.
_SURVEY_SHARE = 0.25  # Of a step's work, for finding the dual's maxima.
_KEPT = 0.4  # How many of those maxima are followed, for each atom.
# A maximum becomes an atom if its violation is this share of the largest and so many times the
# spread at the atoms, unless it has this cosine with one. It gets this share of the median weight.
_CLEAR, _SPREADS, _SAME_ATOM, _NEW_WEIGHT = 0.1, 1.5, 0.995, 0.1
_GROWTH = 0.5  # Each turn adds this share to the work, and gains about as much of the last gain.
_PATIENCE, _LEAST_TRIAL = 6, 1e9  # The turns and the work without progress that make a stall.
_PROVABLE = 16  # The dimensions within which a search could use a better dual.


class Decomposition:
    """`drift` is how far the last step moved the dual's pairing, relative to the norm."""

    def __init__(self, problem: NuclearProblem, is_resumed: bool) -> None:
        self._problem, self._is_resumed = problem, is_resumed
        core, symmetric = problem.reduction.core, problem.reduction.symmetric
        lower, upper = problem.interval.lower, problem.interval.upper
        self._value, self._drift = math.sqrt(lower * min(upper, 4 * lower)), math.inf
        self._lagrangian = Lagrangian(core, symmetric, self._value, problem.budget, problem.workers)
        self._is_provable = dimensions_of(core, symmetric)[0] <= _PROVABLE
        self._atoms: Atoms | None = None
        self._dual = np.zeros_like(core)
        self._maxima = Maxima(self._dual, problem.budget, problem.rng)
        self._penalty, self._noise = _FIRST_PENALTY, math.inf
        self._readiness = 0.4  # The share of the allowed gap that the dual's violation may take.
        self._work = 0.0
        self._turns: list[tuple[float, float]] = []  # After each: the weight and the excess.

    def forecast(self) -> Forecast | None:
        evaluation = self._lagrangian.evaluation_work(self._lagrangian.count, rough=True)
        if evaluation > _LONGEST_EVALUATION or self._has_stalled():
            return None
        if not self._turns:
            return Forecast(2 * _EVALUATIONS * evaluation, 0.5)
        problem, work = self._problem, max(_GROWTH * self._work, 1.5 * _EVALUATIONS * evaluation)
        interval, (weight, excess) = problem.interval, self._turns[-1]
        earlier = self._turns[-2][0] if len(self._turns) > 1 else 2 * weight - problem.least_norm
        narrowing = max(interval.narrowing(upper=weight - _GROWTH * abs(earlier - weight)), 0.02)
        if self._is_provable:  # A better dual narrows the gap once a search has proved it.
            ratio = excess / interval.gap
            narrowing = max(narrowing, 0.4 * min(ratio, 1 / ratio))
        may_close = interval.wanted_lower(problem.least_norm) <= interval.lower
        return Forecast(work, narrowing, 4 * work if may_close else math.inf)

    def advance(self, work: float) -> None:
        problem, budget, start = self._problem, self._problem.budget, self._problem.budget.work
        end = start + min(max(work / 2, _GROWTH * self._work * 0.7), budget.work_left / 2)
        steps, least = 0, 2 if self._turns else 3
        while steps < 2 or not ((budget.work >= end and steps >= least) or self._is_ready()):
            self._step()
            steps += 1
        assert self._atoms is not None
        polisher = Polisher(self._lagrangian, self._dual, self._accuracy)
        terms = polisher.polished(
            self._atoms, self._penalty, (self._work + budget.work - start) / 4
        )
        if terms.weights.sum() < problem.interval.upper:
            problem.offer_atoms(terms)
            budget.charge(3 * self._lagrangian.evaluation_work(len(terms.weights), rough=False))
        problem.candidate = CandidateDual(self._dual, max(self._value, 1e-300), self._maxima)
        excess = max(problem.interval.upper / problem.candidate.promised - 1, 1e-16)
        self._turns.append((float(terms.weights.sum()), excess))
        self._work += budget.work - start

    @property
    def _violation(self) -> float:
        """How far the dual's spectral norm is known to exceed one."""
        return self._maxima.best - 1

    @property
    def _accuracy(self) -> float:
        """The relative accuracy to work to: a step beyond what is reached, or the tolerance."""
        interval = self._problem.interval
        reached = min(interval.gap, abs(self._violation) + 2 * self._drift)
        return max(interval.tolerance(interval.lower) / interval.lower, reached / 10, 1e-14)

    def _is_ready(self) -> bool:
        """Whether the dual seems good enough to settle the run. Each yes makes the next harder."""
        enough, interval = self._readiness * self._problem.allowed, self._problem.interval
        if not self._turns and self._value * (1 + 2 * self._drift) < interval.wanted_upper:
            return True
        if self._violation + 2 * self._drift < enough:
            self._maxima.survey(self._problem.budget.work / 30)
            if self._violation < enough:
                self._readiness /= 2
                return True
        return False

    def _has_stalled(self) -> bool:
        if len(self._turns) <= _PATIENCE or self._work < _LEAST_TRIAL:
            return False
        interval, recent, earlier = (
            self._problem.interval,
            self._turns[-_PATIENCE:],
            self._turns[:-_PATIENCE],
        )
        (weight, excess), (old_weight, old_excess) = np.min(recent, 0), np.min(earlier, 0)
        is_lighter = old_weight - weight > 0.1 * (interval.upper - interval.lower)
        return not (is_lighter or (self._is_provable and excess < 0.7 * old_excess))

    def _step(self) -> None:
        lagrangian, problem, start = self._lagrangian, self._problem, self._problem.budget.work
        is_first, accuracy = self._atoms is None, self._accuracy
        atoms = self._first_atoms() if self._atoms is None else self._exchanged(self._atoms)
        steps, least = _EVALUATIONS, _LEAST_PENALTY
        if self._drift < 1e-4 and accuracy < 5e-5:  # The last digits need longer descents.
            steps, least = 4 * _EVALUATIONS, 1.0
        elif self._drift > 1e-2 or accuracy > _SINGLE_ACCURACY:  # A rough minimum will do.
            steps = _EVALUATIONS // 2
        self._penalty = max(self._penalty, least)
        atoms = lagrangian.minimised(
            atoms, self._dual, self._penalty, steps, accuracy > _SINGLE_ACCURACY
        )
        dual, terms = lagrangian.solved(atoms, self._dual, self._penalty)
        self._atoms = atoms
        self._dual = symmetry.symmetrised(dual) if problem.reduction.symmetric else dual
        value = float(np.vdot(self._dual, lagrangian.core).real)
        self._value, self._drift = value, abs(value - self._value) / problem.interval.lower
        # At a minimum the dual has value one at each atom. Violations within this are no news.
        spread = np.percentile(np.abs(terms.weights / atoms.weights - 1), 90)
        self._noise = min(float(_SPREADS * spread + 30 * self._drift), 0.5)
        if is_first:  # The dual of one rough descent has no maxima worth knowing.
            return
        self._survey(_SURVEY_SHARE * (problem.budget.work - start))
        if self._violation > _USEFUL * problem.interval.gap:
            return
        if self._drift < 0.03 * self._violation:
            self._penalty = min(_PENALTY_STEP * self._penalty, _MOST_PENALTY)
        elif self._drift > 0.3 * self._violation:
            self._penalty /= _PENALTY_STEP

    def _first_atoms(self) -> Atoms:
        """Random atoms, light beside those of a resumed run. The best dual is the multiplier."""
        problem, count = self._problem, self._lagrangian.count
        self._dual = problem.best_dual() if problem.multiplier is None else problem.multiplier
        atoms = self._lagrangian.random_atoms(problem.rng)
        if not self._is_resumed:
            return atoms
        known = problem.best_atoms()
        known = known.only(np.arange(min(len(known.weights), 2 * count)))
        return Atoms(1e-4 * atoms.weights, atoms.factors).plus(known)

    def _survey(self, work: float) -> None:
        """Follow the last dual's maxima to this one's, and once it settles look for others."""
        problem, known = self._problem, self._maxima.points
        kept, accuracy = 8 + int(_KEPT * self._lagrangian.count), min(1e-3 * self._accuracy, 1e-4)
        self._maxima = maxima = Maxima(self._dual, problem.budget, problem.rng, kept, accuracy)
        if len(known):
            maxima.ascend(known[: 4 + int(work / maxima.start_work)])
        is_useful = self._drift < 1e-2 and self._is_provable
        maxima.survey(work if is_useful else 0.0, least=4)

    def _exchanged(self, atoms: Atoms) -> Atoms:
        """The atoms less the dead, and with the dual's clear violators that are new."""
        atoms, maxima = atoms.pruned(1 - 1e-6, 1e-8), self._maxima
        points = maxima.points[maxima.values > 1 + max(self._noise, _CLEAR * self._violation)]
        weights = np.full(len(points), _NEW_WEIGHT * np.median(atoms.weights))
        found = Atoms(weights, [rows.T.conj() for rows in maxima.climber.vectors(points)])
        new = np.flatnonzero(np.abs(atoms.cosines(found)).max(axis=0) < _SAME_ATOM)
        room = max(8 + 3 * self._lagrangian.count - len(atoms.weights), 0)
        return atoms.plus(found.only(new[:room]))
