"""Each kind of tampering, with each kind of proof, in both arithmetics."""

from dataclasses import replace

import numpy as np
import pytest
from certificates import LOOSE, NAMES, named, stored
from forgery import (
    assert_rejected,
    both_modes,
    overclaimed,
    pruned,
    symbols_of,
    with_bound_times,
    with_compression,
    with_method,
    with_poor_terms,
    with_proof,
    with_symbols,
)

import tensornorms as tn
from tensornorms._input.fingerprint import fingerprint_of
from tensornorms._proof.tree import DESCEND, LEAF, OPEN, SPLIT

pytestmark = both_modes
TREES = named("tree", "nested", "symmetric", "unfinished")
SQUARES = named("squares", "symmetric_squares")
PROOF_FAILS = "a leaf of the tree|a slice or flattening|does not reach|not proved at most one"


def each(names, having=""):
    return pytest.mark.parametrize("name", [name for name in names if having in name])


@each(LOOSE)
def test_a_raised_lower_bound(name, exact):
    tensor, result = stored(name)
    forged = replace(result, lower=result.lower * (1 + 1e-11), upper=2 * result.upper)
    if result.norm == "spectral":  # Keep the weight within the interval.
        forged = replace(forged, weights=np.array([forged.lower]))
    assert_rejected(tensor, forged, "miss(es)? the lower bound", exact)


@each(LOOSE)
def test_a_lowered_upper_bound(name, exact):
    tensor, result = stored(name)
    if result.norm == "spectral":
        result = with_poor_terms(tensor, result)
    forged = replace(result, upper=result.upper * (1 - 1e-10))
    assert_rejected(tensor, forged, "the upper bound|outside the interval", exact)


@each(LOOSE)
def test_a_false_bound_with_a_proof_rescaled_to_match(name, exact):
    tensor, result = stored(name)
    forged, factor = overclaimed(tensor, result, 1e-6)
    assert_rejected(tensor, forged, PROOF_FAILS, exact)
    assert_rejected(tensor, with_bound_times(forged, factor * (1 - 1e-9)), PROOF_FAILS, exact)


@each(NAMES)
def test_another_tensor(name, exact):
    tensor, result = stored(name)
    nudged = tensor.copy()
    nudged.flat[0] *= 1 + 2.0**-52
    regrouped = tensor.reshape(len(tensor), -1), tensor[None]
    for other in (nudged, nudged.ravel(), -tensor, tensor * 1j, tensor[1:], *regrouped):
        assert_rejected(other, result, "another tensor", exact)


@each(LOOSE)
@pytest.mark.parametrize("scale", [0.25, 4.0])
def test_another_tensor_with_its_fingerprint_forged(name, scale, exact):
    tensor, result = stored(name)
    forged = replace(result, fingerprint=fingerprint_of(tensor * scale))
    assert_rejected(tensor * scale, forged, "lower bound|upper bound|the weight", exact)


@each(LOOSE)
def test_a_changed_weight(name, exact):
    tensor, result = stored(name)
    for factor in (0.99, 1.01):
        weights = result.weights.copy()
        weights[0] *= factor
        assert_rejected(tensor, replace(result, weights=weights), "weight", exact)


@each(LOOSE)
def test_a_changed_vector(name, exact):
    tensor, result = stored(name)
    first, *others = result.factors
    turned = replace(result, factors=(np.roll(first, 1, axis=0), *others))
    assert_rejected(tensor, turned, "the vectors miss|do not prove the upper bound", exact)
    assert_rejected(tensor, replace(result, factors=(1.01 * first, *others)), "unit", exact)


@each(LOOSE, "nuclear")
def test_a_changed_dual_entry(name, exact):
    tensor, result = stored(name)
    for step, reason in ((-1e-6, "dual misses"), (1.0, f"{PROOF_FAILS}|symmetric core")):
        dual = result.dual.copy()
        dual.flat[0] += step * tensor.flat[0]
        assert_rejected(tensor, replace(result, dual=dual), reason, exact)


@each(LOOSE, "compressed")
def test_a_changed_compression(name, exact):
    tensor, result = stored(name)
    core, (first, *others) = result.proof.compression.core, result.proof.compression.bases
    for changes in (
        {"core": core / 2},
        {"bases": (1.5 * first, *others)},
        {"core": core / 2, "bases": (2 * first, *others)},  # The same tensor, at twice the gain.
    ):
        assert_rejected(tensor, with_compression(result, **changes), PROOF_FAILS, exact)


@each(TREES)
def test_a_pruned_tree(name, exact):
    tensor, result = stored(name)
    symbols = symbols_of(result)
    assert_rejected(tensor, with_symbols(result, [LEAF]), "set of charts", exact)
    charts = min(result.shape if (c := result.proof.compression) is None else c.core.shape)
    for chart in range(charts):  # Leave each chart its whole box alone.
        symbols = pruned(symbols, min(2 * chart + 1, 2 * charts - 2))
    assert len(symbols) == 2 * charts - 1
    assert_rejected(tensor, with_symbols(result, symbols), "a leaf of the tree", exact)


@each(TREES)
def test_a_truncated_or_extended_tree(name, exact):
    tensor, result = stored(name)
    symbols, method = symbols_of(result), result.proof.method
    for length in (0, 1, len(symbols) // 2, len(symbols) - 1):
        assert_rejected(tensor, with_symbols(result, symbols[:length]), "truncated", exact)
    assert_rejected(tensor, with_method(result, symbols=method.symbols[:-1]), "truncated", exact)
    assert_rejected(tensor, with_symbols(result, [*symbols, LEAF]), "beyond its last", exact)


@each(TREES)
def test_a_tree_with_an_open_cell_or_a_descent_too_many(name, exact):
    tensor, result = stored(name)
    symbols = symbols_of(result)[:-1]
    assert_rejected(tensor, with_symbols(result, [*symbols, OPEN]), "unfinished", exact)
    deeper = [*symbols, DESCEND, SPLIT, DESCEND, LEAF, LEAF]
    assert_rejected(tensor, with_symbols(result, deeper), "below its last sphere", exact)


@each(named("unfinished"))
def test_an_unfinished_search_passed_off_as_the_proof(name, exact):
    tensor, result = stored(name)
    assert_rejected(tensor, replace(result, proof=result.unfinished), "unfinished", exact)


@each(named("tree", "nested", "squares"))
def test_a_false_claim_of_symmetry(name, exact):
    tensor, result = stored(name)
    assert_rejected(tensor, with_method(result, symmetric=True), "symmetric core", exact)


@each(SQUARES)
def test_changed_squares(name, exact):
    tensor, result = stored(name)
    method = result.proof.method
    larger = tuple(factor + 0.1 for factor in method.factors)
    shorter = tuple(factor[1:] for factor in method.factors)
    negative = tuple((-1, *degrees[1:]) for degrees in method.conjugated)
    for changes, reason in (
        ({"factors": larger}, PROOF_FAILS),
        ({"factors": (), "conjugated": (), "bound": 0.9 * method.bound}, PROOF_FAILS),
        ({"factors": shorter}, "wrong shapes"),
        ({"factors": method.factors[1:]}, "lacks degrees or factors"),
        ({"degrees": (0,) * len(method.degrees)}, "degrees"),
        ({"conjugated": negative}, "conjugated degrees"),
    ):
        assert_rejected(tensor, with_method(result, **changes), reason, exact)


@each(named("flattening", "slices"))
def test_changed_slices(name, exact):
    tensor, result = stored(name)
    method = result.proof.method
    for changes, reason in (
        ({"bounds": method.bounds[1:]}, "one bound for each slice"),
        ({"bounds": -method.bounds}, "negative"),
        ({"rows": ()}, "do not fit"),
        ({"rows": (1, 1)}, "do not fit"),
        ({"rows": (-1,)}, "do not fit"),
        ({"rows": (0, 1, 2)}, "do not fit"),
    ):
        assert_rejected(tensor, with_method(result, **changes), reason, exact)


@each(LOOSE)
def test_an_order_that_is_no_permutation(name, exact):
    tensor, result = stored(name)
    for order in ((), (0,) * tensor.ndim, tuple(range(-1, tensor.ndim - 1))):
        assert_rejected(tensor, with_proof(result, order=order), "permutation", exact)


@each(named("slices", "squares"))
def test_a_wider_interval_and_poorer_terms_are_accepted(name, exact):
    tensor, result = stored(name)
    wider = replace(result, lower=result.lower / 2, upper=2 * result.upper)
    assert tn.verify(tensor, wider, exact=exact) is None
    assert tn.verify(tensor, with_poor_terms(tensor, result), exact=exact) is None
