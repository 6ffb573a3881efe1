"""Shapes: checking them, limiting them and writing them in messages."""

import math
import numbers
from collections.abc import Collection, Sequence
from typing import NamedTuple

from tensornorms._core.arrays import MAX_MODES

# By default, a file or a sparse or factored tensor is expanded to at most this many entries, which
# take 800 MB as real doubles.
MAX_ENTRIES = 100_000_000

Shape = tuple[int, ...]


class SizeLimit(NamedTuple):
    """How many entries may be allocated for a tensor, and what to tell a user who needs more."""

    entries: int = MAX_ENTRIES
    advice: str = "pass a dense NumPy array if it does fit in memory"

    def check(self, shape: Sequence[int], what: str = "a tensor") -> None:
        """Refuse an empty shape, or one whose dense array would be above the limit."""
        self._check(shape, math.prod(map(int, shape)), what)

    def check_modes(self, shape: Sequence[int]) -> None:
        """Refuse an empty shape, or one for which even a vector for each mode is too large."""
        self._check(shape, min(sum(map(int, shape)), math.prod(map(int, shape))), "a tensor")

    def _check(self, shape: Sequence[int], entries: int, what: str) -> None:
        if len(shape) > MAX_MODES:
            raise ValueError(
                f"the tensor has {len(shape)} modes, but at most {MAX_MODES} are allowed"
            )
        if any(size < 1 for size in shape):
            raise ValueError(f"the tensor is empty: its shape is {shape_text(shape)}")
        if entries > self.entries:
            raise ValueError(
                f"{what} of shape {shape_text(shape)} is above the size limit of "
                f"{self.entries:,} entries: {self.advice}"
            )


DEFAULT_LIMIT = SizeLimit()


def checked_shape(shape: object, name: str = "shape") -> Shape:
    """The option `name` as a tuple, if it is a list of sizes."""
    sizes = list(shape) if isinstance(shape, Collection) else []
    if not sizes or not all(isinstance(n, numbers.Integral) and int(n) >= 1 for n in sizes):
        raise ValueError(f"{name} must be positive integers, not {shape!r}")
    return tuple(map(int, sizes))


def long_modes(shape: Sequence[int]) -> Shape:
    """The sizes above one, which are all that the norms depend on."""
    return tuple(size for size in shape if size > 1)


def is_flat(shape: Sequence[int]) -> bool:
    """Whether this is a vector, a row or a column: a list of entries with no modes of its own."""
    return len(long_modes(shape)) <= 1


def shape_text(shape: Sequence[int]) -> str:
    """A shape as it appears in a message."""
    text = "x".join(map(str, shape)) or "()"
    return text if len(text) <= 70 else text[:67] + "..."
