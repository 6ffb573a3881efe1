"""The paper's two algorithms."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import tensornorms as tn
from tensornorms import fptas

both_norms = pytest.mark.parametrize("norm", ["spectral_norm", "nuclear_norm"])


def normal(*shape):
    return np.random.default_rng(0).standard_normal(shape)


def rebuilt(result):
    operands = [item for mode, factor in enumerate(result.factors) for item in (factor, [mode, 9])]
    return np.einsum(result.weights, [9], *operands, range(len(result.factors)))


def largest_over(net, tensor):
    return np.linalg.norm(np.tensordot(net, tensor, axes=1), 2, axis=(1, 2)).max()


def test_spectral_bounds_are_those_of_the_grid():
    tensor = normal(4, 10, 10)
    result = fptas.spectral_norm(tensor, rtol=2.2e-2)  # 1,885 points, in two batches
    best = largest_over(fptas.hemisphere_grid(4, 13), tensor)
    assert result.lower == pytest.approx(best, rel=1e-12)
    assert result.upper == pytest.approx(best / fptas.covering_bound(4, 13), rel=1e-9)
    assert result.converged


@pytest.mark.parametrize(
    ("rtol", "value"), [(1e-1, 35.3429), (5e-2, 33.9619), (1e-2, 33.6913), (1e-3, 33.6754)]
)
def test_the_nuclear_bounds_are_those_of_the_papers_table_3(rtol, value):
    tensor = np.indices((3, 3, 3)).sum(axis=0) + 3
    result = fptas.nuclear_norm(tensor, rtol=rtol)
    theta = fptas.covering_bound(3, fptas.grid_resolution(3, rtol))
    assert result.upper == pytest.approx(value, abs=1e-4)
    assert result.lower == pytest.approx(theta * value, abs=1e-4)
    tn.verify(tensor, result)


@both_norms
@pytest.mark.parametrize(
    "shape", [(3, 4, 4), (4, 2, 3), (3, 4, 2), (3, 2, 3, 2), (2, 1, 3, 3), (4, 3), (5,), (1, 1, 1)]
)
def test_interval_verifies_and_overlaps_the_fast_path(norm, shape):
    tensor = normal(*shape)
    result = getattr(fptas, norm)(tensor, rtol=5e-2)
    fast = getattr(tn, norm)(tensor, rtol=1e-2)
    tn.verify(tensor, result)
    assert max(result.lower, fast.lower) <= min(result.upper, fast.upper)
    assert result.converged
    assert result.upper - result.lower <= 5e-2 * result.upper


def test_nuclear_witnesses():
    tensor = normal(4, 2, 3)
    result = fptas.nuclear_norm(tensor)
    np.testing.assert_allclose(rebuilt(result), tensor, atol=1e-6)
    assert result.weights.sum() == pytest.approx(result.upper, rel=1e-6)
    assert np.vdot(result.dual, tensor) >= result.lower
    assert tn.spectral_norm(result.dual).lower <= 1


@both_norms
@pytest.mark.parametrize(("shape", "q"), [((3, 4, 4), 6), ((2, 3, 3, 4), (4, 5))])
def test_interval_holds_a_known_norm(norm, shape, q):
    known = fptas.orthogonal_tensor(shape)
    result = getattr(fptas, norm)(known.tensor, q=q)
    assert result.lower <= getattr(known, norm) <= result.upper
    assert result.converged


@both_norms
@pytest.mark.parametrize("scale", [1e-270, 1.0, 1e270])
def test_absolute_tolerance_at_any_scale(norm, scale):
    tensor = normal(2, 3, 3)
    result = getattr(fptas, norm)(scale * tensor, atol=scale * 1e-2)
    tn.verify(scale * tensor, result)
    assert 1e-3 < (result.upper - result.lower) / scale <= 1e-2
    assert result.lower / scale == pytest.approx(getattr(fptas, norm)(tensor, atol=1e-2).lower)


@pytest.mark.parametrize(("norm", "axis"), [("spectral_norm", 0), ("nuclear_norm", 1)])
def test_absolute_tolerance_when_the_cheap_bound_is_exact(norm, axis):
    tensor = np.zeros((2, 3, 3))
    tensor[axis, 0, 0] = 1  # q = 3, whose own interval is wider than atol
    result = getattr(fptas, norm)(tensor, atol=0.14)
    tn.verify(tensor, result)
    assert result.upper - result.lower <= 0.14


@both_norms
def test_interrupt_carries_the_cheap_bounds(norm, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr("tensornorms.fptas._nets.Net.points", interrupt)
    with pytest.raises(KeyboardInterrupt) as caught:
        getattr(fptas, norm)(normal(3, 4, 4))
    result = caught.value.result
    cheap = tn.flattening_bounds(normal(3, 4, 4), result.norm)
    assert result.status == "interrupted"
    assert cheap.lower <= result.lower * (1 + 1e-12) and result.upper <= cheap.upper * (1 + 1e-12)
    tn.verify(normal(3, 4, 4), result)


@both_norms
def test_zero_tensor(norm):
    result = getattr(fptas, norm)(np.zeros((3, 4, 5)))
    tn.verify(np.zeros((3, 4, 5)), result)
    assert (result.lower, result.upper, result.converged) == (0, 0, True)


@both_norms
def test_random_net_grows_to_meet_the_tolerance(norm):
    tensor = normal(3, 3, 3)
    result = getattr(fptas, norm)(tensor, net="random", rtol=5e-2)
    tn.verify(tensor, result)
    assert result.converged
    assert result.lower >= 0.95 * result.upper


@both_norms
def test_own_net_is_bounded_by_its_covering_constant(norm):
    tensor, net = normal(3, 4, 4), 7 * fptas.random_net(3, 60, seed=5)
    result = getattr(fptas, norm)(tensor, net=net)
    tn.verify(tensor, result)
    assert result.lower / result.upper == pytest.approx(fptas.covering_constant(net), rel=1e-5)
    with pytest.warns(tn.ConvergenceWarning) as caught:
        assert getattr(fptas, norm)(tensor, net=net, rtol=1e-3).status == "stalled"
    assert caught[0].filename == __file__


def test_one_net_for_each_small_mode():
    tensor, nets = normal(3, 5, 2, 4), [fptas.random_net(3, 50), fptas.hemisphere_grid(2, 6)]
    slices = tensor.transpose(0, 2, 1, 3).reshape(6, 5, 4)
    best = largest_over(fptas.product_net(*nets), slices)
    assert fptas.spectral_norm(tensor, net=nets).lower == pytest.approx(best)


def test_cheap_bound_stands_in_when_the_hull_is_too_large():
    tensor = normal(9, 9, 9)
    with pytest.warns(tn.ConvergenceWarning):
        result = fptas.spectral_norm(tensor, net="random", points=500)
    tn.verify(tensor, result)
    assert result.lower == pytest.approx(largest_over(fptas.random_net(9, 500), tensor))
    assert result.upper <= np.linalg.norm(tensor.reshape(81, 9), 2) * (1 + 1e-9)


@pytest.mark.parametrize(("norm", "q"), [("spectral_norm", 200), ("nuclear_norm", 6)])
def test_bounds_hold_when_time_runs_out(norm, q):
    tensor = normal(3, 4, 4)
    with pytest.warns(tn.ConvergenceWarning):
        result = getattr(fptas, norm)(tensor, q=q, max_time=0)
    assert result.status == "time_limit"
    tn.verify(tensor, result)


def test_another_solver():
    tensor = normal(2, 3, 3)
    result = fptas.nuclear_norm(tensor, q=8, solver="scs")
    tn.verify(tensor, result)
    assert result.upper == pytest.approx(fptas.nuclear_norm(tensor, q=8).upper, rel=1e-3)


@both_norms
@pytest.mark.parametrize("net", ["grid", "random"])
def test_large_net_is_refused(norm, net):
    size = fptas.hemisphere_size(7, fptas.grid_resolution(7, 1e-3))
    with pytest.raises(ValueError, match=f"{size:,} points.*tensornorms.{norm}"):
        getattr(fptas, norm)(normal(7, 10, 10), rtol=1e-3, net=net)
    with pytest.raises(ValueError, match="too large"):
        getattr(fptas, norm)(normal(7, 10, 10), rtol=1e-320, net=net, max_time=None)


@both_norms
@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"rtol": 0}, ValueError, "must be positive"),
        ({"rtol": math.nan}, ValueError, "rtol"),
        ({"net": "cube"}, ValueError, "net must be"),
        ({"net": np.eye(3)}, ValueError, r"small modes have sizes \(2,\)"),
        ({"net": "random", "q": 4}, ValueError, "q applies"),
        ({"points": 4}, ValueError, "points applies"),
        ({"q": (3, 4)}, ValueError, "one entry for each small mode"),
        ({"q": 2.5}, TypeError, "q must be an integer"),
    ],
)
def test_bad_options(norm, options, error, message):
    with pytest.raises(error, match=message):
        getattr(fptas, norm)(normal(2, 3, 3), **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"solver": "nothing"}, "not installed"),
        ({"solver": "SCIPY"}, "cannot solve semidefinite"),
        ({"net": [[1, 0]]}, "does not span"),
    ],
)
def test_programs_that_cannot_be_solved(options, message):
    with pytest.raises(ValueError, match=message):
        fptas.nuclear_norm(normal(2, 3, 3), **options)


@both_norms
def test_complex_input_is_sent_to_the_fast_path(norm):
    with pytest.raises(ValueError, match=f"complex.*tensornorms.{norm}"):
        getattr(fptas, norm)(1j * normal(2, 2, 2))


def test_reproduction_marks_what_does_not_fit(tmp_path):
    command = [sys.executable, "-m", "benchmarks.paper", "--minutes", "0", "--output", tmp_path]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True, capture_output=True)
    page = (tmp_path / "reproduction.md").read_text(encoding="utf-8")
    assert "350,000 / skip / **skip**" in page
    assert all(f"## Table {number}" in page for number in (1, 2, 3, 4))
    assert len(list(tmp_path.glob("images/paper-figure-[12].png"))) == 2
