"""The few sums that the inequalities need, enclosed in double precision, rounding included."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof import rounding
from tensornorms._proof.multilinear import adjoint, khatri_rao
from tensornorms._proof.rationals import Range, rational

# Product vectors are formed in batches of about this many entries, which bounds the memory in use.
_BATCH_ENTRIES = 2**20


def hermitian(data: Array) -> Array:
    """The Hermitian part of a matrix, or |ψ⟩⟨ψ| for a vector."""
    return np.outer(data, data.conj()) if data.ndim == 1 else (data + adjoint(data)) / 2


def _column_batches(size: int, count: int) -> list[slice]:
    """Ranges of `count` columns of length `size`, of which each takes little memory."""
    step = max(_BATCH_ENTRIES // size, 1)
    return [slice(start, start + step) for start in range(0, count, step)]


class RoundedOperator:
    """Sums over the Hermitian operator H, of order `size`, with the margins of `rounding`.

    K is the factors' Khatri–Rao product. Each entry of H counts as two multiply-adds.
    """

    def __init__(self, data: Array, headroom: float = 1.0) -> None:
        self.size, self._headroom = len(data), headroom
        self._matrix, self._moduli = hermitian(data), hermitian(np.abs(data))

    def trace(self) -> Range:
        """tr H."""
        return self._range(math.fsum(self._matrix.diagonal().real), np.trace(self._moduli), 3)

    def expectation(self, factors: Sequence[Array]) -> Range:
        """tr KᴴHK."""
        columns = khatri_rao(factors)
        moduli = np.abs(columns)
        value = math.fsum((columns.conj() * (self._matrix @ columns)).real.sum(axis=0))
        magnitude = np.vdot(moduli, self._moduli @ moduli)
        return self._range(value, magnitude, 2 * (self.size + len(factors)) + 3)

    def mass(self, array: Array) -> Range:
        """The squared Frobenius norm of any array."""
        return rounded_mass(array, self._headroom)

    def defect(self, sign: int, shift: float, weights: Array, factors: Sequence[Array]) -> Fraction:
        """An upper bound on the Frobenius norm of sign·H + shift·I - K diag(weights) Kᴴ."""
        identity = np.eye(self.size)
        rest = sign * self._matrix + shift * identity
        magnitude = self._moduli + abs(shift) * identity
        for some in _column_batches(self.size, len(weights)):
            columns = khatri_rao([factor[:, some] for factor in factors])
            moduli = np.abs(columns)
            rest -= (columns * weights[some]) @ adjoint(columns)
            magnitude += (moduli * np.abs(weights[some])) @ moduli.T
        slack = rounding.error(len(weights) + 2 * len(factors) + 4, rest, self._headroom)
        return rational(rounding.norm_above(np.abs(rest) + slack * magnitude, None, self._headroom))

    def _range(self, value: float, magnitude: float, count: int) -> Range:
        return _around(value, rounding.error(count, self._matrix, self._headroom) * magnitude)


def rounded_mass(array: Array, headroom: float = 1.0) -> Range:
    """The squared Frobenius norm of a complex array, whose entries may have been rounded once."""
    value = math.fsum((array.real**2 + array.imag**2).ravel())
    return _around(value, rounding.error(2, array, headroom) * value)


def _around(value: float, slack: float) -> Range:
    centre, radius = rational(value), rational(slack + rounding.TINY)
    return Range(centre - radius, centre + radius)
