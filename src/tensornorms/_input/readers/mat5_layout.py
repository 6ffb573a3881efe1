"""Finding and checking the variables of a MATLAB v5-7 file, before SciPy decodes one.

SciPy believes the sizes and type codes in a file: it allocates what they ask for, and a wrong
code can crash the interpreter. After a 128-byte header, the file is a tree of elements, each a
tag (a type code and a byte count) and its data. The elements inside a matrix are its flags, its
dimensions, its name, and then its contents.
"""

import math
import os
import struct
import zlib
from collections.abc import Iterator
from typing import IO, NamedTuple

from tensornorms._input.readers.messages import decoding
from tensornorms._input.readers.request import Request

# These are the format's codes for the class of an array.
CELL, STRUCT, OBJECT, CHAR, SPARSE, DOUBLE = range(1, 7)
FUNCTION, OPAQUE = 16, 17

# These are its codes for the type of an element. Those in `_DATA_CODES` hold numbers or text.
_MATRIX, _COMPRESSED = 14, 15
_DATA_CODES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_COMPLEX_FLAG = 0x800  # This bit of an array's flags is set if it has an imaginary part.
# This many bytes of each variable are unpacked to find its class, shape and name.
_HEAD_BYTES = 4096


class Variable(NamedTuple):
    """What a variable's head says of it, and where in the file it is."""

    kind: int
    shape: tuple[int, ...]
    unpacked_bytes: int
    offset: int


class Layout:
    """The variables of an open file, by name."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._header = file.read(128)
        self._endian = "<" if self._header.endswith(b"IM") else ">"
        with decoding("MATLAB file"):
            self.variables = {name: variable for name, variable in self._scan() if name}

    def extract(self, name: str, request: Request) -> bytes:
        """A sound, uncompressed file that holds just this variable."""
        variable = self.variables[name]
        request.check_bytes(variable.unpacked_bytes)
        with decoding("MATLAB file"):
            data = self._unpack(variable.offset, variable.unpacked_bytes, whole=True)
            shapes = list(self._array_shapes(memoryview(data)[8:]))
        for shape in shapes:
            request.check_size(shape)
        return self._header + data

    def _scan(self) -> Iterator[tuple[str, Variable]]:
        offset, end = 128, self._file.seek(0, os.SEEK_END)
        while offset < end:
            self._file.seek(offset)
            _, stored_bytes = self._integers(self._file.read(8))
            _expect(offset + 8 + stored_bytes <= end, "a variable runs past the end")
            head = memoryview(self._unpack(offset, _HEAD_BYTES))
            code, count = self._integers(head[:8])
            _expect(code == _MATRIX, "a variable is not a matrix")
            parts = (data for _, data in self._elements(head[8:]))
            kind = self._integers(next(parts))[0] & 0xFF
            shape = () if kind == OPAQUE else self._integers(next(parts))
            yield str(next(parts), "latin-1"), Variable(kind, shape, 8 + count, offset)
            offset += 8 + stored_bytes

    def _unpack(self, offset: int, size: int, *, whole: bool = False) -> bytes:
        """The first `size` bytes of a variable, which are all of it if `whole`."""
        self._file.seek(offset)
        tag = self._file.read(8)
        code, count = self._integers(tag)
        if code != _COMPRESSED:
            return tag + self._file.read(min(count, size - 8))
        stream = zlib.decompressobj()
        data = stream.decompress(self._file.read(min(count, 2 * size + _HEAD_BYTES)), size + 1)
        _expect(stream.eof or not whole, "a variable is not as long as it says")
        return data

    def _array_shapes(self, matrix: memoryview) -> Iterator[tuple[int, ...]]:
        """Check a matrix and all those inside it, yielding the shapes of the full arrays."""
        if not matrix:
            return
        (_, flags), (_, dimensions), _, *contents = self._elements(matrix)
        bits = self._integers(flags)[0]
        kind, shape = bits & 0xFF, self._integers(dimensions)
        _expect(len(flags) == 8 and len(shape) >= 2 and CELL <= kind < FUNCTION, "a bad matrix")
        if kind in (CELL, STRUCT, OBJECT):
            labels = {CELL: 0, STRUCT: 2, OBJECT: 3}[kind]
            children = contents[labels:]
            _expect(math.prod(shape) <= max(len(children), 1), "a container lacks items")
            for code, child in children:
                _expect(code == _MATRIX, "an item is not a matrix")
                yield from self._array_shapes(child)
            return
        needed = (3 if kind == SPARSE else 1) + bool(bits & _COMPLEX_FLAG)
        _expect(len(contents) == needed, "an array lacks its data")
        _expect(all(code in _DATA_CODES for code, _ in contents), "an unknown type of data")
        if all(shape) and kind != SPARSE:
            yield shape

    def _elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        while data:
            code, count = self._integers(data[:8])
            if code >> 16:  # up to four bytes of data share the tag
                yield code & 0xFFFF, data[4 : 4 + (code >> 16)]
                data = data[8:]
            else:
                _expect(8 + count <= len(data), "an element runs past the end")
                yield code, data[8 : 8 + count]
                data = data[8 + count + -count % 8 :]

    def _integers(self, data: bytes | memoryview) -> tuple[int, ...]:
        return struct.unpack(f"{self._endian}{len(data) // 4}I", data)


def _expect(condition: bool, fault: str) -> None:
    if not condition:
        raise ValueError(fault)
