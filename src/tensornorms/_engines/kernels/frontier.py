"""The bookkeeping of a search: a stack of open cells, and the tree that has grown so far."""

from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.kernels import boxes
from tensornorms._engines.kernels.ascent import copy
from tensornorms._engines.kernels.jit import helper, inlined
from tensornorms._proof.tree import DESCEND, LEAF, OPEN, SPLIT

# The entries of `Frontier.used`: the rows on the stack, the nodes, and the inner trees' symbols.
HEIGHT, NODES, INNER = range(3)
ROOM_NODES = 256  # `with_room` leaves space for at least so many more nodes, and rows of the stack.


class Frontier(NamedTuple):
    """`used` counts how much of `stack`, `nodes` and `inner` is filled.

    A row of `stack` is a cell and then its node's number. A node is symbol + 4·link: a split links
    to its first child, which the second follows; a descent to the start of its finished tree in
    `inner`; an open node to its row of the stack.
    """

    stack: Array
    nodes: Array
    inner: Array
    used: Array


@helper
def planted(cells: Array) -> Frontier:
    """A frontier whose roots are `cells`, with the first on top."""
    count, width = cells.shape
    stack = np.empty((count + 2 * ROOM_NODES, width + 1))
    for i in range(count):
        copy(cells[i], stack[count - 1 - i])
        stack[count - 1 - i, width] = i
    used = np.zeros(3, np.int64)
    used[HEIGHT] = used[NODES] = count
    return Frontier(stack, np.empty(count + 2 * ROOM_NODES, np.int64), np.empty(0, np.uint8), used)


@inlined
def lacks_room(frontier: Frontier, symbols: int) -> bool:
    """Whether `with_room` is needed."""
    stack, nodes, inner, used = frontier
    is_crowded = used[HEIGHT] + ROOM_NODES > len(stack) or used[NODES] + ROOM_NODES > len(nodes)
    return bool(is_crowded or used[INNER] + symbols > len(inner))


@helper
def with_room(frontier: Frontier, symbols: int) -> Frontier:
    """The same frontier, with space for `ROOM_NODES` more cells and so many inner `symbols`."""
    stack, nodes, inner, used = frontier
    larger = Frontier(
        np.empty((used[HEIGHT] + 2 * ROOM_NODES, stack.shape[1])),
        np.empty(2 * (used[NODES] + ROOM_NODES), np.int64),
        np.empty(2 * (used[INNER] + symbols), np.uint8),
        used,
    )
    for slot in range(used[HEIGHT]):
        copy(stack[slot], larger.stack[slot])
    copy(nodes[: used[NODES]], larger.nodes)
    copy(inner[: used[INNER]], larger.inner)
    return larger


@inlined
def pop(frontier: Frontier, row: Array) -> None:
    """Move the top of the stack into `row`."""
    frontier.used[HEIGHT] -= 1
    copy(frontier.stack[frontier.used[HEIGHT]], row)


@inlined
def put_back(frontier: Frontier, row: Array) -> None:
    """Leave a cell open."""
    copy(row, frontier.stack[frontier.used[HEIGHT]])
    frontier.used[HEIGHT] += 1


@inlined
def close(frontier: Frontier, row: Array) -> None:
    """Make a cell a leaf."""
    frontier.nodes[int(row[-1])] = LEAF


@inlined
def descend(frontier: Frontier, row: Array, symbols: Array) -> None:
    """Close a cell by the finished inner tree `symbols`."""
    frontier.nodes[int(row[-1])] = DESCEND + 4 * frontier.used[INNER]
    copy(symbols, frontier.inner[frontier.used[INNER] :])
    frontier.used[INNER] += len(symbols)


@inlined
def split(frontier: Frontier, row: Array, parts: int) -> None:
    """Push a cell's two children."""
    stack, nodes, _, used = frontier
    first, second = stack[used[HEIGHT] + 1], stack[used[HEIGHT]]
    boxes.split(row[:-1], parts, first, second)
    first[-1], second[-1] = used[NODES], used[NODES] + 1
    nodes[int(row[-1])] = SPLIT + 4 * used[NODES]
    used[HEIGHT] += 2
    used[NODES] += 2


@helper
def written(frontier: Frontier, outline: Array) -> tuple[Array, Array]:
    """Put each root's tree, in preorder, in place of an OPEN of `outline`; add the open cells."""
    stack, nodes, inner, used = frontier
    for slot in range(used[HEIGHT]):
        nodes[int(stack[slot, -1])] = OPEN + 4 * slot
    symbols = np.empty(len(outline) + used[NODES] + used[INNER], np.uint8)
    cells = np.empty((used[HEIGHT], stack.shape[1] - 1))
    pending = np.empty(used[NODES] + 1, np.int64)
    length = opened = root = 0
    for symbol in outline:
        if symbol != OPEN:
            symbols[length] = symbol
            length += 1
            continue
        pending[0], depth, root = root, 1, root + 1
        while depth:
            depth -= 1
            link, kind = nodes[pending[depth]] >> 2, nodes[pending[depth]] & 3
            symbols[length] = kind
            length += 1
            if kind == SPLIT:
                pending[depth], pending[depth + 1] = link + 1, link
                depth += 2
            elif kind == OPEN:
                copy(stack[link, :-1], cells[opened])
                opened += 1
            missing = int(kind == DESCEND)
            while missing:
                symbols[length] = inner[link]
                missing += (inner[link] == SPLIT) - (inner[link] == LEAF)
                length, link = length + 1, link + 1
    return symbols[:length], cells
