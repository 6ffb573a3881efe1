"""Matrix Market files, through SciPy."""

import io
import re

import numpy as np

from tensornorms._input.readers.coordinates import listed
from tensornorms._input.readers.messages import decoding, quoted
from tensornorms._input.readers.request import Request
from tensornorms._input.readers.text import HEAD_CHARACTERS, Line
from tensornorms._input.sparse import Stored

_KIND = "Matrix Market file"
_BANNER = re.compile(r"^[ \t]*%%?MatrixMarket[ \t]+(.*)", re.IGNORECASE | re.MULTILINE)
_REAL = r"-?(?:(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d+)?|nan|inf|infinity)"
# An entry of each field has values of these patterns. Any other field has one real value.
_VALUES = {"pattern": [], "integer": [r"-?\d+"], "complex": [_REAL, _REAL]}


def is_matrix_market(text: str) -> bool:
    """Whether the text opens with the format's banner."""
    return bool(_BANNER.search(text, 0, HEAD_CHARACTERS))


def read(text: str, request: Request) -> Stored:
    """Read a matrix of any layout, field and symmetry."""
    from scipy.io import mminfo, mmread

    banner, lines = _split(text)
    tidy = "\n".join([f"%%MatrixMarket {banner}", *(line.text for line in lines), ""]).encode()
    with decoding(_KIND):
        rows, columns, count, layout, field, symmetry = mminfo(io.BytesIO(tidy))
    if symmetry != "general" and rows != columns:
        raise ValueError(f"the matrix is said to be {symmetry}, but is not square")
    if layout == "array":
        request.check_size((rows, columns))
        triangle = rows * (rows - 1 if symmetry == "skew-symmetric" else rows + 1) // 2
        count = count if symmetry == "general" else triangle
    _check_entries(lines[1:], count, layout, field)
    with decoding(_KIND):
        matrix = mmread(io.BytesIO(tidy), spmatrix=False)
    if layout == "array":
        return np.asarray(matrix)
    return request.sparse(matrix.shape, *listed(matrix))


def _split(text: str) -> tuple[str, list[Line]]:
    """The banner's words, and the lines below it, in the spelling that SciPy understands."""
    banner = _BANNER.search(text)
    assert banner is not None
    first = text.count("\n", 0, banner.end()) + 1
    below = re.sub(r"(?<![^\s])\+|[%#].*", "", text[banner.end() :].lower())
    below = re.sub(r"(?<=[\d.])d(?=[\d+-])", "e", below)
    lines = (Line(n, " ".join(line.split())) for n, line in enumerate(below.split("\n"), first))
    return " ".join(banner[1].lower().split()), [line for line in lines if line.text]


def _check_entries(lines: list[Line], count: int, layout: str, field: str) -> None:
    """Check first, as SciPy allocates what the header announces and reads 1,5 or 1x as 1."""
    if len(lines) != count:
        raise ValueError(f"the header announces {count} entries, but the file has {len(lines)}")
    indices = [r"\d+"] * 2 if layout == "coordinate" else []
    entry = re.compile(" ".join(indices + _VALUES.get(field, [_REAL])), re.ASCII)
    for number, text in lines:
        if not entry.fullmatch(text):
            raise ValueError(
                f"line {number}: {quoted(text)} is no entry of a {field} {layout} file"
            )
