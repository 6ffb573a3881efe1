"""Telling PyTorch a norm's first derivative, and refusing what would come out wrong.

The norm of T is Re⟨G, T⟩ for a maximiser G: the unit rank-one term for the spectral norm, and the
dual tensor for the nuclear norm. By Danskin's theorem G is its gradient, or at a tie a subgradient.
So near T₀ the norm is ‖T₀‖ + Re⟨G, T - T₀⟩ + a remainder. The remainder and its first derivative
are zero at T₀. Its second derivative is unknown, and asking for it raises.

The linear term is in plain operations, and not in a custom derivative rule, because PyTorch takes
the operations inside a custom forward-mode rule for constants when forward mode is nested.
"""

from collections.abc import Callable
from typing import Any, NoReturn

import torch
from torch.fx.experimental.proxy_tensor import get_innermost_proxy_mode

Measured = tuple[torch.Tensor, torch.Tensor]  # A norm, or a batch of norms, and the gradient.


@torch.compiler.disable  # type: ignore[untyped-decorator]
def differentiable(
    measure: Callable[..., Measured], tensor: torch.Tensor, *state: torch.Tensor
) -> torch.Tensor:
    """The norm from `measure(tensor, *state)`, with the gradient that comes with it.

    `measure` runs eagerly and without autograd, even under `torch.compile` and `torch.func`. It
    gets plain tensors, and may write to those of the `state`.
    """
    if torch.jit.is_tracing() or get_innermost_proxy_mode() or isinstance(tensor, torch.fx.Proxy):
        raise NotImplementedError(
            "tensornorms.torch cannot be traced or exported, because the graph would not follow "
            "the tensor's values: compute the norm outside the graph, and pass it in"
        )
    check(tensor)
    value, gradient = _Measure.apply(measure, tensor.detach(), *state)
    products = gradient.conj() * (tensor - tensor.detach())
    linear = products.real.reshape(*value.shape, -1).sum(-1)
    return value + linear + _Remainder.apply(linear)


def check(tensor: object) -> None:
    """Raise unless this is a tensor that can have a gradient."""
    if not isinstance(tensor, torch.Tensor):
        raise TypeError(f"expected a torch.Tensor, not a {type(tensor).__name__}")
    if not (tensor.is_floating_point() or tensor.is_complex()):
        raise TypeError(f"the tensor must be floating-point or complex, not {tensor.dtype}")
    if tensor.layout != torch.strided:
        raise TypeError("the gradient is dense, so the tensor must be too: call to_dense first")


class _Measure(torch.autograd.Function):  # type: ignore[misc]
    """Calls `measure` on the plain tensors inside those that `torch.func` has wrapped."""

    @staticmethod
    def forward(measure: Callable[..., Measured], *tensors: torch.Tensor) -> Measured:
        return measure(*tensors)

    @staticmethod
    def setup_context(ctx: Any, inputs: object, output: Measured) -> None:
        ctx.mark_non_differentiable(*output)

    @staticmethod
    def vmap(
        info: Any, dims: tuple[int | None, ...], measure: Any, *tensors: torch.Tensor
    ) -> tuple[Measured, tuple[int, int]]:
        if None in dims[1:]:
            raise NotImplementedError(
                "under vmap each weight needs vectors of its own: make the SpectralNormEstimate "
                "with batched=True, and call it outside vmap"
            )
        batches = [tensor.movedim(dim, 0) for tensor, dim in zip(tensors, dims[1:], strict=True)]
        each = [_Measure.apply(measure, *(b[k] for b in batches)) for k in range(info.batch_size)]
        values, gradients = map(torch.stack, zip(*each, strict=True))
        return (values, gradients), (0, 0)


class _Zero(torch.autograd.Function):  # type: ignore[misc]
    """Zero, as a function of the linear term, so that autograd asks it for a derivative."""

    generate_vmap_rule = True

    @staticmethod
    def forward(linear: torch.Tensor) -> torch.Tensor:
        return torch.zeros_like(linear)

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[torch.Tensor], output: torch.Tensor) -> None:
        ctx.save_for_backward(*inputs)
        ctx.save_for_forward(*inputs)


class _Remainder(_Zero):
    """The remainder, whose derivative in either mode is `_RemainderSlope`."""

    @staticmethod
    def backward(ctx: Any, _: torch.Tensor) -> torch.Tensor:
        return _RemainderSlope.apply(*ctx.saved_tensors)

    jvp = backward


class _RemainderSlope(_Zero):
    """The remainder's first derivative, which raises only once it is differentiated in turn."""

    @staticmethod
    def backward(ctx: Any, _: torch.Tensor) -> NoReturn:
        raise NotImplementedError(
            "tensornorms.torch has no second derivatives: detach the norm or its gradient if it "
            "may be held constant, or take finite differences of the gradient"
        )

    jvp = backward
