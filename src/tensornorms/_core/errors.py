"""The package's own exception and warnings."""

import sys

# A warning points past the stack frames of these packages. Frames of contextlib and torch can stand
# between two of this package's own.
_INNER_PACKAGES = ("tensornorms", "contextlib", "torch")


class CertificateError(ValueError):
    """A certificate cannot be read, or does not prove what it claims."""


class ConvergenceWarning(UserWarning):
    """A run ended short of its tolerance. Its bounds still hold."""


class AmbiguityWarning(UserWarning):
    """The input could mean another tensor than the one it was taken for."""


def callers_level() -> int:
    """The `stacklevel` of the first frame outside this package."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _INNER_PACKAGES:
        level, frame = level + 1, frame.f_back
    return level
