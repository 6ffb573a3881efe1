"""The package's own exception and warnings."""

import sys

_OURS = ("tensornorms", "contextlib", "torch")  # The last two stand between frames of ours.


class CertificateError(ValueError):
    """A certificate cannot be read, or does not prove what it claims."""


class ConvergenceWarning(UserWarning):
    """A run ended short of its tolerance. Its bounds still hold."""


class AmbiguityWarning(UserWarning):
    """The input could mean another tensor than the one it was taken for."""


def callers_level() -> int:
    """The `stacklevel` of the first frame outside this package."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _OURS:
        level, frame = level + 1, frame.f_back
    return level
