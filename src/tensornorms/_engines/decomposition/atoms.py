"""Weighted rank-one tensors, and ways to make do with fewer of them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.multilinear import adjoint

# An eigenvalue of the atoms' Gram matrix below this share of the largest marks a linear dependence.
_NULL_EIGENVALUE_SHARE = 1e-13


class Atoms(NamedTuple):
    """Atom r is weights[r] times the outer product of the factors' unit columns r."""

    weights: Array
    factors: list[Array]

    @classmethod
    def of(cls, weights: Array, factors: Sequence[Array]) -> "Atoms":
        """The same atoms as with these factors, whose columns may have any length."""
        norms = [np.maximum(np.linalg.norm(factor, axis=0), 1e-60) for factor in factors]
        units = [factor / norm for factor, norm in zip(factors, norms, strict=True)]
        return cls(weights * math.prod(norms), units)

    def only(self, chosen: Array) -> "Atoms":
        """The atoms that an index or a mask chooses."""
        return Atoms(self.weights[chosen], [factor[:, chosen] for factor in self.factors])

    def plus(self, other: "Atoms") -> "Atoms":
        """These atoms and the others, in as many modes as these have."""
        factors = [np.hstack(pair) for pair in zip(self.factors, other.factors, strict=False)]
        return Atoms(np.append(self.weights, other.weights), factors)

    def cosines(self, other: "Atoms") -> Array:
        """The inner product of each atom, a row, with each other one, in as many modes."""
        pairs = zip(self.factors, other.factors, strict=False)
        product: Array = np.prod([adjoint(own) @ theirs for own, theirs in pairs], axis=0)
        return product

    def pruned(self, closeness: float, share: float) -> "Atoms":
        """Merge each atom into the heaviest that is this close; drop those that are light.

        The dropped atoms weigh `share` of the whole at most.
        """
        atoms = self.only(np.argsort(-self.weights, kind="stable"))
        cosines = np.abs(atoms.cosines(atoms))
        heirs = (cosines >= np.minimum(closeness, cosines.diagonal())).argmax(axis=0)
        weights = np.bincount(heirs, atoms.weights, len(heirs))
        rising = np.argsort(weights, kind="stable")
        kept = rising[np.cumsum(weights[rising]) > share * weights.sum()]
        return Atoms(weights, atoms.factors).only(kept[::-1])

    def independent_weights(self) -> Array:
        """Weights with the same sum of atoms, no greater total, and zeros for dependent atoms.

        This is Carathéodory's reduction: move along each null vector until a weight vanishes.
        """
        values, vectors = np.linalg.eigh(self.cosines(self).real)
        weights, null = (
            self.weights.copy(),
            vectors[:, values < _NULL_EIGENVALUE_SHARE * values[-1]].T,
        )
        while len(null):
            direction = null[0] if null[0].sum() >= 0 else -null[0]
            gone = int(np.argmax(direction / (weights + 1e-300)))
            weights = np.maximum(weights - direction * (weights[gone] / direction[gone]), 0.0)
            pivot = int(np.abs(null[:, gone]).argmax())
            null = np.delete(
                null - np.outer(null[:, gone] / null[pivot, gone], null[pivot]), pivot, 0
            )
            weights[gone] = null[:, gone] = 0.0
        return weights
