"""The largest matrix spectral norm over a net."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.rounding import gram
from tensornorms.fptas._nets import Net
from tensornorms.fptas._refusal import Cost

# The points of one batch, and their matrices, each have at most about this many entries in all.
_BATCH_ENTRIES = 2**17
# The time of one point is modelled as a fixed part, a part for each entry of the m×m Gram matrix
# whose eigenvalues are found, and a part for each multiplication. All three are in seconds.
_POINT_SECONDS, _EIGENVALUE_SECONDS, _MULTIPLICATION_SECONDS = 5e-7, 4e-8, 1e-10


class Scan(NamedTuple):
    """The best value seen, the index of its point, and whether every point was seen."""

    value: float
    point: int
    complete: bool


def scan(matrices: Array, net: Net, stop: Callable[[], bool] = lambda: False) -> Scan:
    """Maximise ‖Σ xᵢ matrices[i]‖₂ over the net, asking `stop` between batches."""
    best = 0.0, 0
    length = max(1, _BATCH_ENTRIES // max(len(matrices), matrices[0].size))
    for indices in net.batches(length):
        if indices[0] and stop():
            return Scan(*best, complete=False)
        combined = np.tensordot(net.points(indices), matrices, axes=1)
        squares = np.linalg.eigvalsh(gram(combined))[:, -1]
        best = max(best, (math.sqrt(squares.max()), int(indices[squares.argmax()])))
    return Scan(*best, complete=True)


def scan_cost(slices: int, m: int, n: int) -> Cost:
    """One point takes a combination of the slices, its Gram matrix, and their eigenvalues."""
    products = _MULTIPLICATION_SECONDS * m * n * (slices + m)
    return Cost(seconds=_POINT_SECONDS + _EIGENVALUE_SECONDS * m * m + products)
