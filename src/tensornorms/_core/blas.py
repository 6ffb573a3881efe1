"""Keeping BLAS to one thread.

BLAS's own threads busy-wait, so they would compete for cores with ours and with each other. Nor can
`arithmetic.py` test how they round.
"""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

Limits = list[tuple[Any, int]]  # Libraries, each with the number of threads that it had.

_lock = threading.RLock()
_users: list[int] = []  # A thread's identity, for each of its calls under way.
_shared: Limits = []  # These libraries have one limit for the whole process.


@contextmanager
def single_blas() -> Iterator[None]:
    """Limit every loaded BLAS. A limit for the whole process lasts until its last user is done."""
    own: Limits = []
    with _lock:
        _users.append(threading.get_ident())
    try:
        with _lock:
            for library in _libraries("scipy.linalg" in sys.modules):
                if (threads := library.get_num_threads() or 1) > 1:
                    (own if _is_per_thread(library) else _shared).append((library, threads))
                    _set(library, 1)
        yield
    finally:
        with _lock:
            _users.remove(threading.get_ident())
            _lift(own)
            if not _users:
                _lift(_shared)


@cache
def _libraries(with_scipy: bool) -> list[Any]:
    """Finding them takes a millisecond, so it is redone only once SciPy has brought its own."""
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)


def _is_per_thread(library: Any) -> bool:
    return library.internal_api == "mkl" or getattr(library, "threading_layer", "") == "openmp"


def _set(library: Any, threads: int) -> None:
    """From 3.8 on, threadpoolctl's public setter obeys only the thread that first called it."""
    getattr(library, "_real_set_num_threads", library.set_num_threads)(threads)


def _lift(limits: Limits) -> None:
    while limits:
        _set(*limits.pop())


def _after_fork() -> None:
    """Only the thread that forked lives on in the child."""
    _users[:] = [user for user in _users if user == threading.get_ident()]
    if not _users:
        _lift(_shared)
    _lock.release()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_after_fork
    )
