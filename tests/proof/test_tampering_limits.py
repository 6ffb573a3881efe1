"""Malformed and oversized results in memory end in a rejection, within bounded memory."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from certificates import stored
from forgery import (
    assert_rejected,
    both_modes,
    with_compression,
    with_method,
    with_proof,
    with_symbols,
)

import tensornorms as tn
from tensornorms._input.fingerprint import fingerprint_of
from tensornorms._proof.records import Proof, Squares, Tree
from tensornorms._proof.tree import LEAF, SPLIT

TREE, SQUARES = "tree-spectral-real-plain", "squares-spectral-real-plain"


def about_ones(shape, method):
    """A tensor of ones, and a result for it that is sound up to its `method`."""
    tensor = np.ones(shape)
    return tensor, replace(
        stored(TREE)[1],
        lower=0.0,
        upper=float(tensor.size),
        weights=np.ones(1),
        factors=tuple(np.eye(n, 1) for n in shape),
        proof=Proof(tuple(range(len(shape))), None, method),
        fingerprint=fingerprint_of(tensor),
    )


def full_tree(depth):
    return [LEAF] if depth == 0 else [SPLIT, *full_tree(depth - 1) * 2]


@both_modes
def test_a_tree_that_only_goes_deeper(exact):
    tensor, result = stored(TREE)
    assert_rejected(tensor, with_symbols(result, [SPLIT] * 10**5), "more than 40 times", exact)


@both_modes
def test_a_wide_tree_on_a_long_mode(exact):
    tensor, result = about_ones((2000, 2, 2), Tree(1.0, False, 0, np.empty(0, np.uint8)))
    forged = with_symbols(result, [SPLIT, *full_tree(14)])
    assert_rejected(tensor, forged, "dimension 1999, over the limit of 64", exact)


def test_a_huge_false_tree_is_rejected_in_little_memory():
    tensor, result = stored(TREE)
    forged = with_method(with_symbols(result, [SPLIT, *full_tree(19)]), bound=1e-3)
    tracemalloc.start()
    try:
        assert_rejected(tensor, forged, "a leaf of the tree")
        assert tracemalloc.get_traced_memory()[1] < 2**25
    finally:
        tracemalloc.stop()


@both_modes
@pytest.mark.parametrize("cells", [-1, 0, 2**62, 10**30])
def test_a_count_of_cells_that_the_symbols_do_not_bear_out(cells, exact):
    tensor, result = stored(TREE)
    assert_rejected(tensor, with_method(result, cells=cells), "wrong length", exact)


@both_modes
@pytest.mark.parametrize("degrees", [(25, 1), (2**62, 2**62), (-1, 1), (1,), (1,) * 64])
def test_degrees_out_of_range(degrees, exact):
    tensor, result = stored(SQUARES)
    assert_rejected(tensor, with_method(result, degrees=degrees), "degrees", exact)


@both_modes
def test_degrees_with_too_many_monomials(exact):
    tensor, result = about_ones((6, 6, 6), Squares(1.0, False, (24, 24), (), ()))
    assert_rejected(tensor, result, "limit of 4096 rows", exact)


def test_a_core_larger_than_the_tensor():
    tensor, result = stored("tree-spectral-complex-compressed")
    forged = with_compression(result, core=np.broadcast_to(0j, (10**5,) * 3))
    assert_rejected(tensor, forged, "basis|enlarges")


@both_modes
def test_numbers_that_would_overflow(exact):
    tensor, result = stored("slices-nuclear-real-compressed")
    huge = replace(result, upper=1.7e308)
    heavy = replace(huge, weights=np.full_like(result.weights, 1e308))
    bases = tuple(basis * 2.0**50 for basis in result.proof.compression.bases)
    assert_rejected(tensor, huge, "out of all scale", exact)
    assert_rejected(tensor, heavy, "add up to more", exact)
    assert_rejected(tensor, replace(result, dual=result.dual * 1e300), "out of all scale", exact)
    assert_rejected(tensor, with_compression(result, bases=bases), "enlarges", exact)


@both_modes
def test_a_decomposition_with_no_terms(exact):
    tensor, result = stored("slices-nuclear-real-compressed")
    factors = tuple(factor[:, :0] for factor in result.factors)
    forged = replace(result, lower=0.0, weights=np.empty(0), factors=factors)
    assert_rejected(tensor, forged, "do not prove the upper bound", exact)


@pytest.mark.parametrize(
    "change",
    [
        lambda r: replace(r, lower="0"),
        lambda r: replace(r, upper=10**400),
        lambda r: replace(r, proof=None),
        lambda r: replace(r, unfinished="tree"),
        lambda r: replace(r, weights=np.ma.masked_all(1)),
        lambda r: replace(r, factors=()),
        lambda r: replace(r, dual=np.zeros(r.shape)),
        lambda r: replace(r, norm="nuclear"),
        lambda r: replace(r, field="complex"),
        lambda r: with_proof(r, method=None),
        lambda r: with_proof(r, order=(0.0, 1.0, 2.0)),
        lambda r: with_method(r, bound=None),
        lambda r: with_method(r, cells=float(r.proof.method.cells)),
        lambda r: with_method(r, symbols=list(r.proof.method.symbols)),
    ],
)
def test_parts_of_the_wrong_type(change):
    tensor, result = stored(TREE)
    assert_rejected(tensor, change(result), "type|infinity|unknown|matrix|dual|bytes")


def test_a_tree_for_a_matrix():
    assert_rejected(*about_ones((3, 1, 3), stored(TREE)[1].proof.method), "order three")


def test_the_exact_checker_states_its_limit_without_judging_the_proof():
    tensor, result = stored(TREE)
    large = with_method(result, cells=10**7, symbols=np.zeros(10**7 // 4, np.uint8))
    with pytest.raises(ValueError, match="over the limit") as caught:
        tn.verify(tensor, large, exact=True)
    assert not isinstance(caught.value, tn.CertificateError)


def test_a_path_in_place_of_a_result():
    with pytest.raises(TypeError, match="load opens a file"):
        tn.verify(np.eye(2), "proof.npz")
