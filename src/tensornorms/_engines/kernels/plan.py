"""What a compiled search is told, and how it answers."""

from typing import NamedTuple

from tensornorms._core.arrays import Array

# How a search ends: with no cell left, with its budget spent, at a point above its ceiling, or
# at its limit within an inner search.
CLOSED, PAUSED, EXCEEDED, TOO_DEEP = range(4)
# The columns of `Plan.levels`: a slice's flattened shape, the margin's steps, the work of a test,
# and whether a test forms T(w) directly.
ROWS, COLUMNS, STEPS, COST, DIRECT = range(5)
# The entries of a meter. Work counts rough nanoseconds; at LIMIT even an inner search stops.
# The cell whose inner search that was is then written from CELL on.
WORK, CELLS, LIMIT, CELL = range(4)
# How many local maxima a search keeps, to tell which boxes are not worth a test: one a lane.
PEAKS = 8
# Above this many tiles a side, the lanes outgrow the cache and LAPACK is faster.
LAPACK_SIDE = 80


class Plan(NamedTuple):
    """The modes from some level of the search on.

    Row i of `monomials` lists the entries of w whose product is the coefficient of slice i. An
    entry has `parts` real coordinates. A box in one of the `cones`, which are as in `_proof.cones`,
    needs no test. Another thread may set `stop[0]` to pause the search.
    """

    shape: Array
    levels: Array
    monomials: Array
    parts: int
    cones: Array
    stop: Array


class Goal(NamedTuple):
    """Prove ‖T‖σ² < `threshold`, or give up on finding that it exceeds `ceiling`.

    `mass` bounds the squared Frobenius norm of T, had its entries been summed in absolute value.
    """

    threshold: float
    ceiling: float
    mass: float


def inner_slack(taken: float, levels: int) -> float:
    """The slack to leave to the inner `levels` of a box that has itself `taken` this much.

    Near the maximiser an inner search costs only the logarithm of its slack, and needs little.
    Where boxes are large, every level needs its share.
    """
    return (0.2 + 0.5 * levels * min(10 * taken, 1.0)) * taken if levels else 0.0
