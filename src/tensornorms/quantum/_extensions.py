"""Witnesses from sums of squares of rising degree, which see entanglement that transposes miss."""

import math

import numpy as np

from tensornorms._core.lazy import cached_property
from tensornorms._engines.sos.witness import WitnessProgram, witness_rings
from tensornorms._input.sizes import long_modes
from tensornorms._loop.method import TURNS_TO_CLOSE, Forecast
from tensornorms._methods.hierarchy import FIRST_STEPS, Hierarchy
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof.quantum.records import Witness
from tensornorms._proof.squares import Ring
from tensornorms.quantum._roots import padded, root_of
from tensornorms.quantum._threshold import ThresholdProblem

# A turn is expected to remove at least this share of the gap, even while nothing suggests that the
# threshold lies below the upper bound.
_LEAST_NARROWING = 0.05


class Extensions(Hierarchy[Ring, WitnessProgram]):
    """Bounds the noise threshold from above, with the best witness of each degree."""

    _sign, _settled_share = 1, 0.6

    def __init__(self, problem: ThresholdProblem) -> None:
        super().__init__(problem.budget)
        self._problem, dims = problem, problem.dims
        # The smallest parties come first, since it is their degrees that are raised.
        self._order = sorted(range(len(dims)), key=dims.__getitem__)
        both = [*self._order, *(len(dims) + party for party in self._order)]
        self._state = problem.state.reshape(2 * dims).transpose(both).reshape(problem.size, -1)

    def forecast(self) -> Forecast | None:
        problem, interval, level = self._problem, self._problem.interval, self._next_level
        if level >= len(self._levels) or interval.upper <= problem.wanted_upper:
            return None
        if interval.upper - interval.lower <= problem.resolution:
            return None
        work = self._further_work if self._is_underway else FIRST_STEPS * self._levels[level][1]
        narrowing = max(interval.narrowing(upper=problem.ceiling) / 2, _LEAST_NARROWING)
        may_close = problem.ceiling < problem.wanted_upper
        return Forecast(work, narrowing, TURNS_TO_CLOSE * work if may_close else math.inf)

    @cached_property
    def _levels(self) -> list[tuple[Ring, float]]:
        return witness_rings(sorted(long_modes(self._problem.dims)), bool(self._state.imag.any()))

    @property
    def _goal(self) -> float:
        return self._problem.wanted_upper

    @property
    def _tolerance(self) -> float:
        return self._problem.resolution

    @property
    def _is_spent(self) -> bool:
        """A solved program has given its witness, so only a higher degree can do more."""
        return self._is_solved or super()._is_spent

    def _started(self, level: Ring) -> WitnessProgram:
        return WitnessProgram(level, self._state)

    def _settles(self, bound: float) -> bool:
        return bound < self._goal

    def _offer(self, program: WitnessProgram, bound: float) -> None:
        problem = self._problem
        if bound < problem.interval.upper:
            problem.offer_witness(self._witness(program))
            self._charge_proof()
        problem.ceiling = min(problem.ceiling, bound)

    def _witness(self, program: WitnessProgram) -> Witness:
        tensor, shift = root_of(-program.operator(), sorted(self._problem.dims))
        order = [*self._order, len(self._order)]
        tensor = np.ascontiguousarray(padded(tensor).transpose(np.argsort(order)))
        reduction = Reduction.of(tensor, order, None)
        proved = reduction.proved(*program.proof(reduction.core, shift))
        return Witness(tensor, proved.proof, proved.bound)
