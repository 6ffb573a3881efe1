"""A module that follows a weight's spectral norm from below as the weight is trained."""

import operator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import torch

from tensornorms._core.arrays import Field
from tensornorms._norms import single
from tensornorms._result.result import Result
from tensornorms.torch._ascent import ascend, outer
from tensornorms.torch._autograd import Measured, check, differentiable

# A new module makes this many sweeps over the modes, so that it starts near a local maximum.
_FIRST_SWEEPS = 100


class SpectralNormEstimate(torch.nn.Module):  # type: ignore[misc]
    """An **unproved lower estimate** of ‖T‖σ that is cheap enough for every step of training.

    Call it with the weight. It ascends from the vectors that it kept, on the weight's device, and
    returns the highest value in the weight's precision. That value may lie below a peak or on a
    lower one, so it bounds nothing from above: only `prove` does. The gradient is the unit
    rank-one term that reaches the value.

    In training mode a call keeps the new vectors, and replaces the oldest start but the best by a
    random one from PyTorch's generator. In eval mode it ascends too, but changes nothing. The
    vectors are a buffer, so they are saved, copied and moved with the module.

    Args:
        weight: The weight as it is now. The module takes its shape, its device and its first
            vectors from it, and does not hold on to it.
        field: Whether the vectors are "real" or "complex". None follows the dtype. A bound on a
            convolution's Lipschitz constant needs "complex", even for a real weight.
        batched: Whether the first dimension counts separate tensors. Each then gets a value.
        starts: How many ascents run side by side for each tensor, at least two.
        sweeps: How often a call improves the vector of every mode.

    Raises:
        ValueError, TypeError: For bad options, and for a weight that is empty, sparse or of
            integers. A call raises them for a weight of another shape or on another device.
    """

    vectors: torch.Tensor

    def __init__(
        self,
        weight: torch.Tensor,
        *,
        field: Field | None = None,
        batched: bool = False,
        starts: int = 8,
        sweeps: int = 3,
    ) -> None:
        super().__init__()
        check(weight)
        if field not in (None, "real", "complex"):
            raise ValueError(f"field must be 'real', 'complex' or None, not {field!r}")
        if operator.index(starts) < 2 or operator.index(sweeps) < 1:
            raise ValueError(f"starts must be at least 2 and sweeps 1, not {starts} and {sweeps}")
        self.field: Field = field or ("complex" if weight.is_complex() else "real")
        self.shape, self.batched, self.sweeps = tuple(weight.shape), batched, sweeps
        self._modes = self.shape[1:] if batched else self.shape
        if not self._modes or 0 in self.shape:
            raise ValueError(f"a tensor needs a mode and an entry, but the shape is {self.shape}")
        # The starts stand in order: the best, then the others from oldest to newest. Each holds
        # the vectors of all modes end to end. Real and imaginary parts lie along the last
        # dimension, because `Module.to(torch.float32)` would drop half of a complex buffer.
        count, parts = len(weight) if batched else 1, 2 if self.field == "complex" else 1
        size = (count, starts, sum(self._modes), parts)
        vectors = torch.randn(size, dtype=_precision(weight), device=weight.device)
        self.register_buffer("vectors", vectors)
        self._keep(vectors, *self._ascended(weight.detach(), vectors, _FIRST_SWEEPS))

    def forward(self, weight: torch.Tensor) -> torch.Tensor:
        """The unproved estimate: a scalar, or with `batched` one value for each tensor."""
        return differentiable(self._measure, weight, self.vectors)

    def prove(self, weight: torch.Tensor, **options: Any) -> Result | list[Result]:
        """Prove an interval for the norm: a `Result`, or with `batched` a list of them.

        This is `tensornorms.spectral_norm` on the CPU, with its options, over the module's field
        and started from the kept vectors. In either mode the maximiser that it finds becomes one
        of the starts, so the next estimate of this weight reaches the proved lower bound.
        """
        check(weight)
        if self.batched and {"save", "resume"} & options.keys():
            raise TypeError("save and resume are for one tensor: save each result of the batch")
        weight, results = weight.detach(), []
        ascended = self._ascended(weight, self.vectors, self.sweeps)
        for k, tensor in enumerate(weight if self.batched else [weight]):
            heights, starts = ascended[0][k], ascended[1][k]
            start = list(starts[heights.argmax()].split(self._modes))
            result = single.spectral_norm(tensor, field=self.field, start=start, **options)
            found = torch.cat([torch.tensor(factor[:, 0]) for factor in result.factors])
            self.vectors[k, 1] = _stored(found)  # This start was the next to be dropped.
            results.append(result)
        return results if self.batched else results[0]

    def extra_repr(self) -> str:
        return (
            f"{self.shape}, field={self.field!r}, batched={self.batched}, "
            f"starts={self.vectors.shape[1]}, sweeps={self.sweeps}"
        )

    def _measure(self, weight: torch.Tensor, kept: torch.Tensor) -> Measured:
        heights, starts = self._ascended(weight, kept, self.sweeps)
        if self.training:
            self._keep(kept, heights, starts)
        value, best = heights.max(1, keepdim=True)
        vectors = starts.take_along_dim(best[..., None], 1)[:, 0] * (value != 0)
        with _without_autocast(weight):
            gradient = outer(list(vectors.split(self._modes, -1)), real=not weight.is_complex())
        value = value.reshape(self.shape[:1] if self.batched else ())
        return value.to(weight.real.dtype), gradient.reshape(self.shape).to(weight.dtype)

    def _ascended(
        self, weight: torch.Tensor, kept: torch.Tensor, sweeps: int
    ) -> tuple[torch.Tensor, torch.Tensor]:
        """The height of each start after an ascent, and its vectors end to end."""
        self._check_fit(weight, kept)
        parts = kept.real.to(_precision(weight))  # `Module.to` may have made the buffer complex.
        starts = (
            torch.view_as_complex(parts.contiguous()) if parts.shape[-1] == 2 else parts[..., 0]
        )
        tensors = weight.reshape(-1, *self._modes).to(
            (starts if weight.is_complex() else parts).dtype
        )
        with _without_autocast(weight):
            heights, vectors = ascend(tensors, list(starts.split(self._modes, -1)), sweeps)
        return heights, torch.cat(vectors, -1)

    def _check_fit(self, weight: torch.Tensor, kept: torch.Tensor) -> None:
        if weight.shape != self.shape:
            raise ValueError(
                f"this estimate is for the shape {self.shape}, not {tuple(weight.shape)}: make "
                "one for each weight"
            )
        if weight.device != kept.device:
            raise ValueError(
                f"the weight is on {weight.device} and the estimate on {kept.device}: move the "
                "estimate with its method to()"
            )
        if weight.is_complex() and self.field == "real":
            raise ValueError("a complex weight needs an estimate with field='complex'")

    @staticmethod
    def _keep(kept: torch.Tensor, heights: torch.Tensor, starts: torch.Tensor) -> None:
        """Write the `starts` to `kept`: the best in front, and a random one for the oldest.

        Training against the estimate lowers the local maxima that the starts track, while others
        may grow. Only new starts find those, and each needs several calls to ascend that far.
        """
        best = heights.argmax(1, keepdim=True)
        places = torch.arange(heights.shape[1], device=best.device)
        swap = torch.where(places == 0, best, torch.where(places == best, 0, places))
        starts = starts.take_along_dim(swap[..., None], 1)
        fresh = torch.randn_like(starts[:, :1])
        kept.copy_(_stored(torch.cat([starts[:, :1], starts[:, 2:], fresh], 1)))


def _precision(weight: torch.Tensor) -> torch.dtype:
    """The real dtype to work in. Half precision is too coarse, and lacks complex products."""
    return torch.float64 if weight.real.dtype == torch.float64 else torch.float32


def _without_autocast(weight: torch.Tensor) -> AbstractContextManager[None]:
    return nullcontext() if weight.is_meta else torch.autocast(weight.device.type, enabled=False)


def _stored(vectors: torch.Tensor) -> torch.Tensor:
    """The vectors with a last dimension for their one or two real parts."""
    return torch.view_as_real(vectors) if vectors.is_complex() else vectors[..., None]
