"""Ways to cut a large core into tiles, on each of which a sum of squares is affordable."""

import itertools
import math
from typing import NamedTuple

from tensornorms._core.arrays import Array
from tensornorms._engines.sos.scaled import step_work

# A tile's matrix X has at most so many rows. A step then takes seconds, and half a gigabyte.
_MAX_ORDER = 2600
# The factors of all the tiles, which the certificate holds, have at most so many entries.
_MAX_FACTOR_ENTRIES = 12_000_000
# Over the complex numbers at most so many modes form the rows, as each one doubles the blocks.
_MAX_COMPLEX_MODES = 4
# Once a step on all the tiles takes no more work than this, no smaller tiles are tried before it.
_QUICK_STEP_WORK = 1.5e9
# A step of each tiling takes at least this multiple of the work of the one before.
_TILING_WORK_RATIO = 5
_MOST_COMPARED_FLATTENINGS = 2000  # The squarest flattening is sought among at most so many.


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
        fits &= count * (blocks + 1) * side**2 <= _MAX_FACTOR_ENTRIES
        if fits and (not found or _TILING_WORK_RATIO * work <= found[-1].work):
            found.append(Tiling(modes, sizes, count, blocks, work))
            if work <= _QUICK_STEP_WORK:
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

    return min(itertools.islice(splits, _MOST_COMPARED_FLATTENINGS), key=lopsidedness)
