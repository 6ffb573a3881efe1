"""The cheap bounds on their own: no search, only singular values."""

import math
from collections.abc import Sequence

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Field
from tensornorms._core.blas import single_blas
from tensornorms._engines.flattening.bounds import Kind, cheap_bounds
from tensornorms._input.ambiguity import warn_of_modes
from tensornorms._input.conversion import as_stored, as_tensor
from tensornorms._input.sparse import compacted
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import rounding
from tensornorms._proof.records import Norm
from tensornorms._result.bounds import Bounds


def flattening_bounds(
    tensor: object,
    norm: Norm = "spectral",
    *,
    field: Field | None = None,
    shape: Sequence[int] | None = None,
) -> Bounds:
    """Bound the "spectral" or the "nuclear" norm by way of the tensor's flattenings.

    Each flattening's spectral norm is at least the tensor's, and its nuclear norm at most. The
    other side comes from splitting singular vectors further into rank-one terms.
    """
    return _bounds(tensor, norm, field, shape, "flattenings")


def slice_bounds(
    tensor: object,
    norm: Norm = "spectral",
    *,
    field: Field | None = None,
    shape: Sequence[int] | None = None,
) -> Bounds:
    """Bound the "spectral" or the "nuclear" norm by way of the tensor's matrix slices Tᵢ.

    max ‖Tᵢ‖₂ ≤ ‖T‖σ ≤ √Σ‖Tᵢ‖₂², and √Σ‖Tᵢ‖∗² ≤ ‖T‖∗ ≤ Σ‖Tᵢ‖∗.
    """
    return _bounds(tensor, norm, field, shape, "slices")


@ieee
def _bounds(
    data: object, norm: Norm, field: Field | None, shape: Sequence[int] | None, kind: Kind
) -> Bounds:
    if norm not in ("spectral", "nuclear"):
        raise ValueError(f"norm must be 'spectral' or 'nuclear', not {norm!r}")
    stored = as_stored(data, shape)
    tensor = as_tensor(compacted(stored)[0], field)
    if shape is None:
        warn_of_modes(data, stored.shape)
    if not tensor.any():
        return Bounds(0.0, 0.0)
    exponent = rounding.exponent_of(tensor)
    plain = Reduction.plain(rounding.scaled(tensor, -exponent))
    with single_blas():
        lower, upper = sorted(found.bound for found in cheap_bounds(plain, exponent, norm, [kind]))
    return Bounds(
        rounding.unscaled(lower, exponent, 0), rounding.unscaled(upper, exponent, math.inf)
    )
