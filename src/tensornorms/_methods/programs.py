"""Which pinned programs a spectral norm tries: the whole core, a sum of splits, or a corner."""

import math
from functools import partial

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.ascent.maxima import Maxima
from tensornorms._engines.pinned.corner import Cornered, Turned, small_tensor
from tensornorms._engines.pinned.program import Program, spread_cuts
from tensornorms._engines.pinned.splits import Modes, SplitSum, block_sizes, splits_for
from tensornorms._engines.pinned.whole import Whole
from tensornorms._engines.sos.cone import Cone, splits_of
from tensornorms._methods.pinned import USUAL_STEPS, Pinned, Proposal
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import cap
from tensornorms._proof.monomials import Degrees
from tensornorms._proof.squares import MAX_DEGREE, MAX_ENTRIES, MAX_ROWS, Ring

# A program's blocks have at most this many entries in all. A complex descent then takes about 4 GB.
_MOST_BLOCK_ENTRIES = 2**24
# A complex program has this many blocks, one for each partial transpose or *cut*, which is enough
# for up to nine qubits. A larger one has a block for every so many rows.
_FEWEST_CUTS, _ROWS_A_CUT = 8, 32
_SPLIT_COUNTS = (2, 6)  # Sums of at most these numbers of splits are tried in turn.
_CORNER_ROWS = (24, 100, 300, 800, 2000)  # Corners of at most these numbers of rows are tried.
# A corner cannot close if the rows outside it have a squared spectral norm above this multiple of
# the squared incumbent.
_MOST_OUTSIDE_RATIO = 1.0
# A core with more entries gets no corner, since changing its bases takes several copies of it.
_MOST_TURNED_ENTRIES = 2**25
_RIVAL_STARTS = 8  # This many ascents look for a point where a corner's small tensor exceeds one.
# They end once a sweep's relative gain is below the first of these, and have found such a point if
# they exceed one by the second.
_RIVAL_ACCURACY, _RIVAL_RISE = 1e-7, 1e-6

# The chance that a program closes the run: for the whole core, for a corner, and for splits, by
# whether their blocks are complex.
_WHOLE_CHANCE, _CORNER_CHANCE, _SPLITS_CHANCE = 0.7, 0.4, {False: 0.3, True: 0.1}
# For the whole core and for splits, each further program has this share of the last one's chance.
_LATER_CHANCE_SHARE = 0.25


def _fits(sizes: list[int]) -> bool:
    return max(sizes) <= MAX_ROWS and sum(n * n for n in sizes) <= _MOST_BLOCK_ENTRIES


def _cuts_for(ring: Ring, factor: int) -> list[Degrees]:
    """The blocks to use in a ring of the least degrees; `factor` times as many as usually do."""
    if not ring.is_complex or ring.symmetric:
        return splits_of(ring)
    count = max(_FEWEST_CUTS, ring.rows(ring.plain) // _ROWS_A_CUT)
    return spread_cuts(len(ring.sizes), factor * count)


def _least_ring(core: Array, symmetric: bool) -> Ring:
    degrees = (core.ndim - 1,) if symmetric else (1,) * (core.ndim - 1)
    return Ring(core.shape, core.dtype.kind == "c", symmetric, degrees)


class PinnedWhole(Pinned):
    """One program; over the complex numbers, then one with twice the blocks."""

    def _planned(self) -> list[Proposal]:
        reduction = self._problem.reduction
        ring = _least_ring(reduction.core, reduction.symmetric)
        if ring.rows(ring.plain) > MAX_ROWS or max(ring.degrees) > MAX_DEGREE:
            return []
        cuts = _cuts_for(ring, 1)
        while len(cuts) > _FEWEST_CUTS and not _fits([ring.rows(cut) for cut in cuts]):
            cuts = cuts[:-1]
        choices = [cuts]
        if len(more := _cuts_for(ring, 2)) > len(cuts):
            choices.append(more)
        # A descent takes longer the more the modes differ in size.
        steps = USUAL_STEPS * (1 + math.log2(max(ring.sizes) / min(ring.sizes)) / 3)
        plans: list[Proposal] = []
        for cuts in choices:
            sizes = [ring.rows(cut) for cut in cuts]
            if _fits(sizes) and ring.entries(sizes) <= MAX_ENTRIES:
                chance = _WHOLE_CHANCE * _LATER_CHANCE_SHARE ** len(plans)
                plans.append(Proposal(sizes, chance, partial(self._built, ring, cuts), steps=steps))
        return plans

    def _built(self, ring: Ring, cuts: list[Degrees]) -> Program:
        problem = self._problem
        cone, value = Cone(ring, cuts), self._maxima.best
        return Whole(problem.reduction, cone, value, problem.rng, problem.workers)


class PinnedSplits(Pinned):
    """A sum of a few splits, then one of more."""

    def _planned(self) -> list[Proposal]:
        core = self._problem.reduction.core
        if core.ndim < 4:
            return []
        plans: list[Proposal] = []
        for count in _SPLIT_COUNTS:
            splits = splits_for(core.shape, count)
            sizes = block_sizes(core, splits)
            if _fits(sizes) and not (plans and plans[-1].sizes == sizes):
                chance = _SPLITS_CHANCE[self._is_complex] * _LATER_CHANCE_SHARE ** len(plans)
                plans.append(Proposal(sizes, chance, partial(self._built, splits)))
        return plans

    def _built(self, splits: list[Modes]) -> Program:
        problem = self._problem
        return SplitSum(problem.reduction, splits, self._maxima.best, problem.rng, problem.workers)


class PinnedCorner(Pinned):
    """Ever larger corners, as long as they have far fewer rows than the whole core."""

    _turned: Turned | None = None

    def _planned(self) -> list[Proposal]:
        core = self._problem.reduction.core
        is_too_large = core.size > _MOST_TURNED_ENTRIES or 2 ** (core.ndim - 1) > _CORNER_ROWS[-1]
        if is_too_large or not cap.fits(core.shape):
            return []
        most = core.size // core.shape[-1] // 2
        cuts = spread_cuts(core.ndim - 1, _FEWEST_CUTS if core.dtype.kind == "c" else 1)
        counts = [rows for rows in _CORNER_ROWS if _fits([rows] * len(cuts))]
        return [
            Proposal(
                [rows] * len(cuts),
                _CORNER_CHANCE,
                partial(self._built, rows, cuts, is_largest=rows == counts[-1]),
                self._turning_work,
            )
            for rows in counts
            if 2 ** (core.ndim - 1) <= rows <= most
        ]

    @property
    def _turning_work(self) -> float:
        """The modelled work of turning each mode to the maximiser and the singular vectors."""
        core = self._problem.reduction.core
        return 1e7 + core.itemsize**2 / 64 * core.size * (40 * core.ndim + sum(core.shape) / 4)

    def _built(self, rows: int, cuts: list[Degrees], is_largest: bool) -> Program | None:
        """The corner's program, or None if it is of no use.

        A corner that cannot close the run is still wanted for its bound if it is the largest.
        """
        problem, maxima, budget = self._problem, self._maxima, self._budget
        if self._turned is None or self._is_overtaken(self._turned.value):
            self._turned = Turned(problem.reduction, maxima.vectors(), maxima.best)
            budget.charge(self._turning_work)
            budget.tick()
        turned, choice = self._turned, self._turned.best(rows)
        if choice is None or choice.outside > _MOST_OUTSIDE_RATIO:
            return None
        core = np.ascontiguousarray(turned.reduction.core.transpose(choice.modes))
        small = small_tensor(core, choice.sizes, turned.value)
        budget.charge(self._turning_work / 8 + self._step_work * 3)
        budget.tick()
        if small is None:
            return None
        rivals = Maxima(small, budget, problem.rng, accuracy=_RIVAL_ACCURACY)
        rivals.survey(0.0, least=_RIVAL_STARTS)
        if rivals.best > 1 + _RIVAL_RISE:
            maxima.start_from(turned.unturned(choice, rivals.vectors()))
            if not is_largest and rivals.best * turned.value > problem.wanted:
                return None
        ring = _least_ring(small, symmetric=False)
        plain = Reduction.of(small, range(small.ndim), None)
        value = float(np.linalg.norm(small[(0,) * len(choice.sizes)]))
        inner = Whole(plain, Cone(ring, cuts), value, problem.rng, problem.workers)
        return Cornered(turned, choice, small, inner)
