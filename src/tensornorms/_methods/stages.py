"""Planning searches, so that a run ends with a useful interval even if it cannot close.

A search proves nothing until it ends. One that expects to close the run well within the time left
goes straight there. Otherwise a few short searches, with much slack, show how the work grows, and
the last one is given most of the time. If the forecasts are right, the run then ends no wider than
a run with a looser tolerance would have in a third of the time.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from tensornorms._engines.search.cost import CostModel
from tensornorms._engines.search.pools import speedup_of
from tensornorms._engines.search.search import Search
from tensornorms._loop.method import Forecast
from tensornorms._methods.problems.norm import NormProblem

_GROWTH = 2.0  # A short stage is given this multiple of the work that the run has had.
_LEAST_BASE = 3e7  # The work that a run counts as having had, when it begins.
_CAUTION = 0.25  # A forecast far beyond the stages seen must be within this share of what it needs.
_IN_TIME = 0.8  # The share of the time left in which a closing stage must be forecast to end.
_SHORT, _LAST = 0.12, 0.75  # The most that a short stage gets, and the last, of the time left.
_MOST_GROWTH = 9  # Forecasts are trusted up to this multiple of the longest stage that has ended.
_HORIZON, _HORIZON_GROWTH = 6e11, 20  # At most this work, plus this multiple of the run's, is left.
_OVERRUN = 1.4  # A stage that has taken this multiple of its forecast is planned anew.
_PATIENCE = 4  # A short one may take this multiple, as its end tells more than a retreat does.
_CLOSING = 0.5  # A closing one may take this share of the time left.
# A stage that is planned anew aims this share of the way back to the present slack, in logarithms;
# twice as far if the work left is less than this share of its own.
_RETREAT = 0.35
_LEAST_CUT = 0.9  # A stage cuts the slack to this share of the present one, at least.
_SETUP = 3e5  # The work of any search, however few its cells.

Searching = TypeVar("Searching", bound=Search)


class Slacks(NamedTuple):
    """The slack of the bound that the run has, and the `least` that is worth a search.

    `closes` says whether a search with that least slack would settle the run.
    """

    present: float
    least: float
    closes: bool


@dataclass
class Stage(Generic[Searching]):
    """A search under way. It is planned anew once its work passes `limit`."""

    search: Searching
    slack: float
    closes: bool
    limit: float
    has_retreated: bool = False


class Staged(ABC, Generic[Searching]):
    """Searches in stages. A closing stage that overruns waits behind a coarser one."""

    def __init__(self, problem: NormProblem, model: CostModel) -> None:
        self._budget, self._model = problem.budget, model
        self._speedup = speedup_of(problem.pool)
        self._stages: list[Stage[Searching]] = []  # The last is worked on.
        self._earlier_work = self._longest = 0.0

    @abstractmethod
    def _slacks(self) -> Slacks | None:
        """Where a new stage may aim; None if there is no use in one."""

    @abstractmethod
    def _narrowing(self, slack: float, search: Searching | None) -> float:
        """The share of the gap that this search, or a new one, removes with this slack."""

    @abstractmethod
    def _new_search(self) -> Searching:
        """A search that has not begun."""

    @abstractmethod
    def _pursue(self, stage: Stage[Searching], work: float) -> bool:
        """Search, and offer what is proved. Return whether the stage is over."""

    def _is_due(self, slack: float, work: float) -> bool:
        """Whether a stage should begin now, rather than wait for other methods."""
        return True

    def forecast(self) -> Forecast | None:
        if stages := self._useful_stages:
            stage = stages[-1]
            done = stage.search.work
            slack, work = stage.slack, max(self._model.work(stage.slack) - done, done / 4, _SETUP)
            narrowing = self._narrowing(slack, stage.search)
            to_close = work + (0 if stage.closes else self._to_close())
            return Forecast(work, narrowing, to_close, self._speedup, not stage.closes)
        if (slacks := self._slacks()) is None:
            return Forecast(_SETUP, 0.0, self._to_close())
        slack = self._planned(slacks)
        work = self._model.work(slack) + _SETUP
        narrowing = self._narrowing(slack, None) * self._is_due(slack, work)
        return Forecast(work, narrowing, self._to_close(), self._speedup, slack > slacks.least)

    def advance(self, work: float) -> None:
        self._stages = self._useful_stages
        if not self._stages:
            slacks = self._slacks()
            assert slacks is not None
            slack = self._planned(slacks)
            self._begin(self._new_search(), slack, slacks.closes and slack == slacks.least)
        stage = self._stages[-1]
        # Threads idle at the end of each turn, so a stage that is on course gets few and long ones.
        done = stage.search.work
        planned = max(_OVERRUN * self._model.work(stage.slack) - done, work)
        if self._pursue(stage, min(planned, max(stage.limit - done, _SETUP))):
            self._stages.pop()
            self._longest = max(self._longest, stage.search.work)
            if stage.has_retreated:
                self._model.suppose(stage.slack, stage.search.work / _OVERRUN)
            elif stage.search.is_closed:
                self._model.observe(stage.slack, stage.search.work)
            for waiting in self._stages:
                waiting.limit = waiting.search.work + _LAST * self._left
        elif stage.search.work > stage.limit:
            self._replan(stage)

    @abstractmethod
    def _to_close(self) -> float:
        """The work of the search that would settle the run."""

    @property
    def _useful_stages(self) -> list[Stage[Searching]]:
        """The stages under way, without those whose bound another method has beaten meanwhile."""
        return [stage for stage in self._stages if self._narrowing(stage.slack, stage.search) > 0]

    @property
    def _base(self) -> float:
        return max(self._budget.work + self._earlier_work, _LEAST_BASE)

    @property
    def _left(self) -> float:
        """The work that the time left pays for. With no limit, plans still look only so far."""
        return max(min(self._budget.work_left, _HORIZON + _HORIZON_GROWTH * self._base), 1.0)

    def _planned(self, slacks: Slacks) -> float:
        """The slack for the next stage."""
        whole, left, seen = self._model.work(slacks.least), self._left, _MOST_GROWTH * self._longest
        affordable = _IN_TIME * left if slacks.closes else _GROWTH * self._base
        if whole <= affordable * (1.0 if whole <= seen else _CAUTION):
            return slacks.least
        allowed = _LAST * left
        if allowed > seen:
            allowed = min(_GROWTH * self._base, _SHORT * left) * (1.0 if seen else _CAUTION)
        return self._slack_for(allowed, slacks.least, slacks)

    def _slack_for(self, work: float, least: float, slacks: Slacks) -> float:
        return self._model.slack_for(work, least, max(_LEAST_CUT * slacks.present, least))

    def _begin(self, search: Searching, slack: float, closes: bool) -> None:
        work, left = self._model.work(slack), self._left
        limit = max(min(_OVERRUN * work, _IN_TIME * left), min(_PATIENCE * work, 2 * _SHORT * left))
        if closes:  # It must leave time for a coarser stage, should the forecast be far out.
            limit = max(_OVERRUN * work, _CLOSING * left)
        self._stages.append(Stage(search, slack, closes, limit))

    def _replan(self, stage: Stage[Searching]) -> None:
        """Aim at more slack, if that is any use. What was overspent earns later stages nothing."""
        done, slacks = stage.search.work, self._slacks()
        self._model.suppose(stage.slack, done / min(max(stage.search.done, 0.4), 0.8))
        stage.limit = done + min((_OVERRUN - 1) * done, self._left / 3)
        if slacks is None or not stage.slack < _LEAST_CUT * slacks.present:
            return
        if not stage.closes:
            stage.has_retreated = True
            self._earlier_work -= done - done / _OVERRUN
            # The cells closed so far still hold.
            share = _RETREAT if self._left > _RETREAT * done else 2 * _RETREAT
            stage.slack *= (_LEAST_CUT * slacks.present / stage.slack) ** share
        elif (slack := self._slack_for(_LAST * self._left, stage.slack, slacks)) > 3 * stage.slack:
            self._begin(self._new_search(), slack, closes=False)
