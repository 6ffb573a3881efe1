"""Loading the kernels from the cache: at once if they are there, or else when they arrive."""

import atexit
import os
import subprocess
import threading
import time
import warnings

from tensornorms._core.arrays import Field
from tensornorms._core.lazy import wait_for_loaders
from tensornorms._engines.compiler import process
from tensornorms._engines.compiler.warmup import compile_kernels, load_kernels
from tensornorms._engines.kernels import cache

FIELDS: tuple[Field, ...] = ("real", "complex")
_POLL_SECONDS = 0.2  # A waiting thread looks for Ctrl-C, or into the cache, every so many seconds.
_EXIT_WAIT_SECONDS = 2.0  # At exit, a load that is under way gets so many seconds to finish.
_exiting = threading.Event()


class Kernels:
    """The kernels of one field. Unless `is_loaded` or `failure` is set, they are yet to come.

    A thread of their own fetches them, so that Ctrl-C never leaves Numba half imported.
    """

    def __init__(self, field: Field) -> None:
        self.field, self.is_loaded = field, False
        self.failure: Exception | None = None
        self._looked, self._ended = threading.Event(), threading.Event()
        self._once = threading.Lock()

    def look(self) -> None:
        """Load them if they are cached. Otherwise see that a compiler is at work, and return."""
        if self._once.acquire(blocking=False):
            threading.Thread(target=self._fetch, name="tensornorms-kernels", daemon=True).start()
        while not self._looked.wait(_POLL_SECONDS):
            pass

    def wait(self) -> None:
        """After `look`, return once they are loaded or have failed."""
        while not self._ended.wait(_POLL_SECONDS):
            pass

    def _fetch(self) -> None:
        compiler, deadline = None, time.monotonic() + process.TIME_LIMIT
        try:
            while not load_kernels(self.field):
                if compiler or time.monotonic() > deadline:
                    raise RuntimeError("the background compiler left no kernels in the cache")
                compiler = process.start_compiler(self.field)
                self._looked.set()
                if compiler:
                    _see_out(compiler)
                if _exiting.wait(0 if compiler else _POLL_SECONDS):
                    return
            self.is_loaded = True
        except Exception as error:
            self.failure = error
        finally:
            self._ended.set()
            self._looked.set()


KERNELS = {field: Kernels(field) for field in FIELDS}


def compile(field: Field | None = None) -> None:
    """Compile the kernels into the cache and load them, for one field or for both.

    No run needs this: until they are ready, it uses slower NumPy forms of them. This waits for the
    background compiler, and compiles in the calling process if that cannot run or has failed.

    Warns:
        RuntimeWarning: If no cache can be written, so that only this process gains.

    Raises:
        RuntimeError: If Numba is switched off, or fails.
    """
    if field not in (None, *FIELDS):
        raise ValueError(f"field must be 'real', 'complex' or None, not {field!r}")
    chosen = [KERNELS[name] for name in FIELDS if field in (None, name)]
    for kernels in chosen:  # The fields compile side by side.
        kernels.look()
    for kernels in chosen:
        kernels.wait()
        if not kernels.is_loaded:
            try:
                compile_kernels(kernels.field)
            except Exception as error:
                raise RuntimeError(f"the kernels cannot be compiled: {error}") from error
            kernels.is_loaded, kernels.failure = True, None
    if cache.unsaved:
        message = "the kernels could not be cached: set NUMBA_CACHE_DIR to a folder with room"
        warnings.warn(message, RuntimeWarning, stacklevel=2)


def _see_out(compiler: subprocess.Popen[bytes]) -> None:
    """Return once the process has ended. One that hangs before it has set its timer is killed."""
    try:
        compiler.wait(process.TIME_LIMIT)
    except subprocess.TimeoutExpired:
        compiler.kill()
        compiler.wait()


@atexit.register
def _before_exit() -> None:
    """Let a load that is under way finish, as Python cannot shut down safely in the midst of it."""
    _exiting.set()
    wait_for_loaders(_EXIT_WAIT_SECONDS)


def _after_fork() -> None:
    """The threads that were fetching kernels are gone, so the child begins again."""
    for kernels in KERNELS.values():
        if not (kernels.is_loaded or kernels.failure):
            vars(kernels).update(vars(Kernels(kernels.field)))


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
