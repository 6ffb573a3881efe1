"""Keeping an unfinished certificate that is about to be overwritten."""

import itertools
import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from tensornorms._core.errors import CertificateError, callers_level
from tensornorms._result.archive import opened

# When two results are compared, a bound that is worse by at most this relative amount counts as
# equally good. Two ascents to the same maximum differ by about that much, from rounding.
_SAME_BOUND_RTOL = 1e-13
# The old file is opened with no real limit on its size in bytes, as only a few small arrays of it
# are unpacked.
_UNLIMITED_BYTES = 2**62
# These arrays of a certificate tell one problem from another. Each maps to its dtype's kind.
_PROBLEM_ARRAYS = {"result_kind": "U", "norm": "U", "field": "U", "dims": "i", "fingerprint": "U"}


class Progressed(NamedTuple):
    """How far a run had come on a `problem`, which names what is bounded and of which data."""

    problem: tuple[str, ...]
    lower: float
    upper: float

    @classmethod
    def of(cls, arrays: Mapping[str, Any]) -> "Progressed | None":
        """From a certificate's arrays. A completion has no fingerprint, and cannot be resumed."""
        if "fingerprint" not in arrays:
            return None
        problem = tuple(str(arrays[name]) for name in _PROBLEM_ARRAYS if name in arrays)
        # A long train's geometric measure is 1 to many digits, so its logarithm is compared.
        return cls(
            problem, *(float(arrays.get(f"log_{end}", arrays[end])) for end in ("lower", "upper"))
        )

    def improves_on(self, other: "Progressed") -> bool:
        """Whether this is for the same problem, and both its bounds are as good."""
        spare = _SAME_BOUND_RTOL * max(abs(other.lower), abs(other.upper))
        is_within = other.lower - spare <= self.lower and self.upper <= other.upper + spare
        return self.problem == other.problem and is_within


def set_aside(path: str | os.PathLike[str], successor: Progressed | None) -> Path | None:
    """Rename the file at `path`, if it has unfinished work that `successor` does not improve on."""
    target = Path(os.path.realpath(path))
    old = _unfinished(target)
    if old is None or (successor is not None and successor.improves_on(old)):
        return None
    names = (target.with_stem(f"{target.stem}.unfinished-{n}") for n in itertools.count(1))
    return target.rename(next(name for name in names if not os.path.lexists(name)))


def tell_of(path: str | os.PathLike[str], kept: Path | None) -> None:
    """Say where the certificate that was at `path` has gone."""
    if kept is not None:
        warnings.warn(
            f"{os.fspath(path)!r} held an unfinished certificate, which is kept as {str(kept)!r}:"
            " go on from that with resume",
            stacklevel=callers_level(),
        )


def _unfinished(path: Path) -> Progressed | None:
    if not path.is_file():
        return None
    try:
        with opened(path, _UNLIMITED_BYTES) as archive:
            if archive.text("status") not in ("interrupted", "time_limit"):
                return None
            kinds = (
                _PROBLEM_ARRAYS | dict.fromkeys(("lower", "upper", "log_lower", "log_upper"), "f")
            ).items()
            return Progressed.of({n: archive.array(n, kind) for n, kind in kinds if n in archive})
    except (CertificateError, OSError):
        return None
