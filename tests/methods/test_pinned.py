"""Pinned sums of squares: the steps that they take, and that they fail safely."""

import itertools
from contextlib import nullcontext
from dataclasses import replace

import numpy as np
import pytest
import zoo
from checked import composed, overlap, spectral
from completions import completed, low_rank, seen
from lineups import PINNED, only

from tensornorms._core.arrays import single
from tensornorms._core.workers import ALONE
from tensornorms._engines import lapack
from tensornorms._engines.ascent.maxima import Maxima
from tensornorms._engines.pinned import corner
from tensornorms._engines.pinned.descent import Descent
from tensornorms._engines.pinned.program import spread_cuts
from tensornorms._engines.pinned.spectrum import LowSpectrum
from tensornorms._engines.pinned.splits import SplitSum, splits_for
from tensornorms._engines.pinned.whole import Whole
from tensornorms._engines.sos.cone import Cone
from tensornorms._loop.budget import Budget
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof.multilinear import adjoint, contract
from tensornorms._proof.records import Splits, Squares
from tensornorms._proof.squares import Ring

FIELDS = ["real", "complex"]


@pytest.fixture
def steps(monkeypatch):
    """A list that gains an entry at each step of any descent."""
    taken, step = [], Descent.step
    monkeypatch.setattr(Descent, "step", lambda self: taken.append(self) or step(self))
    return taken


@pytest.mark.parametrize(
    ("make", "most"),
    [
        (lambda seed: zoo.normal((20, 20, 20), seed), 20),
        (lambda seed: zoo.normal((14, 20, 20), seed), 16),
        (lambda seed: zoo.normal((8, 8, 8, 8), seed), 25),
        (lambda seed: zoo.symmetric_normal(20, 3, seed), 20),
        (lambda seed: zoo.symmetric_normal(6, 5, seed, "complex"), 30),
        (lambda seed: zoo.normal((4, 4, 4, 4), seed, "complex"), 20),
        (lambda seed: zoo.normal((2,) * 8, seed, "complex"), 35),
    ],
    ids=["20^3", "14x20x20", "8^4", "symmetric", "complex symmetric", "complex 4^4", "8 qubits"],
)
@pytest.mark.parametrize("is_alone", [True, False], ids=["alone", "among all methods"])
def test_a_random_tensor_closes_in_a_few_steps_and_few_cells(make, most, is_alone, steps):
    counts = []
    for seed in range(3):
        with only(*PINNED) if is_alone else nullcontext():
            result = spectral(make(seed))
        assert result.converged and result.cells < 1e5
        assert result.method == "squares" or not is_alone
        counts.append(len(steps) - sum(counts))
    assert np.median(counts) <= most


def cyclic(tensor):
    return sum(tensor.transpose(np.roll(range(tensor.ndim), k)) for k in range(tensor.ndim))


def with_swap(tensor, sign):
    return tensor + sign * tensor.swapaxes(0, 1)


@pytest.mark.parametrize(
    "tensor",
    [
        zoo.normal((8, 8, 8)) + 0j,
        zoo.normal((3, 3, 8, 8)) + 0j,
        with_swap(zoo.normal((10, 10, 11), 1), 1),
        with_swap(zoo.normal((10, 10, 11)), -1),
        cyclic(zoo.normal((15, 15, 15))),
        cyclic(zoo.normal((2,) * 7, field="complex")),
        zoo.turned(zoo.symmetric_normal(12, 3)),
    ],
    ids=["conjugates", "conjugates 4", "swap", "continuum", "cycle", "qubit cycle", "turned"],
)
def test_tied_maximisers_are_pinned_together(tensor, steps):
    with only("PinnedWhole"):
        assert spectral(tensor).converged and len(steps) <= 45


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("method", PINNED)
def test_each_program_agrees_with_the_search(method, field):
    tensor = zoo.low_rank((3, 4, 5, 6), [1, 0.9], 0.2, field=field)
    tensor = np.pad(tensor, [(0, 1), (0, 1), (0, 1), (0, 0)]) + 1e-3 * zoo.normal((4, 5, 6, 6))
    with only(method):
        result = spectral(tensor)
    with only("CellSearch"):
        assert result.method == "squares" and overlap(result, spectral(tensor, rtol=1e-2))


def local_maxima(tensor):
    maxima = Maxima(tensor, Budget(None), np.random.default_rng(0), kept=30)
    maxima.survey(0, least=200)
    maxima.polish(30)
    return maxima


def whole(tensor, value):
    is_complex, modes = tensor.dtype.kind == "c", tensor.ndim - 1
    cuts = spread_cuts(modes, 8 if is_complex else 1)
    cone = Cone(Ring(tensor.shape, is_complex, False, (1,) * modes), cuts)
    return Whole(Reduction.plain(tensor), cone, value, np.random.default_rng(0), ALONE)


def split_sum(tensor, value):
    splits = splits_for(tensor.shape, 3)
    return SplitSum(Reduction.plain(tensor), splits, value, np.random.default_rng(0), ALONE)


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize(("build", "shape"), [(whole, (7, 7, 7)), (split_sum, (3, 4, 4, 4))])
def test_a_lower_maximum_gives_true_bounds_and_leads_to_a_higher_one(build, shape, field):
    tensor = zoo.normal(shape, 3, field)
    maxima = local_maxima(tensor)
    index = int(np.argmax(maxima.values < 0.995 * maxima.best))
    value, bounds = float(maxima.values[index]), []
    assert value < 0.995 * maxima.best
    program = build(tensor, value)
    program.pin(value, [maxima.vectors(index)])
    for _ in range(20):
        program.descent.step()
        bounds.append(program.proof(*program.descent.factors(1e-9)).bound)
    assert maxima.best <= min(bounds) < 1.1 * maxima.best
    points = np.array([np.concatenate(p) for p in program.starts(8, np.random.default_rng(0))])
    assert maxima.climber.climb(points, 100, 1e-9).max() > 1.001 * value


def test_a_run_that_starts_at_a_lower_maximum_ends_at_the_highest(monkeypatch):
    tensor = zoo.normal((12, 12, 12), 2)
    maxima = local_maxima(tensor)
    lower = maxima.vectors(len(maxima.values) - 1)
    monkeypatch.setattr(
        Maxima, "survey", lambda self, work, least: self.climber._budget.charge(1e6)
    )
    with only("PinnedWhole"):
        result = spectral(tensor, start=[vector[:, None] for vector in lower])
    assert result.history[0].lower < 0.99 * result.lower
    assert result.value == pytest.approx(maxima.best)


@pytest.mark.parametrize(("shape", "field"), [((24, 24, 24), "real"), ((2,) * 8, "complex")])
def test_one_thread_and_two_find_the_same_proof(shape, field):
    with only("PinnedWhole"):
        one, two = (spectral(zoo.normal(shape, 2, field), workers=n).proof.method for n in (1, 2))
    assert isinstance(one, Squares)
    np.testing.assert_equal(one.factors, two.factors)


def test_splits_prove_each_step_of_a_deflation_with_four_large_modes(steps):
    tensor = zoo.low_rank((10, 12, 40, 44), 0.9 ** np.arange(4), 2.0, shared=0.3)
    with only("PinnedSplits"):
        for _ in range(3):
            result = spectral(tensor)
            assert isinstance(result.proof.method, Splits)
            tensor = tensor - composed(result)
    assert len(steps) <= 45


def test_a_loose_tolerance_takes_few_steps_and_no_more_than_a_tight_one(steps):
    with only("PinnedWhole"):
        spectral(zoo.normal((24, 24, 24)), rtol=0.1)
        loose = len(steps)
        spectral(zoo.normal((24, 24, 24)))
    assert loose <= min(7, len(steps) - loose)


def test_a_tolerance_below_the_rounding_of_squares_ends_the_method(steps):
    with only("PinnedWhole"):
        result = spectral(zoo.normal((14, 14, 14)), rtol=1e-16, short=True)
    assert result.status == "stalled" and result.gap < 1e-10 and len(steps) < 30


@pytest.mark.filterwarnings("ignore::tensornorms.ConvergenceWarning")
def test_squares_bound_the_residual_of_a_completion():
    tensor = low_rank((24, 24, 24), 3)
    with only("PinnedWhole"):
        result = completed(
            tensor + zoo.normal(tensor.shape), mask=seen(tensor.shape, 0.5), penalty=6
        )
    assert isinstance(result.proof.method, Squares) and result.gap < 0.1


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("shape", [(5, 6, 4), (3, 4, 4, 3), (3, 3, 2, 3, 3)])
def test_the_small_tensor_of_a_corner_bounds_the_core_at_every_point(shape, field):
    core = zoo.normal(shape, 0, field) / np.sqrt(np.prod(shape))
    core[(0,) * len(shape)] += 1
    sizes, bound = [2] * (len(shape) - 1), 1.3
    small = corner.small_tensor(core, sizes, bound)
    points = [
        [
            zoo.unit(zoo.normal(n, 9 * seed + k, field) + seed % 4 * np.eye(n)[0])
            for k, n in enumerate(shape[:-1])
        ]
        for seed in range(400)
    ]
    spare = []
    for point in points:
        inside = [vector[:2] for vector in point]
        covered = (
            np.linalg.norm(contract(small, inside)) ** 2
            + 1
            - np.linalg.norm(zoo.outer(inside)) ** 2
        )
        spare.append(covered - np.linalg.norm(contract(core, point) / bound) ** 2)
    assert 0 <= min(spare) < 0.2 < np.median(spare)


@pytest.mark.parametrize("modes", range(2, 11))
def test_eight_cuts_part_each_pair_of_modes(modes):
    cuts = spread_cuts(modes, 8)
    assert len(set(cuts)) == min(8, 2 ** (modes - 1))
    for first, second in itertools.combinations(range(modes), 2):
        assert any(cut[first] != cut[second] for cut in cuts)


def hermitian(order, seed, field):
    square = zoo.normal((order, order), seed, field)
    return single(square + adjoint(square)) / np.float32(np.sqrt(8 * order))


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("is_exported", [True, False])
def test_eigenrows_solve_the_plain_and_the_generalised_problem(field, is_exported, monkeypatch):
    if not is_exported:
        monkeypatch.setattr(lapack, "_routine", lambda _: None)
    matrix = hermitian(30, 0, field)
    gram = hermitian(30, 1, field) / 3 + np.eye(30, dtype=np.float32)
    for metric in (None, gram):
        values, rows = lapack.eigenrows(matrix.copy(), None if metric is None else metric.copy())
        weighted = rows if metric is None else rows @ metric
        np.testing.assert_allclose(rows @ matrix, values[:, None] * weighted, atol=1e-5)
        np.testing.assert_allclose(weighted @ adjoint(rows), np.eye(30), atol=1e-4)


@pytest.mark.parametrize("field", FIELDS)
def test_the_filter_follows_the_low_eigenvalues_of_a_moving_matrix(field):
    spectrum, matrix = LowSpectrum(np.random.default_rng(0), ALONE), hermitian(400, 0, field)
    matrix += np.eye(400, dtype=np.float32)
    level = float(np.linalg.eigvalsh(matrix)[20])
    for step in range(1, 9):
        matrix += 0.01 * hermitian(400, step, field)
        spectrum.update(matrix.copy(), level)
    assert len(spectrum.values) < 100
    np.testing.assert_allclose(spectrum.values[:15], np.linalg.eigvalsh(matrix)[:15], atol=2e-3)


def test_a_sum_of_squares_too_large_for_earlier_releases_has_the_new_format():
    with only("PinnedWhole"):
        result = spectral(zoo.normal((10, 10, 10)))
    larger = replace(result.proof.method, factors=(np.zeros((2049, 0)),))
    assert result._format == 1
    assert replace(result, proof=replace(result.proof, method=larger))._format == 3
