"""safetensors files: the length of a JSON header, that header, and then the arrays' bytes.

The library of that name cannot take one array from a stream, or give bfloat16 to plain NumPy.
"""

import json
import math
import os
from collections.abc import Callable
from typing import IO, Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.readers.messages import decoding, quoted
from tensornorms._input.readers.request import Request

_KIND = "safetensors file"
_MAX_HEADER_BYTES = 100_000_000  # The format itself limits the header to this many bytes.


def _from_bfloat16(bits: Array) -> Array:
    """A bfloat16 is the upper 16 bits of a single-precision number."""
    return (bits.astype(np.uint32) << 16).view(np.float32)


def _from_e5m2(bits: Array) -> Array:
    """An E5M2 float is the upper 8 bits of a half-precision number."""
    return (bits.astype(np.uint16) << 8).view(np.float16)


def _from_e4m3(bits: Array) -> Array:
    """A sign, four bits of exponent with bias 7, and three of fraction. All ones is NaN."""
    wide = bits.astype(np.uint16)
    halves = (wide >> 7 << 15 | (wide & 0x7F) << 7).view(np.float16)  # Their bias is 15.
    return np.where(bits & 0x7F == 0x7F, np.float16("nan"), halves * np.float16(2**8))


_STORED_AS = {
    **{f"F{bits}": f"<f{bits // 8}" for bits in (16, 32, 64)},
    **{f"{sign}{bits}": f"<{sign.lower()}{bits // 8}" for sign in "IU" for bits in (8, 16, 32, 64)},
    "BOOL": "?",
    "C64": "<c8",
    "BF16": "<u2",
    "F8_E5M2": "u1",
    "F8_E4M3": "u1",
}
_DECODERS: dict[str, Callable[[Array], Array]] = {
    "BF16": _from_bfloat16,
    "F8_E5M2": _from_e5m2,
    "F8_E4M3": _from_e4m3,
}


def read(file: IO[bytes], request: Request) -> Array:
    """Read the array that was asked for, or the only one beside scalars."""
    end = file.seek(0, os.SEEK_END)
    with decoding(_KIND):
        entries, start = _header(file, end)
    candidates = [name for name, entry in entries.items() if max(entry["shape"], default=1) > 1]
    name = request.pick(entries, candidates or list(entries))
    kind, shape, (first, last) = (entries[name][key] for key in ("dtype", "shape", "data_offsets"))
    if kind not in _STORED_AS:
        raise ValueError(f"{quoted(name)} has the type {quoted(kind)}, which is not read")
    request.check_size(shape)
    dtype, count = np.dtype(_STORED_AS[kind]), math.prod(shape)
    with decoding(_KIND):
        if last - first != count * dtype.itemsize or start + last > end:
            raise ValueError("the array's bytes do not fit its shape, or run past the end")
        file.seek(start + first)
        array = np.frombuffer(bytearray(file.read(last - first)), dtype)
    return (_DECODERS[kind](array) if kind in _DECODERS else array).reshape(shape)


def _header(file: IO[bytes], end: int) -> tuple[dict[str, Any], int]:
    """The well-formed entry of each array, and the position from which their offsets count."""
    file.seek(0)
    length = int.from_bytes(file.read(8), "little")
    if length > min(end - 8, _MAX_HEADER_BYTES):
        raise ValueError("the header is too long")
    entries = json.loads(file.read(length))
    entries.pop("__metadata__", None)
    for entry in entries.values():
        first, last = entry["data_offsets"]
        counts = [first, last, *entry["shape"]]
        is_typed = type(entry["dtype"]) is str and type(entry["shape"]) is list
        if not (is_typed and all(type(count) is int and count >= 0 for count in counts)):
            raise ValueError("a type, size or offset in the header is not one")
    return entries, 8 + length
