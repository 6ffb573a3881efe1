"""A lower bound on the nuclear norm from each iterate of a scaled sum of squares.

Let U be the core flattened with its last mode as columns, and let ‖Lᴴx‖ ≤ 1 for every unit product
vector x of the other modes. The best dual Z = LY has Y the polar factor of LᴴU, and gives
‖T‖∗ ≥ ‖LᴴU‖∗. A core too large for one program has its rows cut into *tiles*, and gets an L with a
diagonal block for each.
"""

import math

import numpy as np

from tensornorms._core.arrays import Array, real_if_possible
from tensornorms._core.lazy import cached_property
from tensornorms._engines.flattening.bounds import matrix_bound
from tensornorms._engines.sos.scaled import ScaledProgram
from tensornorms._engines.sos.tilings import Tiling, tilings
from tensornorms._loop.method import TURNS_TO_CLOSE, Forecast
from tensornorms._methods.problems.nuclear import NuclearProblem
from tensornorms._proof import rounding
from tensornorms._proof.multilinear import adjoint
from tensornorms._proof.records import Tiles
from tensornorms._proof.tiles import tiled, tiles_bound

# The first turn on a tiling, which brings most of the gain, takes this many steps. A later one
# takes at least this many.
_FIRST_STEPS, _LEAST_STEPS = 14, 10
# A later turn adds this share to the steps so far, and is expected to gain this share of what the
# turn before it did.
_TURN_SHARE = 0.6
_SECOND_GAIN_SHARE = 0.05  # The second turn, though, expects only this share of the first's gain.
_PROOF_STEPS = 2.5  # Reading a bound off and checking it takes the work of so many steps.
# The first turn is expected to remove this share of the gap, and the first on larger tiles this.
_FIRST_NARROWING, _LARGER_TILES_NARROWING = 0.5, 0.15
# The method pauses while its next turn is expected to remove less than this share of the gap.
_WORTHWHILE_NARROWING = 0.004
_REMAINING_GAIN_FACTOR = 2  # It may close the run if this multiple of its last gain would.
# The programs change to double precision once a turn's relative gain is below this.
_LEAST_SINGLE_GAIN = 3e-5
_MOST_STEPS = 2000  # A tiling gets no further turn after this many steps.
# A symmetric core with fewer entries than this is left to the smaller programs that it has.
_LEAST_SYMMETRIC_ENTRIES = 20_000


class ScaledSquares:
    """Works through the tilings, from small tiles to large ones."""

    def __init__(self, problem: NuclearProblem) -> None:
        self._problem, self._core = problem, problem.reduction.core
        self._entries = real_if_possible(self._core)
        self._programs: list[ScaledProgram] = []
        self._values: list[float] = []
        self._steps = 0

    @cached_property
    def _tilings(self) -> list[Tiling]:
        """The tilings that are left, beginning with the one in use."""
        is_symmetric = (
            self._problem.reduction.symmetric and self._core.size < _LEAST_SYMMETRIC_ENTRIES
        )
        return [] if is_symmetric else tilings(self._core, self._entries.dtype.kind == "c")

    def forecast(self) -> Forecast | None:
        if not self._tilings:
            return None
        if not self._programs:
            return Forecast(_turn_work(self._tilings[0], _FIRST_STEPS), _FIRST_NARROWING)
        if self._is_outgrown:
            return Forecast(_turn_work(self._tilings[1], _FIRST_STEPS), _LARGER_TILES_NARROWING)
        if self._narrowing < _WORTHWHILE_NARROWING or self._steps > _MOST_STEPS:
            return None
        (last, gain), work = self._latest, _turn_work(self._tilings[0], self._turn)
        wanted = self._problem.interval.wanted_lower(self._problem.least_norm)
        may_close = last + _REMAINING_GAIN_FACTOR * gain >= wanted
        return Forecast(work, self._narrowing, TURNS_TO_CLOSE * work if may_close else math.inf)

    def advance(self, work: float) -> None:
        if self._programs and self._is_outgrown:
            del self._tilings[0]
            self._programs, self._steps = [], 0
        problem, tiling = self._problem, self._tilings[0]
        rows = tiled(self._entries.transpose(tiling.modes), tiling.sizes)
        if not self._programs:
            self._programs = [ScaledProgram(m, tiling.sizes, tiling.blocks) for m in _pinched(rows)]
            self._values = [float(np.linalg.norm(rows.reshape(-1, rows.shape[2]), "nuc"))]
        elif self._values[-1] < self._values[-2] * (1 + _LEAST_SINGLE_GAIN):
            for program in self._programs:
                program.use_double_precision()
        steps = self._turn
        for program in self._programs:
            for _ in range(steps):
                program.step()
                problem.budget.charge(tiling.work / tiling.tiles)
                problem.budget.tick()
        self._steps += steps
        self._read(tiling, rows)
        problem.budget.charge(_turn_work(tiling, 0))

    @property
    def _turn(self) -> int:
        return max(_LEAST_STEPS, round(_TURN_SHARE * self._steps)) if self._steps else _FIRST_STEPS

    @property
    def _latest(self) -> tuple[float, float]:
        """The lower bound that the programs have reached, and what their last turn added to it."""
        before, last = max(self._values[-3:-1]), max(self._values[-2:])
        return last, max(last - before, abs(self._values[-1] - self._values[-2]) / 4)

    @property
    def _narrowing(self) -> float:
        """The share of the gap that one more turn on these tiles is likely to remove."""
        last, gain = self._latest
        repeated = _TURN_SHARE if self._steps > _FIRST_STEPS else _SECOND_GAIN_SHARE
        return self._problem.interval.narrowing(lower=last + repeated * gain)

    @property
    def _is_outgrown(self) -> bool:
        """Whether a first turn on larger tiles promises more for its work than one more here."""
        if len(self._tilings) < 2:
            return False
        rate = self._narrowing / _turn_work(self._tilings[0], self._turn)
        return rate < _LARGER_TILES_NARROWING / _turn_work(self._tilings[1], _FIRST_STEPS)

    def _read(self, tiling: Tiling, rows: Array) -> None:
        """Offer the best dual that the programs' present factors allow."""
        problem, dtype = self._problem, self._core.dtype
        left = np.array([program.factors() for program in self._programs])
        products = (adjoint(left[:, 0]) @ rows).reshape(-1, rows.shape[2])
        vectors, values, covectors = np.linalg.svd(products, full_matrices=False)
        self._values.append(float(values.sum()))
        if self._values[-1] <= problem.interval.lower:
            return
        problem.budget.tick()
        polar = (vectors @ covectors).astype(dtype, copy=False)
        right, reduction = polar.reshape(rows.shape), problem.reduction.permuted(tiling.modes)
        proof = Tiles(matrix_bound(polar), tiling.sizes, left.astype(dtype, copy=False), right)
        dual = np.empty(reduction.core.shape, dtype)
        places = tiled(np.arange(1, dual.size + 1).reshape(dual.shape), tiling.sizes)
        dual.flat[places[places > 0] - 1] = (left[:, 0] @ right)[places > 0]
        norm = tiles_bound(dual, proof, rounding.HEADROOM)
        problem.offer(reduction.dual_proved(dual, proof, norm))


def _turn_work(tiling: Tiling, steps: int) -> float:
    """The work of so many steps on every tile, and of reading a bound off afterwards."""
    return tiling.work * (steps + _PROOF_STEPS) + 1e6


def _pinched(rows: Array) -> list[Array]:
    """A matrix for each tile: U itself if there is one, or else the diagonal blocks of √(UUᴴ).

    ‖LᴴU‖∗ is at least the sum of these blocks' own values, and equals it for L = I. So whatever a
    tile gains on its own, the whole gains too.
    """
    if len(rows) == 1:
        return [rows[0]]
    vectors, values, _ = np.linalg.svd(rows.reshape(-1, rows.shape[2]), full_matrices=False)
    roots = (vectors * np.sqrt(values)).reshape(len(rows), rows.shape[1], -1)
    factors = (np.linalg.svd(root, full_matrices=False)[:2] for root in roots)
    return [left * lengths**2 for left, lengths in factors]
