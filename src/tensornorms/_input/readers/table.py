"""FROSTT, CSV and TSV: indices and then a value on each line, a flat list, or a dense matrix."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.ambiguity import INDEX_NAMES, VALUE_NAMES, warn_of_guess
from tensornorms._input.readers import cells, doubts, labels
from tensornorms._input.readers.cells import Column
from tensornorms._input.readers.coordinates import assemble
from tensornorms._input.readers.messages import AS_DENSE, option
from tensornorms._input.readers.numerals import parse_indices, parse_values
from tensornorms._input.readers.request import Request
from tensornorms._input.readers.text import Line
from tensornorms._input.sparse import Stored

# This completes the message that a field "is not …".
_EXPECTED_INDEX = (
    f"an index: each line must hold indices and then a value; for a dense table, {AS_DENSE}"
)
_ROW_LABELS = {"", "unnamed: 0"}  # pandas and R give their column of row labels these names.
_MISSING_FIELDS = {"", "na", "n/a", "#n/a", "null"}  # These fields stand for a missing entry.
# A column of imaginary parts has one of these names.
_IMAGINARY_NAMES = {"im", "imag", "imaginary"}

_Parser = Callable[[Sequence[str]], Array]


def read(heading: list[Line], body: list[Line], request: Request) -> Stored:
    """Read a table of coordinates, a single column or row as a vector, or a dense table."""
    is_numbered = len(body) > 1 and cells.is_numbered_header(body[0].text, body[1].text)
    if is_numbered:
        heading, body = [*heading, body[0]], body[1:]
    columns, separator = cells.split(
        heading, body, request.decimal, request.dense, request.with_holes
    )
    lines = [line.number for line in body]

    def parse(fields: Sequence[str]) -> Array:
        """The numbers of one column, or of several laid end to end."""
        repeated = lines * (len(fields) // len(lines))
        if request.with_holes:
            fields = ["nan" if x.strip().lower() in _MISSING_FIELDS else x for x in fields]
        return parse_values(fields, repeated, request.decimal, semicolons=separator == ";")

    row_labels = columns.pop(0).fields if _has_row_labels(columns, request) else [""]
    if row_labels[-1].strip().lower() in ("total", "sum"):
        raise ValueError(f"line {lines[-1]} looks like the sum of the others: delete or rename it")
    if not heading and _opens_with_column_numbers(columns, request):
        raise ValueError(
            f"line {lines[0]} could be an entry or the column numbers that pandas writes: "
            f"delete it, or write its value as {columns[-1].fields[0]}.0"
        )
    is_frame = is_numbered and len(columns) > 1 and columns[0].name == "0"
    if request.dense or _is_one_flat_row(columns, request) or (is_frame and request.dense is None):
        request.check_size((len(lines), len(columns)))
        matrix = parse([x for column in columns for x in column.fields]).reshape(len(columns), -1).T
        if is_frame and request.dense is None:
            doubts.check_frame(matrix)
        return matrix if len(columns) > 1 else matrix[:, 0]

    subscripts, real, imaginary = _roles(columns)
    if subscripts:
        return _from_coordinates(subscripts, real, imaginary, lines, parse, separator, request)
    values = _values(real, imaginary, parse)
    if heading and request.shape is None and re.search(r"\d[.,]\d+\W*$", heading[-1].text):
        raise ValueError(
            f"line {heading[-1].number} could be a title or a mistyped value: "
            "correct it, or put # before it"
        )
    request.check_size(values.shape)
    return values


def _from_coordinates(
    subscripts: list[Column],
    real: Column,
    imaginary: Column | None,
    lines: list[int],
    parse: _Parser,
    separator: str | None,
    request: Request,
) -> Stored:
    shape = request.shape
    subscripts = doubts.without_row_numbers(subscripts, shape)
    if len(subscripts) == 1 and (digits := labels.digits(subscripts[0], shape)) is not None:
        sizes = shape if shape and len(shape) == digits.shape[1] else labels.sizes(digits)
        return assemble(digits, _values(real, imaginary, parse), lines, sizes, request, base=0)
    indices = np.column_stack(
        [parse_indices(column.fields, lines, _EXPECTED_INDEX) for column in subscripts]
    )
    values = _values(real, imaginary, parse)
    if shape is not None and len(shape) != len(subscripts):
        if len(subscripts) > 1 or not (real.name or subscripts[0].name):
            raise ValueError(
                f"{option('shape')} has {len(shape)} modes, but the lines have {len(subscripts)}"
            )
        shape = [math.prod(shape)]  # one index runs over the flat vector
    tensor = assemble(indices, values, lines, shape, request)
    if request.dense is None:
        table = doubts.Coordinates(subscripts, real, indices, values)
        if doubt := doubts.first_doubt(table, lines[0], _is_settled(table, separator, request)):
            warn_of_guess(doubt)
    return tensor


def _is_settled(table: doubts.Coordinates, separator: str | None, request: Request) -> bool:
    """Whether an option, or the ending of a FROSTT file, already says that these are indices."""
    is_frostt = separator in (None, "\t") and ".tns" in request.file_name.lower()
    # This is how a caller says that 1,5 is an index and a value.
    is_pair = (len(table.subscripts), separator, request.decimal) == (1, ",", ".")
    return is_frostt or is_pair or request.shape is not None or request.index_base is not None


def _values(real: Column, imaginary: Column | None, parse: _Parser) -> Array:
    if imaginary is None:
        return parse(real.fields)
    with np.errstate(invalid="ignore", over="ignore"):
        return parse(real.fields) + 1j * parse(imaginary.fields)


def _has_row_labels(columns: list[Column], request: Request) -> bool:
    """Whether the first column is the one that pandas and R add, and no label of basis states."""
    if len(columns) < 2 or columns[0].name not in _ROW_LABELS or columns[1].name in _ROW_LABELS:
        return False
    is_state = len(columns) == 2 + any(column.name in _IMAGINARY_NAMES for column in columns)
    return bool(request.dense) or not is_state or labels.digits(columns[0], None) is None


def _is_one_flat_row(columns: list[Column], request: Request) -> bool:
    if request.shape is None or request.dense is False or len(columns[0].fields) > 1:
        return False
    return math.prod(request.shape) == len(columns) != len(request.shape) + 1


def _opens_with_column_numbers(columns: list[Column], request: Request) -> bool:
    first_row = [column.fields[0] for column in columns]
    is_counting = len(columns) > 2 and first_row == [str(n) for n in range(len(columns))]
    is_only_row = len(columns[0].fields) == 1 and (
        request.dense or _is_one_flat_row(columns, request)
    )
    return is_counting and not is_only_row


def _roles(columns: list[Column]) -> tuple[list[Column], Column, Column | None]:
    """The columns of indices, of values and of imaginary parts, as far as a header tells."""
    left = list(columns)

    def take(wanted: set[str]) -> Column | None:
        found = [at for at, column in enumerate(left) if column.name in wanted]
        if len(found) > 1:
            raise ValueError("the header names more than one column of values")
        return left.pop(found[0]) if found and len(left) > 1 else None

    imaginary = take(_IMAGINARY_NAMES)
    if (real := take(VALUE_NAMES)) is None:
        real = left.pop()
        if real.name in INDEX_NAMES:
            raise ValueError(f"the last column must hold the values, but it is named {real.name!r}")
    return left, real, imaginary
