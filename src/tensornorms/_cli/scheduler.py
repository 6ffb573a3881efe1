"""Connecting to a Dask scheduler."""

import logging
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from tensornorms._cli.terminal import Failure, about
from tensornorms._core.extras import require

_CONNECT_SECONDS = 3  # A scheduler must answer within this many seconds.


@contextmanager
def connection(address: str | None) -> Iterator[Any]:
    """Yield a client of the scheduler at `address`. With no address, Dask is not even imported."""
    if address is None:
        yield None
        return
    with about(address):
        distributed = require("distributed", extra="dask", purpose="--scheduler")
        # Dask logs a traceback for each error that it raises, and those are reported anyway.
        logging.disable(logging.ERROR)
        try:
            client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            reason = (
                f"no Dask scheduler answered within {_CONNECT_SECONDS} s: is one running there?"
            )
            raise Failure(address, reason) from error
    with closing(client):
        yield client
