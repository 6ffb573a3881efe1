"""Witnesses from sums of squares of rising degree, which see entanglement that transposes miss."""

import math

import numpy as np

from tensornorms._engines.sos.witness import WitnessProgram, witness_rings
from tensornorms._input.sizes import long_modes
from tensornorms._loop.method import Forecast
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof.quantum.records import Witness
from tensornorms.quantum._roots import padded, root_of
from tensornorms.quantum._threshold import ThresholdProblem

_FIRST_STEPS = 40  # About how many steps a degree takes before it says anything.
_LOOK_EVERY = 10  # Steps between two estimates.
_PATIENCE = 30  # Estimates without progress, after which a degree is given up.
_SETTLED = 0.6  # A value is believed once it is in doubt by only this share of its shortfall.
_SOLVED = 0.02  # The share of the resolution within which there is no more to gain.
_BLIND = 0.05  # The share of the gap to expect while nothing says that the upper bound is poor.


class Extensions:
    """Solves one degree after another, and leaves each that settles short of what is wanted."""

    def __init__(self, problem: ThresholdProblem) -> None:
        self._problem, dims = problem, problem.dims
        self._order = sorted(range(len(dims)), key=dims.__getitem__)  # Small parties are raised.
        both = [*self._order, *(len(dims) + party for party in self._order)]
        self._state = problem.state.reshape(2 * dims).transpose(both).reshape(problem.size, -1)
        self._rings = witness_rings(sorted(long_modes(dims)), bool(self._state.imag.any()))
        self._program: WitnessProgram | None = None
        self._looks: list[tuple[float, float]] = []  # The program's value, and its proved bound.

    def forecast(self) -> Forecast | None:
        problem, interval = self._problem, self._problem.interval
        if self._program is not None and self._is_spent():
            self._rings, self._program = self._rings[1:], None
        if not (self._rings and problem.has_transposes) or interval.upper <= problem.wanted_upper:
            return None
        if interval.upper - interval.lower <= problem.resolution:
            return None
        steps = _FIRST_STEPS if self._program is None else _LOOK_EVERY * len(self._looks) / 2
        work, gain = steps * self._rings[0][1], interval.narrowing(upper=problem.ceiling)
        may_close = problem.ceiling < problem.wanted_upper
        return Forecast(work, max(gain / 2, _BLIND), 4 * work if may_close else math.inf)

    def advance(self, work: float) -> None:
        problem, (ring, step) = self._problem, self._rings[0]
        if self._program is None:
            self._program, self._looks = WitnessProgram(ring, self._state), []
        end = problem.budget.work + work
        while len(self._looks) < 2 or not (problem.budget.work >= end or self._is_done()):
            for _ in range(_LOOK_EVERY):
                self._program.solver.step()
                problem.budget.charge(step)
            self._looks.append(self._program.estimates())
        if (bound := self._looks[-1][1]) < problem.interval.upper:
            problem.offer_witness(self._witness(self._program))
            problem.budget.work += 3 * step
        problem.ceiling = min(problem.ceiling, bound)

    def _witness(self, program: WitnessProgram) -> Witness:
        tensor, shift = root_of(-program.operator(), sorted(self._problem.dims))
        order = [*self._order, len(self._order)]
        tensor = np.ascontiguousarray(padded(tensor).transpose(np.argsort(order)))
        reduction = Reduction.of(tensor, order, None)
        proved = reduction.proved(*program.proof(reduction.core, shift))
        return Witness(tensor, proved.proof, proved.bound)

    def _is_done(self) -> bool:
        return self._looks[-1][1] < self._problem.wanted_upper or self._is_spent()

    def _is_spent(self) -> bool:
        """Whether this degree is solved, has settled short of the goal, or makes no progress."""
        if len(self._looks) < 2:
            return False
        (before, _), (value, bound) = self._looks[-2:]
        doubt = abs(value - bound) + 3 * abs(value - before)
        shortfall = value - self._problem.wanted_upper
        if doubt < max(_SETTLED * shortfall, _SOLVED * self._problem.resolution):
            return True
        errors = [abs(value - bound) for value, bound in self._looks]
        return not min(errors[-_PATIENCE:]) < 0.9 * min(errors[:-_PATIENCE], default=math.inf)
