"""The arrays that everything works on: double precision, real or complex."""

from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Field = Literal["real", "complex"]

MAX_MODES = 64  # NumPy allows an array at most this many modes.
MAX_TRAIN_SITES = 100_000  # A tensor train, which needs no such array, has at most this many.


def field_of(tensor: Array) -> Field:
    """The field over which the norms of a checked tensor are meant."""
    return "complex" if tensor.dtype.kind == "c" else "real"


def for_kernels(array: Array) -> Array:
    """`array`, or a copy if need be, C-ordered and writable. Numba compiles anew for any other."""
    return array if array.flags.carray else np.array(array, order="C")


def real_if_possible(array: Array) -> Array:
    """`array`, with a real dtype if it has no imaginary part."""
    return array if array.imag.any() else np.ascontiguousarray(array.real)


def single(array: Array) -> Array:
    """`array` in single precision, for heuristics."""
    return array.astype(np.complex64 if array.dtype.kind == "c" else np.float32)


def gaussian(rng: np.random.Generator, shape: tuple[int, ...], like: Array) -> Array:
    """Standard normal entries, complex if `like` is."""
    if like.dtype.kind == "c":
        return rng.standard_normal((*shape, 2)).view(np.complex128)[..., 0]
    return rng.standard_normal(shape)
