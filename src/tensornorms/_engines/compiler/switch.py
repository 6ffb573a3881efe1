"""Switching a run from the NumPy forms of the kernels to the kernels, once those are loaded."""

import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

from tensornorms._core.arrays import Field
from tensornorms._core.blas import single_blas
from tensornorms._core.errors import callers_level
from tensornorms._engines.compiler.loading import KERNELS
from tensornorms._engines.compiler.warmup import SwitchedOff
from tensornorms._engines.kernels.choice import chooser
from tensornorms._loop.budget import Budget


def has_kernels(field: Field) -> bool:
    """Whether the kernels are loaded. The first call loads them, or has them compiled for later."""
    kernels = KERNELS[field]
    if not kernels.is_loaded:
        kernels.look()
        if (failure := kernels.failure) and not isinstance(failure, SwitchedOff):
            kernels.failure = SwitchedOff(failure)  # So the warning comes only once.
            message = (
                f"slower NumPy code takes the place of the compiled kernels ({failure});"
                " tensornorms.compile() tries to compile them in this process"
            )
            warnings.warn(message, RuntimeWarning, stacklevel=callers_level())
    return kernels.is_loaded


@contextmanager
def using_kernels(field: Field, budget: Budget | None = None) -> Iterator[None]:
    """Within this, the thread's ascents and searches use the kernels as soon as they are loaded."""
    has_switched, kernels = has_kernels(field), KERNELS[field]

    def choose() -> bool:
        nonlocal has_switched
        if not has_switched:
            if budget is not None and not kernels.failure:
                budget.disregard_speed()
            if has_switched := kernels.is_loaded:
                stack.enter_context(single_blas())  # The kernels have brought SciPy's BLAS.
        return has_switched

    with ExitStack() as stack:
        stack.callback(chooser.reset, chooser.set(choose))
        yield
