"""How runs stop, report, repeat and resume."""

import dataclasses
import signal
import threading
from decimal import Decimal
from functools import partial

import numpy as np
import pytest
import zoo
from checked import NORMS, nuclear, overlap, spectral, worked
from lineups import never_closing, only
from threadpoolctl import threadpool_info

import tensornorms as tn
from tensornorms._engines.search.job import Job
from tensornorms._engines.search.spans import pack
from tensornorms._loop import monitor, stopping
from tensornorms._proof import tree
from tensornorms._proof.records import Tree
from tensornorms._result.text import interval_text

TENSOR = zoo.normal((4, 6, 7))
LONG = {spectral: (zoo.normal((10, 12, 12)), 1e-8), nuclear: (zoo.normal((5, 7, 7)), 1e-3)}


def interrupted(norm, tensor, cells, monkeypatch, **options):
    """The result of a run that gets Ctrl-C once it has visited this many cells."""

    def watch(now):
        if now.cells > cells and not raised:
            raised.append(True)
            raise KeyboardInterrupt

    raised = []
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt) as caught:
        patch.setattr(monitor, "_SHOW_EVERY", 0)
        norm(tensor, progress=watch, **options)
    tn.verify(tensor, caught.value.result)
    return caught.value.result


@pytest.mark.parametrize("norm", NORMS)
def test_an_absolute_tolerance_is_met_and_is_in_the_tensors_own_units(norm):
    result = norm(1000 * TENSOR, rtol=0, atol=200)
    assert result.converged and result.upper - result.lower <= 200
    at_once = partial(norm, 1000 * TENSOR, rtol=0, max_time=0)
    cheap = at_once(short=True)
    assert at_once(atol=1.01 * (cheap.upper - cheap.lower)).converged
    assert not at_once(atol=0.99 * (cheap.upper - cheap.lower), short=True).converged


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("share", [0.0, 0.9, 0.98, 1.02, 1.1, 50])
def test_a_target_is_decided(norm, share):
    target = share * norm(TENSOR).value
    result = norm(TENSOR, rtol=0, target=target)
    assert result.status == "decided"
    assert result.lower > target if share < 1 else result.upper < target


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("tensor", [zoo.normal((2, 2, 3)), zoo.normal((3, 3))])
def test_a_tolerance_below_rounding_stalls(norm, tensor):
    result = norm(tensor, rtol=1e-17, short=True)
    assert result.status == "stalled" and result.gap < 1e-11


def test_the_warning_gives_the_gap_and_what_to_try():
    with pytest.warns(tn.ConvergenceWarning, match=r"gap of \d.*max_time") as caught:
        result = tn.spectral_norm(TENSOR, max_time=0)
    assert f"gap of {result.gap:.1e}" in str(caught[0].message) and caught[0].filename == __file__


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.usefixtures("searching")
def test_with_no_time_limit_a_hopeless_search_is_never_begun(norm, monkeypatch):
    monkeypatch.setattr(stopping, "_UNTIMED_WORK", 3e8)
    tensor = zoo.normal((70, 70, 70))
    result = norm(tensor, max_time=None, short=True)
    assert result.status == "stalled" and result.cells == 0
    assert result.upper <= tn.flattening_bounds(tensor, result.norm).upper


def test_with_no_time_limit_a_run_that_cannot_close_does_a_minutes_work():
    with never_closing():
        problem = worked("spectral", TENSOR, most=7e10, rtol=1e-8)
    assert problem.interval.verdict is None and 5e10 < problem.budget.work < 6.1e10


@pytest.mark.parametrize("norm", NORMS)
def test_the_same_seed_gives_the_same_result(norm):
    tensor, rtol = LONG[norm]
    solver = getattr(tn, f"{norm.__name__}_norm")
    first, again, alone = (solver(tensor, rtol=rtol, seed=7, workers=n) for n in (2, 2, 1))
    for other in (again, alone):
        assert (other.lower, other.upper, other.cells) == (first.lower, first.upper, first.cells)
        np.testing.assert_equal((other.weights, other.factors), (first.weights, first.factors))


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.usefixtures("searching")
def test_progress_shows_the_gap_closing(norm, monkeypatch):
    monkeypatch.setattr(monitor, "_SHOW_EVERY", -1)  # Even the shortest run shows how it began.
    seen = []
    result = norm(LONG[norm][0], rtol=LONG[norm][1], progress=seen.append)
    assert seen[0].upper - seen[0].lower > result.upper - result.lower
    assert {now[1:3] for now in result.history} <= {now[1:3] for now in seen}
    for steps in (seen, result.history):
        _, lowers, uppers, _ = map(list, zip(*steps, strict=True))
        assert (lowers[-1], uppers[-1]) == (result.lower, result.upper)
        assert lowers == sorted(lowers) and uppers == sorted(uppers, reverse=True)


def test_progress_is_silent_in_a_pipe(capfd):
    spectral(TENSOR)
    capfd.readouterr()
    spectral(TENSOR, progress=True)
    assert capfd.readouterr() == ("", "")


@pytest.mark.usefixtures("searching")
def test_a_real_sigint_carries_the_bounds_and_leaves_nothing_running():
    tensor, threads = zoo.normal((14, 30, 30)), threadpool_info()
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    with pytest.raises(KeyboardInterrupt) as caught:
        tn.spectral_norm(tensor, max_time=None, progress=lambda _: timer.ident or timer.start())
    assert caught.value.result.status == "interrupted"
    assert caught.value.result.upper <= tn.flattening_bounds(tensor).upper
    assert not [t for t in threading.enumerate() if t.name.startswith("tensornorms_")]
    assert all(library in threadpool_info() for library in threads)


@pytest.mark.parametrize("progress", [False, lambda _: None], ids=["direct", "loop"])
@pytest.mark.usefixtures("searching")
def test_an_interrupt_that_numba_wraps_is_still_an_interrupt(progress, monkeypatch):
    def wrapped(*_):
        raise SystemError from KeyboardInterrupt()

    spectral(TENSOR)
    monkeypatch.setattr(Job, "plan", wrapped)
    with pytest.raises(KeyboardInterrupt) as caught:
        tn.spectral_norm(TENSOR, progress=progress)
    assert caught.value.result.status == "interrupted"
    tn.verify(TENSOR, caught.value.result)


def test_a_failed_save_loses_nothing(monkeypatch, tmp_path):
    def full_disk(*_):
        raise OSError("the disk is full")

    monkeypatch.setattr(tn.Result, "save", full_disk)
    with pytest.warns(RuntimeWarning, match="goes on"), pytest.raises(OSError) as caught:
        tn.spectral_norm(TENSOR, save=tmp_path / "proof", save_every=0)
    assert caught.value.result.converged
    tn.verify(TENSOR, caught.value.result)


@pytest.mark.parametrize(
    ("norm", "shape", "methods"),
    [
        ("spectral", (14, 14, 14), ["CellSearch"]),
        ("spectral", (32, 32, 32), ["PinnedWhole"]),
        ("nuclear", (6, 10, 10), []),
    ],
)
def test_a_long_run_that_is_cut_short_has_narrowed_its_interval(norm, shape, methods):
    tensor = zoo.normal(shape)
    with only(*methods):
        result = worked(norm, tensor, limit=9e8, rtol=1e-8).result(tn.Status.time_limit)
    tn.verify(tensor, result)
    cheap = tn.flattening_bounds(tensor, result.norm)
    assert cheap.lower < result.lower < result.upper < cheap.upper
    assert result.gap < 0.5 * (cheap.upper / cheap.lower - 1)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.usefixtures("searching")
def test_resuming_goes_on_from_the_unfinished_cells(norm, monkeypatch, tmp_path):
    tensor, rtol = LONG[norm]
    whole = norm(tensor, rtol=rtol)
    part = interrupted(norm, tensor, 0.7 * whole.cells, monkeypatch, rtol=rtol, save=tmp_path / "c")
    assert part.status == "interrupted" and part.unfinished is not None
    rest = norm(tensor, rtol=rtol, resume=tmp_path / "c")
    assert rest.converged and overlap(whole, rest) and rest.cells < 0.5 * whole.cells


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.usefixtures("searching")
def test_resuming_towards_a_tighter_tolerance(norm, monkeypatch):
    tensor, rtol = LONG[norm]
    loose = norm(tensor, rtol=0.004)
    for earlier in (loose, interrupted(norm, tensor, loose.cells / 2, monkeypatch, rtol=0.004)):
        tight = norm(tensor, rtol=rtol, resume=earlier)
        assert tight.converged and earlier.lower <= tight.lower <= tight.upper <= earlier.upper
    assert norm(tensor, rtol=rtol, resume=tight).cells == 0


def test_resuming_refuses_what_does_not_fit():
    result = spectral(TENSOR, rtol=1e-2)
    with pytest.raises(tn.CertificateError, match="another tensor"):
        tn.spectral_norm(TENSOR + 1e-9, resume=result)
    with pytest.raises(tn.CertificateError, match="real spectral norm, not the real nuclear"):
        tn.nuclear_norm(TENSOR, resume=result)
    with pytest.raises(tn.CertificateError, match="does not reach"):
        tn.spectral_norm(TENSOR, resume=dataclasses.replace(result, upper=result.value))


def test_resuming_checks_the_leaves_of_an_unfinished_tree():
    result = spectral(TENSOR, rtol=1e-2)
    symbols = np.array([tree.SPLIT, tree.LEAF, tree.OPEN], dtype=np.uint8)
    forged = dataclasses.replace(result.proof, method=Tree(0.1, False, 3, pack(symbols)))
    with pytest.raises(tn.CertificateError, match="leaf"):
        tn.spectral_norm(TENSOR, resume=dataclasses.replace(result, unfinished=forged))


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_printed_bounds_are_rounded_outwards(scale):
    for lower in np.random.default_rng(0).random(50) * scale:
        upper = lower * (1 + 1e-7)
        low, high = map(Decimal, interval_text(lower, upper)[1:-1].split(", "))
        assert low <= Decimal(lower) < Decimal(upper) <= high < low * Decimal(1 + 1.1e-7)
