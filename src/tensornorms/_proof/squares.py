"""Checking a sum of squares: expand it, and charge what is left of the identity to the bound."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._core.lazy import cached_property
from tensornorms._core.workers import ALONE, Workers
from tensornorms._proof import monomials, rounding
from tensornorms._proof.monomials import Degrees
from tensornorms._proof.multilinear import adjoint, is_symmetric
from tensornorms._proof.records import Squares

# A block of a sum of squares has at most this many monomials: the order of its Gram matrix.
MAX_ROWS = 4096
# The polynomials have at most this degree in each vector. With the limit on rows, that keeps each
# multinomial coefficient below 2⁵³, and so exact.
MAX_DEGREE = 24
# A check runs through at most this many Gram entries and coefficients, over all its terms.
MAX_ENTRIES = 2**26
# A check uses several threads only if its identity has at least this many monomials. A smaller one
# is too short for them to gain any time.
_SHARED_FROM = 2**15


@dataclass(frozen=True)
class Ring:
    """Polynomials of degree 2·degrees[j] in vector j, for a core of this shape and field.

    The vectors are those of all modes but the last; a symmetric core gets one vector for them all.
    """

    shape: tuple[int, ...]
    is_complex: bool
    symmetric: bool
    degrees: Degrees

    @property
    def sizes(self) -> tuple[int, ...]:
        """The length of each vector."""
        return self.shape[: 1 if self.symmetric else -1]

    @property
    def powers(self) -> Degrees:
        """The degree of core(x₁, …, ·) in each vector."""
        return (len(self.shape) - 1,) if self.symmetric else (1,) * len(self.sizes)

    @property
    def plain(self) -> Degrees:
        """The `conjugated` degrees of a polynomial with no conjugate."""
        return (0,) * len(self.sizes)

    @cached_property
    def length(self) -> int:
        """The number of monomials."""
        if self.is_complex:
            return monomials.count(self.sizes, self.degrees) ** 2
        return monomials.count(self.sizes, [2 * p for p in self.degrees])

    def rows(self, conjugated: Degrees) -> int:
        """How many monomials m = x^α x̄^β have the degrees `conjugated` in x̄."""
        own = _minus(self.degrees, conjugated)
        return monomials.count(self.sizes, own) * monomials.count(self.sizes, conjugated)

    def weights(self, conjugated: Degrees) -> Array:
        """The integers c with Σ c·|m|² = 1 on the unit spheres."""
        own = _minus(self.degrees, conjugated)
        return np.kron(*(monomials.multiplicities(self.sizes, p) for p in (own, conjugated)))

    def numbers(self, conjugated: Degrees) -> Array:
        """Entry (a, b) numbers the monomial m_a · conj(m_b)."""
        if not self.is_complex:
            return monomials.products(self.sizes, self.degrees, self.degrees)
        table = monomials.products(self.sizes, _minus(self.degrees, conjugated), conjugated)
        in_x, in_conjugate = table[:, None, None, :], table.T[None, :, :, None]
        numbers = in_x * monomials.count(self.sizes, self.degrees) + in_conjugate
        return np.reshape(numbers, (table.size, table.size))

    @property
    def lift_count(self) -> int:
        """The number of monomials x^β in `lifts`."""
        return monomials.count(self.sizes, _minus(self.degrees, self.powers))

    def entries(self, rows: Sequence[int]) -> int:
        """The Gram entries and coefficients that checking blocks with these `rows` runs through."""
        lifted = monomials.count(self.sizes, self.powers) ** 2 + self.length
        return sum(n * n + self.length for n in rows) + self.lift_count * lifted

    def lifts(self) -> tuple[Array, Array]:
        """Raise ‖core(x)‖² to the full degrees as Σ c_β ‖x^β core(x)‖²: return rows[:, β] and c."""
        extra = _minus(self.degrees, self.powers)
        rows = monomials.products(self.sizes, self.powers, extra)
        return rows, monomials.multiplicities(self.sizes, extra)

    def coefficients(self, core: Array) -> Array:
        """The matrix C with core(x₁, …, ·) = Σ monomial(x) · C[monomial]."""
        if self.symmetric:
            return monomials.coefficients(core, core.ndim - 1)
        return core.reshape(-1, core.shape[-1])


def ring_of(core: Array, proof: Squares) -> Ring:
    """The ring that `proof` works in, once its degrees and shapes are found to fit the core."""
    ring = Ring(core.shape, core.dtype.kind == "c", proof.symmetric, proof.degrees)
    if proof.symmetric and not is_symmetric(core):
        raise CertificateError("the sum of squares is for a symmetric core, and this one is not")
    if not _between(ring.powers, ring.degrees, [MAX_DEGREE] * len(ring.sizes)):
        raise CertificateError("the degrees of the sum of squares do not fit the core")
    most = ring.degrees if ring.is_complex else ring.plain
    if not all(_between(ring.plain, conjugated, most) for conjugated in proof.conjugated):
        raise CertificateError("the conjugated degrees of the sum of squares do not fit the core")
    rows = [ring.rows(conjugated) for conjugated in proof.conjugated]
    if [factor.shape[:-1] for factor in proof.factors] != [(n,) for n in rows]:
        raise CertificateError("the factors of the sum of squares have the wrong shapes")
    if max([ring.rows(ring.plain), *rows]) > MAX_ROWS or ring.entries(rows) > MAX_ENTRIES:
        raise CertificateError(
            f"the sum of squares exceeds the limit of {MAX_ROWS} rows a block"
            f" or {MAX_ENTRIES} entries in all"
        )
    return ring


def squared_terms(ring: Ring, core: Array, proof: Squares) -> Iterator[tuple[Array, int, Array]]:
    """Yield (numbers, c, L): the terms c·‖mᵀL‖² that should add up to bound² on the spheres."""
    plain, coefficients = ring.numbers(ring.plain), ring.coefficients(core)
    rows, weights = ring.lifts()
    for lifted, weight in zip(rows.T, weights, strict=True):
        yield plain[np.ix_(lifted, lifted)], int(weight), coefficients
    for conjugated, factor in zip(proof.conjugated, proof.factors, strict=True):
        yield ring.numbers(conjugated), 1, factor


def squares_bound(
    core: Array, proof: Squares, headroom: float = 1.0, workers: Workers = ALONE
) -> float:
    """Bound ‖core‖σ² by bound² + ‖r‖₂, where r has the coefficients of the identity's defect."""
    ring = ring_of(core, proof)

    @ieee
    def expanded(task: tuple[tuple[Array, int, Array], bool]) -> Array:
        """The coefficients of one term, or of the same term in absolute values."""
        (numbers, weight, factor), is_absolute = task
        factor = np.abs(factor) if is_absolute else factor
        with np.errstate(all="ignore"):  # An overflow makes the bound infinite or NaN.
            return weight * monomials.totals(numbers, factor @ adjoint(factor), ring.length)

    diagonal = np.diagonal(ring.numbers(ring.plain))
    magnitude = monomials.totals(diagonal, proof.bound**2 * ring.weights(ring.plain), ring.length)
    defect, summands, longest = -magnitude, np.ones(ring.length), 0
    terms = squared_terms(ring, core, proof)
    workers = workers if ring.length >= _SHARED_FROM else ALONE
    while some := list(itertools.islice(terms, workers.parts)):
        parts = workers.map(expanded, list(itertools.product(some, (False, True))))
        defect, magnitude = sum(parts[::2], defect), sum(parts[1::2], magnitude)
        for numbers, _, factor in some:
            summands += np.bincount(numbers.ravel(), minlength=ring.length)
            longest = max(longest, factor.shape[1])
    slack = rounding.error(longest + int(summands.max()) + 4, core, headroom) * magnitude
    residual = rounding.norm_above(np.abs(defect) + slack, headroom=headroom)
    return float(rounding.above(math.sqrt(proof.bound**2 + residual), 3, headroom))


def _minus(left: Degrees, right: Degrees) -> Degrees:
    return tuple(p - q for p, q in zip(left, right, strict=True))


def _between(low: Sequence[int], values: Sequence[int], high: Sequence[int]) -> bool:
    return len(values) == len(low) and all(
        a <= p <= b for a, p, b in zip(low, values, high, strict=True)
    )
