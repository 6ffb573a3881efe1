"""Every way to mark an entry as missing gives the same problem, and bad input a clear error."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
import sparse
import xarray
from completions import completed
from numpy.testing import assert_array_equal

import tensornorms as tn
from tensornorms._input.observed import as_observed

FULL = np.arange(24).reshape(2, 3, 4) % 5
MASK = np.arange(24).reshape(2, 3, 4) % 7 != 3
HOLES = np.where(MASK, FULL, np.nan)
SERIES = pd.Series(FULL[MASK], pd.MultiIndex.from_arrays(np.nonzero(MASK)))
WAYS = {
    "NaN": (HOLES, None),
    "single precision": (HOLES.astype(np.float32), None),
    "masked": (np.ma.MaskedArray(FULL, ~MASK), None),
    "a list of masked": (list(np.ma.MaskedArray(FULL, ~MASK)), None),
    "None": (np.where(MASK, FULL, None).tolist(), None),
    "mask": (FULL, MASK),
    "mask of floats": (FULL, MASK.astype(float)),
    "hidden infinity": (np.where(MASK, FULL, np.inf), MASK),
    "NaN within the mask": (HOLES, np.ones(FULL.shape)),
    "scipy": (scipy.sparse.coo_array((FULL[MASK], np.nonzero(MASK)), FULL.shape), None),
    "sparse": (sparse.COO(np.array(np.nonzero(MASK)), FULL[MASK], FULL.shape), None),
    "pandas": (SERIES, None),
    "nullable pandas": (SERIES.astype("Int64").unstack(), None),
    "xarray": (xarray.DataArray(HOLES), None),
}


@pytest.mark.parametrize("way", WAYS)
def test_missing_entries_are_told_from_zeros(way):
    values, mask = as_observed(*WAYS[way])
    assert_array_equal(mask, MASK)
    assert_array_equal(values, FULL * MASK)


def test_a_flat_vector_and_its_mask_take_a_shape():
    r = completed(FULL.ravel(), mask=MASK.ravel(), shape=FULL.shape, penalty=1.0)
    assert_array_equal(r.mask, MASK)


def test_the_callers_arrays_are_left_alone():
    data, mask = FULL.astype(float), MASK.copy()
    completed(data, mask=mask, penalty=1.0)
    assert data.flags.writeable and mask.flags.writeable
    assert_array_equal(data, FULL)
    assert_array_equal(mask, MASK)


def test_an_empty_slice_is_named():
    data = HOLES.copy()
    data[:, 1] = np.nan
    with pytest.warns(tn.AmbiguityWarning, match=r"the slice \[:, 1, :\]") as caught:
        r = completed(data, penalty=1.0)
    assert caught[0].filename.endswith("completions.py")
    assert np.abs(r.tensor[:, 1]).max() < 1e-9


@pytest.mark.parametrize(
    ("data", "options", "error", "message"),
    [
        (np.full((2, 2), np.nan), {}, ValueError, "no observed entries"),
        (FULL, {"mask": 0 * FULL}, ValueError, "no observed entries"),
        ([[1, np.inf], [np.nan, 2]], {}, ValueError, r"infinite entry at index \(0, 1\)"),
        (FULL, {"mask": MASK[0]}, ValueError, "mask has the shape 3.4, but the tensor 2.3.4"),
        (FULL, {"mask": 0.5}, ValueError, r"mask has the shape \(\)"),
        (FULL, {"mask": 255 * MASK}, ValueError, "not 255"),
        (FULL, {"penalty": -1}, ValueError, "penalty must be finite"),
        (FULL, {"penalty": np.nan}, ValueError, "penalty must be finite"),
        (FULL, {"penalty": "auto"}, TypeError, "penalty must be a number"),
        (FULL, {"penalty": 1e300}, ValueError, "out of all scale"),
        (1e200 * FULL, {}, ValueError, "scale the data"),
        ([1.0, np.nan, 2.0], {}, ValueError, "two modes or more"),
        (np.zeros((0, 2)), {}, ValueError, "empty"),
        (3.0, {}, ValueError, "scalar"),
        ("data.npy", {}, TypeError, "read_tensor"),
        (scipy.sparse.coo_array(([1, 2], ([0, 0], [1, 1]))), {}, ValueError, "more than once"),
    ],
)
def test_bad_input_is_refused(data, options, error, message):
    with pytest.raises(error, match=message):
        tn.complete(data, **options)


@pytest.mark.parametrize("way", ["NaN", "masked"])
def test_the_norms_point_to_completion(way):
    with pytest.raises(ValueError, match=r"tn\.complete"):
        tn.nuclear_norm(WAYS[way][0])
