"""The cells that cover a sphere, and the cover of each.

A sphere in ℓ dimensions has ℓ charts. Chart f holds the vectors whose largest coordinate is
number f, scaled so that it equals one; their other real coordinates lie in [-1, 1]. A cell is a
row (chart, depth, centre…). Depth `CHARTS` stands for every chart from this one on, and splits into
the first and the rest. Any other cell is a box, and splits in half along its coordinates in turn.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof import rounding

CHARTS = -1  # A cell with this depth is no box, but stands for all the charts from its own on.
# A tree may halve each coordinate at most this many times, so that every centre is an exact double.
MAX_HALVINGS = 40


class Sphere(NamedTuple):
    """The cells of one mode with `size` entries, of `parts` real coordinates each."""

    size: int
    parts: int

    @property
    def width(self) -> int:
        """The length of a cell's row."""
        return 2 + self.size * self.parts

    @property
    def dimension(self) -> int:
        """The number of coordinates that vary within a chart."""
        return (self.size - 1) * self.parts

    def whole(self) -> Array:
        """The cell that holds every chart."""
        return np.array([0.0, CHARTS] + [0.0] * (self.width - 2))

    def half_widths(self, cells: Array) -> Array:
        """Each box's half-width along each coordinate; zero along those its chart fixes."""
        chart, depth = cells[:, :2].astype(np.int64).T
        rounds, turns = np.divmod(depth, self.dimension)
        return np.asarray(_first_widths(self)[chart, turns] * np.ldexp(1.0, -rounds)[:, None])

    def split(self, cells: Array) -> tuple[Array, Array]:
        """The two children of each cell."""
        chart, depth = cells[:, :2].astype(np.int64).T
        if depth.max(initial=0) >= MAX_HALVINGS * self.dimension:
            raise CertificateError(f"the tree halves a coordinate more than {MAX_HALVINGS} times")
        is_box = depth != CHARTS
        rounds, turn = np.divmod(depth, self.dimension)
        column = 2 + turn + self.parts * (turn >= chart * self.parts)
        step = np.ldexp(is_box * 0.5, -rounds)
        first, second = cells.copy(), cells.copy()
        first[np.arange(len(cells)), column] -= step
        second[np.arange(len(cells)), column] += step
        first[:, 1] += 1
        second[:, 0] += ~is_box
        second[:, 1] += is_box | (chart + 2 == self.size)
        return first, second

    def outside(self, cells: Array) -> Array:
        """Which boxes hold no point of their chart, since some other entry exceeds one."""
        if self.parts == 1:
            return np.zeros(len(cells), bool)
        nearest = np.maximum(np.abs(cells[:, 2:]) - self.half_widths(cells), 0)
        moduli = nearest[:, ::2] ** 2 + nearest[:, 1::2] ** 2
        beyond: Array = (moduli > rounding.OUTSIDE).any(axis=1)
        return beyond

    def has_mirror_image(self, cells: Array) -> Array:
        """Which complex boxes keep the first free imaginary part at or below zero."""
        column = np.where(cells[:, :1] == 0, 3, 1)
        highest = np.take_along_axis(cells[:, 2:] + self.half_widths(cells), column, axis=1)
        return np.asarray(highest[:, 0] <= 0)

    def covers(self, cells: Array) -> tuple[Array, Array]:
        """For each box, w in real coordinates and a², where |⟨w, x⟩| ≥ a‖x‖ throughout the box.

        The sum runs in a fixed order, so a box gets the very same w wherever it turns up.
        """
        vectors = cells[:, 2:].copy()
        rounds, turns = np.divmod(cells[:, 1].astype(np.int64), self.dimension)
        spread = np.ldexp(self.dimension - 0.75 * turns, -2 * rounds)
        height, reach = rounding.cover(sum(vectors.T**2), spread, self.size, self.parts)
        vectors[np.arange(len(cells)), cells[:, 0].astype(np.int64) * self.parts] = height
        return vectors, reach


@cache
def _first_widths(sphere: Sphere) -> Array:
    """The half-widths for each chart, and each depth short of halving every coordinate."""
    chart, depth, coordinate = np.ogrid[: sphere.size, : sphere.dimension, : sphere.width - 2]
    entry = coordinate // sphere.parts
    turn = coordinate - sphere.parts * (entry > chart)
    return np.asarray(np.where(turn < depth, 0.5, 1.0) * (entry != chart))
