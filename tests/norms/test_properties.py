"""Seeded properties of both norms, over both fields and orders three to five."""

import numpy as np
import pytest
import zoo
from checked import NORMS, composed, nuclear, overlap, spectral

import tensornorms as tn

SHAPES = [(3, 4, 2), (5, 3, 4), (2, 3, 2, 3), (2, 2, 2, 2, 2)]
CASES = [(shape, field) for shape in SHAPES for field in ("real", "complex")]
TOLERANCE = {spectral: 1e-6, nuclear: 2e-2}


@pytest.fixture(params=range(len(CASES)), ids=lambda k: f"{CASES[k][1]}{CASES[k][0]}")
def tensor(request):
    shape, field = CASES[request.param]
    return zoo.normal(shape, request.param, field)


@pytest.mark.parametrize("norm", NORMS)
def test_a_norm_is_unchanged_by_rotation_and_permutation_and_scales(norm, tensor):
    rtol = TOLERANCE[norm]
    base = norm(tensor, rtol=rtol)
    assert overlap(base, norm(zoo.turned(tensor), rtol=rtol))
    assert overlap(base, norm(np.moveaxis(tensor, 0, -1), rtol=rtol))
    factor = -3.7e5j if np.iscomplexobj(tensor) else -3.7e5
    assert overlap(base, norm(factor * tensor, rtol=rtol), abs(factor))


def test_the_norms_enclose_the_frobenius_norm_and_are_dual(tensor):
    first, second = spectral(tensor), nuclear(tensor, rtol=2e-2)
    frobenius = np.linalg.norm(tensor)
    assert first.upper < frobenius < second.lower
    assert frobenius**2 <= first.upper * second.upper


def test_the_vectors_are_the_best_rank_one_approximation(tensor):
    result = spectral(tensor)
    error = np.linalg.norm(tensor - composed(result))
    assert error**2 == pytest.approx(np.linalg.norm(tensor) ** 2 - result.lower**2, rel=1e-11)
    least = np.linalg.norm(tensor) ** 2 - result.upper**2  # No rank-one tensor leaves less.
    assert least <= error**2 <= least + 3e-8 * result.upper**2


def test_the_terms_and_the_dual_reproduce_the_bounds(tensor):
    result = nuclear(tensor, rtol=1e-2)
    np.testing.assert_allclose(composed(result), tensor, atol=1e-7)
    assert result.weights.sum() == pytest.approx(result.upper, rel=1e-7)
    assert len(result.weights) <= tensor.view(float).size and result.weights.min() > 0
    assert np.vdot(result.dual, tensor).real >= result.lower
    assert tn.spectral_norm(result.dual, rtol=0.05).lower <= 1


@pytest.mark.parametrize("norm", NORMS)
def test_the_cheap_bounds_hold_and_a_run_cut_short_is_no_worse(norm, tensor):
    solved = norm(tensor, rtol=TOLERANCE[norm])
    cut = norm(tensor, max_time=0, short=True)
    assert cut.status == "time_limit" and overlap(solved, cut)
    for bounds in (tn.flattening_bounds(tensor, cut.norm), tn.slice_bounds(tensor, cut.norm)):
        assert overlap(solved, bounds)
        assert bounds.lower <= cut.lower * (1 + 1e-12) and cut.upper <= bounds.upper * (1 + 1e-12)


def test_the_cheap_bounds_are_at_least_as_tight_as_the_papers():
    tensor = zoo.normal((3, 5, 6))
    values = np.linalg.svd(tensor, compute_uv=False)
    flat = np.linalg.svd(tensor.reshape(15, 6), compute_uv=False)
    slices, slack = tn.slice_bounds(tensor), 1 + 1e-12
    assert values.max() <= slices.lower * slack
    assert slices.upper <= np.linalg.norm(values[:, 0]) * slack
    assert tn.slice_bounds(tensor, "nuclear").upper <= values.sum() * slack
    assert tn.flattening_bounds(tensor).upper <= flat[0] * slack
    assert flat.sum() <= tn.flattening_bounds(tensor, "nuclear").lower * slack
    assert tn.slice_bounds(np.zeros((2, 2, 2))) == (0, 0)
    with pytest.raises(ValueError, match="norm must be"):
        tn.slice_bounds(tensor, "frobenius")


def test_the_complex_norms_of_a_real_tensor_lie_within_the_real_ones():
    tensor = zoo.normal((2, 3, 3), 5)
    assert spectral(tensor).lower <= spectral(tensor, field="complex").upper
    assert nuclear(tensor, field="complex").lower <= nuclear(tensor).upper


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("seed", range(12))
def test_sparse_and_low_rank_tensors_of_any_shape_converge(norm, seed):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, 4, size=rng.integers(3, 5)))
    sparse = rng.integers(-1, 2, size=shape) * (rng.random(shape) < 0.5)
    low_rank = sum(zoo.outer([rng.standard_normal(n + 2) for n in shape]) for _ in range(2))
    for tensor in (sparse, low_rank):
        assert norm(tensor, field=("real", "complex")[seed % 2], rtol=TOLERANCE[norm]).converged
