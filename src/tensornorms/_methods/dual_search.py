"""Bounding the nuclear norm from below, by a search that bounds a dual tensor's spectral norm."""

import numpy as np

from tensornorms._engines.ascent.maxima import Maxima
from tensornorms._engines.search.branch_and_bound import BranchAndBound
from tensornorms._engines.search.cost import CostModel
from tensornorms._engines.search.job import Job
from tensornorms._engines.search.levels import cell_work
from tensornorms._methods.problems.nuclear import NuclearProblem
from tensornorms._methods.stages import Slacks, Stage, Staged
from tensornorms._prepare import offers
from tensornorms._proof.multilinear import essential, is_symmetric, transform
from tensornorms._proof.records import Compression, Proof, Tree

# A search aims to close the run only if the dual leaves it a slack of this share of the relative
# gap that is allowed. It is abandoned if higher maxima cut its slack to half of that.
_CLOSING_SLACK_SHARE = 0.25
# A search that would not settle the run is begun only if it would remove this share of the gap.
_WORTHWHILE_NARROWING = 0.05
_LEAST_SLACK = 1e-13  # No search is planned with less relative slack than this.
# A search that does not close keeps its bound until higher maxima leave it less than this share of
# its planned slack.
_KEPT_SHARE = 0.9
# A resumed search first seeks its dual's maxima with this much work, and at least this many starts.
_RESUME_SURVEY_WORK, _RESUME_STARTS = 3e7, 8
# It counts as closing if it misses the wanted bound by less than this share of the allowed gap.
_RESUME_MISS_SHARE = 1e-4


class _Proving(BranchAndBound):
    """A search of the dual `shaped`, whose modes are in `order` and whose pairing is `value`."""

    def __init__(
        self, problem: NuclearProblem, order: tuple[int, ...], shaped: Compression, maxima: Maxima
    ) -> None:
        core = essential(shaped.core)
        super().__init__(Job.of(core, is_symmetric(core)), maxima, problem.budget, problem.pool)
        self.order, self.shaped = order, shaped
        dual = transform(shaped.core, shaped.bases)
        self.value = float(np.vdot(dual, problem.tensor.transpose(order)).real)


class DualSearch(Staged[_Proving]):
    """The gap that a stage leaves is its slack, plus the `excess` of its candidate dual."""

    def __init__(self, problem: NuclearProblem) -> None:
        reduction = problem.reduction
        super().__init__(problem, CostModel.for_flat_maxima(reduction.core, reduction.symmetric))
        self._problem = problem
        self._earlier_work = problem.earlier_cells * cell_work(reduction.core, reduction.symmetric)
        if unfinished := problem.unfinished():
            self._resume(unfinished)
        problem.unfinished = self._unfinished

    @property
    def _excess(self) -> float:
        """The gap that the candidate would leave with no slack at all."""
        assert self._problem.candidate is not None
        return max(self._problem.interval.upper / self._problem.candidate.promised - 1, 0.0)

    def _slacks(self) -> Slacks | None:
        problem, candidate = self._problem, self._problem.candidate
        if candidate is None or candidate.promised <= problem.interval.lower:
            return None
        closing = candidate.promised / problem.wanted - 1
        closes = closing >= _CLOSING_SLACK_SHARE * problem.allowed
        least = max(closing if closes else self._excess, _LEAST_SLACK)
        return Slacks(candidate.promised / problem.interval.lower - 1, least, closes)

    def _narrowing(self, slack: float, search: _Proving | None) -> float:
        problem = self._problem
        if search is not None:
            return problem.interval.narrowing(lower=search.value / search.maxima.best / (1 + slack))
        assert problem.candidate is not None
        narrowing = problem.interval.narrowing(lower=problem.candidate.promised / (1 + slack))
        is_enough = problem.candidate.promised / (1 + slack) >= problem.wanted * (1 - 1e-13)
        return narrowing if is_enough or narrowing > _WORTHWHILE_NARROWING else 0.0

    def _is_due(self, slack: float, work: float) -> bool:
        """Whether to search now, rather than wait for a better dual that leaves more slack.

        The longer the search is beside the run so far, the smaller excess / slack must be.
        """
        return self._excess * work <= slack * self._base

    def _to_close(self) -> float:
        return self._model.work(self._problem.allowed)

    def _new_search(self) -> _Proving:
        problem, reduction = self._problem, self._problem.reduction
        assert problem.candidate is not None
        dual, _, maxima = problem.candidate
        return _Proving(problem, reduction.order, reduction.around(dual), maxima)

    def _pursue(self, stage: Stage[_Proving], work: float) -> bool:
        problem, search = self._problem, stage.search
        bound = search.value / problem.wanted
        if stage.closes:
            stage.slack = bound / search.floor - 1
            if stage.slack < _CLOSING_SLACK_SHARE / 2 * problem.allowed:
                return True  # Higher maxima have turned up.
        elif not search.bound or search.bound < search.floor * (1 + _KEPT_SHARE * stage.slack):
            bound = max(bound, search.floor * (1 + stage.slack))
        if not search.pursue(bound, work):
            return False
        tree = search.tree()
        problem.offer(
            offers.dual_bound(problem.tensor, search.order, search.shaped, tree, tree.bound)
        )
        return True

    def _resume(self, unfinished: Proof) -> None:
        problem, shaped = self._problem, unfinished.compression
        if shaped is None or not isinstance(unfinished.method, Tree):
            return
        maxima = Maxima(essential(shaped.core), problem.budget, problem.rng)
        maxima.survey(_RESUME_SURVEY_WORK, least=_RESUME_STARTS)
        search = _Proving(problem, unfinished.order, shaped, maxima)
        search.continue_from(unfinished.method)
        miss = _RESUME_MISS_SHARE * problem.allowed
        closes = search.value > search.bound * problem.wanted * (1 - miss)
        self._begin(search, max(search.bound / search.floor - 1, _LEAST_SLACK), closes)

    def _unfinished(self) -> Proof | None:
        stages = self._useful_stages
        if not stages or not (search := stages[0].search).bound or search.is_closed:
            return None
        return Proof(search.order, search.shaped, search.tree())
