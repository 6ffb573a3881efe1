"""Proved intervals for the spectral and nuclear norms of a tensor."""

from typing import TYPE_CHECKING, Any

from tensornorms import _moved as _moved
from tensornorms._completion.result import Completion
from tensornorms._core.errors import AmbiguityWarning, CertificateError, ConvergenceWarning
from tensornorms._core.lazy import imported as _imported
from tensornorms._core.options import Progress
from tensornorms._core.version import __version__
from tensornorms._result.result import Result, Status
from tensornorms._verify.load import load
from tensornorms._verify.verify import verify

if TYPE_CHECKING:
    from tensornorms import fptas, plotting, quadratic, quantum
    from tensornorms._completion.solving import complete
    from tensornorms._engines.compiler.loading import compile
    from tensornorms._input.readers import read_tensor
    from tensornorms._norms.batch import nuclear_norms, spectral_norms
    from tensornorms._norms.cheap import flattening_bounds, slice_bounds
    from tensornorms._norms.single import nuclear_norm, spectral_norm

__all__ = [
    "AmbiguityWarning",
    "CertificateError",
    "Completion",
    "ConvergenceWarning",
    "Progress",
    "Result",
    "Status",
    "__version__",
    "compile",
    "complete",
    "flattening_bounds",
    "fptas",
    "load",
    "nuclear_norm",
    "nuclear_norms",
    "plotting",
    "quadratic",
    "quantum",
    "read_tensor",
    "slice_bounds",
    "spectral_norm",
    "spectral_norms",
    "verify",
]

# These load on first use, so that checking a certificate imports no solver and no compiler.
_HOMES = {
    "compile": "_engines.compiler.loading",
    "complete": "_completion.solving",
    "flattening_bounds": "_norms.cheap",
    "nuclear_norm": "_norms.single",
    "nuclear_norms": "_norms.batch",
    "read_tensor": "_input.readers",
    "slice_bounds": "_norms.cheap",
    "spectral_norm": "_norms.single",
    "spectral_norms": "_norms.batch",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in __all__ and name != "torch":  # `import *` must work without PyTorch.
            raise AttributeError(f"module 'tensornorms' has no attribute {name!r}")
        module = _imported(f"tensornorms.{_HOMES.get(name, name)}")
        globals()[name] = getattr(module, name) if name in _HOMES else module
        return globals()[name]

    def __dir__() -> list[str]:
        return __all__
