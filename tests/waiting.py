"""Waiting for other threads and processes, with no assertion on how long they take."""

import _thread
import signal
import threading
import time
from contextlib import contextmanager

import pytest


def eventually(condition):
    """Whether the condition comes true within a minute."""
    for _ in range(1200):
        if condition():
            return True
        time.sleep(0.05)
    return False


@contextmanager
def ctrl_c_once(condition):
    """Press Ctrl-C once the condition holds, and expect that to end the block."""
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)  # Even if it is ignored.
    held = []
    presser = threading.Thread(
        target=lambda: (held.append(eventually(condition)), _thread.interrupt_main())
    )
    try:
        with pytest.raises(KeyboardInterrupt) as caught:
            presser.start()
            try:
                yield caught
            finally:
                presser.join()
    finally:
        signal.signal(signal.SIGINT, earlier)
    assert held == [True]
