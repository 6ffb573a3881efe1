"""Proved intervals for the spectral and nuclear norms of a tensor."""

from tensornorms._core.errors import CertificateError, ConvergenceWarning
from tensornorms._core.version import __version__

__all__ = ["CertificateError", "ConvergenceWarning", "__version__"]
