"""Where compiled kernels are kept. Looking there does not import Numba.

An entry is named after all that its code depends on, starts with its own checksum, and is written
in one step. So processes may race, and an entry that is damaged counts as missing.
"""

import hashlib
import importlib.util
import os
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from tensornorms._core.version import __version__

_KERNELS = Path(__file__).parent
_CHECKSUM_BYTES = 32  # The length of a SHA-256 digest.

unsaved: set[str] = set()  # These kernels were compiled in this process, and could not be stored.


def read(name: str) -> bytes | None:
    """The content of an entry, if some folder has it whole."""
    for folder in _folders():
        with suppress(OSError):
            stored = (folder / _file_name(name)).read_bytes()
            checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
            if checksum == _checksum(name, content):
                return content
    return None


def write(name: str, content: bytes) -> bool:
    """Store an entry, and return whether that worked."""
    if (path := writable_path(name)) is None:
        return False
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        partial.write_bytes(_checksum(name, content) + content)
        partial.replace(path)
    except OSError:
        with suppress(OSError):
            partial.unlink()
        return False
    return True


def writable_path(name: str) -> Path | None:
    """Where this entry goes, in the first folder that can be written."""
    return next((folder / _file_name(name) for folder in _folders() if _is_writable(folder)), None)


def _folders() -> Iterator[Path]:
    """The usual folders and, if none of them can be written, one among the temporary files.

    An entry is code that gets run, so the last is used only if nobody else can write to it.
    """
    yield from (usual := _usual_folders())
    if not any(map(_is_writable, usual)):
        with suppress(OSError):
            user = os.getuid() if hasattr(os, "getuid") else 0  # On Windows, each has their own.
            folder = Path(tempfile.gettempdir(), f"tensornorms-{user}")
            folder.mkdir(0o700, exist_ok=True)
            found = folder.lstat()
            is_private = stat.S_ISDIR(found.st_mode) and not found.st_mode & 0o077
            if os.name == "nt" or (found.st_uid == user and is_private):
                yield folder


def _is_writable(folder: Path) -> bool:
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
        return True
    return False


def _usual_folders() -> list[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return [Path(chosen, "tensornorms").absolute()]
    folders = [_KERNELS / "__pycache__"]
    with suppress(RuntimeError):  # There may be no home.
        own = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
        folders.append(Path(own or Path.home() / ".cache", "tensornorms"))
    return folders


def _file_name(name: str) -> str:
    return f"{_version()}-{name}"


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


@cache
def _version() -> str:
    """A digest of the kernels' sources, and of the versions of the package, Python and Numba.

    A frozen application has no source files, so there the first two versions are all that counts.
    """
    files = sorted(_KERNELS.glob("*.py"))
    files += [_KERNELS.parents[1] / f"_proof/{name}.py" for name in ("rounding", "sphere", "tree")]
    for package in ("numba", "llvmlite"):
        with suppress(ImportError, ValueError):
            if (spec := importlib.util.find_spec(package)) and spec.origin:
                files.append(Path(spec.origin).with_name("_version.py"))
    digest = hashlib.sha256(f"{__version__} {sys.version}".encode())
    for file in files:
        with suppress(OSError):
            digest.update(file.read_bytes())
    return digest.hexdigest()[:12]
