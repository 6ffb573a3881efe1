"""Spectral runs with only some of the methods, for the tests of those methods.

As a script, this is the command with the search as its only way to close a run.
"""

from contextlib import contextmanager
from unittest.mock import patch

from tensornorms import _cli
from tensornorms._norms import solving

PINNED = ["PinnedWhole", "PinnedSplits", "PinnedCorner"]
EVERY = [*PINNED, "CellSearch", "HeadSearch", "SpectralSquares", "WholeCap"]


@contextmanager
def only(*names):
    """Leave a run the methods of these classes, beside the ascent and the cheap bounds."""
    every, kept = solving.spectral_methods, {"Ascent", "Flattenings", *names}

    def some(problem):
        methods = every(problem)
        return [method for method in methods if type(method).__name__ in kept]

    with patch.object(solving, "spectral_methods", some):
        yield


if __name__ == "__main__":
    with only("CellSearch"):
        _cli.main()
