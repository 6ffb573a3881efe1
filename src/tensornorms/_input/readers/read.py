"""Opening a source, telling its format from its content, and handing it to a reader."""

import gzip
import io
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any, Literal, cast

import numpy as np

from tensornorms._core.arithmetic import ieee
from tensornorms._input import cores
from tensornorms._input.readers import (
    hdf5,
    image,
    mat5,
    mat73,
    matrix_market,
    nested,
    npy,
    npz,
    octave,
    safetensors,
    table,
    text,
    tiff,
    toolbox,
)
from tensornorms._input.readers.messages import decoding, option
from tensornorms._input.readers.request import Request
from tensornorms._input.sizes import MAX_ENTRIES
from tensornorms._input.sparse import Sparse, Stored
from tensornorms._proof.records import Train

_Reader = Callable[[IO[bytes], Request], Stored | Train]

_CHUNK_BYTES = 2**20  # A pipe or a gzip file is read this many bytes at a time.
_IN_MEMORY_BYTES = 2**24  # Its copy moves from memory to a temporary file beyond this many bytes.
# A file's format is told from this many leading bytes. HDF5's signature may come as late as byte
# 4096, after a block of the user's own data.
_SIGNATURE_BYTES = 2**13
_SIGNATURES: dict[bytes, _Reader] = {
    rb".{4}\0{4}\{": safetensors.read,
    rb"\x93NUMPY": npy.read,
    rb"PK\x03\x04|PK\x05\x06": npz.read,
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|BM....\0{4}|RIFF....WEBP": image.read,
    rb"II[*+]\0|MM\0[*+]": tiff.read,
    rb".{124}(\0\x01IM|\x01\0MI)": mat5.read,
    rb".{124}(\0\x02IM|\x02\0MI)": mat73.read,
    rb"(|.{512}|.{1024}|.{2048}|.{4096})\x89HDF\r\n\x1a\n": hdf5.read,
}


@ieee
def read_tensor(
    source: str | os.PathLike[str],
    *,
    key: str | None = None,
    shape: Sequence[int] | None = None,
    index_base: Literal[0, 1] | None = None,
    order: Literal["C", "F"] | None = None,
    decimal: Literal[".", ","] | None = None,
    dense: bool | None = None,
    drop_alpha: bool = False,
    core_axes: Literal["lsr", "slr", "lrs"] | None = None,
    max_entries: int = MAX_ENTRIES,
    keep_sparse: bool = False,
) -> Any:
    """Read a dense array, with its values as stored, from a file or from "-" (standard input).

    The format is told from the content: NumPy .npy and .npz, MATLAB v5 to v7.3, HDF5, safetensors,
    the text of Octave, the Tensor Toolbox and pyttb, Matrix Market, FROSTT, CSV and TSV, JSON, or
    an image; any of them may be gzipped. An option that a format has no use for is ignored.

    Numbered arrays in a .npz or MATLAB file, or a cell array, are the cores of a tensor train. One
    that is too long to expand is returned as a record of its `cores`, which `spectral_norm`,
    `quantum.geometric_measure` and `verify` take.

    Args:
        key: The variable to read, where the file holds several; or a train's, as in "core_*".
        shape: The modes of a flat vector or of a coordinate file; with `order`, of any.
        index_base: The first index of a sparse text file; by default 0 if a 0 occurs, else 1.
        order: How a flat vector or a Toolbox `matrix` runs: last index fastest ("C", the
            default) or first index fastest ("F", as in MATLAB).
        decimal: The decimal mark of a text file; the other mark may then group thousands.
        dense: Whether a table is a matrix (True), or has indices and a value on each line (False).
        drop_alpha: Leave out an image's alpha, which is otherwise its last channel.
        core_axes: The order of the left bond, the site and the right bond in a train's cores; by
            default the only one that fits.
        max_entries: Refuse a tensor with more entries than this, before allocating it.
        keep_sparse: Return a file that lists its entries as a `scipy.sparse.coo_array`, which
            the norms take however large it is.

    Warns:
        AmbiguityWarning: The file could be read in two ways, and no option says which.

    Raises:
        ValueError: The file is damaged, ambiguous, too large or of no known format.
        OSError: The file cannot be opened.
        ImportError: The file is HDF5 or MATLAB v7.3, and h5py is not installed.
    """
    tensor = read_unexpanded(
        source, key=key, shape=shape, index_base=index_base, order=order, decimal=decimal,
        dense=dense, drop_alpha=drop_alpha, core_axes=core_axes, max_entries=max_entries,
    )  # fmt: skip
    if isinstance(tensor, Train) and not cores.is_long(tensor.shape):
        return _stored(tensor)
    if not isinstance(tensor, Sparse):
        return tensor
    if keep_sparse:
        from scipy.sparse import coo_array

        values = tensor.values.astype(np.result_type(tensor.values, np.float64))
        return coo_array((values, tuple(tensor.indices.T)), shape=tensor.shape)
    advice = f"pass keep_sparse=True, or {tensor.limit.advice}"
    with _within_memory():
        return replace(tensor, limit=tensor.limit._replace(advice=advice)).dense()


@ieee
def read_stored(source: str | os.PathLike[str], **options: Any) -> Stored:
    """Like `read_tensor`, but a file that lists its entries stays such a list.

    A long train is refused.
    """
    return _stored(read_unexpanded(source, **options))


@ieee
def read_unexpanded(source: str | os.PathLike[str], **options: Any) -> Stored | Train:
    """Like `read_stored`, but a train of any length stays a train."""
    request = Request(**options, file_name=Path(source).name)
    with _within_memory():
        if source == "-":
            return _shaped(_read_pipe(sys.stdin.buffer, request), request)
        with Path(source).open("rb") as file:
            return _shaped((_read if file.seekable() else _read_pipe)(file, request), request)


def _shaped(tensor: Stored | Train, request: Request) -> Stored | Train:
    """The tensor with the modes that were asked for. A train keeps its cores if it has those."""
    if isinstance(tensor, Train):
        if not (is_long := cores.is_long(tensor.shape)):
            request.check_size(tensor.shape)
        if request.shape in (None, tensor.shape):
            return tensor
        if is_long:
            raise ValueError(f"{option('shape')} cannot regroup the sites of a long train")
    return request.reshape(_stored(tensor))


def _stored(tensor: Stored | Train) -> Stored:
    with _within_memory():
        return cores.dense(tensor) if isinstance(tensor, Train) else tensor


@contextmanager
def _within_memory() -> Iterator[None]:
    try:
        yield
    except MemoryError as error:
        raise ValueError("the tensor does not fit in memory") from error


def _read(file: IO[bytes], request: Request, *, unzip: bool = True) -> Stored | Train:
    head = file.read(_SIGNATURE_BYTES)
    file.seek(0)
    if unzip and head.startswith(b"\x1f\x8b\x08"):
        with gzip.GzipFile(fileobj=file, mode="rb") as unzipped:
            return _read_pipe(cast(IO[bytes], unzipped), request, unzip=False)
    return _reader_for(head)(file, request)


def _read_pipe(pipe: IO[bytes], request: Request, *, unzip: bool = True) -> Stored | Train:
    """Read a stream of unknown length, through a temporary file if it is long."""

    def next_chunk() -> bytes:
        with decoding("stream" if unzip else "gzip file"):
            return pipe.read(_CHUNK_BYTES)

    chunk = next_chunk()
    reader = _reader_for(chunk)
    if reader is npy.read:
        npy.check_header(io.BytesIO(chunk), request)
    with tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES) as copy:
        while chunk:
            copy.write(chunk)
            request.check_bytes(copy.tell(), text=reader is _read_text)
            chunk = next_chunk()
        copy.seek(0)
        return _read(copy, request, unzip=unzip)


def _reader_for(head: bytes) -> _Reader:
    for signature, reader in _SIGNATURES.items():
        if re.match(signature, head, re.DOTALL):
            return reader
    return _read_text


def _read_text(file: IO[bytes], request: Request) -> Stored:
    content = text.decode(file, request)
    if nested.is_json(content):
        return nested.read(content, request)
    if matrix_market.is_matrix_market(content):
        return matrix_market.read(content, request)
    if octave.is_octave(content):
        return octave.read(content, request)
    nested.check_not_wrapped(content)
    heading, body = text.split_heading(content)
    if not toolbox.has_keyword(heading) and toolbox.has_size_header(body):
        return toolbox.read_sized(body, request)
    reader = toolbox.read if toolbox.is_toolbox(heading, body) else table.read
    return reader(heading, body, request)
