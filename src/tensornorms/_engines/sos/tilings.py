"""Ways to cut a large core into tiles, on each of which a sum of squares is affordable."""

import itertools
import math
from typing import NamedTuple

from tensornorms._core.arrays import Array
from tensornorms._engines.sos.scaled import step_work

_MAX_ORDER = 2600  # Of one program. A step then takes seconds, and its arrays half a gigabyte.
_MAX_STORED = 12_000_000  # Entries of all the tiles' factors, which the certificate holds.
_MAX_COMPLEX_MODES = 4  # Each further mode among the rows doubles the blocks.
_QUICK_STEP = 1.5e9  # Work. A tiling with quicker steps needs no coarser one before it.
_GROWTH = 5  # The least ratio of work between one tiling and the next.


class Tiling(NamedTuple):
    """With the core's modes in this order, the leading ones are cut into `tiles` of `sizes`.

    Each tile's program has `blocks` cones beside its first. `work` is that of a step on them all.
    """

    modes: tuple[int, ...]
    sizes: tuple[int, ...]
    tiles: int
    blocks: int
    work: float


def tilings(core: Array, has_imaginary_parts: bool) -> list[Tiling]:
    """The tilings to try, each with larger tiles than the one before."""
    rows = _row_modes(core)
    modes = (*rows, *(mode for mode in range(core.ndim) if mode not in rows))
    whole = [core.shape[mode] for mode in rows]
    columns = core.size // math.prod(whole)
    blocks = 2 ** (len(rows) - 1) - 1 if core.dtype.kind == "c" else 0
    cuts = [1] * len(rows)
    found: list[Tiling] = []
    while min(sizes := tuple(-(-n // cut) for n, cut in zip(whole, cuts, strict=True))) > 1:
        side = math.prod(sizes)
        count = math.prod(-(-n // size) for n, size in zip(whole, sizes, strict=True))
        work = count * step_work(sizes, columns, blocks, has_imaginary_parts)
        fits = side + min(side, columns) <= _MAX_ORDER
        fits &= count * (blocks + 1) * side**2 <= _MAX_STORED
        if fits and (not found or _GROWTH * work <= found[-1].work):
            found.append(Tiling(modes, sizes, count, blocks, work))
            if work <= _QUICK_STEP:
                break
        cuts[sizes.index(max(sizes))] += 1
    return found[::-1]


def _row_modes(core: Array) -> tuple[int, ...]:
    """All modes but the last if one tile holds them. Otherwise those of the squarest flattening."""
    most = _MAX_COMPLEX_MODES if core.dtype.kind == "c" else core.ndim
    if core.ndim == 3 or (core.ndim <= most + 1 and core.size <= _MAX_ORDER / 2 * core.shape[-1]):
        return tuple(range(core.ndim - 1))
    counts = range(2, min(most, core.ndim - 2) + 1)
    splits = (s for count in counts for s in itertools.combinations(range(core.ndim), count))

    def lopsidedness(rows: tuple[int, ...]) -> float:
        return abs(math.log(math.prod(core.shape[mode] for mode in rows) ** 2 / core.size))

    return min(itertools.islice(splits, 2000), key=lopsidedness)
