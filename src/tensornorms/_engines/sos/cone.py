"""Gram matrices of sums of squares: their two projections, and the proof that they give."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.lazy import cached_property
from tensornorms._prepare import symmetry
from tensornorms._proof import monomials, rounding
from tensornorms._proof.monomials import Degrees
from tensornorms._proof.multilinear import adjoint, khatri_rao
from tensornorms._proof.records import Squares
from tensornorms._proof.squares import Ring, squares_bound


def splits_of(ring: Ring) -> list[Degrees]:
    """The `conjugated` degrees of each block. A split and its mirror give the same squares."""
    if not ring.is_complex:
        return [ring.plain]
    every = itertools.product(*(range(p + 1) for p in ring.degrees))
    return [b for b in every if b <= tuple(p - q for p, q in zip(ring.degrees, b, strict=True))]


def eigen_work(rows: int, is_complex: bool) -> float:
    """The modelled work of one step of ADMM on a block, most of it an eigendecomposition."""
    return 3e4 + (2.5 if is_complex else 1) * rows**2 * (90 + 0.2 * rows)


class Cone:
    """Hermitian blocks X_b stand for the polynomial Σ_b mᵀ X_b conj(m), with m the monomials.

    Each monomial is scaled by the root of its weight, so an identity block is 1 on the spheres.
    """

    def __init__(self, ring: Ring, splits: list[Degrees] | None = None) -> None:
        self.ring, self.splits = ring, splits or splits_of(ring)
        self._roots = [np.sqrt(ring.weights(split)) for split in self.splits]
        self.sizes = [len(root) for root in self._roots]
        self.numbers = np.concatenate([ring.numbers(split).ravel() for split in self.splits])
        self.scales = np.concatenate([np.outer(root, root).ravel() for root in self._roots])
        self.identity = np.concatenate([np.eye(n).ravel() for n in self.sizes]) / len(self.sizes)
        self._rows, weights = ring.lifts()
        self._lift = np.sqrt(weights) / self._roots[0][self._rows]

    @cached_property
    def _counts(self) -> Array:
        return monomials.totals(self.numbers, self.scales**2, self.ring.length)

    def blocks(self, flat: Array) -> list[Array]:
        """Views of the blocks that lie end to end in `flat`."""
        return square_views(flat, self.sizes)

    def smallest(self, flat: Array) -> Array:
        """The blocks of least Frobenius norm that give the same polynomial as `flat`."""
        polynomial = monomials.totals(self.numbers, self.scales * flat, self.ring.length)
        same: Array = self.scales * (polynomial / self._counts)[self.numbers]
        return same

    def lifted(self, coefficients: Array) -> Array:
        """The U for which the first block UUᴴ stands for ‖core(x₁, …, ·)‖² on the spheres."""
        lifts = self._rows.shape[1]
        matrix = np.zeros((self.sizes[0], lifts, coefficients.shape[1]), coefficients.dtype)
        matrix[self._rows, np.arange(lifts)] = self._lift[:, :, None] * coefficients[:, None]
        return matrix.reshape(len(matrix), -1)

    def lowered(self, matrix: Array) -> Array:
        """The adjoint of `lifted`."""
        lifts = self._rows.shape[1]
        entries = matrix.reshape(len(matrix), lifts, -1)[self._rows, np.arange(lifts)]
        coefficients: Array = np.einsum("rb,rbz->rz", self._lift, entries)
        return coefficients

    def unlifted(self, scaled: Array) -> Array:
        """A multiple of the monomials of the core's own degrees, from the first block's."""
        multiples = scaled[self._rows] / self._roots[0][self._rows]
        return np.asarray(multiples[:, np.linalg.norm(multiples, axis=0).argmax()])

    def monomials_at(self, vectors: Sequence[Array], split: Degrees) -> Array:
        """The scaled monomials m of a block, at these unit vectors. Then m has length one."""
        own = (p - q for p, q in zip(self.ring.degrees, split, strict=True))
        parts = [symmetry.monomials_at(x, p) for x, p in zip(vectors, own, strict=False)]
        parts += [symmetry.monomials_at(x.conj(), q) for x, q in zip(vectors, split, strict=False)]
        values = khatri_rao([part[:, None] for part in parts])[:, 0]
        return np.asarray(values * self._roots[self.splits.index(split)])

    def squares(self, bound: float, factors: Sequence[Array], scale: float, like: Array) -> Squares:
        """The record for blocks scale²·FFᴴ, with a factor F for each, and of the type of `like`."""
        pairs = zip(self._roots, factors, strict=True)
        own = tuple(np.multiply(scale * root[:, None], f, dtype=like.dtype) for root, f in pairs)
        return Squares(bound, self.ring.symmetric, self.ring.degrees, tuple(self.splits), own)

    def shortfall(self, flat: Array) -> float:
        """How much of the identity the blocks need, in all, to be positive semidefinite."""
        return float(-sum(np.linalg.eigvalsh(block)[0] for block in self.blocks(flat)))

    def proof(self, core: Array, squared: float, flat: Array) -> tuple[Squares, float]:
        """The proof and its bound, from blocks that stand for `squared` - ‖core(x₁, …, ·)‖²."""
        factors = []
        for block in self.blocks(flat):
            values, vectors = np.linalg.eigh(block)
            squared -= values[0]
            factors.append(vectors[:, 1:] * np.sqrt(values[1:] - values[0]))
        proof = self.squares(math.sqrt(max(squared, 0.0)), factors, 1.0, core)
        return proof, squares_bound(core, proof, rounding.HEADROOM)


def square_views(flat: Array, sizes: list[int]) -> list[Array]:
    """Views of square matrices of these `sizes` that lie end to end in `flat`."""
    ends = itertools.accumulate(n * n for n in sizes)
    return [flat[end - n * n : end].reshape(n, n) for n, end in zip(sizes, ends, strict=True)]


def positive_part(flat: Array, sizes: list[int]) -> Array:
    """The nearest positive semidefinite matrix to each block."""
    nearest = np.empty_like(flat)
    for block, out in zip(square_views(flat, sizes), square_views(nearest, sizes), strict=True):
        values, vectors = np.linalg.eigh(block)
        first = np.searchsorted(values, 0)
        factor = vectors[:, first:] * np.sqrt(values[first:])
        np.matmul(factor, adjoint(factor), out=out)
    return nearest
