"""`complete` against closed forms, and how its runs end."""

import warnings

import numpy as np
import pytest
from completions import completed, low_rank, seen
from lineups import never_closing
from numpy.testing import assert_allclose, assert_array_equal
from zoo import normal

import tensornorms as tn
from tensornorms._completion.folds import folds_of
from tensornorms._completion.problem import CompletionProblem
from tensornorms._core.workers import Workers
from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._engines.decomposition.masked import MaskedFit
from tensornorms._loop.budget import Budget
from tensornorms._proof.multilinear import compose

fields = pytest.mark.parametrize("field", ["real", "complex"])


def orthogonal(shape, weights, field):
    rng, parts = np.random.default_rng(0), [1, 1j if field == "complex" else 0]
    return [np.linalg.qr(rng.standard_normal((n, len(weights), 2)) @ parts)[0] for n in shape]


@fields
@pytest.mark.parametrize("shape", [(7, 5), (5, 1, 6), (4, 5, 6), (4, 4, 5, 4)])
def test_orthogonal_terms_are_soft_thresholded(shape, field):
    weights, penalty = np.array([5.0, 3.0, 1.5, 0.5]), 1.0
    factors = orthogonal([n for n in shape if n > 1], weights, field)
    r = completed(compose(weights, factors).reshape(shape), penalty=penalty, rtol=1e-7)
    least = (3 * penalty**2 + 0.5**2) / 2 + penalty * (4 + 2 + 0.5)
    assert r.converged and r.field == field and r.lower <= least <= r.upper
    assert_allclose(r.weights[:3], [4, 2, 0.5], atol=1e-5)
    expected = compose((weights - penalty).clip(0), factors).reshape(shape)
    assert_allclose(r.tensor, expected, atol=1e-5)
    assert r.held_out_error is None


def test_a_term_just_above_the_penalty_is_not_lost_in_the_tolerance():
    assert_allclose(completed(np.diag([1.0, 0.2]), penalty=0.97).weights, [0.03], rtol=1e-2)


@fields
def test_a_rank_one_tensor_with_holes_is_recovered(field):
    factors = [np.sign(f) for f in orthogonal((4, 6, 7), [1], field)]
    tensor = compose(np.ones(1), factors)
    mask = seen(tensor.shape, 0.6)
    r = completed(np.where(mask, tensor, np.nan), penalty=0, rtol=1e-4)
    assert r.converged and r.lower <= np.sqrt(tensor.size) <= r.upper
    assert_array_equal(r.tensor[mask], tensor[mask])
    assert_allclose(r.tensor, tensor, atol=1e-3)
    assert_allclose(compose(r.weights, r.factors), tensor, atol=1e-3)


def test_a_hole_in_a_matrix_gets_the_value_of_least_norm():
    r = completed([[1, 2], [2, None]], penalty=0, rtol=1e-6)
    assert r.lower <= 4 <= r.upper and r.tensor[1, 1] == pytest.approx(1, abs=1e-2)


def test_with_nothing_missing_no_penalty_gives_the_nuclear_norm():
    tensor = normal((2, 3, 4))
    r, norm = completed(tensor, penalty=0), tn.nuclear_norm(tensor)
    assert r.converged and r.lower <= norm.upper and norm.lower <= r.upper


def test_the_penalty_is_chosen_on_held_out_entries():
    clean = low_rank((3, 20, 20), 2)
    noisy = clean + 0.3 * normal(clean.shape, seed=5)
    r = completed(noisy)
    penalties, errors = r.validation.T
    assert r.converged and penalties[-1] < r.penalty < penalties[0]
    assert errors[0] == 1 and errors.min() <= r.held_out_error < 1.01 * errors.min()
    assert np.linalg.norm(r.tensor - clean) < 0.7 * np.linalg.norm(noisy - clean)


def test_whole_pixels_are_held_out_where_whole_pixels_are_missing():
    mask = np.broadcast_to(seen((10, 10), 0.6), (3, 10, 10))
    folds = folds_of(np.ones(mask.shape), mask, np.random.default_rng(0))
    held = np.array([mask & ~fold.mask for fold in folds])
    assert_array_equal(held.any(axis=1), held.all(axis=1))
    assert held.sum(axis=0).max() == 1 and held[0].sum() == 3 * np.ceil(mask[0].sum() / 10)


def test_the_refit_recovers_rank_six_from_a_quarter_of_the_entries():
    tensor = low_rank((4, 40, 40), 6)
    r = completed(tensor, mask=seen(tensor.shape, 0.25), penalty=0)
    weights, factors = r.refit()
    assert len(weights) == 6
    assert np.linalg.norm(compose(weights, factors) - tensor) < 1e-6 * np.linalg.norm(tensor)


@fields
@pytest.mark.parametrize("shape", [(9, 8), (6, 1, 3, 7)])
def test_the_refit_removes_the_shrinkage(shape, field):
    tensor = low_rank(shape, 2, field)
    r = completed(tensor, mask=seen(shape, 0.9), penalty=0.5)
    assert np.abs(r.tensor - tensor).max() > 0.01
    assert_allclose(compose(*r.refit(2)), tensor, atol=1e-7)


def test_a_refit_out_of_time_warns_and_bad_terms_are_refused():
    r = completed(normal((3, 4, 5)), penalty=1.0)
    with pytest.warns(tn.ConvergenceWarning, match="cut short"):
        assert_allclose(compose(*r.refit(max_time=0)), r.tensor)
    with pytest.raises(ValueError, match="at least 1"):
        r.refit(0)
    with pytest.raises(TypeError, match="integer"):
        r.refit(1.5)


@pytest.mark.parametrize("penalty", [None, 0, 1.0])
def test_zero_data_has_the_zero_estimate(penalty):
    r = completed([[0.0, np.nan], [0.0, 0.0]], penalty=penalty)
    assert r.converged and r.upper == 0 and not r.tensor.any() and not len(r.refit()[0])


@pytest.mark.parametrize("penalty", [7.0, 1e100])
def test_a_large_penalty_gives_zero(penalty):
    tensor = normal((3, 4, 5))
    r = completed(tensor, penalty=penalty)
    assert r.converged and not r.tensor.any() and r.lower <= (tensor**2).sum() / 2 <= r.upper


@pytest.mark.parametrize("power", [-400, 400])
def test_a_power_of_two_only_scales_the_result(power):
    tensor, unit = normal((3, 4, 5)), 2.0**power
    r, scaled = completed(tensor, penalty=1.0), completed(unit * tensor, penalty=unit)
    assert (scaled.lower, scaled.upper) == (unit**2 * r.lower, unit**2 * r.upper)
    assert_array_equal(scaled.tensor, unit * r.tensor)


def test_a_seed_repeats_whatever_the_threads_and_checkpoints(tmp_path):
    tensor, mask = normal((3, 6, 6)), seen((3, 6, 6), 0.7)
    first = completed(tensor, mask=mask, penalty=0.5, workers=1)
    second = tn.complete(tensor, mask, 0.5, workers=2, save=tmp_path / "c", save_every=0)
    assert (first.lower, first.upper) == (second.lower, second.upper)
    assert_array_equal(first.tensor, tn.load(tmp_path / "c").tensor)


@pytest.fixture
def work(monkeypatch):
    """A list that gains a run's work each time it makes a result."""
    work, result = [], CompletionProblem.result
    monkeypatch.setattr(
        CompletionProblem, "result", lambda p, s: work.append(p.budget.work) or result(p, s)
    )
    return work


def test_a_proof_beyond_reach_is_given_little_work(work):
    with never_closing(), pytest.warns(tn.ConvergenceWarning, match="out of reach"):
        r = completed(normal((5, 6, 7)), penalty=1.0, max_time=60)
    assert r.status == "time_limit" and r.tensor.any() and work[-1] < 0.04 * 60e9


@pytest.mark.filterwarnings("ignore::tensornorms.ConvergenceWarning")
def test_a_large_tensor_is_estimated_and_its_proof_closes_or_takes_little_work(work):
    tensor = low_rank((65, 65, 65), 2)
    r = completed(tensor + normal(tensor.shape), mask=seen(tensor.shape, 0.3), penalty=12.0)
    assert r.converged or (r.status == "time_limit" and work[-1] < 6e9)
    assert np.linalg.norm(r.tensor - tensor) < 0.3 * np.linalg.norm(tensor)


@pytest.mark.parametrize("penalty", [None, 0, 1.0])
def test_a_run_with_no_time_still_proves_an_interval(penalty):
    with pytest.warns(tn.ConvergenceWarning, match="least objective") as caught:
        r = completed(normal((3, 4, 5)), penalty=penalty, max_time=0)
    assert f"gap of {r.gap:.1e}" in str(caught[0].message)
    assert r.status == "time_limit" and 0 < r.lower < r.upper


@pytest.mark.parametrize("penalty", [None, 0.1])
def test_an_interrupt_carries_the_estimate_so_far(penalty):
    def interrupt(now):
        if now.upper < np.inf:
            raise KeyboardInterrupt

    tensor = low_rank((3, 12, 12), 2) + normal((3, 12, 12), seed=3)
    with pytest.raises(KeyboardInterrupt) as caught:
        tn.complete(tensor, penalty=penalty, progress=interrupt, rtol=0)
    assert caught.value.result.status == "interrupted" and caught.value.result.tensor.any()
    tn.verify(tensor, caught.value.result)


def test_one_observed_entry_is_matched():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tn.AmbiguityWarning)
        r = completed([[3.0, None], [None, None]])
    assert r.penalty == 0 and r.lower <= 3 <= r.upper
    assert_allclose(compose(*r.refit()), [[3, 0], [0, 0]], atol=1e-9)


@fields
def test_many_atoms_descend_with_the_diagonal_preconditioner(field):
    target, mask = low_rank((4, 5, 6), 3, field), seen((4, 5, 6), 0.8)
    starts = [normal((n, 300), seed=n).astype(target.dtype) for n in target.shape]
    atoms, fit = Atoms.of(np.full(300, 1e-3), starts), MaskedFit(mask, Budget(None), Workers(1))
    atoms = fit.minimised(target * mask, atoms, 0.01, 60, rough=False)
    assert np.linalg.norm(fit.residual(target * mask, atoms)) < 0.01 * np.linalg.norm(target)
