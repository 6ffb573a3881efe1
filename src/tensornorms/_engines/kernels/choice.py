"""Whether the next ascent or task uses a compiled kernel, or its NumPy form."""

from collections.abc import Callable
from contextvars import ContextVar

# A run sets this for its own thread: see `compiler.switch`.
chooser: ContextVar[Callable[[], bool]] = ContextVar("chooser", default=lambda: True)


def use_compiled() -> bool:
    """Whether the next step uses the compiled kernel."""
    return chooser.get()()
