"""Proving the incumbent a global maximum with a sum of squares that is pinned there.

Three methods share this driver. Each tries its own programs in turn, the smallest first.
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
from tensornorms._loop.method import Forecast
from tensornorms._methods.problems.spectral import SpectralProblem

USUAL_STEPS = 15  # The steps that a program usually takes to close, or to show that it cannot.
_MOST_STEPS = 300  # A program is given up after so many steps, however it is doing.
_PROOF_STEPS = 4  # Factoring the blocks and checking the proof take as long as so many steps.
_LEAST_WORK = 8e6  # The work of the smallest program, from setting it up to checking its proof.
_PLANNING_WORK = 3e5  # The work of listing a method's programs.
_UNPLANNED_CHANCE = 0.5  # The chance of closing that is assumed until they are listed.
_VECTOR_WORK = 1.5e4  # The work of handling one vector of a point, in a start or in a pin.

# A bound that does not close the run is offered after this multiple of the work of an offer. If the
# program cannot close, it is also offered whenever it would remove this share of the gap.
_OFFER_EVERY, _OFFER_GAIN = 12, 0.2
_RETRY = 1.1  # After an offer, the count of steps must grow by this factor before one to close.
# The least and the most that is added to the squared bound, so that the blocks have factors.
_LEAST_ROOM, _MOST_ROOM = 1e-13, 2e-9
_RESOLUTION = 1e-7  # Single precision cannot tell eigenvalues apart that are nearer than this.
_SETTLED = 0.05  # A program that cannot close ends once it could remove only this share of its gap.

_SAME_VALUE = 1e-12  # A new incumbent counts if it is higher by this share.
_FIRST_LOOK = 3  # The step at which ascents first start from the low eigenvectors. It then doubles.
_STARTS = 8  # The number of those ascents at each look.
_TIE_STARTS = 48  # Random ascents that look for the maximisers, once several are seen to tie.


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
        """Whether the blocks are. Real entries have real blocks over either field."""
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
        work = (max(plan.steps - steps, steps / 3) + _PROOF_STEPS) * self._step_work
        if self._may_close(program):
            return Forecast(work, plan.chance, work / plan.chance)
        return Forecast(work, max(self._narrowing(self._hoped(program)) / 2, 1e-3))

    def advance(self, work: float) -> None:
        if not self._is_planned:  # That would be a large part of a quick run, so it waits till now.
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
        self._next_look, self._offered_at, self._offered_step = _FIRST_LOOK, self._budget.work, 0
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
        if is_due and descent.steps > _RETRY * self._offered_step and self._offer(program):
            self._program, self._tried = None, len(self._plans)  # Only rounding can be left.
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
        return self._maxima.best > value * (1 + _SAME_VALUE)

    def _look_for_maxima(self, program: Program) -> None:
        """Ascend from the low eigenvectors, and pin any further maximisers that they lead to."""
        starts = program.starts(_STARTS, self._problem.rng)
        self._problem.ties.climb_from(np.array([np.concatenate(point) for point in starts]))
        self._next_look = 2 * program.descent.steps
        self._budget.charge(_STARTS * _VECTOR_WORK * self._problem.reduction.core.ndim)
        if isinstance(program, Pinnable):
            self._pin(program)

    def _pin(self, program: Pinnable) -> None:
        """A flat tensor has too many maxima near its best for a pin at one of them to help."""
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
        has_settled = reached - hoped < _SETTLED * (reached - program.value)
        return has_settled or self._has_successor()

    def _has_successor(self) -> bool:
        """Whether another program is likely to do better, and there is time for it."""
        if self._tried + 1 >= len(self._plans):
            return False
        work = step_work(self._plans[self._tried + 1].sizes, self._is_complex)
        return 2 * USUAL_STEPS * work < self._budget.work_left

    def _is_offer_due(self, program: Program) -> bool:
        """Now and then, more often if the program cannot close, and while there is still time."""
        work, budget, descent = _PROOF_STEPS * self._step_work, self._budget, program.descent
        waited = budget.work - self._offered_at
        if budget.work_left < 1.5 * work + 2 * descent.work:
            return waited > work / 2
        gain = self._narrowing(program.bound(descent.shifts))
        if gain > _OFFER_GAIN and not self._may_close(program):
            return True
        return waited > _OFFER_EVERY * work and descent.steps >= 1.5 * self._offered_step

    def _offer(self, program: Program) -> bool:
        """Offer what the blocks prove, if that is new. Return whether they were definite."""
        problem, descent = self._problem, program.descent
        if not self._narrowing(program.bound(descent.shifts)) > 0:
            return False
        slack = (problem.wanted / program.value) ** 2 - 1
        room = min(max(slack / 4, _LEAST_ROOM), _MOST_ROOM) / len(descent.sizes)
        factors, shifts = descent.factors(room)
        with suppress(CertificateError):  # A corner's own margins may exceed what was left.
            problem.offer(program.proof(factors, shifts))
        self._budget.charge(_PROOF_STEPS * self._step_work)
        self._offered_at, self._offered_step = self._budget.work, descent.steps
        return bool(not descent.shifts.any() and shifts.sum() <= _RESOLUTION)
