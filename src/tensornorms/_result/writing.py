"""Writing a certificate: a versioned .npz with no pickle."""

import errno
import os
import uuid
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from tensornorms._proof.records import (
    Cap,
    Certificate,
    Chain,
    Corner,
    Evidence,
    Head,
    Proof,
    Slices,
    Splits,
    Squares,
    Tiles,
    Tree,
)
from tensornorms._proof.support import restricted
from tensornorms._result.chain_arrays import factor_entries
from tensornorms._result.proof_arrays import Entries, proof_entries

NEWEST_FORMAT = 3  # This is the highest version of the file format that can be written and read.
# Formats 1 and 2 allow at most this many rows in a block of a sum of squares.
_FORMAT_1_ROWS = 2048


def write_arrays(path: str | os.PathLike[str], arrays: dict[str, Any]) -> None:
    """Write to a file beside `path` and rename it, so that `path` is always a whole certificate."""
    target = Path(os.path.realpath(path))
    partial = target.parent / f".{uuid.uuid4().hex}.partial"
    try:
        if target.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if target.exists() and not target.is_file():  # Renaming would destroy a device or a pipe.
            raise OSError(errno.EINVAL, "Not a regular file")
        with partial.open("xb") as file:
            np.savez_compressed(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as error:
        raise OSError(error.errno, error.strerror, os.fspath(path)) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def format_of(certificate: Certificate) -> int:
    """The lowest format that holds the certificate, so that older releases open it if they can."""
    least = 1 if certificate.support is None else 2
    return format_for(least, certificate.proof, certificate.unfinished)


def format_for(least: int, *proofs: Proof | None) -> int:
    """The lowest format, from `least` on, that holds these proofs."""
    return max([least, *(_first_format(proof.method) for proof in proofs if proof is not None)])


def _first_format(evidence: Evidence) -> int:
    match evidence:
        case Slices():
            return 1
        case Tree():
            return 2 if evidence.caps or evidence.mirrored else 1
        case Squares():
            is_large = any(len(factor) > _FORMAT_1_ROWS for factor in evidence.factors)
            return 3 if is_large else 1
        case Cap() | Head() | Tiles():
            return 2
        case Corner() | Splits() | Chain():
            return 3


def norm_entries(certificate: Certificate) -> Entries:
    """The name and value of each array of a norm's certificate."""
    if certificate.support is not None:
        yield "shape", np.array(certificate.shape, dtype=np.int64)
        yield from ((f"support_{mode}", used) for mode, used in enumerate(certificate.support))
        certificate = restricted(certificate)
    for name in ("norm", "field"):
        yield name, str(getattr(certificate, name))
    yield from {"lower": float(certificate.lower), "upper": float(certificate.upper)}.items()
    yield "weights", certificate.weights
    yield from factor_entries(certificate.factors, certificate.proof)
    if certificate.dual is not None:
        yield "dual", certificate.dual
    for prefix, proof in (("proof", certificate.proof), ("unfinished", certificate.unfinished)):
        if proof is not None:
            yield from ((f"{prefix}_{name}", value) for name, value in proof_entries(proof))
