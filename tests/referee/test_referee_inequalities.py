"""The referee's building blocks, against sampled points and known values."""

from fractions import Fraction

import flint
import numpy as np
import pytest

from tensornorms._proof.quantum.enclosures import RoundedOperator
from tensornorms._referee import balls, boxes, caps
from tensornorms._referee.balls import enclosed
from tensornorms._referee.verdict import PRECISION

each_field = pytest.mark.parametrize("parts", [1, 2], ids=["real", "complex"])


@pytest.fixture(autouse=True)
def precision():
    with flint.ctx.workprec(PRECISION):
        yield


def normal(rng, shape, parts):
    return rng.standard_normal((*shape, parts)) @ np.array([1, 1j][:parts])


def random_box(rng, size, parts, depth):
    cell = boxes.Charts(size, parts)
    while not isinstance(cell, boxes.Box) or cell.depth < depth:
        cell = boxes.children(cell)[rng.integers(2)]
    return cell


def unit_points(rng, box):
    """Unit vectors along 100 points of the box, of which many are on its faces or corners."""
    centre, widths = np.array(box.centre, float), np.array(box.widths, float)
    free = centre + widths * rng.uniform(-2, 2, (100, len(centre))).clip(-1, 1)
    points = np.insert(free.view(complex) if box.parts == 2 else free, box.chart, 1, axis=1)
    return points / np.linalg.norm(points, axis=1, keepdims=True)


@each_field
@pytest.mark.parametrize("size", [2, 3, 4])
def test_a_cover_holds_throughout_its_box(size, parts):
    rng = np.random.default_rng([size, parts])
    for depth in range(25):
        box = random_box(rng, size, parts, depth)
        w, a = boxes.cover(box)
        assert np.abs(unit_points(rng, box) @ w.astype(complex).conj()).min() >= float(a) - 1e-14


@each_field
def test_a_box_that_lies_in_a_cone_has_all_its_points_there(parts):
    rng, inside = np.random.default_rng(parts), 0
    for _ in range(200):
        box = random_box(rng, 3, parts, rng.integers(2, 12))
        points = unit_points(rng, box)
        axis = (points[0] + 0.2 * normal(rng, (3,), parts)) * normal(rng, (), parts)
        axis /= np.linalg.norm(axis)
        least = np.abs(points @ axis.conj()).min()
        assert not boxes.lies_in(box, boxes.BallCone(enclosed(axis), flint.arb(least + 1e-12)))
        inside += boxes.lies_in(box, boxes.BallCone(enclosed(axis), flint.arb(0.9 * least)))
    assert inside > 100  # Most boxes are found to lie in a slightly wider cone.


@each_field
@pytest.mark.parametrize("sizes", [(1, 1, 1), (2, 1, 2), (3, 2, 3)])
def test_the_quadratic_form_is_below_what_it_stands_for(sizes, parts):
    rng, modes = np.random.default_rng([*sizes, parts]), (3, 2, 3)
    tensor, weights = normal(rng, (*modes, 2), parts), rng.uniform(0.5, 2, modes)
    inside = np.zeros(modes, bool)
    inside[tuple(map(slice, sizes))] = True
    on_axes = (np.count_nonzero(np.indices(modes), axis=0) == 1) & ~inside
    block = enclosed(np.diag(weights[inside]))
    form = caps.quadratic_form(enclosed(tensor), sizes, block, lambda j: flint.arb(weights[j]))
    hermitian, bilinear = (matrix.astype(complex) for matrix in form)
    matrix = tensor.reshape(-1, 2)
    for _ in range(50):
        product = np.einsum("i,j,k", *(normal(rng, (n,), parts) for n in modes))
        product *= abs(product.flat[0]) / product.flat[0]
        z = (product.ravel()[1:] @ matrix[1:]).conj()
        v = np.concatenate([product[inside], product[on_axes], z])
        value = (v.conj() @ hermitian @ v - v @ bilinear @ v).real
        true = np.sum(weights * abs(product) ** 2) - np.linalg.norm(product.ravel() @ matrix) ** 2
        assert value <= true + 1e-9
        assert sizes != modes or value == pytest.approx(true)  # Then nothing is eliminated.


def test_a_norm_is_decided_within_a_few_roundings():
    matrix = enclosed(np.array([[3.0, 4j, 0], [-4, 3j, 0]]))
    assert balls.has_norm_below(matrix, flint.arb(np.nextafter(5, 6)))
    assert not any(balls.has_norm_below(matrix, flint.arb(b)) for b in (5, -6, float("nan")))


@pytest.mark.parametrize("proposal", [np.eye(2), np.diag([1.0, 0]), np.full((2, 2), np.nan)])
def test_no_proposal_passes_a_matrix_that_is_not_definite(proposal, monkeypatch):
    monkeypatch.setattr(np.linalg, "cholesky", lambda matrix: matrix)
    monkeypatch.setattr(np.linalg, "inv", lambda _: proposal)
    assert not balls.is_definite(enclosed(np.diag([1.0, 0.0])))
    assert not balls.is_definite(enclosed(np.diag([1.0, -1e-30])))


def test_the_data_is_widened_to_hold_what_was_rounded_to_it():
    large, underflowed = balls.as_passed(np.array([2**53 + 1, 0], float))
    assert large.contains(2**53 + 1) and not large.contains(2**53 + 2)
    assert underflowed.contains(balls.power_of_two(-1075))
    assert balls.as_passed(np.array([1e-300, 0]))[1] == 0


@pytest.mark.parametrize("shape", [(6,), (6, 6)])
def test_the_fast_checkers_sums_over_an_operator_enclose_the_referees(shape):
    rng = np.random.default_rng(0)
    data, *factors = (normal(rng, s, 2) for s in (shape, (2, 5), (3, 5)))
    entries, rounded = balls.as_passed(data), RoundedOperator(data)
    h = np.outer(entries, entries.conj()) if data.ndim == 1 else (entries + entries.conj().T) / 2
    k = balls.product_vectors(list(map(enclosed, factors)))
    rest = balls.plus_identity(-h, 0.3) - (k * enclosed(np.arange(5.0))) @ k.conj().T
    defect, width = rounded.defect(-1, 0.3, np.arange(5.0), factors), Fraction(1, 10**10)
    for (low, high), ball in [
        (rounded.trace(), np.trace(h).real),
        (rounded.mass(data), balls.squared_norm(entries)),
        (rounded.expectation(factors), balls.inner(k, h @ k).real),
        ((defect - width / 2, defect), balls.norm_above(rest)),
    ]:
        assert flint.fmpq(*low.as_integer_ratio()) < ball < flint.fmpq(*high.as_integer_ratio())
        assert high < low + width
