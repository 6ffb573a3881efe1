"""NumPy's .npy files. Nothing is unpickled."""

import io
from typing import IO, Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.readers.messages import decoding, quoted
from tensornorms._input.readers.request import Request

# At most this many bytes are read for the header. NumPy refuses a longer header too, but only after
# allocating room for it.
_MAX_HEADER_BYTES = 2**14


def read(file: IO[bytes], request: Request) -> Array:
    """Read the array, once its header has passed."""
    check_header(file, request)
    with decoding("NumPy file"):
        file.seek(0)
        array: Array = np.lib.format.read_array(file, allow_pickle=False)
        surplus = file.read(1)
    if surplus:
        raise ValueError("the NumPy file goes on after its array: save one array a file, or .npz")
    return array


def check_header(file: IO[bytes], request: Request) -> None:
    """Refuse an array that is not numeric, or is above the limit."""
    shape, dtype = read_header(file)
    if dtype.hasobject:
        raise ValueError("the array holds pickled objects, which are never loaded: save numbers")
    if dtype.kind not in "biufc":
        raise ValueError(f"the array must be numeric, but its dtype is {quoted(dtype)}")
    request.check_size(shape)


def read_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    """The shape and dtype that the file declares."""
    with decoding("NumPy file"):
        file = io.BytesIO(file.read(_MAX_HEADER_BYTES))
        if np.lib.format.read_magic(file) == (1, 0):
            shape, _, dtype = np.lib.format.read_array_header_1_0(file)
        else:
            shape, _, dtype = np.lib.format.read_array_header_2_0(file)
    return shape, dtype
