"""Choosing a chain's program: the sizes of its bonds, and which of the two solvers takes it."""

import math
from collections import Counter
from typing import NamedTuple

from tensornorms._engines.chain import interior, projecting
from tensornorms._engines.chain.schmidt import SchmidtForm
from tensornorms._engines.chain.stacks import LinkShape, Merging, link_shapes
from tensornorms._proof.records import Train
from tensornorms._proof.structure import MAX_LINK_ROWS

_BOND_LIMITS = (64, 48, 40, 32, 28, 24, 20, 16, 12, 8, 6, 4, 2)  # A large bond is cut to these.
_MOST_STORED = 2**27  # A solver's matrices have at most so many entries in all, which take 1 GB.
_INTERIOR_STEPS = 6  # The interior-point method takes about so many steps, and one more a digit.
# For each digit that is wanted, ADMM takes about this many steps, plus half the square of the
# number of links.
_PROJECTING_STEPS = 15
# Rounding hides a distance between two long trains that is below about this share of their norm,
# times the root of their length.
_LEAST_TRAIN_DISTANCE = 1e-6


class ChainPlan(NamedTuple):
    """Links of these `shapes`, by this `merging` of sites, for a train with these `bonds`.

    With no `bonds`, the train is the caller's own. Otherwise its distance from the tensor is about
    the share `dropped` of the Frobenius norm. The solver should need so many `steps`.
    """

    merging: Merging
    bonds: list[int] | None
    dropped: float
    shapes: list[LinkShape]
    is_interior: bool
    steps: float
    step_work: float
    setup_work: float

    @property
    def work(self) -> float:
        """The work of the whole solution."""
        return self.setup_work + self.steps * self.step_work


class Planner:
    """Plans for a normalised `train`, which is the caller's own if `dropped` is None.

    Otherwise it stands for a dense tensor, and `dropped` is their distance.
    """

    def __init__(self, train: Train, dropped: float | None, rtol: float) -> None:
        self.train, self._is_own = train, dropped is None
        self._is_complex = any(core.imag.any() for core in train.cores)
        self._digits = -math.log10(min(max(rtol, 1e-12), 0.1))
        self.form = SchmidtForm(train, self._is_complex)
        self._least_share = (
            _LEAST_TRAIN_DISTANCE * math.sqrt(len(train.cores))
            if dropped is None
            else dropped / math.exp(self.form.log_norm)
        )

    def plan(self, merging: Merging, wanted: float, useful: float, work: float) -> ChainPlan | None:
        """The plan that drops least and fits into this `work`, or else the quickest that is of use.

        It need not drop less than the share `wanted` of the Frobenius norm, and is of no use unless
        it drops less than `useful`.
        """
        ample = self.form.bonds(wanted)
        limits = [max(ample), *(most for most in _BOND_LIMITS if most < max(ample))]
        if self._is_own:  # Another train has to be paid for, so it must be smaller.
            limits = [most for most in limits if most < max(self._own_bonds)]
        choices: list[list[int] | None] = [[min(n, most) for n in ample] for most in limits]
        if self._is_own and (self._least_share > wanted or max(ample) == max(self._own_bonds)):
            choices.insert(0, None)
        quickest = None
        for bonds in choices:
            dropped = 0.0 if bonds is None else self.form.dropped(bonds) + self._least_share
            if dropped >= useful:
                break
            quickest = self._solved_by(merging, bonds, dropped) or quickest
            if quickest and quickest.work <= work:
                break
        return quickest

    @property
    def _own_bonds(self) -> list[int]:
        return [*map(len, self.train.cores), 1]

    def _solved_by(
        self, merging: Merging, bonds: list[int] | None, dropped: float
    ) -> ChainPlan | None:
        """The plan with the quicker solver, of those whose matrices fit into memory."""
        fields = self._is_complex, self.train.cores[0].dtype.kind == "c"
        shapes = link_shapes(self.train.shape, bonds or self._own_bonds, merging, fields)
        counts, plans = Counter(shapes).items(), []
        if any(shape.rows > MAX_LINK_ROWS for shape, _ in counts):
            return None
        known = merging, bonds, dropped, shapes
        if sum(n * (s.equations**2 + 2 * s.unknowns**2) for s, n in counts) <= _MOST_STORED:
            step = sum(n * interior.step_work(shape) for shape, n in counts)
            plans.append(ChainPlan(*known, True, _INTERIOR_STEPS + self._digits, step, 0.0))
        stored = sum(n * (2 * s.unknowns**2 + 60 * s.blocks * s.equations) for s, n in counts)
        if stored + 3 * max(s.equations * s.unknowns for s, _ in counts) <= _MOST_STORED:
            steps = self._digits * (_PROJECTING_STEPS + len(shapes) ** 2 / 2)
            step = sum(n * projecting.step_work(shape) for shape, n in counts)
            setup = sum(n * projecting.setup_work(shape) for shape, n in counts)
            plans.append(ChainPlan(*known, False, steps, step, setup))
        return min(plans, key=lambda plan: plan.work, default=None)
