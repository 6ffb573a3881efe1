"""Both norms as differentiable PyTorch scalars, and a fast unproved estimate for training.

First derivatives work in reverse and forward mode. A second derivative raises
`NotImplementedError`, as do `torch.jit.trace` and `torch.export`.
"""

from tensornorms._core.extras import require as _require

_require("torch", extra="torch", purpose="tensornorms.torch")

from tensornorms.torch._estimate import SpectralNormEstimate  # noqa: E402
from tensornorms.torch._functions import nuclear_norm, spectral_norm  # noqa: E402

__all__ = ["SpectralNormEstimate", "nuclear_norm", "spectral_norm"]
