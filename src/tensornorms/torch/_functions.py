"""Both norms as PyTorch scalars, each from a whole run of the solver on the CPU."""

from functools import partial
from typing import Any

import numpy as np
import torch

from tensornorms._core.arrays import Array
from tensornorms._norms import single
from tensornorms._proof.multilinear import compose
from tensornorms.torch._autograd import Measured, differentiable


def spectral_norm(tensor: torch.Tensor, **options: Any) -> torch.Tensor:
    """‖T‖σ on the tensor's device, in its precision. The options are `tensornorms.spectral_norm`'s.

    The scalar is rounded, so it is no proved bound. It can be differentiated once. Each call runs
    a whole proof, so in a training loop use `SpectralNormEstimate`.
    """
    return differentiable(partial(_spectral, options), tensor)


def nuclear_norm(tensor: torch.Tensor, **options: Any) -> torch.Tensor:
    """‖T‖∗, likewise. Its gradient is accurate to about the square root of `rtol`, or better."""
    return differentiable(partial(_nuclear, options), tensor)


def _spectral(options: dict[str, Any], tensor: torch.Tensor) -> Measured:
    result = single.spectral_norm(tensor, **options)
    return _like(tensor, result.value, compose(np.sign(result.weights), result.factors))


def _nuclear(options: dict[str, Any], tensor: torch.Tensor) -> Measured:
    result = single.nuclear_norm(tensor, **options)
    assert result.dual is not None
    return _like(tensor, result.value, result.dual)


def _like(tensor: torch.Tensor, value: float, gradient: Array) -> Measured:
    """The value and the gradient, on the tensor's device and in its precision."""
    entries = gradient if tensor.is_complex() else gradient.real
    scalar = torch.tensor(value, dtype=tensor.real.dtype, device=tensor.device)
    slope = torch.tensor(entries, dtype=tensor.dtype, device=tensor.device)
    return scalar, slope.reshape(tensor.shape)
