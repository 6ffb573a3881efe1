"""A tree in the making, as a row of spans of its preorder. Joining them is concatenation."""

import itertools
import math
from bisect import bisect
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof import tree
from tensornorms._proof.records import Tree
from tensornorms._proof.sphere import CHARTS, Sphere
from tensornorms._proof.tree import DESCEND, LEAF, OPEN, SPLIT

Chunk = tuple[Array, int]  # Packed symbols, and how many.

_UNPACKED_SYMBOLS = 2**20  # A saved tree is unpacked so many symbols at a time, to bound memory.


@dataclass(frozen=True, eq=False)
class Span:
    """The finished symbols `done`, then an `outline` whose OPEN symbols stand for `cells`.

    Those cells are of the inner search below the boxes `path`, one for each outer sphere. The spans
    of one inner search stand together, and share the very same box.
    """

    done: tuple[Chunk, ...]
    outline: Array
    cells: Array
    path: tuple[Array, ...] = ()

    def advanced(self, outline: Array, cells: Array) -> "Span":
        """This span after a task has turned its outline into `outline`."""
        cut = int((outline == OPEN).argmax()) if len(cells) else len(outline)
        done = (*self.done, (pack(outline[:cut]), cut)) if cut else self.done
        return Span(done, outline[cut:].copy(), cells, self.path)

    def volumes(self, charts: int) -> Array:
        """The volume of each open cell, where a chart has volume one."""
        chart, depth = self.cells[:, :2].T
        volumes: Array = np.where(depth == CHARTS, charts - chart, 0.5**depth)
        return volumes

    def halves(self, charts: int) -> list["Span"]:
        """Two spans with about half of the open volume each; or this one, if it has one cell."""
        if len(self.cells) < 2:
            return [self]
        volume = np.cumsum(self.volumes(charts))
        first = 1 + int(np.abs(volume[:-1] - volume[-1] / 2).argmin())
        cut = np.flatnonzero(self.outline == OPEN)[first]
        return [
            Span(self.done, self.outline[:cut], self.cells[:first], self.path),
            Span((), self.outline[cut:], self.cells[first:], self.path),
        ]

    def descended(self, box: Array, inner: Sphere) -> list["Span"]:
        """This span, with an inner search of spans of its own in place of the open cell `box`."""
        index = int((self.cells == box).all(axis=1).argmax())
        cut = np.flatnonzero(self.outline == OPEN)[index]
        start = np.array([DESCEND, OPEN], np.uint8)
        return [
            Span(self.done, self.outline[:cut], self.cells[:index], self.path),
            Span((), start, inner.whole()[None], (*self.path, box)),
            Span((), self.outline[cut + 1 :], self.cells[index + 1 :], self.path),
        ]

    def is_below(self, path: tuple[Array, ...]) -> bool:
        """Whether the span belongs to the inner search below this path."""
        return len(self.path) >= len(path) and self.path[len(path) - 1] is path[-1]

    def share(self, spheres: list[Sphere]) -> float:
        """The share of the spheres' volume that is open here."""
        outer = math.prod(
            0.5 ** box[1] / s.size for box, s in zip(self.path, spheres, strict=False)
        )
        size = spheres[len(self.path)].size
        return float(outer * self.volumes(size).sum() / size)


def joined(spans: Iterable[Span]) -> Chunk:
    """All the spans' symbols, packed."""
    packed, count, carried = [], 0, np.empty(0, dtype=np.uint8)
    for span in spans:
        for chunk, length in span.done:
            if len(carried) or length % 4:
                carried = np.concatenate([carried, tree.unpack(chunk, length)])
                whole = len(carried) // 4 * 4
                chunk, carried = pack(carried[:whole]), carried[whole:]
            packed.append(chunk)
            count += length
        carried, count = np.concatenate([carried, span.outline]), count + len(span.outline)
    return np.concatenate([*packed, pack(carried)]), count


def mirrored(sphere: Sphere) -> Span:
    """The start of a search of half the sphere: of two conjugate boxes, one is already closed."""
    outline: list[int] = []
    cells, rest = [], sphere.whole()[None]
    for chart in range(sphere.size):
        box = rest
        if chart < sphere.size - 1:
            outline, (box, rest) = [*outline, SPLIT], sphere.split(rest)
        outline += [SPLIT, SPLIT, LEAF, OPEN, SPLIT, LEAF, OPEN]
        cells += [sphere.split(half)[1] for half in sphere.split(box)]
    return Span((), np.array(outline, np.uint8), np.concatenate(cells))


def halved(path: tuple[Array, ...], sphere: Sphere) -> Span:
    """The span that takes the place of an inner search that has failed: its box, split."""
    cells = np.concatenate(sphere.split(path[-1][None]))
    return Span((), np.array([SPLIT, OPEN, OPEN], np.uint8), cells, path[:-1])


def reopened(unfinished: Tree, spheres: list[Sphere]) -> list[Span]:
    """The spans of a saved tree. One ends at each open cell, and round each inner search of one."""
    opened = {}
    for tips in tree.tips(unfinished.symbols, unfinished.cells, spheres):
        for index in np.flatnonzero(tips.symbols == OPEN):
            opened[int(tips.positions[index])] = [cells[index] for cells in tips.cells]
    inner = _inner_searches(unfinished, sorted(opened))
    cuts = {0, unfinished.cells, *inner, *inner.values(), *(at + 1 for at in opened)}
    spans: list[Span] = []
    path: list[tuple[int, Array]] = []  # Where each inner search ends, and its box.
    for start, stop in itertools.pairwise(sorted(cuts)):
        path = [(end, box) for end, box in path if end > start]
        if start in inner:
            path.append((inner[start], opened[min(at for at in opened if at > start)][len(path)]))
        count, boxes = int(stop - 1 in opened), tuple(box for _, box in path)
        cells = opened[stop - 1][-1][None] if count else np.empty((0, spheres[len(path)].width))
        done = _between(unfinished, start, stop - count)
        spans.append(Span(done, np.full(count, OPEN, np.uint8), cells, boxes))
    return spans


def _inner_searches(saved: Tree, opened: list[int]) -> dict[int, int]:
    """Where each inner search that holds one of the `opened` positions starts and ends."""
    ends, height = {}, 0
    pending: list[tuple[int, int]] = []  # The start of each that is under way, and the height then.
    cuts = sorted({*range(0, saved.cells, _UNPACKED_SYMBOLS), *opened, saved.cells})
    for start, stop in itertools.pairwise(cuts):
        symbols = tree.unpack(*_between(saved, start, stop)[0])
        growth = (symbols % OPEN).astype(np.int64) - 1
        after = height + np.cumsum(growth)
        while pending and after.min() < pending[-1][1]:
            first, level = pending.pop()
            ends[first] = start + int(np.argmax(after < level)) + 1
        is_pending = (symbols == DESCEND) & (np.minimum.accumulate(after[::-1])[::-1] == after)
        pending += [(start + int(at), int(after[at])) for at in np.flatnonzero(is_pending)]
        height = int(after[-1])
    return {a: z for a, z in ends.items() if bisect(opened, a) < bisect(opened, z - 1)}


def _between(
    saved: Tree, start: int, stop: int, step: int = _UNPACKED_SYMBOLS
) -> tuple[Chunk, ...]:
    chunks = []
    for first in range(start, stop, step):
        length, skipped = min(step, stop - first), first % 4
        packed = saved.symbols[first // 4 : (first + length) // 4 + 1]
        chunks.append((pack(tree.unpack(packed, skipped + length)[skipped:]), length))
    return tuple(chunks)


def pack(symbols: Array) -> Array:
    """Four symbols a byte, the first in the lowest bits."""
    padded = np.zeros(-(-len(symbols) // 4) * 4, dtype=np.uint8)
    padded[: len(symbols)] = symbols
    return np.asarray(padded.reshape(-1, 4) @ np.array([1, 4, 16, 64], np.uint8))
