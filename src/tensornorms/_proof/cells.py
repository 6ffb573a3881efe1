"""Checking a search tree: no leaf holds a maximiser, so the norm is below the tree's bound."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof import cones, tree
from tensornorms._proof.leaves import all_pass
from tensornorms._proof.multilinear import is_symmetric
from tensornorms._proof.records import Head, Tree
from tensornorms._proof.sharing import Sharing
from tensornorms._proof.sphere import Sphere

OnCells = Callable[[int], None]
LEAF_FAILS = "a leaf of the tree does not exclude a larger norm"
# A check looks whether it is cancelled after every max(256, 2²⁸ / N) leaves, for a core of N
# entries. A leaf takes about N multiply-adds.
_LEAST_LEAVES, _ENTRIES_A_TICK = 256, 2**28


def spheres_of(core: Array, symmetric: bool) -> list[Sphere]:
    """The spheres that a tree covers: those of all modes but the last two, or a single one."""
    if core.ndim < 3:
        raise CertificateError("a tree needs a core of order three or more")
    if symmetric and not is_symmetric(core):
        raise CertificateError("the tree is for a symmetric core, and this one is not")
    parts = 2 if core.dtype.kind == "c" else 1
    return [Sphere(size, parts) for size in core.shape[: 1 if symmetric else -2]]


def is_mirrored(core: Array, proof: Tree) -> bool:
    """Whether the tree may leave out conjugates: they are maximisers too, for real entries."""
    if proof.mirrored and (core.dtype.kind != "c" or core.imag.any()):
        raise CertificateError("the tree is for real entries over the complex numbers")
    return proof.mirrored


def check_leaves(
    core: Array,
    proof: Tree,
    on_cells: OnCells,
    head: Head | None = None,
    *,
    skip_open: bool = False,
    sharing: Sharing | None = None,
) -> None:
    """Check that the tree covers its spheres, and that each leaf outside the caps passes its test.

    Unless `skip_open`, no cell may be open. The caps themselves are not checked here. Each piece
    of the tree finds its own first stack of cells, which must be the last of the piece before.
    """
    spheres = spheres_of(core, proof.symmetric)
    power = core.ndim - 2 if proof.symmetric else 1
    capped = cones.cones_of(proof.caps, spheres[0], head)
    check = _PieceCheck(
        core, spheres, power, proof.bound, capped, is_mirrored(core, proof), skip_open
    )
    sharing = sharing if sharing and proof.cells > sharing.cells else Sharing()
    pieces, stack = tree.pieces(proof.symbols, proof.cells, sharing.cells), tree.root(spheres)
    for first, last, done in sharing.map(check, pieces):
        if not np.array_equal(first, stack):
            raise CertificateError(tree.SURPLUS)
        stack = last
        on_cells(done)
    if len(stack):
        raise CertificateError(tree.TRUNCATED)


def leaves_of(tips: tree.Tips, skip_open: bool = False) -> list[Array]:
    """The cells of the leaves among `tips`, in preorder: one array for each sphere."""
    is_leaf = tips.symbols == tree.LEAF
    if not (skip_open or is_leaf.all()):
        raise CertificateError("the tree is unfinished: it has cells that were not searched")
    chosen = np.flatnonzero(is_leaf)
    chosen = chosen[np.argsort(tips.positions[chosen])] if len(tips.cells) > 1 else chosen
    return [cells[chosen] for cells in tips.cells]


@dataclass(frozen=True)
class _PieceCheck:
    """Checks the leaves of a piece, and returns its first and last stack and where it ends."""

    core: Array
    spheres: list[Sphere]
    power: int
    bound: float
    capped: Array
    mirrored: bool
    skip_open: bool

    def __call__(self, piece: tree.Piece, tick: Callable[[], None]) -> tuple[Array, Array, int]:
        first, _ = tree.replayed(piece.lead, tree.root(self.spheres), self.spheres)
        stack = first
        with np.errstate(all="ignore"):  # An overflow gives inf or NaN, which no test accepts.
            for _, symbols in tree.chunks(piece.packed, piece.length):
                stack, batches = tree.replayed(symbols, stack, self.spheres)
                for tips in batches:
                    self._check(leaves_of(tips, self.skip_open), tick)
        return first, stack, piece.start + piece.length

    def _check(self, cells: list[Array], tick: Callable[[], None]) -> None:
        exempt = self.spheres[len(cells) - 1].outside(cells[-1])
        exempt |= cones.inside(self.capped, self.spheres[0], cells[0])
        if self.mirrored:
            exempt |= self.spheres[0].has_mirror_image(cells[0])
        cells = [rows[~exempt] for rows in cells]
        step = max(_LEAST_LEAVES, _ENTRIES_A_TICK // self.core.size)
        for start in range(0, len(cells[0]), step):
            tick()
            some = [rows[start : start + step] for rows in cells]
            if not all_pass(self.core, self.spheres, some, self.power, self.bound):
                raise CertificateError(LEAF_FAILS)
