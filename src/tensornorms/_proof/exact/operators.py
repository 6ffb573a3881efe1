"""The sums behind the proofs about product states, in balls."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof.exact.arithmetic import MAX_OPERATIONS, PRECISION
from tensornorms._proof.exact.balls import enclosed, flint, norm_above, product
from tensornorms._proof.multilinear import khatri_rao
from tensornorms._proof.quantum.enclosures import Range, column_batches
from tensornorms._proof.quantum.records import (
    ExtremeCertificate,
    QuantumCertificate,
    ThresholdCertificate,
)

_BITS = 160


def check_affordable(claim: QuantumCertificate) -> None:
    """Decline a check whose products of matrices would take too long."""
    size = math.prod(claim.dims)
    columns = len(claim.mixture.weights) if isinstance(claim, ThresholdCertificate) else 0
    is_ket = isinstance(claim, ExtremeCertificate) and claim.root is None
    if not is_ket and (operations := size**2 * (columns + 2 * size)) > MAX_OPERATIONS:
        raise ValueError(
            f"an exact check would take about {operations:.0e} operations, over the limit of"
            f" {MAX_OPERATIONS:.0e}: it is for small proofs, so check this one without exact"
        )


class BallOperator:
    """The twin of `RoundedOperator`."""

    def __init__(self, data: Array) -> None:
        self.size = len(data)
        with PRECISION, flint.ctx.workprec(_BITS):
            entries = _widened(data)
            self._matrix = (
                np.outer(entries, entries.conj())
                if data.ndim == 1
                else (entries + entries.conj().T) / 2
            )

    def trace(self) -> Range:
        with PRECISION, flint.ctx.workprec(_BITS):
            return ends(self._matrix.diagonal().sum().real)

    def expectation(self, factors: Sequence[Array]) -> Range:
        with PRECISION, flint.ctx.workprec(_BITS):
            columns = khatri_rao(list(map(enclosed, factors)))
            return ends((columns.conj() * product(self._matrix, columns)).sum().real)

    def mass(self, array: Array) -> Range:
        return ball_mass(array)

    def defect(self, sign: int, shift: float, weights: Array, factors: Sequence[Array]) -> Fraction:
        with PRECISION, flint.ctx.workprec(_BITS):
            rest = self._matrix * sign + enclosed(shift * np.eye(self.size))
            for some in column_batches(self.size, len(weights)):
                columns = khatri_rao([enclosed(factor[:, some]) for factor in factors])
                rest -= product(columns * enclosed(weights[some]), columns.conj().T)
            return ends(norm_above(rest)).high


def ball_mass(array: Array) -> Range:
    """The squared Frobenius norm."""
    with PRECISION, flint.ctx.workprec(_BITS):
        entries = _widened(array)
        return ends((entries * entries.conj()).sum().real)


def ends(number: Any) -> Range:
    """The ends of a real ball, exactly."""
    ball = flint.arb(number)
    if not ball.is_finite():
        raise CertificateError("the certificate's numbers overflow")
    pairs = (part.man_exp() for part in (ball.mid(), ball.rad()))
    centre, radius = (int(digits) * Fraction(2) ** int(exponent) for digits, exponent in pairs)
    return Range(centre - radius, centre + radius)


def _widened(array: Array) -> Array:
    """An entry may have been rounded once on its way to double precision, or have underflowed."""
    underflow = flint.arb(0, 2.0**-1000)
    return np.asarray(enclosed(array) * flint.arb(1, 2.0**-53) + flint.acb(underflow, underflow))
