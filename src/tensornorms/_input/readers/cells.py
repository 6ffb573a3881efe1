"""Splitting the lines of a table into columns, whatever separates them."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from itertools import dropwhile
from typing import NamedTuple

from tensornorms._input.readers.messages import decoding, option, quoted
from tensornorms._input.readers.text import Line

# This captures the tab, comma or bar that follows a line's first field.
_AFTER_FIRST_FIELD = re.compile(r"[ \t,|]*+[^ \t,|]++ *([\t,|])")
# This matches a line that could be a single number, perhaps complex or with a decimal comma.
_ONE_NUMBER = re.compile(r"\s*\(?[+-]?\d[\d.edij+-]*+(,\d[\dedij+-]*+)?\)?\s*", re.I)


class Column(NamedTuple):
    """A column's lower-case name, which is empty if the table has no header, and its fields."""

    name: str
    fields: Sequence[str]


def is_numbered_header(line: str, following: str) -> bool:
    """Whether a line is pandas's header for unnamed data: no names for the index, then 0, 1, …"""
    fields = [field.strip(' "') for field in re.split("[,;\t]", line.rstrip(",; \t"))]
    numbers = list(dropwhile(lambda field: not field, fields))
    levels = len(fields) - len(numbers)
    is_counting = numbers == [str(n) for n in range(len(numbers))]
    is_indexed = levels > 0 and following[0] not in ",;\t"
    return is_counting and is_indexed and 1 in (levels, len(numbers))


def split(
    heading: list[Line], body: list[Line], decimal: str | None, dense: bool | None, with_holes: bool
) -> tuple[list[Column], str | None]:
    """The columns that have a name or a value, and the character that separates them."""
    separator = _separator(heading, body, decimal or ("." if dense else None))
    rows = _rows(body, separator)
    if with_holes and separator:  # Give back the empty fields that end a line.
        most = max(map(len, rows))
        for line, row in zip(body, rows, strict=True):
            empty = line.text[len(line.text.rstrip(separator + " \t")) :].count(separator)
            row += [""] * min(empty, most - len(row))
    _check_widths(body, rows, separator)
    width = len(rows[0])
    header = [name.strip().lower() for name in _rows(heading[-1:], separator)[0]] if heading else []
    if separator and len(header) > 1 and abs(len(header) - width) == 1:
        is_unfilled = len(header) > width and body[0].text.rstrip(" ").endswith(separator)
        remedy = "make them agree, or put # before the line if it is a title"
        raise ValueError(
            f"line {heading[-1].number} names {len(header)} columns, but the rows have {width}: "
            + (f"from line {body[0].number} on, the last is empty" if is_unfilled else remedy)
        )
    names = header if len(header) == width else [""] * width
    columns = map(Column, names, zip(*rows, strict=True))
    if kept := [column for column in columns if column.name or any(column.fields)]:
        return kept, separator
    raise ValueError("the file holds no numbers")


def _check_widths(body: list[Line], rows: list[list[str]], separator: str | None) -> None:
    """Refuse rows of unequal length, and name the first whose length is not the usual one."""
    widths = [len(row) for row in rows]
    if len(counts := Counter(widths)) == 1:
        return
    widest = body[widths.index(most := max(counts))]
    for line, width in zip(body, widths, strict=True):
        if (
            separator
            and width < most
            and line.text.rstrip(" ").endswith(separator)
            and line.text.count(separator) == widest.text.count(separator)
        ):
            raise ValueError(
                f"line {line.number} has {width} fields and then an empty one: a value is missing"
            )
    usual = counts.most_common(1)[0][0]
    odd = next(at for at, width in enumerate(widths) if width != usual)
    raise ValueError(
        f"line {body[odd].number} has {widths[odd]} fields, "
        f"but line {body[widths.index(usual)].number} has {usual}: {quoted(body[odd].text)}"
    )


def _rows(lines: list[Line], separator: str | None) -> list[list[str]]:
    if separator is None:
        return [line.text.split() for line in lines]
    texts = (line.text.rstrip(separator + " \t") for line in lines)
    with decoding("table"):
        rows = list(csv.reader(texts, delimiter=separator, skipinitialspace=True))
    if len(rows) != len(lines):
        raise ValueError("a quotation mark in the table is not closed on its line")
    return rows


def _separator(heading: list[Line], body: list[Line], decimal: str | None) -> str | None:
    """The character between fields, or None for runs of white space."""
    first = body[0].text
    if ";" in first:
        return ";"
    named_columns = heading and re.fullmatch(r"[^,]*,[^,]+", heading[-1].text)
    if not named_columns and decimal != "." and all(_ONE_NUMBER.fullmatch(t) for _, t in body):
        if decimal is None and all("," in line.text for line in body):
            raise ValueError(
                f"line {body[0].number}: {quoted(first)} could be one number or an "
                f"index and a value: set {option('decimal')} to ',' for one, or to '.' for two"
            )
        return None
    if "\t" in first.strip() and "," in first and not re.search(r",\s", first):
        return "\t"
    if match := _AFTER_FIRST_FIELD.match(first):
        return match[1]
    return None if " " in first.strip() else ","
