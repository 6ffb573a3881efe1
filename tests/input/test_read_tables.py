"""A table that can be read in two ways says so, once, and a clean one says nothing."""

import numpy as np
import pandas as pd
import pytest
import zoo
from numpy.testing import assert_allclose, assert_array_equal

import tensornorms as tn

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

W = zoo.dicke(3, 1)
T = np.arange(24.0).reshape(2, 3, 4) / 4 - 2
THREE = np.zeros((2, 2, 2))
THREE[0, 0, 1], THREE[0, 1, 0], THREE[1, 0, 0] = 0.5, 0.25, 0.75
NUMBERED = "1,1,1,2,0.5/2,1,2,1,0.25/3,2,1,1,0.75"


@pytest.fixture
def read(tmp_path):
    def read(lines, name="table.txt", **options):
        (tmp_path / name).write_text(lines.replace("/", "\n"), "utf-8")
        return tn.read_tensor(tmp_path / name, **options)

    return read


def warned(read, lines, cause):
    with pytest.warns(tn.AmbiguityWarning, match=cause) as caught:
        tensor = read(lines)
    assert [warning.filename for warning in caught] == [__file__]
    return tensor


@pytest.mark.parametrize("separator", [",", " ", "\t", ";"])
@pytest.mark.parametrize(
    "matrix",
    [
        [[1, 2, 3], [4, 5, 6], [7, 8, 9]],
        [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
        [[2, 1, 1], [1, 2, 1], [1, 1, 2]],
        [[1, 2, 0.5], [4, 5, 6.5]],
        [[0, 1, 1, 0], [1, 0, 0, 1], [1, 0, 0, 1], [0, 1, 1, 0]],
        np.eye(4, dtype=int).tolist(),
        np.arange(1.0, 17).reshape(4, 4).tolist(),
    ],
)
def test_a_table_that_could_be_dense_warns_until_dense_is_given(read, matrix, separator):
    lines = "/".join(separator.join(map(str, row)) for row in matrix)
    listed = warned(read, lines, "dense=True.*--dense.*dense=False")
    assert_array_equal(read(lines, dense=False), listed)
    assert_array_equal(read(lines, dense=True), matrix)


def test_the_reading_with_a_warning_is_that_of_coordinates(read):
    assert warned(read, "1,2,3/4,5,6/7,8,9", "dense").shape == (7, 8)
    assert warned(read, "a,b,c/1,2,3/4,5,6", "dense").shape == (4, 5)


def test_dense_tables(read):
    assert_array_equal(read("1,2/3,4", dense=True), [[1, 2], [3, 4]])
    assert_array_equal(read("a;b/-1,5;2/3;4", dense=True), [[-1.5, 2], [3, 4]])
    assert_array_equal(read(",a,b/x1,1,2/x2,3,4", dense=True), [[1, 2], [3, 4]])
    assert_array_equal(
        read("1 2/3 4/5 6/7 8", dense=True, shape=(2, 2, 2), order="C").ravel(), range(1, 9)
    )
    with pytest.raises(ValueError, match="line 2: 'x' is not a number"):
        read("1 2 3/4 5 x", dense=True)


@pytest.mark.parametrize(
    ("lines", "options"),
    [
        ("1 1 2 1/1 2 1 1/2 1 1 1", {}),
        ("0,0,0,1/1,1,1,1", {}),
        ("1 1 1 1/2 2 2 2/3 3 3 3", {}),
        ("1,1,1,0.5/40,7,90,-2.5", {}),
        ("1,1,0.5/2,2,0.25", {}),
        ("1,1,4/1,2,0/2,1,3/2,2,7", {}),
        ("i,j,value/1,2,3/4,5,6", {}),
        ("row,col,x/1,2,3/2,5,6/3,1,1", {}),
        ("x,y,z,value/1,1,2,5/2,2,1,6/3,1,1,7", {}),
        ("id,j,k,value/1,1,2,5/1,2,1,6/2,1,1,7", {}),
        ("1 2 3 4/5 6 7 8", {"name": "counts.tns"}),
        ("1,2,3/4,5,6", {"index_base": 1}),
        ("1,2,3/4,5,6", {"shape": (4, 5)}),
    ],
)
def test_a_clean_list_of_entries_draws_no_warning(read, lines, options):
    *indices, value = lines.split("/")[-1].replace(",", " ").split()
    tensor = read(lines, **options)
    assert tensor[tuple(int(i) - (lines[0] != "0") for i in indices)] == float(value)


@pytest.mark.parametrize("name", ["id", "ID", "index", "No.", "row_id", "Unnamed: 0", ""])
def test_a_column_of_row_numbers_is_no_mode(read, name):
    assert_array_equal(read(f"{name},i,j,k,value/{NUMBERED}"), THREE)


def test_row_numbers_anywhere_and_with_gaps(read):
    assert_array_equal(read("i,j,k,value,id/1,1,2,0.5,70/1,2,1,0.25,0/2,1,1,0.75,9"), THREE)


@pytest.mark.parametrize(
    ("header", "column"),
    [
        ("sample,i,j,k,value/", "'sample'"),
        ("row,i,j,k,v/", "'row'"),
        ("obs,x,y,z,v/", "'obs'"),
        ("", "1"),
    ],
)
def test_a_column_that_may_number_the_rows(read, header, column):
    assert warned(read, header + NUMBERED, f"column {column} .*--shape").shape == (3, 2, 2, 2)
    assert_array_equal(read(header + NUMBERED, shape=(2, 2, 2)), THREE)
    assert read(header + NUMBERED, shape=(3, 2, 2, 2)).shape == (3, 2, 2, 2)


def test_a_first_row_that_may_give_the_sizes(read):
    lines = "2 2 2 3/1 1 2 1/1 2 1 1/2 1 1 1"
    assert_array_equal(warned(read, lines, "line 1 .*sizes"), read(lines, dense=False))


@pytest.mark.parametrize("header", ["basis,amplitude/", "label,x/", ""])
@pytest.mark.parametrize("form", ["{}", '"{}"', "|{}>", "|{}⟩", "0b{}"])
def test_bit_strings_are_the_indices_of_qubits(read, header, form):
    lines = "/".join(f"{form.format(bits)},0.57735" for bits in ("001", "010", "100"))
    assert_allclose(read(header + lines), W, atol=1e-6, strict=True)


def test_other_labels_of_basis_states(read):
    assert read("state,re,im/012,1,0/210,0,1")[2, 1, 0] == 1j
    assert read("basis,amplitude/100,1/110,2")[1, 1, 0] == 2
    assert read("id,basis,amplitude/1,001,1/2,110,2")[1, 1, 0] == 2
    assert read("012 0.5/123 0.25", shape=(2, 3, 4))[1, 2, 3] == 0.25
    assert read("basis,amplitude/001,1/010,2", shape=(10,))[9] == 2


@pytest.mark.parametrize(
    "labels", [("1", "10", "100"), ("012", "021", "100"), ("110", "101", "100")]
)
def test_numbers_that_may_be_labels(read, labels):
    lines = "/".join(f"{label} 0.5" for label in labels)
    assert warned(read, lines, "basis states").ndim == 1


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_what_pandas_saves(read, separator):
    def saved(data):
        return read(data.to_csv(sep=separator))

    assert_array_equal(saved(pd.Series([0.5, 0.25])), [0.5, 0.25], strict=True)
    assert_array_equal(saved(pd.Series([0.5, 0.25], ["a", "b"])), [0.5, 0.25])
    assert_array_equal(saved(pd.Series([5, 7], [3, 9], name="x")), [5, 7])
    assert_array_equal(saved(pd.Series([0.5, 0.25, 0.75], ["001", "010", "100"])), THREE)
    assert_array_equal(saved(pd.DataFrame(T[0])), T[0])
    for names in (None, list("ijk"), ["site", "day", "depth"]):
        index = pd.MultiIndex.from_product(map(range, T.shape), names=names)
        assert_array_equal(saved(pd.Series(T.ravel(), index)), T)


def test_a_series_header_as_spreadsheets_save_it(read):
    for lines in (", 0/0, 0.5/1, 2", ",0,/0,0.5,/1,2,", '"","0"/"0","0.5"/"1","2"'):
        assert_array_equal(read(lines), [0.5, 2])


@pytest.mark.parametrize("name", ["id", ""])
def test_a_row_of_totals_is_no_entry(read, name):
    with pytest.raises(ValueError, match="line 5"):
        read(f"{name},i,j,k,value/{NUMBERED}/Total,4,4,4,1.5")


def test_a_saved_frame_that_may_list_entries(read):
    lines = pd.DataFrame([[0, 1, 0.5], [1, 0, 2.0]]).to_csv()
    assert_array_equal(warned(read, lines, "dense matrix"), read(lines, dense=True))
    assert_array_equal(read(lines, dense=False), [[0, 0.5], [2, 0]])
