"""Telling whether a table that reads as coordinates could as well mean something else.

A table goes without a warning if it names its columns, or if chance would hardly make a dense
matrix look as it does.
"""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import MAX_MODES, Array
from tensornorms._input.ambiguity import INDEX_NAMES, VALUE_NAMES, warn_of_guess
from tensornorms._input.readers.cells import Column
from tensornorms._input.readers.labels import could_be_labels
from tensornorms._input.readers.messages import AS_COORDINATES, AS_DENSE, option, quoted

# These match the name of a column that numbers the rows, indexes a mode, or holds the values.
_ROW_NUMBER = re.compile(r"(row|line|entry|record)?[ _]?(id|no\.?|nr\.?|number|index|idx)|entry")
_MODE = re.compile(r"[ijkl]|rows?|col(umn)?s?|slice|(i|idx|index|mode|dim|axis|sub|q)[ _]?\d+")
_VALUE = re.compile(r"v|amp(litude)?|coef\w*|count|data|entry|rating|weight")


class Coordinates(NamedTuple):
    """A table's columns of indices and of values, as text and as numbers."""

    subscripts: list[Column]
    entries: Column
    indices: Array
    values: Array


def without_row_numbers(subscripts: list[Column], shape: Sequence[int] | None) -> list[Column]:
    """The columns of indices, less one that only numbers the rows, as its name or `shape` says."""
    if not 1 < len(subscripts) <= MAX_MODES or (
        shape is not None and len(shape) == len(subscripts)
    ):
        return subscripts
    has_one_to_spare = shape is not None and len(shape) == len(subscripts) - 1
    for at, column in enumerate(subscripts):
        others = subscripts[:at] + subscripts[at + 1 :]
        is_named = _ROW_NUMBER.fullmatch(column.name) and _are_distinct(others)
        is_spare = (is_named or has_one_to_spare) and _could_number_rows(subscripts, at)
        if is_spare and _are_whole(column):
            return others
    return subscripts


def first_doubt(table: Coordinates, first_line: int, is_settled: bool) -> str | None:
    """The warning that the table calls for, if any.

    `is_settled` means that an option or the file's name already says which columns are indices.
    """
    if _opens_with_sizes(table):
        return (
            f"line {first_line} was read as an entry, but could give the sizes and the number of "
            f"entries: if it does, delete it and set {option('shape')}; if not, {AS_COORDINATES}"
        )
    if is_settled:
        return None
    if len(table.subscripts) == 1 and could_be_labels(table.subscripts[0]):
        return (
            "the first column was read as the index of a vector, but could label basis states: "
            f"write them as |011> or give each digit's size with {option('shape')}, "
            f"or else {AS_COORDINATES}"
        )
    if not _is_named(table) and _could_be_dense(table):
        return (
            "the table was read as indices and a value on each line, but could be a dense matrix: "
            f"{AS_DENSE} if it is, or else {AS_COORDINATES}"
        )
    for at, (name, _) in enumerate(table.subscripts):
        if _could_number_rows(table.subscripts, at):
            return (
                f"column {quoted(name) if name else at + 1} was read as a mode, but may only "
                f"number the rows: {option('shape')} settles it, with or without that mode"
            )
    return None


def check_frame(matrix: Array) -> None:
    """Warn if a matrix that pandas saved with numbered rows and columns could list entries."""
    leading = matrix[:, :-1]
    if matrix.dtype.kind == "f" and ((leading >= 0) & (leading == np.floor(leading))).all():
        warn_of_guess(
            "the table was read as a dense matrix, but could have indices and a value on each "
            f"line: {AS_COORDINATES} if it has, or else {AS_DENSE}"
        )


def _is_named(table: Coordinates) -> bool:
    """Whether the header says that these are indices and values."""
    name = table.entries.name
    names_modes = all(_MODE.fullmatch(column.name) for column in table.subscripts)
    is_series = name == "0"  # What pandas calls the values of a Series that has no name.
    is_value = name in VALUE_NAMES or bool(_VALUE.fullmatch(name)) or is_series
    return is_value or (names_modes and not _MODE.fullmatch(name))


def _could_be_dense(table: Coordinates) -> bool:
    indices, (rows, modes) = table.indices, table.indices.shape
    places = indices[np.lexsort(indices.T)]
    if (places[1:] == places[:-1]).all(axis=1).any():
        return True  # A list of entries rarely names a place twice.
    used = [np.unique(column) for column in indices.T]
    has_no_gaps = all(found[-1] - min(indices.min(), 1) + 1 == len(found) for found in used)
    if has_no_gaps and rows > 2 and rows == np.prod([len(found) for found in used], dtype=float):
        return False  # It lists a whole grid.
    are_plain = all(map(_are_whole, table.subscripts))
    fractions = sum(not field.strip(" +-").isdigit() for field in table.entries.fields)
    differs_in_kind = are_plain and 2 * fractions > rows
    lists_no_zero = bool(table.values.all())
    if modes > 2:
        return not (differs_in_kind or (has_no_gaps and lists_no_zero))
    return not (has_no_gaps and differs_in_kind)


def _could_number_rows(subscripts: list[Column], at: int) -> bool:
    """Whether a column has a new number in each row, and looks unlike the other indices."""
    column, others = subscripts[at], subscripts[:at] + subscripts[at + 1 :]
    name, rows = column.name, len(column.fields)
    if name in INDEX_NAMES or not others:
        return False
    if _ROW_NUMBER.fullmatch(name) or {"i", "j"} <= {other.name for other in others}:
        return _are_distinct([column]) and (len(name) > 1 or (rows > 1 and _counts_rows(column)))
    if name:
        stands_out = len(name) > 1 and not _MODE.fullmatch(name) and len(others) > 1
    else:
        stands_out = at == 0 and len(others) > 2 and not others[0].name
    counts_alone = _counts_rows(column) and not any(map(_counts_rows, others))
    return stands_out and rows > 2 and counts_alone and _are_distinct(others)


def _are_whole(column: Column) -> bool:
    return all(field.strip().isdigit() for field in column.fields)


def _are_distinct(columns: list[Column]) -> bool:
    """Whether these columns alone tell the rows apart."""
    rows = list(zip(*(column.fields for column in columns), strict=True))
    return len(set(rows)) == len(rows)


def _counts_rows(column: Column) -> bool:
    start = 0 if column.fields[0].strip() == "0" else 1
    return all(field.strip() == str(n) for n, field in enumerate(column.fields, start))


def _opens_with_sizes(table: Coordinates) -> bool:
    """Whether the first row could be a header as in Matrix Market: the sizes, then the count."""
    (name, fields), count = table.entries, len(table.values) - 1
    is_count = count > 1 and not name and fields[0].strip() == str(count)
    return is_count and bool((table.indices[0] >= table.indices[1:]).all())
