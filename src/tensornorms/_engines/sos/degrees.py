"""Which degrees of sums of squares are small enough to try."""

from collections.abc import Iterator

from tensornorms._core.arrays import Array
from tensornorms._engines.sos.cone import eigen_work, splits_of
from tensornorms._proof.records import Norm
from tensornorms._proof.squares import MAX_DEGREE, MAX_ENTRIES, Ring

# The blocks have at most so many entries in all, as Anderson acceleration keeps some thirty copies.
_MAX_BLOCK_ENTRIES = 2_000_000
_MAX_BLOCKS = 64  # A program has at most so many positive semidefinite blocks.
# The degree of each mode but the last two is raised by one at most so many times.
_MOST_DEGREE_RAISES = 3


def affordable_rings(core: Array, symmetric: bool, norm: Norm) -> list[tuple[Ring, float]]:
    """Each ring to try, with the work of one step of its program."""
    found, is_complex = [], bool(core.dtype.kind == "c" and core.imag.any())
    for ring in _rings(core, symmetric):
        sizes = [ring.rows(split) for split in splits_of(ring)]
        is_checkable = ring.entries(sizes) <= MAX_ENTRIES
        if norm == "nuclear":
            sizes[0] += ring.lift_count * ring.shape[-1]
        if (
            not is_checkable
            or len(sizes) > _MAX_BLOCKS
            or sum(n * n for n in sizes) > _MAX_BLOCK_ENTRIES
        ):
            break
        found.append((ring, 1e5 + sum(eigen_work(n, is_complex) for n in sizes)))
    return found


def _rings(core: Array, symmetric: bool) -> Iterator[Ring]:
    """The least degrees, then one more in each small mode in turn, and so on."""
    degrees = [core.ndim - 1] if symmetric else [1] * (core.ndim - 1)
    small = 1 if symmetric else core.ndim - 2
    for step in range(_MOST_DEGREE_RAISES * small + 1):
        if max(degrees) <= MAX_DEGREE and (symmetric or 2**small <= _MAX_BLOCKS):
            yield Ring(core.shape, core.dtype.kind == "c", symmetric, tuple(degrees))
        degrees[step % small] += 1
