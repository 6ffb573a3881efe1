"""Getting the kernels loaded, or compiled, before the clock starts."""

import sys
import threading
from concurrent.futures import Future
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from numba.core import event

from tensornorms._core.arrays import Array
from tensornorms._kernels.ascent import ascend
from tensornorms._search.job import Job, Task, new_flag


def ensure_compiled(tensor: Array) -> None:
    """Load or compile the kernels for the tensor's field.

    That happens in another thread, so that this one still answers Ctrl-C.
    """
    compilation = _compilation(tensor.dtype)
    while not compilation.done():
        with suppress(TimeoutError):
            compilation.exception(timeout=0.1)
    compilation.result()


@cache
def _compilation(dtype: np.dtype) -> Future[None]:
    future: Future[None] = Future()

    def work() -> None:
        try:
            with event.install_listener("numba:compile", _Notice(dtype)):
                _exercise(dtype)
        except BaseException as error:
            future.set_exception(error)
        else:
            future.set_result(None)

    threading.Thread(target=work, name="tensornorms-compile", daemon=True).start()
    return future


def _exercise(dtype: np.dtype) -> None:
    """Call each kernel once, with the types that a run uses."""
    core, points = np.ones((2, 2, 2), dtype), np.ones((1, 6), dtype)
    ascend(core.reshape(-1), np.array(core.shape), points, 1, 0.0)
    job = Job.of(core, symmetric=False)
    job.run(Task(*job.start(), 9.0, 9.0, np.ones((1, 2), dtype), points[0], 0.0), new_flag())


class _Notice(event.Listener):  # type: ignore[misc]
    """Says so, once, when Numba finds no cached code and really compiles."""

    def __init__(self, dtype: np.dtype) -> None:
        self._field: str | None = "complex" if dtype.kind == "c" else "real"

    def on_start(self, _: Any) -> None:
        if self._field:
            notice = f"tensornorms: compiling for {self._field} tensors, once; about 20 s"
            print(notice, file=sys.stderr, flush=True)
        self._field = None

    def on_end(self, _: Any) -> None:
        pass
