"""The cells that cover a sphere, and what is true of every vector in a box.

Chart f holds the vectors whose entry f is 1, and whose other entries have modulus at most 1. Every
line meets a chart. The free coordinates of a chart are its other entries in rising order, each as
its real and then its imaginary part if the field is complex.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tensornorms._referee.balls import Ball, Balls, flint, inner, largest
from tensornorms._referee.hypotheses import require

MAX_HALVINGS = 40  # The format lets a tree halve each coordinate at most this many times.


class Charts(NamedTuple):
    """The charts `first`, …, `size` - 1, of vectors whose entries have `parts` real coordinates."""

    size: int
    parts: int
    first: int = 0


class Box(NamedTuple):
    """The vectors with entry `chart` 1, and free coordinates within `widths` of `centre`."""

    parts: int
    chart: int
    depth: int
    centre: tuple[Ball, ...]
    widths: tuple[Ball, ...]


class BallCone(NamedTuple):
    """The vectors y with |⟨axis, y⟩| ≥ cosine·‖y‖."""

    axis: Balls
    cosine: Ball


def children(cell: Charts | Box) -> tuple[Charts | Box, Charts | Box]:
    """Two cells that together hold all of this one."""
    if isinstance(cell, Charts):
        rest = cell._replace(first=cell.first + 1)
        return _first_chart(cell), _first_chart(rest) if rest.first == cell.size - 1 else rest
    halvings, i = divmod(cell.depth, len(cell.centre))
    require(halvings < MAX_HALVINGS, f"the tree halves a coordinate more than {MAX_HALVINGS} times")
    half = cell.widths[i] / 2
    child = cell._replace(depth=cell.depth + 1, widths=_with(cell.widths, i, half))
    return (
        child._replace(centre=_with(cell.centre, i, cell.centre[i] - half)),
        child._replace(centre=_with(cell.centre, i, cell.centre[i] + half)),
    )


def is_outside(box: Box) -> bool:
    """Whether some entry exceeds 1 in modulus throughout the box, which then misses its chart."""
    if box.parts == 1:
        return False
    least = [largest([abs(c) - h]) for c, h in zip(box.centre, box.widths, strict=True)]
    return any(x * x + y * y > 1 for x, y in zip(least[::2], least[1::2], strict=True))


def cover(box: Box) -> tuple[Balls, Ball]:
    """A vector w and a number a, such that |⟨w, y⟩| ≥ a‖y‖ for each y in the box.

    For the centre c and half-widths h, let q = ‖c‖² and p = q - 1 - ‖h‖². Then w = (s, c) for any
    s > 0, with a² = 2s + p; or, if y has two entries, a² = s + q - |s(s + p) - q|.
    """
    q = _sum_of_squares(box.centre)
    p = q - 1 - _sum_of_squares(box.widths)
    s = (((p * p + 4 * q).sqrt() - p) / 2).mid()  # This is the best s, which is at least 1.
    has_two_entries = len(box.centre) == box.parts
    squared = s + q - abs(s * (s + p) - q) if has_two_entries else 2 * s + p
    return _vector(box, s), squared.sqrt()


def lies_in(box: Box, cone: BallCone) -> bool:
    """Whether the whole box is in the cone with axis q and cosine κ ≥ 0.

    Let λ² = 1 + ‖c‖² + ‖h‖², and give q the phase that makes ⟨q, (1, c)⟩ positive. It is enough
    that ⟨q, (1, c)⟩ ≥ κλ + Σ hᵢ|qᵢ - κcᵢ/λ|, where the sum is over the free coordinates.
    """
    overlap = inner(cone.axis, _vector(box, 1))
    turned = np.delete(cone.axis, box.chart) * (overlap / abs(overlap))
    axis = [part for entry in turned for part in (entry.real, entry.imag)[: box.parts]]
    length = (1 + _sum_of_squares(box.centre) + _sum_of_squares(box.widths)).sqrt()
    terms = zip(box.widths, axis, box.centre, strict=True)
    loss = sum(h * abs(q - cone.cosine * c / length) for h, q, c in terms)
    return bool(abs(overlap) >= cone.cosine * length + loss)


def is_mirror_image(box: Box) -> bool:
    """Whether the first free imaginary part is at most zero throughout a complex box."""
    return bool(box.centre[1] + box.widths[1] <= 0)


def _first_chart(charts: Charts) -> Box:
    count = (charts.size - 1) * charts.parts
    return Box(charts.parts, charts.first, 0, (flint.arb(0),) * count, (flint.arb(1),) * count)


def _vector(box: Box, fixed: Ball) -> Balls:
    """The centre of the box, with `fixed` as the entry that its chart fixes."""
    starts = range(0, len(box.centre), box.parts)
    entries = [flint.acb(*box.centre[start : start + box.parts]) for start in starts]
    entries.insert(box.chart, flint.acb(fixed))
    return np.fromiter(entries, object)


def _with(values: tuple[Ball, ...], index: int, value: Ball) -> tuple[Ball, ...]:
    return (*values[:index], value, *values[index + 1 :])


def _sum_of_squares(values: Sequence[Ball]) -> Ball:
    return sum(value * value for value in values)
