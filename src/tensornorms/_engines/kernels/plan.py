"""What a compiled search is told, and how it answers."""

from typing import NamedTuple

from tensornorms._core.arrays import Array

# How a search ends: with no cell left, with its budget spent, at a point above its ceiling, or
# at its limit within an inner search.
CLOSED, PAUSED, EXCEEDED, TOO_DEEP = range(4)
# The columns of `Plan.levels`: the rows and columns of a flattened slice, the number of rounded
# operations that the test's margin allows for, the work of a test, and whether a test forms T(w)
# directly.
ROWS, COLUMNS, STEPS, COST, DIRECT = range(5)
# The entries of a *meter*, the array in which a search keeps count: the work done, the cells
# visited, and the work at which even an inner search stops. The cell whose inner search was so
# stopped is written from index CELL on.
WORK, CELLS, LIMIT, CELL = range(4)
# A search keeps so many local maxima, one in each SIMD lane, to tell which tests must fail.
PEAKS = 8
# A matrix with more 2×2 tiles a side than this is factored by LAPACK, as the lanes would outgrow
# the processor's cache.
LAPACK_SIDE = 80
# An ascent ends once a sweep raises the value by less than this share: the first where an estimate
# will do, and the second where the maximum is wanted to the last digit.
ROUGH_GAIN, POLISH_GAIN = 1e-4, 1e-16
# Inner searches are left the slack (0.2 + 0.5 × levels × min(10 t, 1)) × t by a box whose own is t.
_INNER_SLACK_BASE, _INNER_SLACK_PER_LEVEL, _INNER_SLACK_RAMP = 0.2, 0.5, 10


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

    A slack is a relative excess of a threshold over the squared norm. A box with cover (w, a) takes
    ‖w‖²/a² - 1.

    Near the maximiser an inner search costs only the logarithm of its slack, and needs little.
    Where boxes are large, every level needs its share.
    """
    ramp = min(_INNER_SLACK_RAMP * taken, 1.0)
    return (_INNER_SLACK_BASE + _INNER_SLACK_PER_LEVEL * levels * ramp) * taken if levels else 0.0
