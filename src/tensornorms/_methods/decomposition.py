"""An upper bound on the nuclear norm, and a candidate dual, from an augmented Lagrangian.

Each step exchanges *atoms*, which are weighted rank-one terms, minimises, and updates the
multiplier, which is the dual tensor Z. Local maxima of Z above one are the atoms that are missing.
The *penalty* is the M of `lagrangian`, whose inverse weighs the squared residual.

Three relative numbers steer the method. The *violation* is ‖Z‖σ - 1, as far as ascents can tell.
The *drift* is how far the last step moved the pairing Re⟨Z, T⟩, over the lower bound. The *excess*
is the relative gap that would be left if the best maximum known of Z were proved to be its norm.
"""

import math

import numpy as np

from tensornorms._engines.ascent.maxima import Maxima
from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._engines.decomposition.lagrangian import Lagrangian
from tensornorms._engines.decomposition.polish import Polisher
from tensornorms._engines.search.cost import dimensions_of
from tensornorms._loop.method import TURNS_TO_CLOSE, Forecast
from tensornorms._methods.problems.nuclear import CandidateDual, NuclearProblem
from tensornorms._prepare import symmetry

# No Lagrangian is used whose evaluation takes more work than this, since Ctrl-C would have to wait
# for it and its arrays would run to gigabytes.
MOST_EVALUATION_WORK = 3e9
# The first guess at the norm is √(lower × upper), with upper cut off at this multiple of lower.
_GUESS_RATIO = 4
# In a resumed run the random atoms' weights are multiplied by this, beside the known atoms.
_RESUMED_WEIGHT_FACTOR = 1e-4

# A step evaluates the Lagrangian this many times, if it is rough, ordinary or fine.
_ROUGH_EVALUATIONS, _EVALUATIONS, _FINE_EVALUATIONS = 25, 50, 200
# Single precision serves while the relative accuracy sought is coarser than this.
_SINGLE_ACCURACY = 2e-4
# A step is rough if it uses single precision, or if the drift is above this. Until the drift has
# fallen below it, few new maxima of the dual are sought.
_ROUGH_DRIFT = 1e-2
# A step is fine once the drift and the relative accuracy sought are below these.
_FINE_DRIFT, _FINE_ACCURACY = 1e-4, 5e-5
# The relative accuracy sought is this many times finer than that reached, but never below this.
_ACCURACY_FACTOR, _FINEST_ACCURACY = 10, 1e-14
_DRIFT_FACTOR = 2  # The pairing may yet move by this multiple of the drift.

# The penalty starts at the first of these and stays between the others. A small one fits the core
# sooner, and a large one steadies the dual and suits random atoms.
_FIRST_PENALTY, _LEAST_PENALTY, _MOST_PENALTY = 0.6, 0.2, 4.0
_FINE_PENALTY = 1.0  # The penalty of a fine step is at least this.
_ADAPT_PENALTY_WITHIN = 3  # The penalty adapts only while ‖Z‖σ - 1 ≤ this × the relative gap.
# It then rises if drift / violation is below the first of these, and falls if above the second.
_RAISE_PENALTY_BELOW, _LOWER_PENALTY_ABOVE = 0.03, 0.3
_PENALTY_FACTOR = 1.3  # It rises or falls by this factor in one step.

_SURVEY_SHARE = 0.25  # Finding the dual's maxima gets this share of the work of a step's descent.
_LEAST_STARTS = 4  # Each step ascends from at least this many old maxima, and as many new points.
# This many of the dual's maxima are kept, plus this many for each atom.
_LEAST_MAXIMA, _MAXIMA_AN_ATOM = 8, 0.4
# An ascent ends once a sweep's relative gain is below this share of the accuracy sought.
_ASCENT_ACCURACY_SHARE = 1e-3

# At an exact minimum the dual has value one at each atom. The spread is this percentile, over the
# atoms, of its distance from one.
_SPREAD_PERCENTILE = 90
# A violation is noise up to these multiples of the spread and of the drift, added together, but
# never beyond the third number.
_NOISE_SPREADS, _NOISE_DRIFTS, _MOST_NOISE = 1.5, 30, 0.5
# A maximum becomes an atom if its violation is above the noise, and its cosine with every atom is
# below this.
_NEW_ATOM_COSINE = 0.995
_NEW_WEIGHT_SHARE = 0.1  # A new atom gets this share of the median weight.
# Atoms are added only up to this multiple of the Lagrangian's usual number, plus this many.
_MOST_ATOMS_FACTOR, _EXTRA_ATOMS = 3, 8
# Atoms with at least this cosine are merged, and the lightest are dropped, up to this share of the
# total weight.
_MERGE_COSINE, _DROPPED_SHARE = 1 - 1e-6, 1e-8

# A turn is expected to add this share to the method's work so far, and to lower the total weight by
# this share of what the last turn did.
_TURN_SHARE = 0.5
_POLISH_SHARE = 0.25  # Polishing the terms after a turn is allowed this share of the method's work.
_TURN_STEPS = 2  # A turn is expected to take at least the work of this many ordinary steps.
# The first turn is expected to remove this share of the gap, and a later one at least this share.
_FIRST_NARROWING, _LEAST_NARROWING = 0.5, 0.02
# A better dual is expected to remove this share of the gap if the excess equals the relative gap,
# and less in proportion as the two differ.
_DUAL_NARROWING = 0.4
# A search can prove a dual only if its spheres have at most this many real dimensions in all.
_PROVABLE_DIMENSIONS = 16
# The dual is first thought ready for a proof once its violation is below this share of the relative
# gap that would settle the run.
_FIRST_READY_SHARE = 0.4
# Before that is believed, random ascents get the run's work so far, divided by this.
_READY_SURVEY_DIVISOR = 30

# The method stalls once this many turns have made no progress, if it has had this much work in all.
_STALL_TURNS, _STALL_LEAST_WORK = 6, 1e9
# Progress is to lower the total weight by this share of the gap, or, where a search can prove the
# dual, to cut the excess to this share of its earlier best.
_STALL_GAP_SHARE, _STALL_EXCESS_SHARE = 0.1, 0.7


class Decomposition:
    """Each turn takes some steps, offers the polished terms, and shares its dual as a candidate."""

    def __init__(self, problem: NuclearProblem, is_resumed: bool) -> None:
        self._problem, self._is_resumed = problem, is_resumed
        core, symmetric = problem.reduction.core, problem.reduction.symmetric
        lower, upper = problem.interval.lower, problem.interval.upper
        self._value, self._drift = math.sqrt(lower * min(upper, _GUESS_RATIO * lower)), math.inf
        self._lagrangian = Lagrangian(core, symmetric, self._value, problem.budget, problem.workers)
        self._is_provable = dimensions_of(core, symmetric)[0] <= _PROVABLE_DIMENSIONS
        self._atoms: Atoms | None = None
        self._dual = np.zeros_like(core)
        self._maxima = Maxima(self._dual, problem.budget, problem.rng)
        self._penalty, self._noise = _FIRST_PENALTY, math.inf
        self._readiness = _FIRST_READY_SHARE
        self._work = 0.0
        self._turns: list[tuple[float, float]] = []  # Each is a total weight and an excess.

    def forecast(self) -> Forecast | None:
        evaluation = self._lagrangian.evaluation_work(self._lagrangian.count, rough=True)
        if evaluation > MOST_EVALUATION_WORK or self._has_stalled():
            return None
        if not self._turns:
            return Forecast(_TURN_STEPS * _EVALUATIONS * evaluation, _FIRST_NARROWING)
        problem = self._problem
        work = max(_TURN_SHARE * self._work, _TURN_STEPS * _EVALUATIONS * evaluation)
        interval, (weight, excess) = problem.interval, self._turns[-1]
        earlier = self._turns[-2][0] if len(self._turns) > 1 else 2 * weight - problem.least_norm
        hoped = weight - _TURN_SHARE * abs(earlier - weight)
        narrowing = max(interval.narrowing(upper=hoped), _LEAST_NARROWING)
        if self._is_provable:  # A better dual narrows the gap once a search has proved it.
            ratio = excess / interval.gap
            narrowing = max(narrowing, _DUAL_NARROWING * min(ratio, 1 / ratio))
        may_close = interval.wanted_lower(problem.least_norm) <= interval.lower
        return Forecast(work, narrowing, TURNS_TO_CLOSE * work if may_close else math.inf)

    def advance(self, work: float) -> None:
        problem, budget, start = self._problem, self._problem.budget, self._problem.budget.work
        planned = max(work / 2, _TURN_SHARE * self._work)
        end = start + min(planned, budget.work_left / 2)
        steps, least = 0, 2 if self._turns else 3
        while steps < 2 or not ((budget.work >= end and steps >= least) or self._is_ready()):
            self._step()
            steps += 1
        assert self._atoms is not None
        polisher = Polisher(self._lagrangian, self._dual, self._accuracy)
        terms = polisher.polished(
            self._atoms, self._penalty, (self._work + budget.work - start) * _POLISH_SHARE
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
        """The relative accuracy to work to: finer than that reached, down to the tolerance."""
        interval = self._problem.interval
        reached = min(interval.gap, abs(self._violation) + _DRIFT_FACTOR * self._drift)
        return max(
            interval.tolerance(interval.lower) / interval.lower,
            reached / _ACCURACY_FACTOR,
            _FINEST_ACCURACY,
        )

    def _is_ready(self) -> bool:
        """Whether the dual seems good enough to settle the run.

        Each time its violation passes this test, the violation allowed next time is halved.
        """
        enough, interval = self._readiness * self._problem.allowed, self._problem.interval
        highest = self._value * (1 + _DRIFT_FACTOR * self._drift)
        # The first turn also ends as soon as its upper bound alone may settle the run.
        if not self._turns and highest < interval.wanted_upper:
            return True
        if self._violation + _DRIFT_FACTOR * self._drift < enough:
            self._maxima.survey(self._problem.budget.work / _READY_SURVEY_DIVISOR)
            if self._violation < enough:
                self._readiness /= 2
                return True
        return False

    def _has_stalled(self) -> bool:
        if len(self._turns) <= _STALL_TURNS or self._work < _STALL_LEAST_WORK:
            return False
        interval, recent, earlier = (
            self._problem.interval,
            self._turns[-_STALL_TURNS:],
            self._turns[:-_STALL_TURNS],
        )
        (weight, excess), (old_weight, old_excess) = np.min(recent, 0), np.min(earlier, 0)
        is_lighter = old_weight - weight > _STALL_GAP_SHARE * (interval.upper - interval.lower)
        return not (is_lighter or (self._is_provable and excess < _STALL_EXCESS_SHARE * old_excess))

    def _step(self) -> None:
        lagrangian, problem, start = self._lagrangian, self._problem, self._problem.budget.work
        is_first, accuracy = self._atoms is None, self._accuracy
        atoms = self._first_atoms() if self._atoms is None else self._exchanged(self._atoms)
        steps, least = _EVALUATIONS, _LEAST_PENALTY
        if self._drift < _FINE_DRIFT and accuracy < _FINE_ACCURACY:
            steps, least = _FINE_EVALUATIONS, _FINE_PENALTY
        elif self._drift > _ROUGH_DRIFT or accuracy > _SINGLE_ACCURACY:
            steps = _ROUGH_EVALUATIONS
        self._penalty = max(self._penalty, least)
        atoms = lagrangian.minimised(
            atoms, self._dual, self._penalty, steps, accuracy > _SINGLE_ACCURACY
        )
        dual, terms = lagrangian.solved(atoms, self._dual, self._penalty)
        self._atoms = atoms
        self._dual = symmetry.symmetrised(dual) if problem.reduction.symmetric else dual
        value = float(np.vdot(self._dual, lagrangian.core).real)
        self._value, self._drift = value, abs(value - self._value) / problem.interval.lower
        spread = np.percentile(np.abs(terms.weights / atoms.weights - 1), _SPREAD_PERCENTILE)
        self._noise = min(float(_NOISE_SPREADS * spread + _NOISE_DRIFTS * self._drift), _MOST_NOISE)
        if is_first:  # The dual of one rough descent has no maxima worth knowing.
            return
        self._survey(_SURVEY_SHARE * (problem.budget.work - start))
        if self._violation > _ADAPT_PENALTY_WITHIN * problem.interval.gap:
            return
        if self._drift < _RAISE_PENALTY_BELOW * self._violation:
            self._penalty = min(_PENALTY_FACTOR * self._penalty, _MOST_PENALTY)
        elif self._drift > _LOWER_PENALTY_ABOVE * self._violation:
            self._penalty /= _PENALTY_FACTOR

    def _first_atoms(self) -> Atoms:
        """Random atoms, with those of a resumed run if any. This also sets the first multiplier."""
        problem, count = self._problem, self._lagrangian.count
        self._dual = problem.best_dual() if problem.multiplier is None else problem.multiplier
        atoms = self._lagrangian.random_atoms(problem.rng)
        if not self._is_resumed:
            return atoms
        known = problem.best_atoms()
        known = known.only(np.arange(min(len(known.weights), 2 * count)))
        return Atoms(_RESUMED_WEIGHT_FACTOR * atoms.weights, atoms.factors).plus(known)

    def _survey(self, work: float) -> None:
        """Ascend on the new dual from the last one's maxima, and from random points."""
        problem, known = self._problem, self._maxima.points
        kept = _LEAST_MAXIMA + int(_MAXIMA_AN_ATOM * self._lagrangian.count)
        accuracy = _ASCENT_ACCURACY_SHARE * self._accuracy
        self._maxima = maxima = Maxima(self._dual, problem.budget, problem.rng, kept, accuracy)
        if len(known):
            maxima.ascend(known[: _LEAST_STARTS + int(work / maxima.start_work)])
        is_useful = self._drift < _ROUGH_DRIFT and self._is_provable
        maxima.survey(work if is_useful else 0.0, least=_LEAST_STARTS)

    def _exchanged(self, atoms: Atoms) -> Atoms:
        """The atoms, merged and pruned, and new ones at the dual's maxima well above one."""
        atoms, maxima = atoms.pruned(_MERGE_COSINE, _DROPPED_SHARE), self._maxima
        points = maxima.points[maxima.values > 1 + self._noise]
        weights = np.full(len(points), _NEW_WEIGHT_SHARE * np.median(atoms.weights))
        found = Atoms(weights, [rows.T.conj() for rows in maxima.climber.vectors(points)])
        new = np.flatnonzero(np.abs(atoms.cosines(found)).max(axis=0) < _NEW_ATOM_COSINE)
        most = _EXTRA_ATOMS + _MOST_ATOMS_FACTOR * self._lagrangian.count
        room = max(most - len(atoms.weights), 0)
        return atoms.plus(found.only(new[:room]))
