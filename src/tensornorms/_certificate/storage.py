"""The certificate file: a versioned .npz with no pickle. docs/certificates.md lists its arrays."""

import errno
import numbers
import os
import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tensornorms._certificate.archive import Archive, opened
from tensornorms._certificate.records import Compression, Method, Proof, Slices, Squares, Tree
from tensornorms._certificate.result import Result, Status
from tensornorms._certificate.structure import check_structure
from tensornorms._core.errors import CertificateError
from tensornorms._core.options import Progress

FORMAT = 1
MAX_BYTES = 2**30
_MAX_HISTORY = 10**6
_Entries = Iterator[tuple[str, Any]]


def save(result: Result, path: str | os.PathLike[str]) -> None:
    """Write to a file beside `path` and rename it, so that `path` is always a whole certificate."""
    target = Path(os.path.realpath(path))
    partial = target.parent / f".{uuid.uuid4().hex}.partial"
    try:
        if target.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if target.exists() and not target.is_file():  # Renaming would destroy a device or a pipe.
            raise OSError(errno.EINVAL, "Not a regular file")
        with partial.open("xb") as file:
            np.savez_compressed(file, **dict(_entries(result)))
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def load(path: str | os.PathLike[str], *, max_bytes: int = MAX_BYTES) -> Result:
    """Open a certificate. That does not check its proof: `verify` does.

    Raises `CertificateError` if the file is damaged, is of a newer format, or would unpack to more
    than `max_bytes`.
    """
    if not isinstance(max_bytes, numbers.Real):
        raise TypeError(f"max_bytes must be a number, not a {type(max_bytes).__name__}")
    if not max_bytes > 0:
        raise ValueError(f"max_bytes must be positive, not {max_bytes}")
    with opened(path, max_bytes) as archive:
        version = archive.integer("tensornorms_format")
        if version != FORMAT:
            cure = ": it is newer, so upgrade tensornorms" if version > FORMAT else ""
            raise CertificateError(
                f"the certificate has format version {version}, not {FORMAT}{cure}"
            )
        result = _result(archive, max_bytes)
        archive.check_all_read()
    check_structure(result)
    return result


def _entries(result: Result) -> _Entries:
    yield "tensornorms_format", FORMAT
    for name in ("norm", "field", "status", "fingerprint"):
        yield name, str(getattr(result, name))
    yield from {"lower": float(result.lower), "upper": float(result.upper)}.items()
    yield "history", np.array(result.history, dtype=float)
    yield "weights", result.weights
    yield from ((f"factor_{mode}", factor) for mode, factor in enumerate(result.factors))
    if result.dual is not None:
        yield "dual", result.dual
    for prefix, proof in (("proof", result.proof), ("unfinished", result.unfinished)):
        if proof is not None:
            yield from ((f"{prefix}_{name}", value) for name, value in _proof_entries(proof))


def _proof_entries(proof: Proof) -> _Entries:
    yield "order", np.array(proof.order, dtype=np.int64)
    if proof.compression is not None:
        yield "core", proof.compression.core
        yield from ((f"basis_{k}", basis) for k, basis in enumerate(proof.compression.bases))
    method = proof.method
    yield "kind", type(method).__name__.lower()
    if isinstance(method, Slices):
        yield "sliced", np.array(method.sliced, dtype=np.int64)
        yield "rows", np.array(method.rows, dtype=np.int64)
        yield "bounds", method.bounds
        return
    yield from {"bound": float(method.bound), "symmetric": int(method.symmetric)}.items()
    if isinstance(method, Tree):
        yield from {"cells": method.cells, "symbols": method.symbols}.items()
        return
    yield "degrees", np.array(method.degrees, dtype=np.int64)
    shape = len(method.conjugated), len(method.degrees)
    yield "conjugated", np.array(method.conjugated, dtype=np.int64).reshape(shape)
    yield from ((f"factor_{block}", factor) for block, factor in enumerate(method.factors))


def _result(archive: Archive, max_bytes: int) -> Result:
    status, history = archive.text("status"), archive.array("history", "f", 2)
    if status not in list(Status):
        raise CertificateError(f"the status {status[:30]!r} is unknown")
    if history.shape[1] != 4 or not 0 < len(history) <= _MAX_HISTORY:
        raise CertificateError(f"the history is not 1 to {_MAX_HISTORY:,} rows of four numbers")
    # An early upper bound may overflow though the final one does not.
    if np.isnan(history).any() or np.isinf(history[:, [0, 1, 3]]).any():
        raise CertificateError("NaN or infinity in the history")
    has_unfinished = "unfinished_kind" in archive
    return Result(
        norm=archive.text("norm"),
        field=archive.text("field"),
        lower=archive.number("lower"),
        upper=archive.number("upper"),
        status=Status(status),
        weights=archive.array("weights", "f", 1),
        factors=archive.matrices("factor_"),
        dual=archive.array("dual", "fc") if "dual" in archive else None,
        proof=_proof(archive, "proof_", max_bytes),
        unfinished=_proof(archive, "unfinished_", max_bytes) if has_unfinished else None,
        fingerprint=archive.text("fingerprint"),
        history=tuple(Progress(s, low, high, int(n)) for s, low, high, n in history.tolist()),
    )


def _proof(archive: Archive, prefix: str, max_bytes: int) -> Proof:
    compression = None
    if f"{prefix}core" in archive:
        core = archive.array(f"{prefix}core", "fc")
        compression = Compression(core, archive.matrices(f"{prefix}basis_"))
    return Proof(
        archive.integers(f"{prefix}order"), compression, _method(archive, prefix, max_bytes)
    )


def _method(archive: Archive, prefix: str, max_bytes: int) -> Method:
    kind = archive.text(f"{prefix}kind")
    if kind == "slices":
        modes = archive.integers(f"{prefix}sliced"), archive.integers(f"{prefix}rows")
        return Slices(*modes, archive.array(f"{prefix}bounds", "f", 1))
    if kind not in ("tree", "squares"):
        raise CertificateError(f"the kind of proof {kind[:30]!r} is unknown")
    bound, symmetric = archive.number(f"{prefix}bound"), bool(archive.integer(f"{prefix}symmetric"))
    if kind == "tree":
        cells = archive.integer(f"{prefix}cells")
        if cells > 4 * max_bytes:
            raise CertificateError(
                f"the tree declares {cells:,} cells, over the limit of {4 * max_bytes:,}:"
                " raise max_bytes (--max-bytes) if you trust the file"
            )
        return Tree(bound, symmetric, cells, archive.array(f"{prefix}symbols", "u", 1))
    conjugated = archive.array(f"{prefix}conjugated", "i", 2)
    factors = archive.matrices(f"{prefix}factor_")
    if len(conjugated) != len(factors) or conjugated.shape[1] > 64:
        raise CertificateError("the sum of squares lacks degrees or factors for a block")
    degrees = archive.integers(f"{prefix}degrees")
    return Squares(bound, symmetric, degrees, tuple(map(tuple, conjugated.tolist())), factors)
