"""One cell at a time: the compiled twin of `_proof.sphere`, which describes the rows."""

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.kernels.jit import inlined
from tensornorms._proof import rounding
from tensornorms._proof.sphere import CHARTS, MAX_HALVINGS

_cover = inlined(rounding.cover)
_chebyshev_below = inlined(rounding.chebyshev_below)
# Both margins are twice the checker's, so that a box that is closed here also passes there.
_CONE_SLACK = 2 * rounding.CONE_SLACK
_OUTSIDE = 1 + 2 * (rounding.OUTSIDE - 1)


@inlined
def cover(cell: Array, parts: int, power: int, vector: Array) -> tuple[float, float]:
    """Write the box's w into `vector`. Return (‖w‖^power · cos(power·θ))² and ‖w‖^(2·power).

    The first is a lower bound, and is negative if the box lies outside its chart.
    """
    size, chart = len(vector), int(cell[0])
    rounds, turns = divmod(int(cell[1]), size - parts)
    wide = 1 / (1 << rounds)
    squared = 0.0
    for i in range(size):
        vector[i] = cell[2 + i]
        squared += vector[i] * vector[i]
    if parts == 2 and _outside(vector, chart, wide, turns):
        return -1.0, 0.0
    spread = wide * wide * (size - parts - 0.75 * turns)
    height, reach = _cover(squared, spread, size // parts, parts)
    vector[chart * parts] = height
    squared += height * height
    if power == 1:
        return reach, squared
    return squared**power * _chebyshev_below(reach / squared, power, size) ** 2, squared**power


@inlined
def _outside(centre: Array, chart: int, wide: float, turns: int) -> bool:
    for entry in range(len(centre) // 2):
        modulus = 0.0
        for i in range(2 * entry, 2 * entry + 2):
            is_halved = i - 2 * (entry > chart) < turns
            modulus += max(abs(centre[i]) - (0.5 * wide if is_halved else wide), 0.0) ** 2
        if modulus > _OUTSIDE:
            return True
    return False


@inlined
def is_capped(cell: Array, parts: int, cones: Array) -> bool:
    """Whether the box lies in one of the cones, by the test of `cones.inside`."""
    size, fixed = len(cell) - 2, int(cell[0]) * parts
    for k in range(len(cones)):
        cosine, axis = cones[k, 0], cones[k, 1:]
        real, imaginary, squared = axis[fixed], -axis[fixed + 1] if parts == 2 else 0.0, 1.0
        for i in range(size):
            real += axis[i] * cell[2 + i]
            squared += cell[2 + i] ** 2
            if parts == 2:
                imaginary += axis[i ^ 1] * cell[2 + i] * (1 if i % 2 else -1)
        if real**2 + imaginary**2 <= cosine**2 * squared:
            continue
        rounds, turns = divmod(int(cell[1]), size - parts)
        wide, overlap = 1 / (1 << rounds), np.sqrt(real**2 + imaginary**2)
        length, loss = np.sqrt(squared + wide * wide * (size - parts - 0.75 * turns)), 0.0
        for i in range(size):
            if not fixed <= i < fixed + parts:
                turned = axis[i] * real
                if parts == 2:
                    turned += axis[i ^ 1] * imaginary * (1 if i % 2 else -1)
                width = 0.5 * wide if i - parts * (i > fixed) < turns else wide
                loss += width * abs(turned / overlap - cosine * cell[2 + i] / length)
        if overlap - loss - cosine * length > _CONE_SLACK:
            return True
    return False


@inlined
def split(cell: Array, parts: int, first: Array, second: Array) -> None:
    """Write the cell's two children."""
    size, chart, depth = len(cell) - 2, int(cell[0]), int(cell[1])
    for i in range(len(cell)):
        first[i] = second[i] = cell[i]
    first[1] += 1
    if depth == CHARTS:
        second[0] += 1
        second[1] += (chart + 2) * parts == size
        return
    rounds, turn = divmod(depth, size - parts)
    column = 2 + turn + parts * (turn >= chart * parts)
    second[1] += 1
    first[column] -= 0.5 / (1 << rounds)
    second[column] += 0.5 / (1 << rounds)


@inlined
def is_smallest(cell: Array, parts: int) -> bool:
    """Whether the cell may not be split again."""
    return bool(cell[1] >= MAX_HALVINGS * (len(cell) - 2 - parts))
