"""Numbers as people write them: decimal commas, Fortran's 1D-3, and 1+2i or 1+2j."""

import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.readers.messages import option, quoted

# For each mark, this matches a number whose thousands it could be grouping, as in 1,234.5.
_GROUPED = {
    mark: re.compile(rf"\s*[+-]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{other}\d*)?\s*")
    for mark, other in (".,", ",.")
}


def parse_number(text: str) -> float | complex:
    """One number with a decimal point, or a ValueError."""
    text = text.strip().lower().replace("d", "e")
    try:
        return float(text)
    except ValueError:
        # Python would take a bare j for 1j, and an accountant's negative (7.5) for 7.5.
        if text in ("i", "j") or not text.rstrip(")").endswith(("i", "j")):
            raise
        return complex(re.sub(r"\*?i(?=\)?$)", "j", text).replace("+-", "-"))


def parse_values(
    fields: Sequence[str], lines: Sequence[int], decimal: str | None, *, semicolons: bool = False
) -> Array:
    """The numbers in `fields`, which stand on these lines of the file."""
    mark = decimal or _decimal_mark(fields, lines, semicolons)
    if mark == ".":
        with suppress(ValueError):
            return np.array(fields, dtype=np.float64)
    grouping = "," if mark == "." else "."
    values = []
    for field, line in zip(fields, lines, strict=True):
        try:
            if grouping in field and not _GROUPED[grouping].fullmatch(field):
                raise ValueError(field)
            values.append(parse_number(field.replace(grouping, "").replace(",", ".")))
        except ValueError:
            fault = f"{quoted(field)} is not a number" if field.strip() else "a value is missing"
            context = f" with {decimal!r} as the decimal mark" if decimal and field.strip() else ""
            raise ValueError(f"line {line}: {fault}{context}") from None
    return np.array(values)


def parse_indices(fields: Sequence[str], lines: Sequence[int], noun: str = "an index") -> Array:
    """The whole numbers from 0 up in `fields`, as floats so that none can overflow."""
    try:
        indices = np.array(fields, dtype=np.float64)
    except ValueError:
        indices = np.array([_index_or_nan(field) for field in fields])
    wrong = ~np.isfinite(indices) | (indices < 0) | (indices != np.floor(indices))
    if wrong.any():
        at = int(wrong.argmax())
        raise ValueError(f"line {lines[at]}: {quoted(fields[at])} is not {noun}")
    return indices


def _index_or_nan(field: str) -> float:
    try:
        return float(re.sub(r",(?=0{1,2}\b|0{4}|\d+e)", ".", field.lower().replace("d", "e")))
    except ValueError:
        return np.nan


def _decimal_mark(fields: Sequence[str], lines: Sequence[int], semicolons: bool) -> str:
    """The one mark that is used, unless it could as well be grouping thousands."""
    joined = "".join(fields)
    usual, unusual = ",." if semicolons else ".,"
    if unusual not in joined:
        return usual
    marked = [at for at, field in enumerate(fields) if unusual in field]
    if usual in joined:
        fault = "is among numbers that use both points and commas"
    elif all(_GROUPED[unusual].fullmatch(fields[at]) for at in marked):
        fault = "could have a decimal mark or a thousands separator"
    else:
        return unusual
    raise ValueError(
        f"line {lines[marked[0]]}: {quoted(fields[marked[0]])} {fault}: "
        f"set {option('decimal')} to '.' or ','"
    )
