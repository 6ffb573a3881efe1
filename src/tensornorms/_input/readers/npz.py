"""NumPy's .npz archives of named arrays, and those in which SciPy and pydata keep a sparse one."""

import math
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input.readers import npy, train
from tensornorms._input.readers.coordinates import listed
from tensornorms._input.readers.messages import decoding
from tensornorms._input.readers.request import Request
from tensornorms._input.sparse import Stored
from tensornorms._proof.records import Train

_CERTIFICATE_MEMBER = "tensornorms_format"  # Every certificate has an array of this name.
# A sparse array saved by SciPy, or by pydata's sparse, has arrays of these names.
_SPARSE_MEMBERS = ({"format", "shape", "data"}, {"coords", "shape", "data", "fill_value"})


def read(file: IO[bytes], request: Request) -> Stored | Train:
    """Read the array that was asked for, the only one beside strings and scalars, or a train."""
    import zipfile

    with decoding("zip archive"):
        archive = zipfile.ZipFile(file)
        members = {
            name.removesuffix(".npy"): archive.open(name)
            for name in archive.namelist()
            if name.endswith(".npy")
        }
    if not members:
        raise ValueError(
            "the zip archive holds no NumPy array: save a spreadsheet as CSV, "
            "and a PyTorch tensor as .npy"
        )
    if request.key is None and _CERTIFICATE_MEMBER in members:
        raise ValueError("the file is a certificate, which does not hold its tensor")
    if request.key is None and any(names <= members.keys() for names in _SPARSE_MEMBERS):
        return _read_sparse(file, members, request)
    headers = {name: npy.read_header(member) for name, member in members.items()}
    candidates = [
        name
        for name, (shape, dtype) in headers.items()
        if math.prod(shape) > 1 and dtype.kind not in "SU"
    ]

    def load(name: str) -> Array:
        members[name].seek(0)
        return npy.read(members[name], request)

    shapes = {
        name: shape if dtype.kind in "biufc" else None for name, (shape, dtype) in headers.items()
    }
    if found := train.from_variables(shapes, candidates, load, request):
        return found
    return load(request.pick(members, candidates or list(members)))


def is_certificate(path: str) -> bool:
    """Whether this file is one of the library's own certificates."""
    import zipfile

    with suppress(Exception):  # Whatever is wrong with it, reading it will say so.
        if Path(path).is_file():
            with zipfile.ZipFile(path) as archive:
                return f"{_CERTIFICATE_MEMBER}.npy" in archive.namelist()
    return False


def _read_sparse(file: IO[bytes], members: dict[str, IO[bytes]], request: Request) -> Stored:
    from scipy.sparse import load_npz

    for member in members.values():
        shape, dtype = npy.read_header(member)
        request.check_bytes(math.prod(shape) * dtype.itemsize)
    file.seek(0)
    with decoding("sparse array"), np.load(file) as arrays:
        shape = tuple(map(int, arrays["shape"]))
        if "fill_value" in arrays:
            if arrays["fill_value"] != 0:
                raise ValueError("its fill value is not zero")
            indices, values = arrays["coords"].T, arrays["data"]
        else:
            file.seek(0)
            indices, values = listed(load_npz(file))
        if indices.dtype.kind not in "iu" or values.dtype.kind not in "biufc":
            raise ValueError("it does not hold indices and numbers")
    return request.sparse(shape, indices, values)
