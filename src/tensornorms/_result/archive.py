"""Reading typed arrays from an .npz that may be damaged or hostile."""

import itertools
import math
import os
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from tensornorms._core.arrays import MAX_MODES, Array
from tensornorms._core.errors import CertificateError

_MAX_MEMBERS = 1000  # A file may hold at most this many arrays.
_MAX_CHARACTERS = 256  # A string may have at most this many characters, of four bytes each.
# Only these compression methods are read. zipfile unpacks the others a whole block at a time,
# whatever size the member declares.
_ZIP_METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)


class Archive:
    """The members of an .npz. Each is checked against its header before anything is allocated."""

    def __init__(self, archive: zipfile.ZipFile, max_bytes: int) -> None:
        self._zip, self._max_bytes = archive, max_bytes
        self._sizes = {member.filename: member.file_size for member in archive.infolist()}
        if not len(self._sizes) == len(archive.infolist()) <= _MAX_MEMBERS:
            raise CertificateError(f"the file repeats a name, or has over {_MAX_MEMBERS} arrays")
        if any(member.compress_type not in _ZIP_METHODS for member in archive.infolist()):
            raise CertificateError("the file is damaged, or is compressed other than by deflate")
        self.check_size(sum(self._sizes.values()))
        self._unread = set(self._sizes)

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self._sizes

    def array(self, name: str, kinds: str, order: int | None = None) -> Array:
        """The array `name`, whose dtype is of one of these `kinds`, in native byte order."""
        if name not in self:
            raise CertificateError(f"the file is not a whole certificate: it lacks {name!r}")
        with self._zip.open(f"{name}.npy") as member:
            is_first = npy.read_magic(member) == (1, 0)
            header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
            shape, _, dtype = header(member)
            if dtype.kind not in kinds or order not in (None, len(shape)):
                raise CertificateError(f"the array {name!r} has the wrong type or order")
            if dtype.itemsize > 4 * _MAX_CHARACTERS:
                raise CertificateError(
                    f"{name!r} is over the limit of {_MAX_CHARACTERS} characters"
                )
            self.check_size(math.prod(max(n, 1) for n in shape) * dtype.itemsize)
            if member.tell() + math.prod(shape) * dtype.itemsize != self._sizes[f"{name}.npy"]:
                raise CertificateError(f"the file is damaged: {name!r} is not of its stated size")
            member.seek(0)
            array = npy.read_array(member, allow_pickle=False)
        self._unread.discard(f"{name}.npy")
        return np.asarray(array, dtype=dtype.newbyteorder("="), order="C")

    def matrices(self, prefix: str) -> tuple[Array, ...]:
        """The matrices named prefix0, prefix1, and so on."""
        names = itertools.takewhile(self.__contains__, (f"{prefix}{k}" for k in itertools.count()))
        return tuple(self.array(name, "fc", 2) for name in names)

    def integers(self, name: str, most: int = MAX_MODES) -> tuple[int, ...]:
        """A short list, such as one with an entry for each mode."""
        values = self.array(name, "i", 1)
        if len(values) > most:
            raise CertificateError(f"the array {name!r} is over the limit of {most} entries")
        return tuple(values.tolist())

    def integer(self, name: str) -> int:
        return int(self.array(name, "i", 0))

    def number(self, name: str) -> float:
        return float(self.array(name, "f", 0))

    def text(self, name: str) -> Any:
        return str(self.array(name, "U", 0))

    def check_all_read(self) -> None:
        """Refuse a stray member: a damaged name would otherwise drop an optional array unseen."""
        if self._unread:
            name = min(self._unread)[:40]
            raise CertificateError(f"the file is damaged: {name!r} is no part of this certificate")

    def check_size(self, size: int) -> None:
        """Refuse to allocate this many bytes, if they are more than the caller allows."""
        if size > self._max_bytes:
            raise CertificateError(
                f"the file declares {size:,} bytes, over the limit of {self._max_bytes:,}:"
                " raise max_bytes (--max-bytes) if you trust it"
            )


@contextmanager
def opened(path: str | os.PathLike[str], max_bytes: int) -> Iterator[Archive]:
    """Open an archive. However zipfile or NumPy fails on its content, that is a rejection."""
    with Path(path).open("rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                yield Archive(archive, max_bytes)
        except CertificateError:
            raise
        except Exception as error:
            reason = f"{type(error).__name__}: {str(error)[:80]!r}"
            raise CertificateError(
                f"the file is damaged, or is no certificate ({reason})"
            ) from error
