"""Keeping BLAS to one thread. Its own threads spin, and would fight ours and each other."""

import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limits = ExitStack()
_users: list[None] = []


@contextmanager
def single_blas() -> Iterator[None]:
    """Limit every loaded BLAS until the last thread that asked for that is done."""
    with _lock:
        if not _users:
            _limits.enter_context(_libraries("scipy.linalg" in sys.modules).limit(limits=1))
        _users.append(None)
    try:
        yield
    finally:
        with _lock:
            _users.pop()
            if not _users:
                _limits.close()


@cache
def _libraries(with_scipy: bool) -> Any:
    """Finding them takes a millisecond, so it is redone only once SciPy has brought its own."""
    return ThreadpoolController().select(user_api="blas")
