"""The linear maps of a chain's program, for a stack of links that have the same shape."""

import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.lazy import imported
from tensornorms._engines.chain.hermitian import add_congruence, hermitian
from tensornorms._engines.pinned.program import spread_cuts
from tensornorms._proof.chain import transposed
from tensornorms._proof.multilinear import adjoint

_MOST_BLOCKS = 8  # A link over the complex numbers has at most so many blocks, whatever its sites.


class LinkShape(NamedTuple):
    """A link whose sites have these `sizes`, between bonds of the sizes `before` and `after`.

    Its matrices are complex if its entries are. Real entries may still be meant `over_complex`.
    """

    before: int
    sizes: tuple[int, ...]
    after: int
    is_complex: bool
    over_complex: bool

    @property
    def rows(self) -> int:
        """The order of the link's form."""
        return math.prod(self.sizes) * self.after

    @property
    def blocks(self) -> int:
        """The number of its positive semidefinite blocks, the untransposed one included."""
        return min(2 ** len(self.sizes), _MOST_BLOCKS) if self.over_complex else 1

    @property
    def equations(self) -> int:
        """The number of real coordinates of its form."""
        return self._coordinates(self.rows)

    @property
    def unknowns(self) -> int:
        """The number of real coordinates of its two ellipsoids."""
        return self._coordinates(self.before) + self._coordinates(self.after)

    def _coordinates(self, order: int) -> int:
        return order**2 if self.is_complex else order * (order + 1) // 2


class LinkStack:
    """The `links` with these numbers. `matrices` has their cores, with the left bond as rows.

    The ellipsoids of all bonds lie end to end in one vector, as coordinates from the `offsets` on.
    A form is given by its *coefficients*: the coordinates of its matrix or, over the real numbers,
    of the part of it that real product vectors see.
    """

    def __init__(self, shape: LinkShape, links: Array, matrices: Array, offsets: Array) -> None:
        self.shape, self.links, self.matrices = shape, links, matrices
        self.before, self.after, self._space = (
            hermitian(order, shape.is_complex) for order in (shape.before, shape.after, shape.rows)
        )
        self.inputs = offsets[links, None] + np.arange(self.before.size)
        self.outputs = offsets[links + 1, None] + np.arange(self.after.size)
        ways = spread_cuts(len(shape.sizes) + 1, shape.blocks)  # The bond is never transposed.
        self.cuts = [sum(bit << site for site, bit in enumerate(way[1:])) for way in ways]
        places = np.arange(shape.rows**2).reshape(shape.rows, -1)
        self._turned = [self._space.permuted(self.turned(places, cut)) for cut in self.cuts]
        self._averaging = None if shape.over_complex else self._orbits(places)

    def turned(self, matrices: Array, cut: int) -> Array:
        """The matrices, transposed in the sites of this cut."""
        return transposed(matrices, self.shape.sizes, cut)

    def repeated(self, ellipsoids: Array) -> Array:
        """I ⊗ Q for each matrix Q on the right bond."""
        count = self.shape.rows // self.shape.after
        whole = np.eye(count)[:, None, :, None] * ellipsoids[:, None, :, None, :]
        return np.asarray(whole.reshape(len(ellipsoids), self.shape.rows, -1))

    def images(self, bonds: Array) -> Array:
        """AᴴQA for each link, with the matrix Q that `bonds` has on its left."""
        return np.asarray(
            adjoint(self.matrices) @ self.before.matrices(bonds[self.inputs]) @ self.matrices
        )

    def forms(self, bonds: Array) -> Array:
        """X = I ⊗ Qⱼ - AᴴQⱼ₋₁A for each link."""
        return self.repeated(self.after.matrices(bonds[self.outputs])) - self.images(bonds)

    def marginals(self, duals: Array) -> Array:
        """The trace of each matrix over its sites, which leaves a matrix on the right bond."""
        after = self.shape.after
        split = duals.reshape(len(duals), self.shape.rows // after, after, -1, after)
        return np.asarray(np.einsum("naiak->nik", split))

    def pull(self, duals: Array, bonds: Array) -> None:
        """Add to `bonds` the adjoint of `forms`, applied to these matrices."""
        bonds[self.outputs] += self.after.coordinates(self.marginals(duals))
        carried = self.matrices @ duals @ adjoint(self.matrices)
        bonds[self.inputs] -= self.before.coordinates(carried)

    def total(self, blocks: Array) -> Array:
        """The form Σ Zᵇ^Γ that each link's blocks add up to."""
        return np.asarray(sum(self.turned(blocks[:, b], cut) for b, cut in enumerate(self.cuts)))

    def spread(self, duals: Array) -> Array:
        """The adjoint of `total`."""
        return np.stack([self.turned(duals, cut) for cut in self.cuts], axis=1)

    def coefficients(self, forms: Array) -> Array:
        """The coefficients of each form."""
        return self._averaged(self._space.coordinates(forms), axis=1)

    def with_coefficients(self, coefficients: Array) -> Array:
        """The adjoint of `coefficients`, which is the least matrix that has them."""
        own = coefficients if self._averaging is None else coefficients @ self._averaging
        return self._space.matrices(own)

    def seen(self, forms: Array) -> Array:
        """The part of each form that product vectors see."""
        return (
            forms if self._averaging is None else self.with_coefficients(self.coefficients(forms))
        )

    def form_matrices(self) -> Array:
        """For each link, the matrix that takes its two ellipsoids to its form's coefficients."""
        space, before = self._space, self.before
        matrices = np.zeros((len(self.links), space.size, self.shape.unknowns))
        add_congruence(matrices[:, :, : before.size], adjoint(self.matrices), before, space)
        matrices *= -1
        # In I ⊗ Q, each coordinate of Q comes once for each index of the sites.
        numbers = np.zeros((self.shape.after,) * 2, int)
        numbers[self.after.rows, self.after.columns] = before.size + np.arange(self.after.size)
        sites, bonds = np.divmod([space.rows, space.columns], self.shape.after)
        own = np.flatnonzero(sites[0] == sites[1])
        matrices[:, own, numbers[bonds[0, own], bonds[1, own]]] = 1.0
        return self._averaged(matrices, axis=1)

    def weighing_matrices(self, weights: Array) -> Array:
        """For each link, the matrix of Y → Σ (Wᵇ Y^Γ Wᵇ)^Γ, which acts on coefficients."""
        total = np.zeros((len(weights), self._space.size, self._space.size))
        for b, turned in enumerate(self._turned):
            add_congruence(total, weights[:, b], turned, turned)
        return self._averaged(self._averaged(total, axis=1), axis=2)

    def weighing_roots(self, factors: Array) -> Array:
        """Matrices J such that JᵀJ are the `weighing_matrices`, if each W is FFᴴ."""
        size = self._space.size
        parts = np.zeros((*factors.shape[:2], size, size))
        for b, turned in enumerate(self._turned):
            add_congruence(parts[:, b], adjoint(factors[:, b]), turned, self._space)
        return self._averaged(parts.reshape(len(parts), -1, size), axis=2)

    def _orbits(self, places: Array) -> Any:
        """A sparse matrix whose orthonormal rows span the forms that no transposition changes."""
        least = np.minimum(places, places.T)
        for site in range(len(self.shape.sizes)):
            least = np.minimum(least, self.turned(least, 1 << site))
        space = self._space
        _, orbits, sizes = np.unique(least[space.rows, space.columns], False, True, True)
        entries = sizes[orbits] ** -0.5, (orbits, np.arange(space.size))
        return imported("scipy.sparse").csr_array(entries)

    def _averaged(self, coordinates: Array, axis: int) -> Array:
        if self._averaging is None:
            return coordinates
        moved = np.moveaxis(coordinates, axis, 0)
        rows: Array = self._averaging @ moved.reshape(len(moved), -1)
        return np.moveaxis(rows.reshape(-1, *moved.shape[1:]), 0, axis)


class Merging(NamedTuple):
    """The `first` link has so many sites, and each later one so many `sites`, or what is left."""

    first: int
    sites: int


def link_shapes(
    sizes: Sequence[int], bonds: Sequence[int], merging: Merging, fields: tuple[bool, bool]
) -> list[LinkShape]:
    """The links of a train. `bonds` includes both ends, and `fields` ends each `LinkShape`."""
    ends = [0, *range(merging.first, len(sizes), merging.sites), len(sizes)]
    return [
        LinkShape(bonds[first], tuple(sizes[first:end]), bonds[end], *fields)
        for first, end in itertools.pairwise(ends)
    ]
