"""Published closed forms. The entries are integers, so the squared norms are exact rationals."""

from fractions import Fraction as F

import numpy as np
import pytest
import zoo
from checked import composed, holds_root, nuclear, spectral
from lineups import only

import tensornorms as tn


def integral(state):
    return np.round(state / np.abs(state).max())


W = integral(zoo.dicke(3, 1))
FRIEDLAND_LIM = W - zoo.outer([np.array([0, 1])] * 3)

# The tensor, the field, and the squares of its spectral and nuclear norms.
CLOSED_FORMS = {
    "W real": (W, "real", F(4, 3), 9),
    "W complex": (W, "complex", F(4, 3), F(27, 4)),
    "Friedland-Lim real": (FRIEDLAND_LIM, "real", 1, 16),
    "Friedland-Lim complex": (FRIEDLAND_LIM, "complex", 2, 8),
    "matrix product 2x2x2": (zoo.matrix_product(2, 2, 2), "real", 1, 64),
    "matrix product 2x2x3": (zoo.matrix_product(2, 2, 3), "complex", 1, 144),
    "cyclic group 3": (zoo.cyclic_group(3), "complex", 3, 27),
    "cyclic group 6": (zoo.cyclic_group(6), "complex", 6, 216),
    "determinant 3": (zoo.determinant(3), "real", 1, 36),
    "determinant 4": (zoo.determinant(4), "complex", 1, 576),
    "permanent 3": (zoo.permanent(3), "complex", F(4, 3), 27),
    "permanent 4": (zoo.permanent(4), "complex", F(9, 4), 256),
    "quaternions": (zoo.hurwitz(4), "real", 1, 256),
    "octonions": (zoo.hurwitz(8), "real", 1, 4096),
    "Chebyshev 4": (zoo.chebyshev(4), "real", 1, 64),
    "Chebyshev 5": (zoo.chebyshev(5), "real", 1, 256),
    "GHZ 5": (integral(zoo.ghz(5)), "complex", 1, 4),
    "Dicke 4,1": (integral(zoo.dicke(4, 1)), "complex", F(27, 16), F(256, 27)),
    "Dicke 5,2": (integral(zoo.dicke(5, 2)), "complex", F(432, 125), F(3125, 108)),
    "cluster 4": (integral(zoo.cluster(4)), "complex", 4, 64),
    "cluster 5": (integral(zoo.cluster(5)), "complex", 8, 128),
    "four qutrits": (integral(zoo.four_qutrits()), "complex", 1, 81),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_a_closed_form_lies_in_its_interval(name):
    tensor, field, spectral_square, nuclear_square = CLOSED_FORMS[name]
    first, second = spectral(tensor, rtol=1e-6, field=field), nuclear(tensor, field=field)
    assert first.converged and holds_root(first, spectral_square)
    assert second.converged and holds_root(second, nuclear_square)


@pytest.mark.parametrize("name", ["determinant 3", "permanent 4", "Dicke 5,2", "cluster 4"])
def test_structure_is_found_in_any_basis(name):
    tensor, field, spectral_square, nuclear_square = CLOSED_FORMS[name]
    tensor = zoo.turned(tensor + 0j if field == "complex" else tensor)
    assert spectral(tensor, rtol=1e-6).value ** 2 == pytest.approx(float(spectral_square))
    assert nuclear(tensor).value ** 2 == pytest.approx(float(nuclear_square), rel=2e-3)


@pytest.mark.parametrize(
    ("tensor", "spectral_value", "nuclear_value"),
    [
        (zoo.higuchi_sudbery(), (2 / 9) ** 0.5, 4.5**0.5),
        (zoo.symmetric_group(3), 6**0.5, 2 * 6**0.5 + 8 * 3**0.5),
    ],
)
def test_irrational_closed_forms(tensor, spectral_value, nuclear_value):
    first, second = spectral(tensor, rtol=1e-6, field="complex"), nuclear(tensor, field="complex")
    assert first.lower - 1e-13 <= spectral_value <= first.upper + 1e-13
    assert second.lower - 1e-13 <= nuclear_value <= second.upper + 1e-13


@pytest.mark.parametrize(
    ("name", "field", "terms"),
    [("permanent 4", "real", 8), ("Chebyshev 5", "complex", 2), ("determinant 3", "real", 27)],
)
def test_decompositions_are_pruned(name, field, terms):
    assert len(nuclear(CLOSED_FORMS[name][0], field=field).weights) <= terms


def test_the_five_qubit_ring_state():
    result = spectral(zoo.ring(5), rtol=1e-2, field="complex")
    assert result.value**2 == pytest.approx((3 + 3**0.5) / 36)


def test_the_index_sum_has_nies_nuclear_norm():
    result = nuclear(zoo.index_sum(3), rtol=1e-7)
    assert round(result.lower, 4) == round(result.upper, 4) == 33.6749


@pytest.mark.usefixtures("searching")
def test_a_tensor_symmetric_but_for_rounding_needs_one_sphere():
    tensor = zoo.index_sum(5, term=lambda i: (-1) ** i / i)
    result = spectral(tensor)
    assert result.value == pytest.approx(9.977893, abs=1e-5)
    assert result.proof.method.symmetric and result.proof.compression.core.shape == (2, 2, 2)


@pytest.mark.parametrize("method", ["CellSearch", "PinnedWhole"])
def test_a_symmetric_proof_of_order_five_agrees_with_one_in_a_turned_basis(method):
    with only(method):
        result = spectral(zoo.symmetric_normal(4, 5))
    assert result.proof.method.symmetric
    assert result.value == pytest.approx(
        spectral(zoo.turned(zoo.symmetric_normal(4, 5)), rtol=1e-2).value
    )


@pytest.mark.parametrize("shape", [(4, 10, 10), (2, 3, 8, 10)])
def test_the_papers_orthogonal_family(shape):
    planted = tn.fptas.orthogonal_tensor(shape, seed=1)
    first, second = spectral(planted.tensor), nuclear(planted.tensor, rtol=1e-6)
    assert first.value == pytest.approx(planted.weights.max(), rel=1e-12)
    assert second.lower - 1e-12 <= planted.weights.sum() <= second.upper + 1e-12
    np.testing.assert_allclose(second.weights, np.sort(planted.weights)[::-1], rtol=1e-4)
    np.testing.assert_allclose(composed(second), planted.tensor, atol=1e-8)


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("shape", [(1,), (7,), (4, 6), (6, 4), (5, 5), (1, 4, 1, 3), (1, 1, 1)])
def test_vectors_and_matrices_agree_with_numpy(shape, field):
    tensor = zoo.normal(shape, field=field)
    matrix = np.atleast_2d(tensor.squeeze())
    assert spectral(tensor).value == pytest.approx(np.linalg.norm(matrix, 2), rel=1e-13)
    result = nuclear(tensor, rtol=1e-12)
    assert result.value == pytest.approx(np.linalg.norm(matrix, "nuc"), rel=1e-13)
    np.testing.assert_allclose(composed(result), tensor, atol=1e-13)
