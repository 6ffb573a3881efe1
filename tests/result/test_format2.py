"""Certificates for a sparse tensor's indices in use: the stored ones, and forgeries of them.

The files in fixtures/format2 stand for those that users have published: never rewrite them.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import scipy.sparse
from certificates import stored, tensor_of
from forgery import assert_rejected, both_modes
from numpy.testing import assert_array_equal

import tensornorms as tn

FOLDER = Path(__file__).parents[1] / "fixtures" / "format2"
SUPPORT = ([0, 7, 39], [3, 4, 20, 49], [1, 30, 58])
HUGE, SMALL = (15000, 15000, 10000), (40, 50, 60)
SHAPES = {
    "support-spectral-real": HUGE,
    "support-nuclear-complex": HUGE,
    "support-nuclear-real": SMALL,
}
each = pytest.mark.parametrize("name", SHAPES)


def sparse_tensor(name, extra=None):
    """The block of small integers on `SUPPORT`, and perhaps a further entry at `extra`."""
    block = tensor_of(f"tree-{name.removeprefix('support-')}-plain")
    places = np.stack(np.meshgrid(*SUPPORT, indexing="ij"), -1).reshape(-1, 3)
    values = block.ravel()
    if extra:
        places, values = np.vstack([places, extra]), np.append(values, 1e3)
    return scipy.sparse.coo_array((values, tuple(places.T)), SHAPES[name])


def loaded(name):
    return tn.load(FOLDER / f"{name}.npz")


def arrays_in(path):
    with np.load(path) as file:
        return dict(file)


@each
@both_modes
def test_format_2_verifies(name, exact):
    assert tn.verify(sparse_tensor(name), loaded(name), exact=exact) is None


@each
def test_format_2_opens_whole(name, tmp_path):
    result = loaded(name)
    assert result.shape == SHAPES[name] and [used.tolist() for used in result.support] == [*SUPPORT]
    result.save(tmp_path / "again")
    saved, expected = arrays_in(tmp_path / "again"), arrays_in(FOLDER / f"{name}.npz")
    assert saved.keys() == expected.keys() and saved["tensornorms_format"] == 2
    for key, array in expected.items():
        assert_array_equal(saved[key], array, strict=True)


def test_the_dual_has_the_tensors_shape_if_that_can_be_held():
    assert loaded("support-nuclear-real").dual.shape == SMALL
    assert loaded("support-nuclear-complex").dual.shape == (3, 4, 3)


@each
@both_modes
def test_an_entry_outside_the_indices_in_use_is_not_overlooked(name, exact):
    for extra in ([1, 3, 1], [0, 3, 59], [5, 5, 5]):
        tensor = sparse_tensor(name, extra)
        for form in (tensor, tensor.toarray()) if SHAPES[name] == SMALL else (tensor,):
            assert_rejected(form, loaded(name), "indices in use differ", exact)
    assert_rejected(sparse_tensor(name, [0, 3, 1]), loaded(name), "entries differ", exact)


@each
@pytest.mark.parametrize(
    "first",
    [
        [0, 7],
        [0, 7, 38],
        [0, 7, 8, 39],
        [0, 7, 7],
        [7, 0, 39],
        [0, 7, -1],
        [0, 7, 15000],
        [0.0, 7, 39],
    ],
)
def test_forged_indices(name, first):
    result = loaded(name)
    forged = replace(result, support=(np.array(first), *result.support[1:]))
    assert_rejected(sparse_tensor(name), forged, "indices in use|shape|differ")


@each
def test_a_support_that_is_dropped_or_cut_short(name):
    result = loaded(name)
    assert_rejected(sparse_tensor(name), replace(result, support=result.support[1:]), "one list")
    with pytest.raises(ValueError, match=r"size limit|wrong shape|entries differ|sphere|basis"):
        tn.verify(sparse_tensor(name), replace(result, support=None))


def test_witnesses_must_be_zero_outside_the_indices_in_use():
    name = "support-nuclear-real"
    result = loaded(name)
    dual, factor = result.dual.copy(), result.factors[0].copy()
    dual[1, 1, 1] = factor[1, 0] = 5
    for changes in ({"dual": dual}, {"factors": (factor, *result.factors[1:])}):
        assert_rejected(sparse_tensor(name), replace(result, **changes), "not zero outside")


@each
@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"tensornorms_format": 1}, "more than format 1"),
        ({"shape": None}, "no part of this certificate"),
        ({"support_2": None}, "lacks 'support_2'"),
        ({"support_0": [0, 7]}, "one row for each index"),
        ({"support_0": [0, 39, 7]}, "do not rise"),
        ({"support_0": [0.0, 7, 39]}, "wrong type"),
        ({"shape": [39, 50, 60]}, "do not rise within"),
        ({"shape": [-40, 50, 60]}, "do not rise within"),
        ({"shape": [40, 50]}, "one row for each index"),
        ({"shape": [10**12, 50, 60]}, "max_bytes"),
    ],
)
def test_a_damaged_file(name, changes, reason, tmp_path):
    arrays = arrays_in(FOLDER / f"{name}.npz") | changes
    np.savez(tmp_path / "bad.npz", **{key: a for key, a in arrays.items() if a is not None})
    with pytest.raises(tn.CertificateError, match=reason):
        tn.load(tmp_path / "bad.npz")


def test_a_result_without_a_support_is_still_written_as_format_1(tmp_path):
    stored("tree-spectral-real-plain")[1].save(tmp_path / "proof")
    assert arrays_in(tmp_path / "proof")["tensornorms_format"] == 1
