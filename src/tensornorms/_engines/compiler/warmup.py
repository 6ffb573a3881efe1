"""Calling each kernel once with the types that runs use, which loads it or compiles it."""

import os

import numpy as np

from tensornorms._core.arrays import Field
from tensornorms._core.lazy import loading
from tensornorms._engines.kernels import cache
from tensornorms._engines.search.job import Job, Task, new_flag


class SwitchedOff(RuntimeError):
    """Numba is not to be used."""


def load_kernels(field: Field) -> bool:
    """Load the kernels if all of them are in the cache, and return whether they were.

    Numba takes most of a second to import, so that is done only if the cache is marked as filled.
    """
    if os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0"):
        raise SwitchedOff("NUMBA_DISABLE_JIT is set")
    return bool(cache.read(f"{field}.filled")) and _warm_up(field, may_compile=False)


def compile_kernels(field: Field) -> None:
    """Load the kernels, and compile in this thread those that are not in the cache."""
    _warm_up(field, may_compile=True)
    if not cache.unsaved:
        cache.write(f"{field}.filled", b"yes")


def _warm_up(field: Field, *, may_compile: bool) -> bool:
    with loading():
        import numba

        if numba.config.DISABLE_JIT:
            raise SwitchedOff("NUMBA_DISABLE_JIT is set")
        from tensornorms._engines.kernels import jit

        jit.may_compile.set(may_compile)
        try:
            _call_each_kernel(field)
        except jit.NotCached:
            return False
    return True


def _call_each_kernel(field: Field) -> None:
    from tensornorms._engines.kernels.ascent import ascend  # These import Numba.
    from tensornorms._engines.kernels.small import search_each

    dtype = complex if field == "complex" else float
    core, points = np.ones((2, 2, 2), dtype), np.ones((1, 6), dtype)
    ascend(core.reshape(-1), np.array(core.shape), points, 1, 0.0)
    job = Job.of(core, symmetric=False)
    job.run(Task(*job.start(), 9.0, 9.0, np.ones((1, 2), dtype), points[0], 0.0), new_flag())
    sweeps, asked = np.ones(2, np.int64), np.zeros((1, 4))
    search_each(core.reshape(1, -1), job.plan(new_flag()), points, sweeps, asked, points.copy())
