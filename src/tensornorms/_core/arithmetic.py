"""Making sure that a thread computes as docs/proofs.md assumes.

Any library can set a thread to flush subnormal numbers to zero, or to round in one direction. The
functions that read, prove, check or print a bound switch that off for as long as they run.
"""

import ctypes
import functools
import struct
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")

# `is_ieee` probes the arithmetic with 2⁻¹⁰⁷⁴, the least subnormal number, and with 2⁻⁶⁰, which is
# lost when added to 1. They are built from bits, as even parsing depends on the settings.
_SUBNORMAL, _BELOW_ROUNDOFF = struct.unpack("<2d", struct.pack("<2Q", 1, (1023 - 60) << 52))
_ENVIRONMENT_BYTES = 512  # A buffer of this many bytes holds any platform's fenv_t.
# This is _MCW_DN | _MCW_RC: the bits of Windows' floating-point control word for subnormals and for
# the direction of rounding. All are zero by default.
_WINDOWS_MODES = 0x03000300
_CAUSE = "flush subnormal numbers to zero, or not to round to nearest"


class _Thread(threading.local):
    depth = 0  # This many calls of `ieee` functions are under way in the thread.
    put_back: Callable[[], object] | None = None


_thread = _Thread()


def is_ieee() -> bool:
    """Whether this thread rounds to nearest, and neither reads nor writes a subnormal as zero."""
    return bool(_SUBNORMAL + _SUBNORMAL > 0 and 1 + _BELOW_ROUNDOFF == 1 == 1 - _BELOW_ROUNDOFF)


def ieee(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Run `function` in IEEE 754's default arithmetic, and then restore the thread's settings."""

    @functools.wraps(function)
    def guarded(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        _thread.depth += 1
        try:
            reset()
            value = function(*arguments, **keywords)
            if not is_ieee():
                raise RuntimeError(
                    f"some code set the processor to {_CAUSE}, in the middle of this call:"
                    " nothing is proved, so call again"
                )
            return value
        finally:
            _thread.depth -= 1
            if not _thread.depth and (put_back := _thread.put_back):
                _thread.put_back = None
                put_back()

    return guarded


def reset() -> None:
    """Within an `ieee` function, undo whatever foreign code has just done to the arithmetic."""
    if is_ieee() or not _thread.depth:
        return
    with suppress(OSError, AttributeError, ValueError):
        _thread.put_back = _set_defaults()
    if not is_ieee():
        raise RuntimeError(
            f"this thread is set to {_CAUSE}, and that cannot be undone here, so nothing can be"
            " proved: a library built with -ffast-math is the usual cause"
        )


def _set_defaults() -> Callable[[], object]:
    """Ask the C library for the default settings. Return a function that brings back the others."""
    if sys.platform == "win32":
        control = ctypes.CDLL("ucrtbase")._controlfp
        word = control(0, 0)
        control(0, _WINDOWS_MODES)
        return lambda: control(word, _WINDOWS_MODES)
    library, saved = ctypes.CDLL(None), ctypes.create_string_buffer(_ENVIRONMENT_BYTES)
    if not hasattr(library, "fegetenv"):
        library = ctypes.CDLL("libm.so.6")
    default: object = ctypes.c_void_p(-1)  # FE_DFL_ENV, in glibc and musl.
    if sys.platform != "linux":
        default = ctypes.byref(ctypes.c_char.in_dll(library, "_FE_DFL_ENV"))
    library.fegetenv(saved)
    library.fesetenv(default)
    return lambda: library.fesetenv(saved)
