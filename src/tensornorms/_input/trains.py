"""Tensor trains as the caller gave them, for the functions that need not expand one."""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import MAX_MODES, Field
from tensornorms._input.cores import at_site, is_long, opened
from tensornorms._input.foreign import is_instance, train_or_ring
from tensornorms._input.sizes import MAX_ENTRIES, checked_shape, shape_text
from tensornorms._proof.records import Train

# If a site's size times its bond exceeds this, the methods for a dense tensor tend to do better
# than a chain. So TensorLy's trains, which may be expanded up to the size limit, then are.
_MOST_QUICK_ROWS = 32


def as_train(data: object, field: Field | None, shape: Sequence[int] | None) -> Train | None:
    """The checked cores over this field, in double precision; None if `data` is no train.

    A long ring counts as a train, of larger bonds. A short ring does not, as it is only expanded.
    """
    own = train_or_ring(data)
    if own is None or (len(own.cores[0]) > 1 and not is_long(own.shape)):
        return None
    return _as_asked(own, field, shape)


def long_train(data: object, field: Field | None, shape: Sequence[int] | None) -> Train | None:
    """The same, but None for a train that is better expanded."""
    own = train_or_ring(data)
    if own is None or not is_long(own.shape):
        return None
    fits = len(own.shape) <= MAX_MODES and math.prod(own.shape) <= MAX_ENTRIES
    rows = len(own.cores[0]) * max(core[0].size for core in own.cores)
    if fits and rows > _MOST_QUICK_ROWS and is_instance(data, "tensorly", "TTTensor", "TRTensor"):
        return None
    return _as_asked(own, field, shape)


def _as_asked(own: Train, field: Field | None, shape: Sequence[int] | None) -> Train:
    if field not in (None, "real", "complex"):
        raise ValueError(f"field must be 'real', 'complex' or None, not {field!r}")
    if shape is not None and checked_shape(shape) != own.shape:
        raise ValueError(
            f"the train has the sites {shape_text(own.shape)}, which cannot be regrouped"
        )
    cores = own.cores
    if field == "real":
        for site, core in enumerate(cores):
            with at_site(site):
                if core.dtype.kind == "c" and core.imag.any():
                    raise ValueError("field='real' does not fit a core with imaginary parts")
        cores = tuple(core.real for core in cores)
    is_complex = field == "complex" or any(core.dtype.kind == "c" for core in cores)
    dtype = np.complex128 if is_complex else np.float64
    return opened(Train(tuple(np.ascontiguousarray(core, dtype) for core in cores), own.exponent))
