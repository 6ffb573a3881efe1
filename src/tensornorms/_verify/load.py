"""Opening a certificate that may be damaged or hostile."""

import math
import numbers
import os
from collections.abc import Callable
from typing import Any, get_args

import numpy as np

from tensornorms._completion.result import read_completion
from tensornorms._core.arithmetic import ieee
from tensornorms._core.errors import CertificateError
from tensornorms._core.options import Progress
from tensornorms._proof.quantum.records import Extreme, Question
from tensornorms._proof.quantum.structure import check_structure as check_quantum_structure
from tensornorms._proof.structure import check_structure
from tensornorms._proof.support import embedded, has_full_dual
from tensornorms._result.archive import Archive, opened
from tensornorms._result.chain_arrays import read_factors
from tensornorms._result.proof_arrays import read_proof
from tensornorms._result.quantum import ExtremeResult, QuantumResult, ThresholdResult
from tensornorms._result.quantum_arrays import claim_fields
from tensornorms._result.result import Result, Status
from tensornorms._result.writing import NEWEST_FORMAT

MAX_BYTES = 2**30  # By default, a certificate may unpack to at most this many bytes.
_MAX_HISTORY = 10**6  # The history of a run in a certificate has at most this many rows.
# The reader of each kind of result but a norm's, by the text in the file's `result_kind`.
_READERS: dict[str, Callable[[Archive, int], Any]] = {
    "completion": lambda archive, max_bytes: read_completion(archive, max_bytes, *_run(archive)),
}


@ieee
def load(path: str | os.PathLike[str], *, max_bytes: int = MAX_BYTES) -> Any:
    """Open a certificate, as the result that saved it. That does not check it: `verify` does.

    Raises `CertificateError` if the file is damaged, is of a newer format, or would unpack to more
    than `max_bytes`.
    """
    if not isinstance(max_bytes, numbers.Real):
        raise TypeError(f"max_bytes must be a number, not a {type(max_bytes).__name__}")
    if not max_bytes > 0:
        raise ValueError(f"max_bytes must be positive, not {max_bytes}")
    with opened(path, max_bytes) as archive:
        version = archive.integer("tensornorms_format")
        if not 1 <= version <= NEWEST_FORMAT:
            cure = ": it is newer, so upgrade tensornorms" if version > NEWEST_FORMAT else ""
            raise CertificateError(
                f"the certificate has format version {version}, not 1 to {NEWEST_FORMAT}{cure}"
            )
        if version > 1 and "result_kind" in archive:
            if (kind := archive.text("result_kind")) not in _READERS:
                raise CertificateError(f"the kind of result {kind[:30]!r} is unknown")
            result = _READERS[kind](archive, max_bytes)
        else:
            result = _result(archive, max_bytes)
            result = _in_full_size(result, archive) if "shape" in archive else result
        archive.check_all_read()
    if isinstance(result, Result):
        check_structure(result)
    if result._format > version:
        raise CertificateError(f"the file is damaged: it holds more than format {version} has")
    return result


def _in_full_size(block: Result, archive: Archive) -> Result:
    """The result for a sparse tensor, from the one for its indices in use."""
    check_structure(block)
    shape = archive.integers("shape")
    support = tuple(archive.array(f"support_{mode}", "i", 1) for mode in range(len(shape)))
    entries = sum(map(abs, shape)) * max(len(block.weights), 1)
    if block.dual is not None and has_full_dual(shape):
        entries += math.prod(map(abs, shape))
    archive.check_size(entries * block.factors[0].itemsize)
    return embedded(block, shape, support)


def _notes(archive: Archive) -> dict[str, Any]:
    """The attributes on which no bound rests."""
    status, history = _run(archive)
    return {"status": status, "fingerprint": archive.text("fingerprint"), "history": history}


def _run(archive: Archive) -> tuple[Status, tuple[Progress, ...]]:
    """How the run ended, and its history."""
    status, history = archive.text("status"), archive.array("history", "f", 2)
    if status not in list(Status):
        raise CertificateError(f"the status {status[:30]!r} is unknown")
    if history.shape[1] != 4 or not 0 < len(history) <= _MAX_HISTORY:
        raise CertificateError(f"the history is not 1 to {_MAX_HISTORY:,} rows of four numbers")
    # An early upper bound may overflow though the final one does not.
    if np.isnan(history).any() or np.isinf(history[:, [0, 1, 3]]).any():
        raise CertificateError("NaN or infinity in the history")
    rows = history.tolist()
    return Status(status), tuple(Progress(s, low, high, int(n)) for s, low, high, n in rows)


def _quantum(archive: Archive, max_bytes: int) -> QuantumResult:
    fields = claim_fields(archive, max_bytes) | _notes(archive)
    result = ThresholdResult(**fields) if "mixture" in fields else ExtremeResult(**fields)
    check_quantum_structure(result)
    return result


_READERS.update(dict.fromkeys((*get_args(Extreme), *get_args(Question)), _quantum))


def _result(archive: Archive, max_bytes: int) -> Result:
    has_unfinished = "unfinished_kind" in archive
    return Result(
        norm=archive.text("norm"),
        field=archive.text("field"),
        lower=archive.number("lower"),
        upper=archive.number("upper"),
        weights=archive.array("weights", "f", 1),
        factors=read_factors(archive),
        dual=archive.array("dual", "fc") if "dual" in archive else None,
        proof=read_proof(archive, "proof_", max_bytes),
        unfinished=read_proof(archive, "unfinished_", max_bytes) if has_unfinished else None,
        **_notes(archive),
    )
