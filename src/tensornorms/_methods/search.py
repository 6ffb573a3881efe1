"""Bounding the spectral norm from above, by a search of the small modes' spheres."""

import math

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.lazy import cached_property
from tensornorms._engines.search.branch_and_bound import BranchAndBound
from tensornorms._engines.search.caps import WIDENING_TESTS, Centre, factor_work, form_work
from tensornorms._engines.search.cost import CostModel
from tensornorms._engines.search.job import Job
from tensornorms._engines.search.levels import cell_work
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._methods.stages import Slacks, Stage, Staged
from tensornorms._proof import cap
from tensornorms._proof.records import Proof, Tree
from tensornorms._proof.structure import MAX_CAPS

# Maxima within this relative distance of the bound get a cap. Round a lower one, boxes as large as
# a cap close anyway.
_CAP_DISTANCE = 3e-3
# If a search with less relative slack than this finds no cap, later ones are expected to find none.
_UNCAPPED_SLACK = 1e-4
# A cap saves about half of a search, so one is sought only if the search takes this multiple of the
# cap's own work.
_CAP_WORK_FACTOR = 3
# The present bound counts as having at most this relative slack, also while it is infinite.
_MOST_SLACK = 1.0
# A resumed search counts as closing if it misses the wanted bound by at most this share of the
# tolerance.
_RESUME_MISS_SHARE = 1e-3


class CellSearch(Staged[BranchAndBound]):
    """A stage proves the incumbent's value times 1 + slack, or what the tolerance wants."""

    def __init__(self, problem: SpectralProblem) -> None:
        reduction = problem.reduction
        model = CostModel.for_flat_maxima if problem.is_flat else CostModel.for_isolated_maxima
        super().__init__(problem, model(reduction.core, reduction.symmetric))
        self._problem, self._maxima = problem, problem.maxima
        self._capped: dict[BranchAndBound, float] = {}  # The incumbent when caps were last sought.
        self._is_exhausted = False
        self._earlier_work = problem.earlier_cells * cell_work(reduction.core, reduction.symmetric)
        if unfinished := problem.unfinished():
            self._resume(unfinished)
        problem.unfinished = self._unfinished

    @cached_property
    def _job(self) -> Job:
        return Job.of(self._problem.reduction.core, self._problem.reduction.symmetric)

    def _slacks(self) -> Slacks | None:
        problem, best = self._problem, self._maxima.best
        if self._is_exhausted:
            return None
        present = min(problem.upper / best - 1, _MOST_SLACK)
        return Slacks(present, max(problem.wanted / best - 1, 1e-16), closes=True)

    def _narrowing(self, slack: float, search: BranchAndBound | None) -> float:
        present = self._problem.upper / self._maxima.best - 1
        return 1 - slack / max(present, 1e-16) if math.isfinite(present) else 1 / (1 + slack)

    def _to_close(self) -> float:
        slacks = self._slacks()
        return self._model.work(slacks.least) if slacks else math.inf

    def _new_search(self) -> BranchAndBound:
        search = BranchAndBound(self._job, self._maxima, self._budget, self._problem.pool)
        if self._is_mirrored:
            search.leave_out_conjugates()
        return search

    @property
    def _is_mirrored(self) -> bool:
        """Whether a complex search has real data, and so needs only one of each conjugate pair."""
        core = self._job.core
        return core.dtype.kind == "c" and not core.imag.any()

    def _searched_twin(self, vectors: list[Array]) -> list[Array]:
        """These vectors or their conjugates, whichever a mirrored search comes across."""
        first = vectors[0]
        chart = int(np.abs(first).argmax())
        is_left_out = self._is_mirrored and (first[int(chart == 0)] / first[chart]).imag < 0
        return [vector.conj() for vector in vectors] if is_left_out else vectors

    def _pursue(self, stage: Stage[BranchAndBound], work: float) -> bool:
        problem, search = self._problem, stage.search
        bound = max(problem.wanted, 0 if stage.closes else self._maxima.best * (1 + stage.slack))
        self._add_caps(stage, max(bound, search.bound))
        if not search.pursue(bound, work):
            return False
        problem.offer(problem.reduction.proved(search.tree(), search.bound))
        self._is_exhausted = stage.closes  # If that has not settled the run, rounding forbids it.
        return True

    def _add_caps(self, stage: Stage[BranchAndBound], bound: float) -> None:
        """Cap the maxima just below `bound`, once for each incumbent, if that is likely to pay."""
        reduction, maxima, search = self._problem.reduction, self._maxima, stage.search
        core, near = reduction.core, int((maxima.values > bound * (1 - _CAP_DISTANCE)).sum())
        work = form_work(core) + WIDENING_TESTS * factor_work(core)
        pays = max(self._model.work(stage.slack), search.work) > _CAP_WORK_FACTOR * work
        if not (near and pays and cap.fits(core.shape)) or self._capped.get(search) == maxima.best:
            return
        maxima.polish(near)
        self._capped = {search: maxima.best}
        for index in range(min(near, len(maxima.values), MAX_CAPS - len(search.caps))):
            centre = Centre(
                core, self._searched_twin(maxima.vectors(index)), reduction.gram(core.ndim - 1)
            )
            found = centre.widest(bound)
            search.add_caps([found] if found else [])
            self._budget.charge(work)
            self._budget.tick()
            if not (found or index):
                break
        if search.caps or stage.slack < _UNCAPPED_SLACK:
            self._model.expect_caps(bool(search.caps))

    def _resume(self, unfinished: Proof) -> None:
        """A saved tree becomes the closing stage, or a coarser one if it proves too little."""
        assert isinstance(unfinished.method, Tree)
        search, interval = self._new_search(), self._problem.interval
        search.continue_from(unfinished.method)
        enough = self._problem.wanted + _RESUME_MISS_SHARE * interval.tolerance(interval.lower)
        closes = search.bound <= max(enough, search.floor)
        self._begin(search, max(search.bound / self._maxima.best - 1, 1e-16), closes)

    def _unfinished(self) -> Proof | None:
        stages = self._useful_stages
        if not stages or not (search := stages[0].search).bound or search.is_closed:
            return None
        return self._problem.reduction.proved(search.tree(), search.bound).proof
