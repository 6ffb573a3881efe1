"""Keeping a notebook from drawing a figure twice.

A notebook draws the value of a cell's last line. Its inline backend then draws and closes every
figure that pyplot has open. So a figure that is drawn as the cell's value must close at once.
"""

from __future__ import annotations

import sys
from functools import partial
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_INLINE_BACKEND = "matplotlib_inline.backend_inline"


def show_once(figure: Figure) -> None:
    """In a notebook, have the figure leave pyplot if it turns out to be a cell's value."""
    if _INLINE_BACKEND in sys.modules:
        # IPython calls this method of whatever it draws. If it returns None, it draws as usual.
        vars(figure)["_repr_mimebundle_"] = partial(_close_if_value, figure)


def _close_if_value(figure: Figure, **_: object) -> None:
    from matplotlib import pyplot

    inline = sys.modules.get(_INLINE_BACKEND)
    if inline is None or pyplot.get_backend() not in ("inline", f"module://{_INLINE_BACKEND}"):
        return
    settings = inline.InlineBackend.instance()
    # The kernel's display hook holds a message only while it draws a cell's value. A figure that
    # is passed to `display` must stay open, since later lines may use it through pyplot.
    hook = getattr(settings.shell, "displayhook", None)
    if settings.close_figures and getattr(hook, "msg", None):
        pyplot.close(figure)
