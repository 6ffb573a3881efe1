"""The background process that compiles the kernels of one field into the cache.

It may outlive the program that started it, so that short scripts fill the cache too. A thread could
not, and would hold the GIL, which slows the NumPy forms of the kernels a hundredfold.
"""

import os
import re
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from tensornorms._core.arrays import Field
from tensornorms._core.lazy import loading
from tensornorms._engines.kernels import cache

TIME_LIMIT = 600.0  # The process ends itself after this many seconds, whatever it is doing.
_IS_COMPILER = "TENSORNORMS_IS_COMPILER"  # A process that has this variable starts no compiler.

# The timer of faulthandler needs neither signals nor the GIL, so it also ends a deadlock.
_PROGRAM = """
import faulthandler, gc, os, sys
faulthandler.dump_traceback_later(float(sys.argv[2]), exit=True)
gc.disable()
from tensornorms._engines.compiler.warmup import compile_kernels
compile_kernels(sys.argv[1])
os._exit(0)
"""


def start_compiler(field: Field) -> subprocess.Popen[bytes] | None:
    """Start the process, or return None if another is at work on this field and this cache.

    Its standard input is the lock file, which it never reads: the lock lasts as long as it does.
    """
    command = [_interpreter(), "-P", "-c", _PROGRAM, field, str(TIME_LIMIT)]
    if (path := cache.writable_path(f"{field}.lock")) is None:
        raise RuntimeError("no folder for the cache can be written")
    modules = os.pathsep.join(os.path.realpath(entry) for entry in sys.path)
    variables = {"PYTHONPATH": modules, "OPENBLAS_NUM_THREADS": "1", _IS_COMPILER: "1"}
    with loading():  # A process that was forked now would hold the lock too.
        if (lock := _locked(path)) is None:
            return None
        with lock:
            return subprocess.Popen(
                command,
                stdin=lock,
                stdout=subprocess.DEVNULL,
                stderr=subprocess.DEVNULL,
                env=os.environ | variables,
                start_new_session=True,  # Ctrl-C is meant for the run, and not for the compiler.
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),  # The same, on Windows.
            )


def _interpreter() -> str:
    """This Python's own program. Where Python is embedded, `sys.executable` may be the host."""
    installed = "python.exe" if os.name == "nt" else "bin/python{}.{}".format(*sys.version_info)
    if not getattr(sys, "frozen", False) and _IS_COMPILER not in os.environ:
        for path in (Path(sys.executable or ""), Path(sys.exec_prefix, installed)):
            if re.fullmatch(r"pythonw?[\d.]*[dt]*(\.exe)?", path.name.lower()) and path.is_file():
                return str(path)
    raise RuntimeError("this program has no Python interpreter that it can start")


def _locked(path: Path) -> BinaryIO | None:
    """The file, which is locked until every process has closed it; or None if it was locked."""
    if sys.platform == "win32":  # There, a file that is open cannot be deleted.
        with suppress(PermissionError, FileExistsError):
            path.unlink(missing_ok=True)
            return path.open("xb")
        return None
    import fcntl

    file = path.open("ab")
    with suppress(OSError):  # Some network file systems have no locks. Compilers may race there.
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            return None
    return file
