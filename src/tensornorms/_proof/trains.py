"""Enclosing a tensor train's Frobenius norm, and its value at a product vector, core by core.

Rounding errors are carried in the order of Hermitian matrices, where A ⪯ B means that B - A is
positive semidefinite. Bounding them entry by entry would cost a factor for each site. The results
are rationals, since the norm of a long train may lie far outside double precision.
"""

import decimal
import math
import sys
from collections.abc import Iterable, Sequence
from fractions import Fraction

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof import rounding
from tensornorms._proof.multilinear import adjoint
from tensornorms._proof.rationals import Range, rational, rounded
from tensornorms._proof.records import Train

# An entry of a core may have been rounded so many times on its way from the caller's object: to
# double precision, by the weights of its two bonds, and by the norm that is stored beside it.
INPUT_ROUNDINGS = 8


def normalised(train: Train) -> Train:
    """The same tensor, with the largest real or imaginary part of each core in [½, 1)."""
    exponents = [rounding.exponent_of(np.ascontiguousarray(core)) for core in train.cores]
    cores = (rounding.scaled(core, -e) for core, e in zip(train.cores, exponents, strict=True))
    # A power whose exponent is one of NumPy's integers would wrap around.
    return Train(tuple(cores), int(train.exponent) + sum(exponents))


def merged(cores: Sequence[Array]) -> Array:
    """One core for these neighbouring sites. The first site's index runs slowest."""
    product = cores[0]
    for core in cores[1:]:
        product = product.reshape(-1, len(core)) @ core.reshape(len(core), -1)
    return product.reshape(len(cores[0]), -1, cores[-1].shape[2])


def dominating(errors: Array) -> Array:
    """A diagonal D with -D ⪯ E ⪯ D for each Hermitian E whose moduli are within `errors`.

    This is Gershgorin's theorem for E scaled by any positive weights. The roots of the diagonal
    keep a small row from being charged for a large one.
    """
    weights = np.sqrt(np.einsum("...ii->...i", errors) + rounding.TINY)
    sums = (errors @ (1 / weights)[..., None])[..., 0]
    return np.asarray(rounding.above(weights * sums, errors.shape[-1] + 2))


def mass(train: Train, headroom: float = 1.0) -> Range:
    """An enclosure of the squared Frobenius norm of a normalised train."""
    if not all(core.any() for core in train.cores):
        return Range(Fraction(0), Fraction(0))
    return _carried(((core, np.abs(core), 0) for core in train.cores), train.exponent, headroom)


def squared_value(train: Train, vectors: Sequence[Array], headroom: float = 1.0) -> Range:
    """An enclosure of |⟨x₁ ⊗ … ⊗ xₙ, T⟩|² for a normalised train, and vectors of length near 1."""
    matrices = (
        (x.conj()[None] @ core, np.abs(x)[None] @ np.abs(core), len(x))
        for core, x in zip(train.cores, vectors, strict=True)
    )
    return _carried(matrices, train.exponent, headroom)


def attained(train: Train, vectors: Sequence[Array], headroom: float = 1.0) -> Fraction:
    """A lower bound on ‖T‖σ²: |⟨x₁ ⊗ … ⊗ xₙ, T⟩|² / Π‖xⱼ‖²."""
    lengths = product_above([rounding.norm_above(x, headroom=headroom) for x in vectors], headroom)
    return squared_value(train, vectors, headroom).low / lengths**2


def squared_distance(train: Train, other: Train, headroom: float = 1.0) -> Fraction:
    """An upper bound on ‖T - S‖², for trains of one shape and one exponent.

    The difference is a train too. Its cores are block diagonal, with one core of each on the
    diagonal, between the row (1, -1) and the column (1, 1).
    """
    cores = []
    for own, theirs in zip(train.cores, other.cores, strict=True):
        core = np.pad(own, ((0, len(theirs)), (0, 0), (0, theirs.shape[2])))
        core[len(own) :, :, own.shape[2] :] = theirs
        cores.append(core)
    row, column = (np.array(end, cores[0].dtype) for end in ([[[1, -1]]], [[[1]], [[1]]]))
    return mass(normalised(Train((row, *cores, column), train.exponent)), headroom).high


def overlap(train: Train, vectors: Sequence[Array]) -> tuple[complex, int]:
    """⟨x₁ ⊗ … ⊗ xₙ, T⟩ as a number and a power of two, with no account of rounding."""
    row, exponent = np.ones(1, train.cores[0].dtype), train.exponent
    for core, x in zip(train.cores, vectors, strict=True):
        row = row @ (x.conj() @ core)
        shift = rounding.exponent_of(row)
        row, exponent = rounding.scaled(row, -shift), exponent + shift
    return row.item(), exponent


def product_above(factors: Sequence[float], headroom: float = 1.0) -> Fraction:
    """An upper bound on a product of positive numbers, whatever its size."""
    mantissa, exponent = 1.0, 0
    for factor in factors:
        mantissa, shift = math.frexp(mantissa * factor)
        exponent += shift
    return rational(rounding.above(mantissa, len(factors), headroom)) * Fraction(2) ** exponent


def root(squared: Fraction, towards: float) -> float:
    """√squared as a double, rounded towards zero or infinity."""
    bounds = root_range(squared)
    bound = bounds.high if towards else bounds.low
    return (
        math.nextafter(math.inf, towards)
        if bound > sys.float_info.max
        else rounded(bound, towards or -math.inf)
    )


def root_range(squared: Fraction) -> Range:
    """An enclosure of √squared, to some sixty bits."""
    half = (squared.numerator.bit_length() - squared.denominator.bit_length()) // 2 - 64
    unit = Fraction(2) ** half
    whole = math.isqrt(math.floor(squared / unit**2))
    return Range(whole * unit, (whole + bool(squared)) * unit)


def log_of(number: Fraction) -> float:
    """About the natural logarithm, or a huge negative number for zero. No bound rests on it."""
    if not number:
        return -1e15
    shift = number.numerator.bit_length() - number.denominator.bit_length()
    return math.log(number / Fraction(2) ** shift) + shift * math.log(2)


def log2_range(number: Fraction) -> Range:
    """An enclosure of the logarithm to base two of a positive number.

    The decimal module rounds its quotients and its logarithms correctly. Here each has 40 digits.
    """
    shift = number.numerator.bit_length() - number.denominator.bit_length()
    mantissa, context = math.floor(number / Fraction(2) ** (shift - 128)), decimal.Context(40)
    centre = Fraction(context.divide(context.ln(mantissa), context.ln(2))) + shift - 128
    return Range(centre - Fraction(1, 10**30), centre + Fraction(1, 10**30))


def log_measure(overlap: Range) -> tuple[float, float]:
    """An interval for -log₂ of a number in this range, which is at most one. It rounds outwards."""
    most = rounded(-log2_range(overlap.low).low, math.inf) if overlap.low else math.inf
    return max(rounded(-log2_range(overlap.high).high, -math.inf), 0.0), most


def _carried(cores: Iterable[tuple[Array, Array, int]], exponent: int, headroom: float) -> Range:
    """Enclose Eₙ, where E₀ = 1 and Eⱼ = Σₐ Gₐᴴ Eⱼ₋₁ Gₐ over the slices Gₐ of core j.

    Each core comes with a bound on the moduli of the terms that made it, and their number. The map
    from Eⱼ₋₁ to Eⱼ keeps the order ⪯, so it is applied to one matrix below E and to one above.
    """
    ends, exponent = np.ones((2, 1, 1)), 2 * exponent
    for core, moduli, terms in cores:
        count = len(core) * (core.shape[1] + 1) + 2 * (terms + INPUT_ROUNDINGS) + 2
        errors = rounding.error(count, core, headroom) * _passed(np.abs(ends), moduli)
        ends = _passed(ends, core)
        ends = (ends + adjoint(ends)) / 2
        np.einsum("eii->ei", ends)[...] += dominating(errors) * [[-1], [1]]
        shift = rounding.exponent_of(np.ascontiguousarray(ends))
        ends, exponent = rounding.scaled(ends, -shift), exponent + shift
    low, high = (rational(end) * Fraction(2) ** exponent for end in ends.real.ravel())
    return Range(max(low, Fraction(0)), high)


def _passed(matrices: Array, core: Array) -> Array:
    """Σₐ Gₐᴴ M Gₐ for each matrix M of a stack."""
    columns = core.reshape(-1, core.shape[2])
    images = matrices @ core.reshape(len(core), -1)
    return np.asarray(adjoint(columns) @ images.reshape(len(matrices), *columns.shape))
