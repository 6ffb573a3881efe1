"""Proving the incumbent a global maximum with a sum of squares that is pinned there.

A program seeks positive semidefinite blocks whose null vectors, the *pins*, are given by the
maximisers. Its descent pushes their other eigenvalues above a *level*. If the level has to fall
below zero, the program cannot prove the incumbent, but still proves a larger bound. See
docs/methods.md.

The three methods of programs.py share this driver. Each tries its own programs, the smallest first.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from tensornorms._core.blas import single_blas
from tensornorms._core.errors import CertificateError
from tensornorms._core.lazy import cached_property, imported
from tensornorms._engines.pinned.descent import step_work
from tensornorms._engines.pinned.program import Pinnable, Program
from tensornorms._loop.method import TOKEN_NARROWING, Forecast
from tensornorms._methods.problems.spectral import NEW_INCUMBENT_RISE, SpectralProblem

USUAL_STEPS = 15  # A program usually takes this many steps to close, or to show that it cannot.
_MOST_STEPS = 300  # A program is given up after so many steps, however it is doing.
_PROOF_STEPS = 4  # Factoring the blocks and checking the proof take as long as so many steps.
_LEAST_WORK = 8e6  # The smallest program takes this much work, from its setup to its checked proof.
_PLANNING_WORK = 3e5  # Listing a method's programs takes this much work.
_UNPLANNED_CHANCE = 0.5  # Until they are listed, the method is given this chance of closing.
_VECTOR_WORK = 1.5e4  # Handling one vector of a point, in a start or a pin, takes this much work.
# A program under way is expected to take at least its steps so far, divided by this, again.
_FURTHER_STEPS_DIVISOR = 3

# A bound that does not close the run is offered once the work since the last offer is this multiple
# of an offer's own, and the count of steps has grown by this factor.
_OFFER_WORK_FACTOR, _OFFER_STEPS_GROWTH = 12, 1.5
# If the program cannot close, a bound is also offered whenever it removes this share of the gap.
_OFFER_NARROWING = 0.2
# A last offer is made once the work left is less than that of this many offers and this many steps.
_LAST_OFFERS, _LAST_STEPS = 1.5, 2
# After any offer, the count of steps must grow by this factor before an offer that aims to close.
_RETRY_STEPS_GROWTH = 1.1
# So that the blocks have Cholesky factors, the squared bound is raised by this share of what the
# tolerance allows, but by a relative amount between these two.
_MARGIN_SHARE, _LEAST_MARGIN, _MOST_MARGIN = 0.25, 1e-13, 2e-9
_RESOLUTION = 1e-7  # Single precision cannot tell eigenvalues apart that are nearer than this.
# A stalled program that cannot close ends once it could remove less than this share of its gap.
_WORTHWHILE_NARROWING = 0.05
# It also ends if there is time for this many steps of the next program.
_SUCCESSOR_STEPS = 2 * USUAL_STEPS

# Ascents first start from the low eigenvectors at this step, and then each time the steps double.
_FIRST_ASCENT_STEP = 3
_STARTS = 8  # This many of those ascents are made each time.
_TIE_STARTS = 48  # Once several maxima are seen to tie, this many random ascents look for the rest.


class Proposal(NamedTuple):
    """A program with blocks of these `sizes`, which closes the run with about this `chance`.

    `build` takes `work` beyond that of the blocks, and gives None if the program is of no use.
    The descent is expected to take so many `steps`.
    """

    sizes: list[int]
    chance: float
    build: Callable[[], Program | None]
    work: float = 0.0
    steps: float = USUAL_STEPS


class Pinned(ABC):
    """Descends on one program after another, and offers the bounds that they prove."""

    def __init__(self, problem: SpectralProblem) -> None:
        self._problem, self._maxima, self._budget = problem, problem.maxima, problem.budget
        self._program: Program | None = None
        self._plans: list[Proposal] = []
        self._is_planned, self._tried = False, 0
        self._next_look, self._offered_at, self._offered_step = 0, 0.0, 0

    @abstractmethod
    def _planned(self) -> list[Proposal]:
        """The programs to try, in order."""

    @cached_property
    def _is_complex(self) -> bool:
        """Whether the blocks are complex. Real entries have real blocks over either field."""
        core = self._problem.reduction.core
        return bool(core.dtype.kind == "c" and core.imag.any())

    def forecast(self) -> Forecast | None:
        if not self._is_planned:
            return Forecast(_LEAST_WORK, _UNPLANNED_CHANCE)
        if self._tried >= len(self._plans):
            return None
        plan, program = self._plans[self._tried], self._program
        if program is None:
            work = _LEAST_WORK + plan.work + (plan.steps + _PROOF_STEPS) * self._step_work
            return Forecast(work, plan.chance, work / plan.chance)
        steps = program.descent.steps
        further = max(plan.steps - steps, steps / _FURTHER_STEPS_DIVISOR)
        work = (further + _PROOF_STEPS) * self._step_work
        if self._may_close(program):
            return Forecast(work, plan.chance, work / plan.chance)
        return Forecast(work, max(self._narrowing(self._hoped(program)) / 2, TOKEN_NARROWING))

    def advance(self, work: float) -> None:
        if not self._is_planned:  # Planning any sooner would slow a quick run down.
            self._plans, self._is_planned = self._planned(), True
            self._budget.charge(_PLANNING_WORK)
            self._budget.tick()
            return
        imported("scipy.linalg")  # It brings a BLAS of its own, which is yet to be limited.
        end = self._budget.work + work
        with single_blas():
            if self._program is None:
                self._begin(self._plans[self._tried])
            while self._program is not None:
                self._step(self._program)
                if self._budget.work >= end or self._problem.interval.verdict is not None:
                    break

    @property
    def _step_work(self) -> float:
        return step_work(self._plans[self._tried].sizes, self._is_complex)

    def _begin(self, plan: Proposal) -> None:
        if self._maxima.are_many() and not self._problem.is_flat:
            self._problem.ties.survey(_TIE_STARTS)
        self._program = plan.build()
        self._next_look = _FIRST_ASCENT_STEP
        self._offered_at, self._offered_step = self._budget.work, 0
        if self._program is None:
            self._tried += 1
            return
        if isinstance(self._program, Pinnable):
            self._pin(self._program)
        self._budget.charge(_LEAST_WORK / 4 + self._step_work)
        self._budget.tick()

    def _step(self, program: Program) -> None:
        problem, descent = self._problem, program.descent
        descent.step()
        self._budget.charge(descent.work)
        is_due = program.bound(descent.shifts) <= max(problem.wanted, program.value)
        may_retry = descent.steps > _RETRY_STEPS_GROWTH * self._offered_step
        if is_due and may_retry and self._offer(program):
            # Any gap that is left is due to rounding, which no other program would remove.
            self._program, self._tried = None, len(self._plans)
            return
        has_stalled, is_over = descent.has_stalled, descent.steps >= _MOST_STEPS
        if has_stalled:
            is_over |= descent.level - descent.hope < _RESOLUTION
            descent.lower_level()
        if (has_stalled or descent.steps >= self._next_look) and not problem.is_flat:
            self._look_for_maxima(program)
        if self._is_overtaken(program.value):
            if isinstance(program, Pinnable):
                self._pin(program)
            else:  # It was built round the old incumbent, and so were those before it.
                self._program, self._tried = None, 0
        elif is_over or (has_stalled and self._is_spent(program)):
            self._offer(program)
            self._program, self._tried = None, self._tried + 1
        elif self._is_offer_due(program):
            self._offer(program)
        self._budget.tick()

    def _is_overtaken(self, value: float) -> bool:
        return self._maxima.best > value * (1 + NEW_INCUMBENT_RISE)

    def _look_for_maxima(self, program: Program) -> None:
        """Ascend from the low eigenvectors, and pin any further maximisers that they lead to."""
        starts = program.starts(_STARTS, self._problem.rng)
        self._problem.ties.climb_from(np.array([np.concatenate(point) for point in starts]))
        self._next_look = 2 * program.descent.steps
        self._budget.charge(_STARTS * _VECTOR_WORK * self._problem.reduction.core.ndim)
        if isinstance(program, Pinnable):
            self._pin(program)

    def _pin(self, program: Pinnable) -> None:
        """Pin the tied maximisers, unless so many maxima nearly tie that pins would not help."""
        problem = self._problem
        points = [] if problem.is_flat else problem.ties.points()  # It may raise the incumbent.
        program.pin(self._maxima.best, points)
        vectors = len(points) * len(program.descent.sizes) * problem.reduction.core.ndim
        self._budget.charge(vectors * _VECTOR_WORK)

    def _hoped(self, program: Program) -> float:
        """The bound if every block reached the level. It is about the best that can be had."""
        descent = program.descent
        return program.bound(np.full(len(descent.sizes), max(-descent.level, 0.0)))

    def _may_close(self, program: Program) -> bool:
        return self._hoped(program) <= max(self._problem.wanted, program.value)

    def _narrowing(self, bound: float) -> float:
        """The share of the gap that this bound on the core would remove."""
        upper, best = self._problem.upper, self._maxima.best
        return 1 - (bound - best) / (upper - best) if bound < upper else 0.0

    def _is_spent(self, program: Program) -> bool:
        """Whether the program has done what it can, or should make way for the next."""
        descent, hoped = program.descent, self._hoped(program)
        if self._may_close(program):
            return False
        reached = min(program.bound(descent.shifts), self._problem.upper)
        has_settled = reached - hoped < _WORTHWHILE_NARROWING * (reached - program.value)
        return has_settled or self._has_successor()

    def _has_successor(self) -> bool:
        """Whether another program is likely to do better, and there is time for it."""
        if self._tried + 1 >= len(self._plans):
            return False
        work = step_work(self._plans[self._tried + 1].sizes, self._is_complex)
        return _SUCCESSOR_STEPS * work < self._budget.work_left

    def _is_offer_due(self, program: Program) -> bool:
        """Whether to offer a bound that does not close the run, in case the run is cut short."""
        work, budget, descent = _PROOF_STEPS * self._step_work, self._budget, program.descent
        waited = budget.work - self._offered_at
        if budget.work_left < _LAST_OFFERS * work + _LAST_STEPS * descent.work:
            return waited > work / 2
        gain = self._narrowing(program.bound(descent.shifts))
        if gain > _OFFER_NARROWING and not self._may_close(program):
            return True
        return (
            waited > _OFFER_WORK_FACTOR * work
            and descent.steps >= _OFFER_STEPS_GROWTH * self._offered_step
        )

    def _offer(self, program: Program) -> bool:
        """Offer what the blocks prove, if that is new. Return whether they were definite."""
        problem, descent = self._problem, program.descent
        if not self._narrowing(program.bound(descent.shifts)) > 0:
            return False
        slack = (problem.wanted / program.value) ** 2 - 1
        room = min(max(slack * _MARGIN_SHARE, _LEAST_MARGIN), _MOST_MARGIN) / len(descent.sizes)
        factors, shifts = descent.factors(room)
        # Making the proof checks it. If rounding margins fail it, there is nothing to offer.
        with suppress(CertificateError):
            problem.offer(program.proof(factors, shifts))
        self._budget.charge(_PROOF_STEPS * self._step_work)
        self._offered_at, self._offered_step = self._budget.work, descent.steps
        return bool(not descent.shifts.any() and shifts.sum() <= _RESOLUTION)
