"""Whether the next ascent or task uses a compiled kernel, or its NumPy form."""

from collections.abc import Callable
from contextvars import ContextVar

# A run sets this for its own thread: see `_compiler.switch`.
chooser: ContextVar[Callable[[], bool]] = ContextVar("chooser", default=lambda: True)


def use_compiled() -> bool:
    """Choose, for one step."""
    return chooser.get()()
