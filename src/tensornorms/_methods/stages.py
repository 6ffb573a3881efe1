"""Planning searches, so that a run ends with a useful interval even if it cannot close.

A search proves nothing until it ends. One that expects to close the run well within the time left
goes straight there. Otherwise a few short searches, with much slack, show how the work grows, and
the last one is given most of the time. If the forecasts are right, the run then ends no wider than
a run with a looser tolerance would have in a third of the time.

Each search is a *stage*. Its *slack* is the relative amount by which the bound that it proves
exceeds the largest maximum known. A *closing* stage has so little that it settles the run.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

from tensornorms._engines.search.cost import CostModel
from tensornorms._engines.search.pools import speedup_of
from tensornorms._engines.search.search import Search
from tensornorms._loop.method import Forecast
from tensornorms._methods.problems.norm import NormProblem

# The base is the work that the run has had, but at least this much.
_LEAST_BASE_WORK = 3e7
_SHORT_STAGE_FACTOR = 2.0  # A short stage is planned to take at most this multiple of the base.
_SHORT_STAGE_SHARE = 0.12  # A short stage is planned to take at most this share of the time left.
# The last stage, whether or not it closes, is planned to take at most this share of the time left.
_LAST_STAGE_SHARE = 0.75
# Forecasts are trusted up to this multiple of the work of the longest stage that has ended.
_TRUSTED_FACTOR = 9
# A stage whose forecast is not trusted, such as the first of all, is allowed only this share of the
# work that it would otherwise get.
_UNTRUSTED_SHARE = 0.25
# Plans count on no more work than this much, plus this multiple of the base, whatever time is left.
_HORIZON_WORK, _HORIZON_FACTOR = 6e11, 20
# A new stage aims at no more than this share of the present slack.
_MOST_SLACK_SHARE = 0.9
_SETUP_WORK = 3e5  # Any search takes this much work, however few its cells.
_FURTHER_WORK_SHARE = 0.25  # A stage under way expects at least this share of its work again.

_OVERRUN_FACTOR = 1.4  # A stage is planned anew once it has taken this multiple of its forecast.
# A short stage may take this multiple, up to twice its share of the time left, since a search that
# ends tells more about the cost than one that is planned anew.
_SHORT_OVERRUN_FACTOR = 4
_CLOSING_OVERRUN_SHARE = 0.5  # A closing stage may always take this share of the time left.
# To guess the whole work of a stage that has overrun, the share of it that is done is taken to lie
# between these.
_LEAST_DONE_SHARE, _MOST_DONE_SHARE = 0.4, 0.8
# Such a stage is reviewed again, at the latest, after the work left divided by this.
_REVIEW_DIVISOR = 3
# Unless it closes, it retreats: its slack is multiplied by (most / slack)^0.35, where `most` is the
# largest slack that a new stage may have. The power doubles if less than 0.35 of the work that the
# stage has spent is left.
_RETREAT_SHARE = 0.35
# A closing stage that overruns waits behind a new one, if the time left calls for more than this
# multiple of its slack.
_FALLBACK_SLACK_FACTOR = 3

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
        # The base gains `_earlier_work`: that of a run which this one resumes, less what was
        # wasted.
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
            spent = stage.search.work
            slack = stage.slack
            work = max(self._model.work(slack) - spent, spent * _FURTHER_WORK_SHARE, _SETUP_WORK)
            narrowing = self._narrowing(slack, stage.search)
            to_close = work + (0 if stage.closes else self._to_close())
            return Forecast(work, narrowing, to_close, self._speedup, not stage.closes)
        if (slacks := self._slacks()) is None:
            return Forecast(_SETUP_WORK, 0.0, self._to_close())
        slack = self._planned(slacks)
        work = self._model.work(slack) + _SETUP_WORK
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
        spent = stage.search.work
        planned = max(_OVERRUN_FACTOR * self._model.work(stage.slack) - spent, work)
        if self._pursue(stage, min(planned, max(stage.limit - spent, _SETUP_WORK))):
            self._stages.pop()
            self._longest = max(self._longest, stage.search.work)
            if stage.has_retreated:
                self._model.suppose(stage.slack, stage.search.work / _OVERRUN_FACTOR)
            elif stage.search.is_closed:
                self._model.observe(stage.slack, stage.search.work)
            for waiting in self._stages:
                waiting.limit = waiting.search.work + _LAST_STAGE_SHARE * self._left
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
        return max(self._budget.work + self._earlier_work, _LEAST_BASE_WORK)

    @property
    def _left(self) -> float:
        """The work that the time left pays for, cut off at a horizon so that it is finite."""
        return max(min(self._budget.work_left, _HORIZON_WORK + _HORIZON_FACTOR * self._base), 1.0)

    def _planned(self, slacks: Slacks) -> float:
        """The slack for the next stage."""
        whole, left = self._model.work(slacks.least), self._left
        trusted = _TRUSTED_FACTOR * self._longest
        affordable = _LAST_STAGE_SHARE * left if slacks.closes else _SHORT_STAGE_FACTOR * self._base
        if whole <= affordable * (1.0 if whole <= trusted else _UNTRUSTED_SHARE):
            return slacks.least
        allowed = _LAST_STAGE_SHARE * left
        if allowed > trusted:
            allowed = min(_SHORT_STAGE_FACTOR * self._base, _SHORT_STAGE_SHARE * left)
            allowed *= 1.0 if trusted else _UNTRUSTED_SHARE
        return self._slack_for(allowed, slacks.least, slacks)

    def _slack_for(self, work: float, least: float, slacks: Slacks) -> float:
        return self._model.slack_for(work, least, max(_MOST_SLACK_SHARE * slacks.present, least))

    def _begin(self, search: Searching, slack: float, closes: bool) -> None:
        work, left = self._model.work(slack), self._left
        limit = max(
            min(_OVERRUN_FACTOR * work, _LAST_STAGE_SHARE * left),
            min(_SHORT_OVERRUN_FACTOR * work, 2 * _SHORT_STAGE_SHARE * left),
        )
        if closes:  # It must leave time for a coarser stage, should the forecast be far out.
            limit = max(_OVERRUN_FACTOR * work, _CLOSING_OVERRUN_SHARE * left)
        self._stages.append(Stage(search, slack, closes, limit))

    def _replan(self, stage: Stage[Searching]) -> None:
        """Give a stage that has overrun more slack, or put a coarser one before it, if that helps.

        The excess work of a stage that retreats is left out of the base for later stages.
        """
        spent, slacks = stage.search.work, self._slacks()
        self._model.suppose(
            stage.slack, spent / min(max(stage.search.done, _LEAST_DONE_SHARE), _MOST_DONE_SHARE)
        )
        stage.limit = spent + min((_OVERRUN_FACTOR - 1) * spent, self._left / _REVIEW_DIVISOR)
        if slacks is None or not stage.slack < _MOST_SLACK_SHARE * slacks.present:
            return
        if not stage.closes:
            stage.has_retreated = True
            self._earlier_work -= spent - spent / _OVERRUN_FACTOR
            # The cells closed so far still hold.
            share = _RETREAT_SHARE if self._left > _RETREAT_SHARE * spent else 2 * _RETREAT_SHARE
            stage.slack *= (_MOST_SLACK_SHARE * slacks.present / stage.slack) ** share
        else:
            slack = self._slack_for(_LAST_STAGE_SHARE * self._left, stage.slack, slacks)
            if slack > _FALLBACK_SLACK_FACTOR * stage.slack:
                self._begin(self._new_search(), slack, closes=False)
