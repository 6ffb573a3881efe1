"""The partial transposes, which are the lowest sums of squares and need no program."""

import itertools
import math

import numpy as np

from tensornorms._core.arrays import Array, real_if_possible
from tensornorms._engines.sos.cone import eigen_work
from tensornorms._input.sizes import long_modes
from tensornorms._loop.method import Forecast
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import rounding
from tensornorms._proof.multilinear import essential
from tensornorms._proof.quantum.records import Witness
from tensornorms._proof.records import Squares
from tensornorms._proof.squares import Ring, squares_bound
from tensornorms.quantum._roots import padded, root_of
from tensornorms.quantum._threshold import ThresholdProblem


class Transposes:
    """Tries each cut of the parties in two, the most lopsided first.

    If φ is an eigenvector of the partial transpose, Q = (φφᴴ)^Γ is a square on product states.
    """

    def __init__(self, problem: ThresholdProblem) -> None:
        self._problem, sizes = problem, long_modes(problem.dims)
        self._ring = Ring((*sizes, problem.size), True, False, (1,) * len(sizes))
        cuts = [(0, *rest) for rest in itertools.product((0, 1), repeat=len(sizes) - 1)][1:]
        self._cuts = sorted(cuts, key=lambda cut: -min(sum(cut), len(cut) - sum(cut)))
        self._work = eigen_work(problem.size, True)

    def forecast(self) -> Forecast | None:
        return Forecast(self._work, 1.0, self._work) if self._cuts else None

    def advance(self, work: float) -> None:
        problem = self._problem
        while self._cuts and problem.interval.verdict is None:
            cut = self._cuts.pop()
            numbers = self._ring.numbers(cut)
            values, vectors = np.linalg.eigh(real_if_possible(problem.state).ravel()[numbers])
            bound = 1 / max(1 - problem.size * float(values[0]), 0.5)
            if bound < problem.interval.upper * (1 - 1e-12):
                problem.offer_witness(self._witness(cut, numbers, vectors[:, :1].astype(complex)))
                problem.budget.work += 5 * self._work
            problem.ceiling = min(problem.ceiling, bound)
            problem.has_transposes = not self._cuts
            problem.budget.charge(self._work)

    def _witness(self, cut: tuple[int, ...], numbers: Array, vector: Array) -> Witness:
        square = np.empty(numbers.size, complex)
        square[numbers] = vector * vector.conj().T
        tensor, shift = root_of(-square.reshape(numbers.shape), self._problem.dims)
        tensor = padded(tensor)
        squares = Squares(math.sqrt(shift), False, self._ring.degrees, (cut,), (vector,))
        bound = squares_bound(essential(tensor), squares, rounding.HEADROOM)
        proved = Reduction.of(tensor, range(tensor.ndim), None).proved(squares, bound)
        return Witness(tensor, proved.proof, proved.bound)
