"""The head of a large mode: how low a bound a search of it can prove, and the tensor to search.

T has order three, with Gram matrices Γ₁ and Γ₂ in its first two modes. The head is the first mode's
`count` leading singular vectors, and G is Γ₂ less the head's share of it. A search can prove any γ
with γ²I ≻ G + T(w)T(w)ᴴ for all the head's unit w outside the caps. `_proof.head` checks it.
"""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array, gaussian
from tensornorms._proof import head, rounding
from tensornorms._proof.cones import cones_of
from tensornorms._proof.multilinear import adjoint, mode_gram
from tensornorms._proof.records import Cap, Head, Tree
from tensornorms._proof.sphere import Sphere
from tensornorms._proof.structure import MAX_TAIL

# `reach` ascends from so many random starts, for so many sweeps. It needs only a few right digits.
_REACH_STARTS, _REACH_SWEEPS = 24, 40
# The head's own inequalities get this relative margin, to allow for their rounding.
_ROUNDING_SHARE = 1e-5
# The orthonormal basis is shrunk by this share, so that its norm is provably at most one.
_BASIS_SHRINK_SHARE = 1e-11
_NO_TREE = Tree(1.0, False, 0, np.empty(0, np.uint8))


class HeadAndTail:
    """`tensor`, cut into the head of `count` slices and the tail. `grams` are Γ₁ and Γ₂."""

    def __init__(self, tensor: Array, grams: Sequence[Array], count: int) -> None:
        self.tensor, self._gram, self.sphere = tensor, grams[1], Sphere(count, tensor.itemsize // 8)
        vectors = np.linalg.eigh(grams[0])[1][:, : -count - 1 : -1]
        self.basis = np.ascontiguousarray(adjoint(vectors)) * (1 - _BASIS_SHRINK_SHARE)
        self._slices = np.tensordot(self.basis, tensor, 1)
        self._values, self._axes = np.linalg.eigh(self._gram - mode_gram(self._slices, 1))
        self.tail = math.sqrt(
            max(self._values[-1], 0.0) + _ROUNDING_SHARE * np.trace(grams[0]).real / 100
        )
        self.work = 1e6 + self.sphere.parts**2 * (
            _REACH_STARTS * _REACH_SWEEPS * self._slices.size / 5
            + 300 * (len(tensor) ** 2 + len(self._gram) ** 2)
        )

    def allows(self, bound: float) -> bool:
        """Whether the tail alone stays below this bound."""
        return self.tail <= MAX_TAIL * bound

    def reach(
        self, caps: Sequence[Cap], bound: float, rng: np.random.Generator
    ) -> tuple[float, Array]:
        """About the least γ that a search could prove, and the first mode's vectors that set it.

        Alternating ascents are pushed out of the `caps`, whose cones are those for `bound`.
        """
        slices, dtype = self._slices, self._slices.dtype
        shell = Head(bound, self.tail, self.basis, self.basis, slices, _NO_TREE)
        cones = cones_of(caps if self.allows(bound) else (), self.sphere, shell)
        tail = (self._axes * self._values) @ adjoint(self._axes)
        points, rows = (gaussian(rng, (_REACH_STARTS, n), slices) for n in slices.shape[:2])
        for _ in range(_REACH_SWEEPS):
            points = _units(points)
            for cone in cones:
                points = _outside(points, cone[1:].view(dtype), cone[0])
            fibres = (_units(rows) @ slices).swapaxes(0, 1)  # For each start, T(·, y, ·).
            images = (points[:, None] @ fibres)[:, 0]
            charged = _units(rows) @ tail
            squares = (np.abs(images) ** 2).sum(axis=1) + (charged * _units(rows).conj()).sum(
                axis=1
            ).real
            # This is T(·, ·, z), with z not of length one.
            partners = images.conj() @ slices.swapaxes(1, 2)
            rows = (np.einsum("sk,ksm->sm", points, partners) + charged).conj()
            reached, points = points, (fibres @ images.conj()[:, :, None])[:, :, 0].conj()
        order = np.argsort(-squares)
        return math.sqrt(squares[order[0]]), reached[order] @ self.basis

    def head(self, bound: float) -> Head | None:
        """The record for this bound, as yet with no tree; None if rounding leaves no room."""
        room = bound**2 * (1 - _ROUNDING_SHARE) - self._values
        weight = np.ascontiguousarray(adjoint(self._axes / np.sqrt(room * (1 - _ROUNDING_SHARE))))
        core = head.weighted(self.tensor, self.basis, weight)
        found = Head(bound, self.tail, self.basis, weight, core, _NO_TREE)
        return found if head.holds(self.tensor, found, self._gram, rounding.HEADROOM) else None


def _units(rows: Array) -> Array:
    return np.asarray(rows / (np.linalg.norm(rows, axis=1, keepdims=True) + 1e-300))


def _outside(points: Array, axis: Array, cosine: float) -> Array:
    """The unit points, each moved to the nearest one that is not within the cone."""
    length = np.linalg.norm(axis)
    if cosine >= length:
        return points
    axis, cosine = axis / length, cosine / length
    overlaps = (points @ axis.conj())[:, None]
    across = _units(points - overlaps * axis)
    edge = cosine * np.sign(overlaps) * axis + math.sqrt(1 - cosine**2) * across
    return np.where(np.abs(overlaps) > cosine, edge, points)
