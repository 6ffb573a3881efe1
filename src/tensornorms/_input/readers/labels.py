"""Labels of basis states, such as 011 or |011>, in which each digit is the index of one mode."""

import math
import re
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.readers.cells import Column

_LABEL = re.compile(r"\s*(\||0b|')?([0-9]+)(>|⟩|〉|')?\s*")
# A column whose name contains one of these words is likely to hold labels.
_LABEL_COLUMN = re.compile(r"basis|state|bit|ket|outcome")


def digits(column: Column, shape: Sequence[int] | None) -> Array | None:
    """A row of digits for each label, if the column holds labels and not plain numbers."""
    matches = [_LABEL.fullmatch(field) for field in column.fields]
    labels = [match[2] for match in matches if match]
    if len(labels) < len(matches) or len({*map(len, labels)}) > 1:
        return None
    table = np.frombuffer("".join(labels).encode(), np.uint8).reshape(len(labels), -1) - ord("0")
    length = table.shape[1]
    if any(match and (match[1] or match[3]) for match in matches):
        return table
    if length == 1 or (shape is not None and len(shape) == 1):
        return None
    is_padded_binary = table.max() <= 1 and not table[:, 0].all()
    if is_padded_binary or (_LABEL_COLUMN.search(column.name) and not table[:, 0].all()):
        return table
    if shape is not None and len(shape) == length:  # Unless they could number its entries.
        return table if int(max(labels)) > math.prod(shape) else None
    return table if _LABEL_COLUMN.search(column.name) and table.max() <= 1 else None


def sizes(table: Array) -> list[int]:
    """The modes that the labels run over: qubits, unless a digit is larger."""
    return [max(int(table.max()) + 1, 2)] * table.shape[1]


def could_be_labels(column: Column) -> bool:
    """Whether plain numbers could be labels after all, as when a spreadsheet drops their zeros."""
    fields = [field.strip() for field in column.fields]
    if max(map(len, fields)) < 2 or not all(map(str.isdigit, fields)):
        return False
    is_padded = any(len(field) > 1 and field[0] == "0" for field in fields)
    return is_padded or set("".join(fields)) <= {"0", "1"}
