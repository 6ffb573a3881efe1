"""Steering the Lagrangian: where its atoms start, and which join and leave."""

import math

import numpy as np

from tensornorms._core import monomials
from tensornorms._core.arrays import Array
from tensornorms._core.multilinear import gaussian
from tensornorms._nuclear.atoms import Atoms
from tensornorms._nuclear.lagrangian import Lagrangian
from tensornorms._nuclear.polish import Polisher
from tensornorms._run.maxima import Maxima
from tensornorms._run.reduction import Reduction
from tensornorms._run.run import Run

EVALUATIONS = 50  # Of the Lagrangian, in one step.
_PENALTIES = (0.2, 2.0)  # A small one fits the core sooner, a large one steadies the dual.
_ATOMS_PER_FREEDOM = 3  # A third as many could fit the core, but not at the least weight.


class Decomposer:
    """`dual` is the latest dual core, `value` its pairing with the core, and `maxima` its own.

    `drift` is how far the last step moved `value`, relative to the norm.
    """

    def __init__(self, run: Run, reduction: Reduction) -> None:
        self._run, self._core, self._symmetric = run, reduction.core, reduction.symmetric
        core = reduction.core
        freedom = core.size / (sum(core.shape) - core.ndim + 1)
        if reduction.symmetric:
            freedom = monomials.count(core.shape[:1], [core.ndim]) / len(core)
        self._count = math.ceil(_ATOMS_PER_FREEDOM * freedom)
        self.value = math.sqrt(run.lower * min(run.upper, 4 * run.lower))
        self.drift = math.inf
        self._lagrangian = Lagrangian(core, reduction.symmetric, self.value)
        self._atoms: Atoms | None = None
        self.dual = np.zeros_like(core)
        self.maxima = Maxima(self.dual, run)
        self._noise, self._penalty = math.inf, _PENALTIES[0]

    @property
    def step_work(self) -> float:
        """Roughly the nanoseconds of one `step`."""
        return EVALUATIONS * self._lagrangian.evaluation_work(self._count)

    @property
    def work(self) -> float:
        """The work so far."""
        return self._lagrangian.work

    @property
    def violation(self) -> float:
        """How far the dual's spectral norm is known to exceed one."""
        return self.maxima.best - 1

    @property
    def _multiplier(self) -> Array:
        return self.dual.reshape(-1, self.dual.shape[-1])

    def start_from(self, atoms: Atoms, dual: Array) -> None:
        """Begin with an earlier decomposition of the core and its dual, and light random atoms."""
        atoms = atoms.only(np.arange(min(len(atoms.weights), 2 * self._count)))
        weights, factors = self._random()
        self._atoms, self.dual = Atoms(1e-4 * weights, factors).plus(atoms), dual

    def step(self) -> None:
        """Exchange atoms, minimise, update the dual, and survey it for violators."""
        lagrangian, run, before = self._lagrangian, self._run, self.work
        atoms = self._random() if self._atoms is None else self._exchanged(self._atoms)
        steps, least = EVALUATIONS, _PENALTIES[0]
        if self.drift < 1e-4 and self._allowed < 5e-5:  # The last digits need longer descents.
            steps, least = 4 * EVALUATIONS, 1.0
        elif self.drift > 1e-2 or self._allowed > 5e-3:  # A rough minimum will do.
            steps = EVALUATIONS // 2
        self._penalty = max(self._penalty, least)
        atoms = lagrangian.minimised(atoms, self._multiplier, self._penalty, steps, run.tick)
        multiplier, terms = lagrangian.solved(atoms, self._multiplier, self._penalty)
        self._atoms, self.dual = atoms, multiplier.reshape(self._core.shape)
        if self._symmetric:
            self.dual = monomials.symmetrised(self.dual)
        value = float(np.vdot(self.dual, self._core).real)
        self.value, self.drift = value, abs(value - self.value) / run.lower
        # At a minimum the dual has value one at each atom. Violations within this are no news.
        wobble = np.percentile(np.abs(terms.weights / atoms.weights - 1), 90)
        self._noise = min(float(4 * wobble + 30 * self.drift), 0.5)
        self._survey(0.15 * (self.work - before) if self.drift < 1e-2 else 0.0)
        if self.drift < 0.03 * self.violation:
            self._penalty = min(1.3 * self._penalty, _PENALTIES[1])
        elif self.drift > 0.3 * self.violation:
            self._penalty /= 1.3

    def _survey(self, work: float) -> None:
        known, accuracy = self.maxima.points, min(1e-3 * self._allowed, 1e-5)
        self.maxima = Maxima(self.dual, self._run, 8 + self._count // 8, accuracy)
        if len(known):
            self.maxima.ascend(known)
        self.maxima.survey(work, least=8)

    @property
    def _allowed(self) -> float:
        return max(self._run.tolerance(self._run.lower) / self._run.lower, 1e-14)

    def _random(self) -> Atoms:
        rng, count = self._run.rng, self._count
        profiles = self._lagrangian.profiles
        factors = [np.sqrt(p) * gaussian(rng, (len(p), count), self._core) for p in profiles]
        return Atoms(np.full(count, self.value / count), Atoms.of(np.ones(count), factors).factors)

    def _exchanged(self, atoms: Atoms) -> Atoms:
        """The atoms less the dead, and with the dual's clear violators that are new."""
        atoms, maxima = atoms.pruned(1 - 1e-6, 1e-8), self.maxima
        points = maxima.points[maxima.values > 1 + max(self._noise, self.violation / 2)]
        weights = np.full(len(points), 0.04 * np.median(atoms.weights))
        found = Atoms(weights, [rows.T.conj() for rows in maxima.climber.vectors(points)])
        new = np.flatnonzero(np.abs(atoms.cosines(found)).max(axis=0) < 0.995)
        return atoms.plus(found.only(new[: max(8 + 3 * self._count - len(atoms.weights), 0)]))

    def polished(self, work: float) -> Atoms:
        """Few terms that add up to the core, from about this much `work`."""
        assert self._atoms is not None
        polisher = Polisher(
            self._lagrangian, self._core, self._multiplier, self._allowed, self._run.tick
        )
        return polisher.polished(self._atoms, self._penalty, work)
