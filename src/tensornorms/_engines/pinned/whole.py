"""The sum of squares γ² - ‖core(x₁, …, ·)‖², with a row for each monomial of x₁, …, x_{d-1}."""

import math
from collections.abc import Sequence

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
)
from tensornorms._engines.sos.cone import Cone
from tensornorms._prepare import symmetry
from tensornorms._prepare.offers import Proved
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import rounding
from tensornorms._proof.multilinear import adjoint, contract
from tensornorms._proof.records import Squares
from tensornorms._proof.squares import squares_bound

# Of a symmetric core's maximisers, only those that repeat one vector are zeros of the polynomial.
# A maximiser is pinned if repeating its first vector lowers the value by less than this share.
_REPEATED_SHARE = 1e-9


class Whole(Pinnable):
    """The blocks of `cone`, for the core over `value`. They are real if its entries are."""

    def __init__(
        self,
        reduction: Reduction,
        cone: Cone,
        value: float,
        rng: np.random.Generator,
        workers: Workers,
    ) -> None:
        self._reduction, self._cone, self.value = reduction, cone, value
        self._lifted = cone.lifted(cone.ring.coefficients(real_if_possible(reduction.core)))
        unit = 1 / len(cone.sizes)
        self.descent = Descent(
            cone.sizes, cone.numbers, cone.scales, self._start(), unit, rng, workers
        )

    def _pins(self, points: Sequence[Point]) -> list[Array]:
        cone, core = self._cone, self._reduction.core
        if cone.ring.symmetric:
            values = (np.linalg.norm(contract(core, [p[0]] * (core.ndim - 1))) for p in points)
            attained = (np.linalg.norm(contract(core, p[:-1])) for p in points)
            triples = zip(points, values, attained, strict=True)
            points = [p for p, own, best in triples if own > best * (1 - _REPEATED_SHARE)]
        return [
            span_of([cone.monomials_at(p, split).conj() for p in points], size, self._lifted)
            for split, size in zip(cone.splits, cone.sizes, strict=True)
        ]

    def bound(self, shifts: Array) -> float:
        return self.value * math.sqrt(1 + shifts.sum())

    def squares(self, factors: list[Array], shifts: Array) -> Squares:
        """The record, as yet unchecked."""
        return self._cone.squares(self.bound(shifts), factors, self.value, self._reduction.core)

    def proof(self, factors: list[Array], shifts: Array) -> Proved:
        squares = self.squares(factors, shifts)
        bound = squares_bound(
            self._reduction.core, squares, rounding.HEADROOM, self.descent.workers
        )
        return self._reduction.proved(squares, bound)

    def starts(self, count: int, rng: np.random.Generator) -> list[Point]:
        core, ring = self._reduction.core, self._cone.ring
        found: list[Point] = []
        for mixture in low_mixtures(self.descent, count, rng, core):
            tensor = self._cone.unlifted(mixture)
            if ring.symmetric:
                tensor = tensor[symmetry.orbits(len(core), core.ndim - 1)]
            vectors = nearest_product(tensor.reshape(core.shape[:-1]))
            found.append([*vectors, contract(core, vectors).conj()])
        return found

    def _start(self) -> Array:
        start = self._cone.identity.astype(self._lifted.dtype)
        lifted = self._lifted / self.value
        self._cone.blocks(start)[0][...] -= lifted @ adjoint(lifted)
        return start
