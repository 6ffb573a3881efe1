"""How the loop shares out its work, and that asking for more never gives less."""

import math
from collections import namedtuple

import pytest
import zoo
from checked import worked
from lineups import EVERY, never_closing, only

import tensornorms as tn
from tensornorms._core.options import Options
from tensornorms._loop import monitor
from tensornorms._loop.budget import Budget, Stop
from tensornorms._loop.interval import Interval
from tensornorms._loop.loop import narrow
from tensornorms._loop.method import Forecast
from tensornorms._result.text import progress_text, tolerance_text

Bound = namedtuple("Bound", "bound")


class Steady:
    """Each turn costs `cost` and removes the share `delivers` of the gap, for so many `turns`."""

    def __init__(self, interval, budget, promises, delivers, cost=1e8, turns=math.inf):
        self.interval, self.budget, self.work = interval, budget, 0.0
        self.promises, self.delivers, self.cost, self.turns = promises, delivers, cost, turns

    def forecast(self):
        return Forecast(self.cost, self.promises) if self.work < self.turns * self.cost else None

    def advance(self, _):
        self.work += self.cost
        self.interval.offer_upper(Bound(1 + (self.interval.upper - 1) * (1 - self.delivers)))
        self.budget.charge(self.cost)


@pytest.fixture
def run():
    interval = Interval(Options(rtol=1e-6))
    interval.offer_lower(Bound(1.0))
    interval.offer_upper(Bound(2.0))
    return interval, Budget(None)


def test_the_cheaper_method_gets_the_work(run):
    slow, quick = Steady(*run, 0.1, 0.1), Steady(*run, 0.5, 0.5)
    narrow(*run, [slow, quick])
    assert run[0].verdict == "converged" and slow.work == 0


def test_a_method_that_does_not_deliver_loses_its_turn(run):
    boastful, honest = Steady(*run, 0.9, 0.0), Steady(*run, 0.1, 0.1)
    narrow(*run, [boastful, honest])
    assert run[0].verdict == "converged" and 0 < boastful.work < 0.1 * honest.work


def test_while_none_delivers_the_work_follows_the_promises(run):
    first, second = Steady(*run, 0.15, 0.0), Steady(*run, 0.05, 0.0)
    with pytest.raises(Stop, match="no method is still making progress"):
        narrow(*run, [first, second])
    assert second.work == pytest.approx(first.work / 3, rel=0.1)


def test_a_run_that_cannot_close_goes_on_while_it_narrows_quickly(run):
    with pytest.raises(Stop, match="no method is still making progress"):
        narrow(*run, [Steady(*run, 0.2, 0.2, turns=20), Steady(*run, 0.001, 0.001)])
    assert run[0].gap == pytest.approx(0.8**20)


def test_interim_work_waits_while_a_method_expects_to_close(run):
    interim, closing = Steady(*run, 0.5, 0.5, cost=1e6), Steady(*run, 0.9, 0.9)
    interim.forecast = lambda: Forecast(1e6, 0.5, is_interim=True)
    closing.forecast = lambda: Forecast(1e8, 0.9, to_close=6e8)
    narrow(*run, [interim, closing])
    assert run[0].verdict == "converged" and interim.work == 0


@pytest.mark.parametrize(
    ("norm", "tensor", "methods", "looser"),
    [
        ("spectral", lambda: zoo.normal((64, 64, 3, 3)) + 0j, ["CellSearch"], [0.24, 0.2]),
        ("spectral", lambda: zoo.normal((2,) * 8, field="complex"), ["CellSearch"], [0.03, 0.01]),
        ("spectral", lambda: zoo.normal((32, 32, 32)), EVERY, [0.2, 0.05]),
        ("nuclear", lambda: zoo.normal((7, 24, 24)), [], [0.05, 0.03, 0.02]),
        ("nuclear", lambda: zoo.photograph(64), [], [0.01, 3e-3, 1e-3]),
    ],
    ids=["kernel", "qubits", "32x32x32", "7x24x24", "photograph"],
)
def test_a_tighter_run_ends_within_a_looser_tolerance_in_thrice_its_work(
    norm, tensor, methods, looser
):
    for rtol in looser:
        with only(*methods):
            loose = worked(norm, tensor(), rtol=rtol)
            tight = worked(norm, tensor(), limit=3 * loose.budget.work, rtol=1e-8)
        assert loose.interval.verdict == "converged" and tight.interval.gap <= rtol


@pytest.mark.usefixtures("searching")
def test_a_search_with_time_to_spare_goes_straight_to_its_tolerance():
    result = tn.spectral_norm(zoo.normal((10, 20, 20)))
    assert result.converged and result.cells < 1.1 * result.proof.method.cells


def test_a_run_that_falls_short_names_a_tolerance_that_it_meets():
    tensor = zoo.normal((20, 20, 20))
    with pytest.warns(tn.ConvergenceWarning, match="That meets rtol=") as caught:
        tn.spectral_norm(tensor, max_time=0)
    met = float(str(caught[0].message).split("rtol=")[1].split(";")[0])
    result = tn.spectral_norm(tensor, rtol=met, max_time=0)
    assert result.converged and result.gap > 0.8 * met


@pytest.mark.parametrize(("gap", "text"), [(0.0123, "0.013"), (2.01, "2.1"), (1.01e-7, "1.1e-07")])
def test_the_tolerance_met_is_rounded_up(gap, text):
    assert tolerance_text(gap) == text


def test_progress_tells_the_time_left_and_still_unpacks_into_four(monkeypatch):
    def watch(now):
        seen.append(now)
        if len(seen) == 10:
            raise KeyboardInterrupt

    monkeypatch.setattr(monitor, "_SHOW_EVERY", -1)
    seen = []
    with never_closing(to_close=1e9), pytest.raises(KeyboardInterrupt):
        tn.spectral_norm(zoo.normal((3, 4, 5)), max_time=None, progress=watch)
    assert all(len(now) == 4 and isinstance(now, tn.Progress) for now in seen)
    assert 0 < seen[-1].seconds_left < math.inf and " left" in progress_text(seen[-1])
