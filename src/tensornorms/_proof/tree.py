"""The search tree: its symbols in preorder, and the cells of `sphere` that they stand for."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof.sphere import CHARTS, Sphere

# The value of each of the first three symbols is its number of children. OPEN has none, and marks a
# cell that is yet to be searched.
LEAF, DESCEND, SPLIT, OPEN = range(4)

TRUNCATED = "the tree is truncated: its cells do not cover the sphere"
SURPLUS = "the tree has symbols beyond its last cell"

_SHIFTS = np.arange(0, 8, 2, dtype=np.uint8)  # The four symbols of a byte start at these bits.
_CHUNK = 2**16  # A tree is decoded this many symbols at a time, which bounds the memory in use.


def unpack(packed: Array, count: int) -> Array:
    """The first `count` symbols of `packed`."""
    return (packed[:, None] >> _SHIFTS & 3).reshape(-1)[:count]


class Tips(NamedTuple):
    """Childless nodes: their `positions` among the symbols, and their cell at each level."""

    positions: Array
    symbols: Array
    cells: list[Array]


class Piece(NamedTuple):
    """`length` symbols from position `start` on. The symbols `lead` leave the same stack before."""

    start: int
    length: int
    packed: Array
    lead: Array


def root(spheres: Sequence[Sphere]) -> Array:
    """The stack before the first symbol. A row is a level, and then a cell of each sphere."""
    return np.concatenate([[0.0], *(sphere.whole() for sphere in spheres)])[None]


def chunks(packed: Array, count: int) -> Iterator[tuple[int, Array]]:
    """The symbols a chunk at a time, with where each starts, so memory does not grow with them."""
    for start in range(0, count, _CHUNK):
        yield start, unpack(packed[start // 4 : (start + _CHUNK) // 4], count - start)


def tips(packed: Array, count: int, spheres: Sequence[Sphere]) -> Iterator[Tips]:
    """Yield every childless node of a tree, having checked that together they cover the spheres."""
    stack = root(spheres)
    for start, symbols in chunks(packed, count):
        stack, batches = replayed(symbols, stack, spheres)
        yield from (batch._replace(positions=start + batch.positions) for batch in batches)
    if len(stack):
        raise CertificateError(TRUNCATED)


def pieces(packed: Array, count: int, length: int) -> Iterator[Piece]:
    """Cut a tree into pieces that can be replayed apart.

    A lead keeps the nodes that are not finished yet, with OPEN for each finished first child.
    """
    lead = np.empty(0, np.uint8)
    for start in range(0, count, length):
        own = packed[start // 4 : (start + length) // 4]
        yield Piece(start, min(length, count - start), own, lead)
        if start + length < count:
            symbols = np.concatenate([lead, unpack(own, length)])
            growth = (symbols % OPEN).astype(np.int32) - 1
            after = np.cumsum(growth, dtype=np.int32)
            spare = np.minimum.accumulate(after[::-1])[::-1] - (after - growth)
            kept = np.flatnonzero(spare >= 0)
            pairs = np.stack([symbols[kept], np.full(len(kept), OPEN, np.uint8)], axis=1)
            lead = pairs[np.stack([spare[kept] >= 0, spare[kept] < growth[kept]], axis=1)]


def replayed(symbols: Array, stack: Array, spheres: Sequence[Sphere]) -> tuple[Array, list[Tips]]:
    """The stack after these symbols, and the childless nodes among them, by level.

    Read in preorder, the tree is a stack machine: a symbol pops a cell and pushes its children.
    """
    if not len(symbols):
        return stack, []
    stack, nodes, positions = _replay(symbols, stack, spheres)
    batches = []
    for level in range(len(spheres)):
        if len(here := np.flatnonzero(nodes[:, 0] == level)):
            cells = [nodes[here, _columns(spheres, j)] for j in range(level + 1)]
            batches.append(Tips(positions[here], symbols[positions[here]], cells))
    return stack, batches


def _columns(spheres: Sequence[Sphere], level: int) -> slice:
    """Where a node's row, which starts with its level, keeps the cell of one sphere."""
    start = 1 + sum(sphere.width for sphere in spheres[:level])
    return slice(start, start + spheres[level].width)


def _replay(symbols: Array, stack: Array, spheres: Sequence[Sphere]) -> tuple[Array, Array, Array]:
    """Run `symbols`; return the new stack, the childless nodes and their positions."""
    size = len(symbols)
    growth = (symbols % OPEN).astype(np.int64) - 1
    top = len(stack) - 1 + np.cumsum(growth) - growth
    if top.min() < 0:
        raise CertificateError(SURPLUS)
    # A node pushed into a slot is popped by the next symbol that finds that slot on top.
    pops = np.append(np.sort(top * size + np.arange(size)), np.iinfo(np.int64).max)
    nodes, slots, after = stack, np.arange(len(stack)), np.zeros(len(stack), dtype=np.int64)
    stack = np.empty((top[-1] + growth[-1] + 1, stack.shape[1]))
    ends = []
    while len(nodes):
        popped_slot, position = np.divmod(pops[np.searchsorted(pops, slots * size + after)], size)
        popped = popped_slot == slots
        stack[slots[~popped]] = nodes[~popped]
        nodes, slots, position = nodes[popped], slots[popped], position[popped]
        arity = growth[position] + 1
        if ((arity != SPLIT) & (symbols[position] != OPEN) & ~_are_boxes(nodes, spheres)).any():
            raise CertificateError("the tree ends in a set of charts, not in a box")
        ends.append((nodes[arity == 0], position[arity == 0]))
        down, split = arity == DESCEND, arity == SPLIT
        nodes = np.concatenate([_descended(nodes[down], spheres), *_halves(nodes[split], spheres)])
        slots = np.concatenate([slots[down], slots[split] + 1, slots[split]])
        after = np.concatenate([position[down], position[split], position[split]]) + 1
    return stack, np.concatenate([e[0] for e in ends]), np.concatenate([e[1] for e in ends])


def _are_boxes(nodes: Array, spheres: Sequence[Sphere]) -> Array:
    depths = np.array([_columns(spheres, level).start + 1 for level in range(len(spheres))])
    boxes: Array = nodes[np.arange(len(nodes)), depths[nodes[:, 0].astype(np.int64)]] != CHARTS
    return boxes


def _descended(nodes: Array, spheres: Sequence[Sphere]) -> Array:
    nodes[:, 0] += 1
    if (nodes[:, 0] == len(spheres)).any():
        raise CertificateError("the tree descends below its last sphere")
    return nodes


def _halves(nodes: Array, spheres: Sequence[Sphere]) -> tuple[Array, Array]:
    first, second = nodes, nodes.copy()
    for level, sphere in enumerate(spheres):
        here = (nodes[:, 0] == level, _columns(spheres, level))
        first[here], second[here] = sphere.split(nodes[here])
    return first, second
