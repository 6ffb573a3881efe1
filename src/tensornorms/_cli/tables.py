"""Reading the file of a state or an operator, in which a square table is the matrix itself."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import get_args

from tensornorms._cli.plan import Invocation
from tensornorms._input.readers.read import read_stored, read_unexpanded
from tensornorms._input.sparse import Stored
from tensornorms._proof.quantum.records import Extreme, Question
from tensornorms._proof.records import Train
from tensornorms._result.archive import opened
from tensornorms._verify.load import MAX_BYTES

_TABLE_ENDINGS = (".txt", ".csv", ".tsv", ".dat")
# These quantities take an operator or a density matrix.
_MATRIX_QUANTITIES = {*get_args(Extreme), *get_args(Question)} - {"geometric_measure"}


def read_for(quantity: str | None, file: str, plan: Invocation) -> Stored | Train:
    """The data in `file`. If `quantity` takes a matrix, a square table of 4×4 or more is one."""
    path = Path(file)
    is_table = path.suffix.lower() in _TABLE_ENDINGS and path.is_file()
    if quantity in _MATRIX_QUANTITIES and is_table and plan["dense"] is None:
        with suppress(ValueError), warnings.catch_warnings(record=True) as caught:
            table = read_stored(file, **plan.reading, dense=True)
            if len(table.shape) == 2 and table.shape[0] == table.shape[1] > 3 and not caught:
                return table
    return read_unexpanded(file, **plan.reading)


def kind_of(cert: str) -> str | None:
    """The kind of result that a certificate names, if it is a readable file that names one."""
    with suppress(ValueError, OSError):
        if Path(cert).is_file():
            with opened(cert, MAX_BYTES) as archive:
                return str(archive.text("result_kind"))
    return None
