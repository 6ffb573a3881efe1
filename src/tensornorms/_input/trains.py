"""Tensor trains as the caller gave them, for the functions that need not expand one."""

from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Field
from tensornorms._input.cores import at_site, is_long, opened
from tensornorms._input.foreign import train_or_ring
from tensornorms._input.sizes import checked_shape, shape_text
from tensornorms._proof.records import Train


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
    return _as_asked(own, field, shape) if own is not None and is_long(own.shape) else None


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
