"""JSON: nested lists, alone or as a member of an object. A string may hold a complex number."""

import json
import math
import re
from contextlib import suppress
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.readers.messages import decoding, quoted
from tensornorms._input.readers.numerals import parse_number
from tensornorms._input.readers.request import Request
from tensornorms._input.readers.text import HEAD_CHARACTERS
from tensornorms._input.sizes import is_flat, long_modes, shape_text

# This matches the start of a JSON object or list, but not a title such as [data].
_OPENING = r"(\{|\[\s*([^a-zA-Z\s]|true|false|null|NaN|Infinity|$))"
_SHAPE_NAMES = ("shape", "dims", "dimensions")


def is_json(text: str) -> bool:
    """Whether the text opens as JSON does, and not as a title in brackets."""
    return bool(re.match(rf"\s*{_OPENING}", text))


def check_not_wrapped(text: str) -> None:
    """Refuse JSON under a comment, a title or a Markdown fence, which is not a table either."""
    found = re.compile(rf"^[ \t]*(?={_OPENING})", re.MULTILINE).search(text, 0, HEAD_CHARACTERS)
    if found is None:
        return
    try:
        end = json.JSONDecoder().raw_decode(text, found.end())[1]
    except (ValueError, RecursionError):
        return
    if not re.compile(r"^[ \t]*[\d+-]", re.MULTILINE).search(text, end):
        number, line = next((n, x) for n, x in enumerate(text.split("\n"), 1) if x.strip())
        raise ValueError(
            f"line {number}: {quoted(line.strip())} stands above the JSON, which allows no "
            "comment, title or fence: delete what is not JSON"
        )


def read(text: str, request: Request) -> Array:
    """Read the lists, or those of the member that was asked for or that alone has any."""
    with decoding("JSON"):
        data = json.loads(text, parse_int=float, object_pairs_hook=_without_repeats)
    if not isinstance(data, dict):
        return _array(data, request)
    shapes = [name for name in _SHAPE_NAMES if _is_shape(data.get(name))]
    lists = [name for name, value in data.items() if _could_be_numbers(value)]
    name = request.pick(data, [name for name in lists if name not in shapes])
    array = _array(data[name], request)
    if not shapes or name in shapes or (request.key and request.shape):
        return array
    shape = [int(float(size)) for size in data[shapes[0]]]
    request.limit.check_modes(shape)
    if is_flat(array.shape) and array.size == math.prod(shape):
        return array.reshape(shape, order="F" if _runs_by_columns(data, request) else "C")
    # A member that was asked for by name may be another than the one that has this shape.
    if request.key is None and long_modes(shape) != long_modes(array.shape):
        raise ValueError(
            f"the JSON's {shapes[0]!r} is {shape_text(shape)}, "
            f"but {quoted(name)} is {shape_text(array.shape)}"
        )
    return array


def _is_shape(value: object) -> bool:
    sizes = value if isinstance(value, list) else []
    return bool(sizes) and all(re.fullmatch(r"-?[0-9]{1,15}(\.0)?", str(size)) for size in sizes)


def _could_be_numbers(value: object) -> bool:
    """Whether this is a list, and not one of names."""
    if not isinstance(value, list):
        return False
    return not value or not all(isinstance(x, str) and re.match(r"[^\W\d]", x) for x in value)


def _runs_by_columns(members: dict[str, Any], request: Request) -> bool:
    """Whether the first index runs fastest, by the file's own word or else the caller's."""
    if "fortran_order" in members:
        return bool(members["fortran_order"])
    if not isinstance(order := members.get("order"), str):  # A number counts the modes.
        return request.order == "F"
    if not re.match("[cfr]", order, re.IGNORECASE):
        raise ValueError(f"the JSON's 'order' is {quoted(order)}, not 'C' or 'F'")
    return order.lower().startswith(("f", "col"))


def _array(data: object, request: Request) -> Array:
    shape, level = [], [data]
    while level and isinstance(first := level[0], list):
        shape.append(len(first))
        rows = [row for row in level if isinstance(row, list) and len(row) == len(first)]
        if len(rows) < len(level):
            raise ValueError(f"the JSON lists are ragged: at depth {len(shape)} they differ")
        request.check_size(shape)
        level = [item for row in rows for item in row]
    if request.with_holes:
        level = [math.nan if x is None else x for x in level]
    return np.array([x if type(x) is float else _number(x) for x in level]).reshape(shape)


def _number(entry: object) -> float | complex:
    if isinstance(entry, list):
        raise ValueError("the JSON lists are ragged: some are nested deeper than others")
    if isinstance(entry, bool):
        return float(entry)
    if isinstance(entry, str):
        with suppress(ValueError):
            return parse_number(entry)
    shown = "null" if entry is None else "an object" if isinstance(entry, dict) else quoted(entry)
    raise ValueError(f"the JSON holds {shown} where a number belongs")


def _without_repeats(members: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(unique := dict(members)) != len(members):
        raise ValueError("an object has two members of the same name")
    return unique
