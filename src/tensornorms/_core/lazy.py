"""Doing things on first use, safely under threads and forks."""

import importlib
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import ModuleType
from typing import TYPE_CHECKING, Any

from tensornorms._core import arithmetic

__all__ = ["cached_property", "imported", "loading", "wait_for_loaders"]

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property:
        """Like that of functools, which before Python 3.12 has one lock for all instances."""

        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self._compute, self.__doc__ = compute, compute.__doc__

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            value = vars(instance)[self._compute.__name__] = self._compute(instance)
            return value


_changed = threading.Condition()
_loaders: list[int] = []  # These are the identities of the threads that are loading code.


@contextmanager
def loading() -> Iterator[None]:
    """Make a fork wait while code is loaded. Its child would inherit locks that nobody releases."""
    with _changed:
        _loaders.append(threading.get_ident())
    try:
        yield
    finally:
        with _changed:
            _loaders.remove(threading.get_ident())
            _changed.notify_all()
    arithmetic.reset()  # A library built with -ffast-math sets flush-to-zero as it loads.


def imported(name: str) -> ModuleType:
    """The module of this name."""
    with loading():
        return importlib.import_module(name)


def wait_for_loaders(timeout: float | None = None) -> None:
    """Return once no other thread is loading code."""
    with _changed:
        _changed.wait_for(lambda: set(_loaders) <= {threading.get_ident()}, timeout)


def _before_fork() -> None:
    _changed.acquire()
    wait_for_loaders()


if hasattr(os, "register_at_fork"):
    # The last hook to be registered runs first, and a loader may need the locks that these take.
    for _module in ("logging", "concurrent.futures.thread", "tensornorms._core.blas"):
        importlib.import_module(_module)
    os.register_at_fork(
        before=_before_fork, after_in_parent=_changed.release, after_in_child=_changed.release
    )
