"""The core as a sum of splits, for order four or more: far fewer rows than the whole program has.

A split parts the modes in two, with product vectors V and W, and takes a share U of the core,
flattened that way. If the block

    [[A, -U], [-Uᴴ, B]]

is positive semidefinite, its Cholesky factor writes U as a product of two halves. The forms of A in
V and of B in W bound their squared norms. With k splits, each form is held to 1/k on unit product
vectors, over the complex numbers with the help of further blocks, and the shares to their sum.
"""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array, real_if_possible
from tensornorms._core.workers import Workers
from tensornorms._engines.pinned.descent import Descent
from tensornorms._engines.pinned.program import (
    Pinnable,
    Point,
    low_mixtures,
    nearest_product,
    span_of,
    spread_cuts,
)
from tensornorms._engines.sos.cone import Cone, square_views
from tensornorms._prepare.offers import Proved
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import rounding
from tensornorms._proof.multilinear import adjoint
from tensornorms._proof.records import Split, Splits
from tensornorms._proof.splits import splits_bound
from tensornorms._proof.squares import Ring

# Over the complex numbers, each half has at most so many blocks, one for each partial transpose.
_MOST_CUTS = 8
# At most so many ways to part the modes are compared. A high order has exponentially many.
_MOST_COMPARED_SPLITS = 500
# A split is used only if it has at most this multiple of the fewest rows of any.
_MOST_ROWS_RATIO = 1.3

Modes = tuple[int, ...]


def splits_for(shape: Sequence[int], count: int) -> list[Modes]:
    """The first side of up to `count` splits with few rows, each as unlike the others as can be."""
    modes, size = range(len(shape)), math.prod(shape)
    counts = sorted(range(1, len(shape) - 2), key=lambda k: abs(2 * k + 2 - len(shape)))
    sides = ((0, *more) for k in counts for more in itertools.combinations(modes[1:], k))
    rows = {
        side: math.prod(shape[k] for k in side)
        for side in itertools.islice(sides, _MOST_COMPARED_SPLITS)
    }
    rows = {side: own + size // own for side, own in rows.items()}
    left = [
        side
        for side in sorted(rows, key=rows.__getitem__)
        if rows[side] <= _MOST_ROWS_RATIO * min(rows.values())
    ]

    def crowding(side: Modes) -> float:
        distances = (len(set(side) ^ set(other)) for other in chosen)
        return float(sum(0.5 ** min(distance, len(shape) - distance) for distance in distances))

    chosen: list[Modes] = []
    while left and len(chosen) < count:
        chosen.append(min(left, key=crowding))
        left.remove(chosen[-1])
    return chosen


def block_sizes(core: Array, splits: Sequence[Modes]) -> list[int]:
    """The orders of the program's blocks."""
    sizes = []
    for first in splits:
        sides = _sides(core, first)
        rows = [math.prod(core.shape[mode] for mode in side) for side in sides]
        sizes.append(sum(rows))
        for side, own in zip(sides, rows, strict=True):
            sizes += [own] * (_cut_count(core, side) - 1)
    return sizes


def _sides(core: Array, first: Modes) -> tuple[Modes, Modes]:
    return first, tuple(mode for mode in range(core.ndim) if mode not in first)


def _cut_count(core: Array, side: Modes) -> int:
    return min(1 << (len(side) - 1), _MOST_CUTS) if core.dtype.kind == "c" else 1


class _Half(NamedTuple):
    """One side of a split: its `modes`, its `cone`, and where its blocks after the first are."""

    modes: Modes
    cone: Cone
    further: range


class _Term(NamedTuple):
    """One split: where its joint block is, and its two halves."""

    joint: int
    left: _Half
    right: _Half


class SplitSum(Pinnable):
    """The blocks for these `splits`, each given by its first side, of the core over `value`."""

    def __init__(
        self,
        reduction: Reduction,
        splits: Sequence[Modes],
        value: float,
        rng: np.random.Generator,
        workers: Workers,
    ) -> None:
        core = reduction.core
        self._reduction, self._entries, self.value = reduction, real_if_possible(core), value
        self._sizes = block_sizes(core, splits)
        self._terms: list[_Term] = []
        count = 0
        for first in splits:
            joint, count, halves = count, count + 1, []
            for side in _sides(core, first):
                shape = (*(core.shape[mode] for mode in side), 1)
                ring = Ring(shape, core.dtype.kind == "c", False, (1,) * len(side))
                cuts = spread_cuts(len(side), _cut_count(core, side))
                halves.append(_Half(side, Cone(ring, cuts), range(count, count + len(cuts) - 1)))
                count += len(cuts) - 1
            self._terms.append(_Term(joint, *halves))
        numbers, unit = self._numbers(), 1 / len(splits) / len(self._terms[0].left.cone.sizes)
        self.descent = Descent(
            self._sizes, numbers, np.ones(len(numbers)), self._start(), unit, rng, workers
        )

    def _pins(self, points: Sequence[Point]) -> list[Array]:
        pins = []
        for _, *halves in self._terms:
            left, right = (
                [
                    [cone.monomials_at([p[k] for k in modes], cut) for p in points]
                    for cut in cone.splits
                ]
                for modes, cone, _ in halves
            )
            joint = [
                np.append(v.conj(), w) / math.sqrt(2)
                for v, w in zip(left[0], right[0], strict=True)
            ]
            pins += [joint, *([v.conj() for v in own] for own in left[1:] + right[1:])]
        return [span_of(own, n, self._entries) for own, n in zip(pins, self._sizes, strict=True)]

    def bound(self, shifts: Array) -> float:
        return self.value * sum(math.prod(self._norms(term, shifts)) for term in self._terms)

    def proof(self, factors: list[Array], shifts: Array) -> Proved:
        core, terms = self._reduction.core, []
        for term in self._terms:
            joint, left, right = factors[term.joint], term.left, term.right
            rows, (first, second) = left.cone.sizes[0], self._norms(term, shifts)
            halves = self.value * joint[:rows, :rows], -joint[rows:, :rows].conj()
            shaped = (
                np.array(half.reshape(*own.cone.ring.sizes, rows), core.dtype, order="C")
                for half, own in zip(halves, (left, right), strict=True)
            )
            further = [joint[:rows, :0], *(factors[b] for b in left.further)]
            own = left.cone.squares(self.value * first, further, self.value, core)
            further = [joint[rows:, rows:].conj(), *(factors[b] for b in right.further)]
            squares = own, right.cone.squares(second, further, 1.0, core)
            terms.append(Split(left.modes, (next(shaped), next(shaped)), squares))
        proof = Splits(tuple(terms))
        return self._reduction.proved(
            proof, splits_bound(core, proof, rounding.HEADROOM, self.descent.workers)
        )

    def starts(self, count: int, rng: np.random.Generator) -> list[Point]:
        (_, left, right), found = self._terms[0], []
        places, rows = np.argsort(left.modes + right.modes), left.cone.sizes[0]
        for mixture in low_mixtures(self.descent, count, rng, self._reduction.core):
            vectors = nearest_product(mixture[:rows].reshape(left.cone.ring.sizes))
            vectors += nearest_product(mixture[rows:].conj().reshape(right.cone.ring.sizes))
            found.append([vectors[place] for place in places])
        return list(found)

    def _norms(self, term: _Term, shifts: Array) -> list[float]:
        """The bounds on the two halves."""
        own = 1 / len(self._terms) + shifts[term.joint]
        return [math.sqrt(own + shifts[list(half.further)].sum()) for half in term[1:]]

    def _numbers(self) -> Array:
        """A constraint for each entry of the core, for its conjugate, and for each monomial."""
        core, flat = self._entries, np.empty(sum(n * n for n in self._sizes), np.int64)
        blocks, count = square_views(flat, self._sizes), 2 * core.size
        places = np.arange(core.size).reshape(core.shape)
        for joint, left, right in self._terms:
            block, rows = blocks[joint], left.cone.sizes[0]
            block[:rows, rows:] = places.transpose(left.modes + right.modes).reshape(rows, -1)
            block[rows:, :rows] = block[:rows, rows:].T + core.size
            for half, own in ((left, block[:rows, :rows]), (right, block[rows:, rows:].T)):
                targets = [own, *(blocks[b] for b in half.further)]
                for target, numbers in zip(
                    targets, half.cone.blocks(half.cone.numbers), strict=True
                ):
                    target[...] = numbers + count
                count += half.cone.ring.length
        return flat

    def _start(self) -> Array:
        core, flat = self._entries, np.zeros(sum(n * n for n in self._sizes), self._entries.dtype)
        blocks, share = square_views(flat, self._sizes), 1 / len(self._terms)
        for joint, left, right in self._terms:
            block, rows = blocks[joint], left.cone.sizes[0]
            matrix = core.transpose(left.modes + right.modes).reshape(rows, -1)
            block[:rows, rows:] = matrix * (-share / self.value)
            block[rows:, :rows] = adjoint(block[:rows, rows:])
            for half, own in ((left, block[:rows, :rows]), (right, block[rows:, rows:])):
                for target in [own, *(blocks[b] for b in half.further)]:
                    np.fill_diagonal(target, share / len(half.cone.sizes))
        return flat
