"""What the cheap bounds return."""

from typing import NamedTuple


class Bounds(NamedTuple):
    """lower <= norm <= upper, rounding included."""

    lower: float
    upper: float
