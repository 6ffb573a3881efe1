"""The observed entries in the form that a fit works on: scaled, and with their modes sorted."""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._input.observed import Observed
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import rounding
from tensornorms._proof.multilinear import essential


class Sorted:
    """The observed entries over 2^exponent, and as `target` and `mask` with their modes sorted."""

    def __init__(self, observed: Observed) -> None:
        self.exponent = rounding.exponent_of(observed.values)
        self.data = rounding.scaled(observed.values, -self.exponent)
        self.reduction = Reduction.plain(self.data)
        self.target = self.reduction.core
        self.mask = np.ascontiguousarray(essential(observed.mask.transpose(self.reduction.order)))

    def unsorted(self, tensor: Array) -> Array:
        """A tensor of the target's shape, in that of the data."""
        order = self.reduction.order
        whole = tensor.reshape([self.data.shape[mode] for mode in order])
        return np.array(whole.transpose(np.argsort(order)), order="C")

    def atoms(self, weights: Array, factors: Sequence[Array]) -> Atoms:
        """Terms for the data's modes, as atoms for the target's."""
        ordered = [factors[mode] for mode in self.reduction.order]
        dropped = len(ordered) - self.target.ndim
        first = math.prod(ordered[:dropped], start=ordered[dropped])
        return Atoms(weights, [first, *ordered[dropped + 1 :]])

    def terms(self, atoms: Atoms) -> tuple[Array, list[Array]]:
        """The atoms for the data's modes, heaviest first, with weights that scale back exactly."""
        weights = rounding.scaled(rounding.scaled(atoms.weights, self.exponent), -self.exponent)
        order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
        factors = self.reduction.expand([factor[:, order] for factor in atoms.factors])
        return weights[order], [np.array(factor, order="C") for factor in factors]
