"""Compiling with Numba: cached where possible, and with no flag that assumes away NaN."""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, compiler, serialize

from tensornorms._engines.kernels import cache

Function = TypeVar("Function", bound=Callable[..., Any])
# Kernels release the GIL, and a division by zero gives inf or NaN as in NumPy.
_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}

may_compile = ContextVar("may_compile", default=True)


class NotCached(Exception):
    """A kernel would have to be compiled, and `may_compile` forbids it."""


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    dispatcher._cache = _Cache(function.__name__)
    return cast(Function, dispatcher)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call. It is cached as part of them."""
    return cast(Function, numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """Like `helper`, for a small function in an inner loop that allocates nothing."""
    options = {"no_cpython_wrapper": True, "forceinline": True, "_nrt": False, **_OPTIONS}
    return cast(Function, numba.njit(**options)(function))


class _Cache(caching.NullCache):  # type: ignore[misc]
    """Stands in for Numba's own, which a race, a full disk or a damaged file breaks for good."""

    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        if content := cache.read(self._entry(signature, context.codegen())):
            with suppress(Exception):
                return compiler.CompileResult._rebuild(context, *pickle.loads(content))
        if not may_compile.get():
            raise NotCached(self._name)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # Those are addresses in this process.
            name = self._entry(signature, compiled.codegen)
            if not cache.write(name, serialize.dumps(compiled._reduce())):
                cache.unsaved.add(name)

    def _entry(self, signature: Any, codegen: Any) -> str:
        key = repr((signature, codegen.magic_tuple()))  # The second describes the processor.
        return f"{self._name}-{hashlib.sha256(key.encode()).hexdigest()[:12]}.nbc"
