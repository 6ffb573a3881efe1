"""Splitting the lines of a table into columns, whatever separates them."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

from tensornorms._readers.messages import decoding, option, quoted
from tensornorms._readers.text import Line

_AFTER_FIRST_FIELD = re.compile(r"[ \t,|]*[^ \t,|]+ *([\t,|])")
_DECIMAL_COMMA = re.compile(r"\s*(\(?[+-]?\d[\d.]*(,\d+)?([ed][+-]?\d+)?[ij]?\)?){1,2}\s*", re.I)


class Cells(NamedTuple):
    """A table's columns, with their lower-case names if it has a header."""

    columns: list[Sequence[str]]
    names: list[str] | None
    separator: str | None


def split(heading: list[Line], body: list[Line], decimal: str | None) -> Cells:
    """Split the body into columns, leaving out any that are empty throughout."""
    separator = _separator(heading, body, decimal)
    rows = _rows(body, separator)
    width = len(rows[0])
    for line, row in zip(body, rows, strict=True):
        if len(row) != width:
            raise ValueError(
                f"line {line.number} has {len(row)} fields, but line {body[0].number} has {width}"
            )
    kept = {at: column for at, column in enumerate(zip(*rows, strict=True)) if any(column)}
    header = [name.strip().lower() for name in _rows(heading[-1:], separator)[0]] if heading else []
    if separator and len(header) > 1 and len(header) == width - 1:
        raise ValueError(
            f"line {heading[-1].number} names {len(header)} columns, but the rows have {width}: "
            "name every column, or put # before the line if it is a title"
        )
    names = [header[at] for at in kept] if len(header) == width else None
    return Cells(list(kept.values()), names, separator)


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
    if not named_columns and decimal != "." and all(map(_is_one_number, body)):
        with_comma = next((line for line in body if "," in line.text), None)
        if with_comma and decimal is None and all("," in line.text for line in body):
            raise ValueError(
                f"line {with_comma.number}: {quoted(with_comma.text)} could be one number or an "
                f"index and a value: set {option('decimal')} to ',' for one, or to '.' for two"
            )
        return None
    if "\t" in first.strip() and "," in first and not re.search(r",\s", first):
        return "\t"
    match = _AFTER_FIRST_FIELD.match(first)
    return match[1] if match else "," if '"' in first and " " not in first.strip() else None


def _is_one_number(line: Line) -> bool:
    return line.text.count(",") <= 1 and bool(_DECIMAL_COMMA.fullmatch(line.text))
