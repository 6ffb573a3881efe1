"""The partial transposes, which are the lowest sums of squares and need no program."""

import itertools
import math

import numpy as np

from tensornorms._core.arrays import Array, real_if_possible
from tensornorms._engines.sos.cone import eigen_work
from tensornorms._input.sizes import long_modes
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import rounding
from tensornorms._proof.multilinear import essential
from tensornorms._proof.quantum.records import Witness
from tensornorms._proof.records import Squares
from tensornorms._proof.squares import Ring, squares_bound
from tensornorms.quantum._roots import padded, root_of
from tensornorms.quantum._threshold import ThresholdProblem

# A cut's witness is built only if it lowers the upper bound by this relative amount.
_LEAST_GAIN = 1e-12


def offer_transposes(problem: ThresholdProblem) -> None:
    """Try each cut of the parties in two, the most lopsided first, and offer its witness."""
    sizes, work = long_modes(problem.dims), eigen_work(problem.size, True)
    ring = Ring((*sizes, problem.size), True, False, (1,) * len(sizes))
    cuts = [(0, *rest) for rest in itertools.product((0, 1), repeat=len(sizes) - 1)][:0:-1]
    for cut in sorted(cuts, key=lambda cut: min(sum(cut), len(cut) - sum(cut))):
        if problem.interval.verdict is not None:
            return
        problem.budget.tick()
        values, vectors = np.linalg.eigh(real_if_possible(problem.state).ravel()[ring.numbers(cut)])
        bound = 1 / max(1 - problem.size * float(values[0]), 0.5)
        if bound < problem.interval.upper * (1 - _LEAST_GAIN):
            problem.offer_witness(_witness(problem, ring, cut, vectors[:, :1].astype(complex)))
            problem.budget.charge(5 * work)
        problem.ceiling = min(problem.ceiling, bound)
        problem.budget.charge(work)


def _witness(problem: ThresholdProblem, ring: Ring, cut: tuple[int, ...], vector: Array) -> Witness:
    """If φ is an eigenvector of the partial transpose, (φφᴴ)^Γ is a square on product states."""
    numbers = ring.numbers(cut)
    square = np.empty(numbers.size, complex)
    square[numbers] = vector * vector.conj().T
    tensor, shift = root_of(-square.reshape(numbers.shape), problem.dims)
    tensor = padded(tensor)
    squares = Squares(math.sqrt(shift), False, ring.degrees, (cut,), (vector,))
    bound = squares_bound(essential(tensor), squares, rounding.HEADROOM)
    proved = Reduction.of(tensor, range(tensor.ndim), None).proved(squares, bound)
    return Witness(tensor, proved.proof, proved.bound)
