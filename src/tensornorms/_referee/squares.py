"""A sum of squares: expand it, and charge what is left of the identity to the bound.

The entries of the vectors x₀, x₁, … are variables, numbered 0, 1, … throughout. Over the complex
numbers, the conjugate of variable i is variable -1 - i. A monomial is a sorted tuple of variables,
and a polynomial maps its monomials to their coefficients.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.records import Squares
from tensornorms._referee.balls import Ball, Balls, enclosed, flint, gram, norm_above
from tensornorms._referee.hypotheses import (
    COMPLEX,
    amount,
    are_between,
    is_symmetric,
    numbers,
    require,
)

Monomial = tuple[int, ...]
Polynomial = defaultdict[Monomial, Ball]

# The format allows a degree of at most 24 in each vector, 4,096 monomials in a block, and 2²⁶
# entries in the Gram matrices of all blocks together.
MAX_DEGREE, MAX_ROWS, MAX_ENTRIES = 24, 4096, 2**26


def squares_bound(core: Array, squares: Squares) -> Ball:
    """σ² ≤ γ² + ‖r‖, where ‖r‖ is the Euclidean norm of the coefficients of the polynomial

        r = (‖v‖² - γ² Π‖xⱼ‖^(2kⱼ)) Π‖xⱼ‖^(2(pⱼ - kⱼ)) + Σ ‖mᵀL‖².

    The vector v = T(x₀, x₁, …, ·) has degree kⱼ in xⱼ. If T is symmetric, one vector serves for
    all modes, by Banach's theorem. Each block has monomials m of degree pⱼ in xⱼ and its conjugate.
    """
    require(core.ndim >= 2, "a sum of squares needs a tensor of order two or more")
    is_complex, gamma = core.dtype == COMPLEX, amount("the bound of the squares", squares.bound)
    if squares.symmetric:
        require(
            is_symmetric(core), "the sum of squares is for a symmetric core, and this one is not"
        )
        vectors, powers = [range(len(core))], [core.ndim - 1]
    else:
        ends = itertools.accumulate(core.shape[:-1], initial=0)
        vectors, powers = [range(*pair) for pair in itertools.pairwise(ends)], [1] * (core.ndim - 1)
    _check_degrees(squares, vectors, powers, is_complex)

    r = _polynomial([((), -gamma * gamma)])
    r = _times_squared_lengths(r, vectors, powers, is_complex)
    of_modes = vectors * (core.ndim - 1) if squares.symmetric else vectors
    rows = enclosed(core).reshape(-1, core.shape[-1])
    v = _polynomial(zip(itertools.product(*of_modes), rows, strict=True))
    _add_squares(r, list(v), np.stack(list(v.values())), is_complex)
    r = _times_squared_lengths(r, vectors, _less(squares.degrees, powers), is_complex)
    for conjugated, factor in zip(squares.conjugated, squares.factors, strict=True):
        plain = _monomials(vectors, _less(squares.degrees, conjugated))
        barred = [_conjugate(beta, is_complex) for beta in _monomials(vectors, conjugated)]
        m = [alpha + beta for alpha in plain for beta in barred]
        _add_squares(r, m, numbers("a block", factor, [len(m), None], core.dtype), is_complex)
    return (gamma * gamma + norm_above(np.fromiter(r.values(), object))).upper().sqrt()


def _check_degrees(
    squares: Squares, vectors: Sequence[range], powers: Sequence[int], is_complex: bool
) -> None:
    """Check that every term of r has the same degrees, and that there are not too many terms."""
    degrees, none = squares.degrees, [0] * len(vectors)
    fits = are_between(powers, degrees, [MAX_DEGREE] * len(vectors))
    require(fits, "the degrees of the sum of squares do not fit the core")
    fits = all(are_between(none, g, degrees if is_complex else none) for g in squares.conjugated)
    require(fits, "the conjugated degrees of the sum of squares do not fit the core")
    rows = [_count(vectors, _less(degrees, g)) * _count(vectors, g) for g in squares.conjugated]
    fits = [np.shape(factor)[:-1] for factor in squares.factors] == [(n,) for n in rows]
    require(fits, "the factors of the sum of squares have the wrong shapes")
    longest, entries = max([_count(vectors, degrees), *rows]), sum(n * n for n in rows)
    require(
        longest <= MAX_ROWS and entries <= MAX_ENTRIES,
        f"the sum of squares exceeds the limit of {MAX_ROWS} rows a block"
        f" or {MAX_ENTRIES} entries in all",
    )


def _monomials(vectors: Sequence[range], degrees: Sequence[int]) -> list[Monomial]:
    """The monomials of these degrees: lexicographic in each vector, the last vector fastest."""
    each = map(itertools.combinations_with_replacement, vectors, degrees)
    return [sum(parts, ()) for parts in itertools.product(*each)]


def _count(vectors: Sequence[range], degrees: Sequence[int]) -> int:
    """How many `_monomials` there are."""
    return math.prod(math.comb(len(x) + p - 1, p) for x, p in zip(vectors, degrees, strict=True))


def _conjugate(monomial: Monomial, is_complex: bool) -> Monomial:
    return tuple(-1 - variable for variable in monomial) if is_complex else monomial


def _polynomial(terms: Iterable[tuple[Monomial, Ball]]) -> Polynomial:
    """The sum of these terms, each a product of variables in any order and its coefficient."""
    total: Polynomial = defaultdict(flint.acb)
    for variables, coefficient in terms:
        monomial = tuple(sorted(variables))
        total[monomial] = coefficient + total[monomial]
    return total


def _add_squares(total: Polynomial, m: Sequence[Monomial], factor: Balls, is_complex: bool) -> None:
    """Add ‖mᵀL‖² = Σ (LLᴴ)[a, b] · m[a] · conj(m[b]) to the `total`."""
    conjugates = [_conjugate(monomial, is_complex) for monomial in m]
    for left, row in zip(m, gram(factor), strict=True):
        for right, coefficient in zip(conjugates, row, strict=True):
            total[tuple(sorted(left + right))] += coefficient


def _times_squared_lengths(
    polynomial: Polynomial, vectors: Sequence[range], powers: Sequence[int], is_complex: bool
) -> Polynomial:
    """The polynomial times Π‖xⱼ‖^(2·powers[j])."""
    for vector, power in zip(vectors, powers, strict=True):
        moduli = [(i, *_conjugate((i,), is_complex)) for i in vector]
        for _ in range(power):
            pairs = itertools.product(polynomial.items(), moduli)
            polynomial = _polynomial((m + modulus, c) for (m, c), modulus in pairs)
    return polynomial


def _less(left: Sequence[int], right: Sequence[int]) -> list[int]:
    return [p - q for p, q in zip(left, right, strict=True)]
