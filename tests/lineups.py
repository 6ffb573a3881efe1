"""Runs with only some of the methods, so that a test holds however good the others become.

As a script, this is the command with the search as its only way to close a run.
"""

import math
from contextlib import ExitStack, contextmanager
from unittest.mock import patch

from tensornorms import _cli
from tensornorms._loop.method import Forecast
from tensornorms._methods import running
from tensornorms._norms import direct

PINNED = ["PinnedWhole", "PinnedSplits", "PinnedCorner"]
EVERY = [*PINNED, "CellSearch", "HeadSearch", "SpectralSquares", "WholeCap"]


class Fruitless:
    """A method that always promises a tenth of the gap, works for it, and proves nothing."""

    def __init__(self, budget, to_close):
        self._budget, self._to_close = budget, to_close

    def forecast(self):
        return Forecast(1e7, 0.1, to_close=self._to_close)

    def advance(self, _):
        self._budget.charge(1e7)


def _among(methods, names):
    return [method for method in methods if type(method).__name__ in names]


@contextmanager
def _spectral_lineup(lineup, has_direct_search):
    with ExitStack() as stack:
        stack.enter_context(patch.object(running, "spectral_methods", lineup))
        if not has_direct_search:
            stack.enter_context(patch.object(direct, "suits", lambda *_: False))
        yield


def only(*names):
    """Leave a spectral norm the methods of these classes, beside the ascent and the cheap bounds.

    That includes the norm of a completion's residual. The direct search goes with `CellSearch`.
    """
    every, kept = running.spectral_methods, {"Ascent", "Flattenings", *names}
    return _spectral_lineup(lambda problem: _among(every(problem), kept), "CellSearch" in names)


def only_nuclear(*names):
    """Leave a nuclear norm the methods of these classes, beside the decomposition."""
    every, kept = running.nuclear_methods, {"Decomposition", "Flattenings", *names}
    return patch.object(running, "nuclear_methods", lambda problem: _among(every(problem), kept))


def never_closing(to_close=math.inf):
    """Leave a spectral norm the cheap bounds, and a fruitless method that forecasts `to_close`."""
    every = running.spectral_methods

    def lineup(problem):
        return [*_among(every(problem), {"Flattenings"}), Fruitless(problem.budget, to_close)]

    return _spectral_lineup(lineup, has_direct_search=False)


if __name__ == "__main__":
    with only("CellSearch"):
        _cli.main()
