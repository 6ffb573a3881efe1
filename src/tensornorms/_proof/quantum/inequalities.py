"""The inequalities about product states, in rational arithmetic on enclosures.

docs/proofs.md derives each. The solver makes its claims with them too, from wider enclosures.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.multilinear import adjoint
from tensornorms._proof.quantum.enclosures import RoundedOperator, hermitian
from tensornorms._proof.quantum.records import Mixture, Root
from tensornorms._proof.rationals import Range

# The verdict "entangled" must still hold after 4e·I is added to H, where e is the error that the
# data shows by its negative eigenvalues, its trace and its asymmetry.
_ERROR_MULTIPLE = 4
# An error e above this shows that the data was rounded. A smaller one may come of double precision.
_VISIBLE = 1e-11
# Rounded data is tested for ending after each of these numbers of decimals.
_DECIMALS = range(3, 11)
# A number ends after n decimals if rounding it there changes it by less than this.
_DECIMAL_ATOL = 1e-15
# The verdict "separable" may need at most this share of white noise. With enough, every state is.
MAX_NOISE = 0.1


def measure(overlap: Fraction, mass: Range) -> Range:
    """The geometric measure, if `overlap` were the spectral norm of a ket of this squared norm."""
    return Range(max(1 - overlap**2 / mass.low, Fraction(0)), 1 - overlap**2 / mass.high)


def attained(operator: RoundedOperator, sign: int, factors: Sequence[Array]) -> Fraction:
    """A lower bound on the product maximum of sign·H: its value on one product state."""
    value = min(sign * end for end in operator.expectation(factors))
    masses = zip(*map(operator.mass, factors), strict=True)
    return min(value / math.prod(ends) for ends in masses)


def offset(operator: RoundedOperator, sign: int, root: Root) -> Fraction:
    """The product maximum of sign·H is at most scale·‖L‖σ² plus this."""
    columns = root.tensor.reshape(operator.size, -1)
    weights = np.full(columns.shape[1], root.scale, dtype=float)
    return operator.defect(sign, root.shift, weights, [columns]) - Fraction(root.shift)


def ball_ratio(dims: Sequence[int]) -> int:
    """The N for which εI + Δ is separable whenever N‖Δ‖² ≤ ε², in the Frobenius norm."""
    return math.prod(dims) // max(dims)


def is_covered(operator: RoundedOperator, mixture: Mixture) -> bool:
    """Whether the spare identity makes the mixture's error separable."""
    defect = operator.defect(1, mixture.shift, mixture.weights, mixture.factors)
    ratio = ball_ratio([len(factor) for factor in mixture.factors])
    return mixture.spare >= 0 and ratio * defect**2 <= Fraction(mixture.spare) ** 2


def threshold_below(operator: RoundedOperator, mixture: Mixture) -> Fraction:
    """A lower bound on the noise threshold, if the mixture `is_covered`."""
    added = max(Fraction(mixture.shift) + Fraction(mixture.spare), Fraction(0))
    trace = operator.trace().low
    return trace / (trace + operator.size * added)


def threshold_above(operator: RoundedOperator, tensor: Array, norm: Fraction) -> Fraction:
    """An upper bound on the noise threshold, if `norm` bounds the spectral norm of `tensor`."""
    mass, size = operator.mass(tensor), operator.size
    value = operator.expectation([tensor.reshape(size, -1)]).low
    slope = value / operator.trace().high - mass.high / size
    return min((norm**2 - mass.low / size) / slope, Fraction(1)) if slope > 0 else Fraction(1)


def entangled_below(operator: RoundedOperator, data: Array) -> Fraction:
    """The threshold below which entanglement cannot be put down to the errors that `data` shows.

    Up to there, ρ mixed with noise is proved positive semidefinite, and so a state.
    """
    values, vectors = np.linalg.eigh(hermitian(data))
    negativity = operator.defect(1, 0.0, values.clip(0), [vectors])
    asymmetry = float(np.linalg.norm(data - adjoint(data))) / 2 if data.ndim == 2 else 0.0
    trace = operator.trace().low
    error = negativity + abs(trace - 1) + Fraction(asymmetry)
    if error > _VISIBLE:  # The data is rounded, perhaps by more than happens to show.
        error = max(error, _last_decimal(data) / 2)
    return trace / (trace + _ERROR_MULTIPLE * operator.size * error)


def _last_decimal(data: Array) -> Fraction:
    """The place after which no entry has a digit, if that is one of `_DECIMALS`; else zero."""
    parts = data.view(float)
    fitting = (n for n in _DECIMALS if np.abs(parts - parts.round(n)).max() < _DECIMAL_ATOL)
    return next((Fraction(1, 10**n) for n in fitting), Fraction(0))
