"""Tensors with decaying singular values: which proof they get, and the work that it takes."""

import numpy as np
import pytest
import zoo
from checked import composed, nuclear, overlap, spectral, worked
from lineups import only, only_nuclear

import tensornorms as tn
from tensornorms._engines.sos import tilings
from tensornorms._methods import blocks, decomposition
from tensornorms._proof.records import Corner, Head, Tiles

FIELDS = ["real", "complex"]


def assert_closes_within(work, tensor):
    """With all the methods to choose from, whichever of them does it."""
    problem = worked("spectral", tensor, work, rtol=1e-8)
    result = problem.result(tn.Status.time_limit)
    tn.verify(tensor, result)
    assert result.converged and problem.budget.work < work


def assert_one_cap_closes(tensor):
    with only("WholeCap"):
        result = spectral(tensor)
    assert (result.method, result.cells) == ("cap", 0)
    assert_closes_within(1.5e7, tensor)


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("shape", [(40, 50, 60), (20, 9, 8, 25), (6, 7, 8, 6, 7)])
def test_a_dominant_term_is_proved_with_no_search(shape, field):
    assert_one_cap_closes(zoo.low_rank(shape, [3, 1, 1], 0.3, field=field))


def test_one_cap_proves_non_negative_data_even_with_a_very_long_mode():
    rng = np.random.default_rng(0)
    assert_one_cap_closes(rng.poisson(0.5, (40, 41, 42)))
    assert_one_cap_closes(rng.random((12, 5000, 14)))


def test_each_step_of_a_greedy_deflation_closes():
    tensor, values = zoo.low_rank((30, 35, 40), 0.8 ** np.arange(6), 0.1, shared=0.5), []
    for _ in range(5):
        result = spectral(tensor)
        tensor, values = tensor - composed(result), [*values, result.value]
        assert result.converged and result.cells < 20_000
    assert values == sorted(values, reverse=True)


@pytest.mark.parametrize(
    ("shape", "terms", "field"),
    [((40, 40, 40), 6, "real"), ((30, 30, 30), 3, "complex"), ((20, 20, 20, 20), 5, "real")],
)
def test_terms_of_near_equal_weight_are_proved_by_a_corner_or_a_head(shape, terms, field):
    tensor = zoo.low_rank(shape, 1 - 0.01 * np.arange(terms), 0.2, field=field, shared=0.1)
    with only("HeadSearch"):
        searched = spectral(tensor)
    assert isinstance(searched.proof.method, Head) and searched.cells < 50_000
    with only("PinnedCorner"):
        result = spectral(tensor)
    assert isinstance(result.proof.method, Corner) and overlap(result, searched)
    assert np.prod(result.proof.method.tensor.shape[:-1]) <= 300
    assert_closes_within(6e8, tensor)


def test_terms_of_equal_weight_close_in_few_cells():
    result = spectral(zoo.low_rank((100, 100, 100), [1, 1, 1], 0.05))
    assert result.converged and result.cells < 50_000


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("seed", range(3))
def test_corners_heads_and_caps_agree_with_the_plain_search(seed, field):
    small = zoo.low_rank((3, 3, 3), [1, 0.99, 0.98], 0.1, seed, field)
    tensor = zoo.low_rank((35, 36, 37), [0.2], 2.0, seed, field)
    tensor[:3], tensor[:, :3], tensor[:, :, :3] = 0, 0, 0
    tensor[:3, :3, :3] = small
    with only("CellSearch"):
        searched = spectral(small)
    assert overlap(searched, spectral(zoo.turned(tensor)))
    for methods in (["PinnedCorner"], ["HeadSearch", "WholeCap"]):
        with only(*methods):
            assert overlap(searched, spectral(zoo.turned(tensor)))


def test_a_photograph_takes_little_work():
    photo = zoo.photograph(64)
    problem = worked("nuclear", photo, rtol=1e-3)
    result = problem.result(tn.Status.stalled)
    tn.verify(photo, result)
    assert result.converged and problem.budget.work < 2e9
    np.testing.assert_allclose(composed(result), photo, atol=1e-6)


def test_tiles_prove_the_nuclear_norm_of_a_photograph():
    with only_nuclear("ScaledSquares"):
        result = nuclear(zoo.photograph(64))
    assert result.converged and isinstance(result.proof.method, Tiles)


@pytest.mark.parametrize("field", FIELDS)
def test_low_rank_plus_noise_has_the_same_nuclear_norm_on_any_number_of_threads(field):
    tensor = zoo.low_rank((3, 50, 60), [3, 2, 1], 0.01, field=field)
    one, two = (nuclear(tensor, rtol=4e-3, workers=workers) for workers in (1, 2))
    assert one.converged and (one.lower, one.upper) == (two.lower, two.upper)


@pytest.mark.parametrize(("shape", "field"), [((12, 13, 14), "real"), ((4, 5, 6, 7), "complex")])
def test_a_tensor_too_large_for_one_program_still_beats_the_cheap_bounds(shape, field, monkeypatch):
    monkeypatch.setattr(tilings, "_MAX_ORDER", 40)
    monkeypatch.setattr(decomposition, "MOST_EVALUATION_WORK", 0)
    monkeypatch.setattr(blocks, "_LEAST_EVALUATION_WORK", 0)
    monkeypatch.setattr(blocks, "_MOST_WHOLE_EVALUATIONS", np.inf)
    tensor = zoo.low_rank(shape, [3, 2, 1], 0.3, field=field)
    problem = worked("nuclear", tensor, 6e8, rtol=1e-3)
    first, result = problem.history[0], problem.result(tn.Status.stalled)
    tn.verify(tensor, result)
    assert result.lower > 1.01 * first.lower and result.upper < 0.97 * first.upper
