"""What the certificates about product states claim.

H is the Hermitian part of the data, or |ψ⟩⟨ψ| for a ket. Its order D is the product of the parties'
sizes. With τ = tr H, the state is ρ = H/τ, and ρ(t) = tρ + (1 - t)I/D. The noise threshold is the
largest t ≤ 1 for which ρ(t) is separable.
"""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof.quantum.records import (
    ExtremeCertificate,
    Mixture,
    QuantumCertificate,
    ThresholdCertificate,
)
from tensornorms._proof.records import Train
from tensornorms._referee import short, trains
from tensornorms._referee.balls import (
    Ball,
    Balls,
    as_passed,
    enclosed,
    exponent_of,
    flint,
    gram,
    inner,
    largest,
    norm_above,
    plus_identity,
    power_of_two,
    product,
    product_vectors,
    squared_norm,
)
from tensornorms._referee.chains import train_bound
from tensornorms._referee.cost import afford, proof_operations, train_operations
from tensornorms._referee.evidence import proved_bound
from tensornorms._referee.hypotheses import (
    COMPLEX,
    amount,
    amounts,
    are_between,
    checked,
    factors_of,
    number,
    numbers,
    require,
)
from tensornorms._referee.trees import OnCells

MAX_NOISE = 0.1  # The verdict "separable" may need at most this share of white noise.
_NOT_ATTAINED = "the product state misses its end of the interval"
_SHORT = "the bound on the norm does not give its end of the interval"
_NOT_PROVED = "the proof does not reach the bound on the norm"


def product_maximum_below(operator: Balls, factors: Sequence[Balls]) -> Ball:
    """max ⟨v|H|v⟩ over unit product vectors is at least ⟨v|H|v⟩ / ‖v‖² for any product vector."""
    v = product_vectors(factors)
    return inner(v, product(operator, v)).real / squared_norm(v)


def product_maximum_above(operator: Balls, root: Balls, norm: Ball, c: Ball, g: Ball) -> Ball:
    """max ⟨v|H|v⟩ ≤ gB² - c + ‖H + cI - gLLᴴ‖, provided that g ≥ 0 and ‖L‖σ ≤ B."""
    defect = plus_identity(operator, c) - gram(root.reshape(len(operator), -1)) * g
    return g * norm * norm - c + norm_above(defect)


def threshold_above(operator: Balls, root: Balls, norm: Ball) -> Ball:
    """The threshold is at most (B² - w) / (tr Wρ - w), provided that τ > 0 and ‖L‖σ ≤ B.

    Here W = LLᴴ and w = tr W / D. Unless tr Wρ > w, the bound is 1.
    """
    columns = root.reshape(len(operator), -1)
    w = squared_norm(columns) / len(operator)
    slope = inner(columns, product(operator, columns)).real / _trace(operator) - w
    return (norm * norm - w) / slope if slope > 0 else flint.arb(1)


def separating_shift(operator: Balls, dims: Sequence[int], mixture: Mixture) -> Ball:
    """H + aI is separable for a = max(c + ε, 0), if H + cI = Σ pᵢPᵢ + Δ with √N‖Δ‖ ≤ ε.

    The pᵢ ≥ 0 weigh product projectors Pᵢ, and N is D over the size of the largest party.
    """
    c, epsilon = number("the mixture", mixture.shift), amount("the mixture", mixture.spare)
    weights = amounts("the weights", mixture.weights)
    states = product_vectors(factors_of(mixture.factors, dims, len(weights), COMPLEX))
    defect = plus_identity(operator, c) - product(states * weights, states.conj().T)
    n = len(operator) // int(max(dims))
    require(n * squared_norm(defect) <= epsilon * epsilon, "the mixture misses the state")
    return largest([c + epsilon])


def visible_error(data: Array, operator: Balls) -> Ball:
    """e ≥ ‖H - F‖ + |τ - 1| + ‖M - Mᴴ‖/2 for the data M and some F ⪰ 0, so that H + eI ⪰ 0.

    Floating point proposes F, from the eigenvalues of H that are positive. If e exceeds 10⁻¹¹ and
    the data ends at decimal n, for the least such n from 3 to 10, then e is at least 10⁻ⁿ/2.
    """
    values, vectors = np.linalg.eigh(operator.astype(complex))
    columns = enclosed(vectors)
    semidefinite = product(columns * enclosed(np.maximum(values, 0)), columns.conj().T)
    error = norm_above(operator - semidefinite) + abs(_trace(operator) - 1)
    if data.ndim == 2:
        error += norm_above(enclosed(data) - enclosed(data.conj().T)) / 2
    parts = np.stack([data.real, data.imag])
    ends = [n for n in range(3, 11) if np.abs(parts - parts.round(n)).max() < 1e-15]
    return largest([error, flint.arb(10) ** -ends[0] / 2]) if ends and error > 1e-11 else error


def check_quantum(data: Array, claim: QuantumCertificate, on_cells: OnCells) -> None:
    """Check that lower ≤ the quantity ≤ upper for this matrix or flat ket, and any verdict."""
    are_sizes = all(isinstance(size, int | np.integer) and size > 0 for size in claim.dims)
    require(are_sizes and len(claim.dims) >= 2, "the certificate is not for two or more parties")
    checked("the data", data, [math.prod(claim.dims)] * (1 if np.ndim(data) == 1 else 2), COMPLEX)
    ends = number("the interval", claim.lower), number("the interval", claim.upper)
    match claim:
        case ExtremeCertificate(quantity="geometric_measure"):
            _check_measure(data, claim, *ends, on_cells)
        case ExtremeCertificate(quantity="product_maximum" | "product_minimum"):
            _check_extreme(data, claim, *ends, on_cells)
        case ThresholdCertificate(quantity="noise_threshold" | "separability"):
            _check_threshold(data, claim, *ends, on_cells)
        case _:
            raise CertificateError("the quantity is unknown")


def check_train_quantum(train: Train, claim: QuantumCertificate) -> None:
    """Check the intervals for a train's geometric measure, and for -log₂ of its overlap."""
    if not isinstance(claim, ExtremeCertificate) or claim.quantity != "geometric_measure":
        raise CertificateError("the only quantity of a train is its geometric measure")
    trains.check_form("the train", train, COMPLEX)
    fits = are_between(train.shape, claim.dims, train.shape) and len(claim.dims) >= 2
    require(fits, "the parties are not the train's sites, or not two or more")
    afford(train_operations(train))
    lower, upper = number("the interval", claim.lower), number("the interval", claim.upper)
    cores = trains.cores_of(train)
    mass = trains.squared_norm(cores)
    require(mass > 0, "the ket is zero")
    value = trains.attained_value(cores, factors_of(claim.factors, train.shape, 1, COMPLEX))
    norm = train_bound(train, COMPLEX, claim.proof)
    _check_overlap(value * value / mass, norm * norm / mass, claim, lower, upper)


def _check_overlap(
    least: Ball, most: Ball, claim: ExtremeCertificate, lower: Ball, upper: Ball
) -> None:
    """The claims about 1 - Λ and -log₂ Λ, provided that least ≤ Λ ≤ most. Also 0 < Λ ≤ 1."""
    require(upper >= 1 or 1 - upper <= least, _NOT_ATTAINED)
    require(lower <= 0 or most <= 1 - lower, _SHORT)
    if claim.log_ends is None:
        return
    require(len(claim.log_ends) == 2, "the logarithm's interval does not have two ends")
    low, high = claim.log_ends
    name, two = "the logarithm's interval", flint.arb(2)
    require(high == math.inf or two ** -number(name, high) <= least, _NOT_ATTAINED)
    require(number(name, low) <= 0 or most <= two ** -number(name, low), _SHORT)


def _check_measure(
    data: Array, claim: ExtremeCertificate, lower: Ball, upper: Ball, on_cells: OnCells
) -> None:
    """The geometric measure is 1 - ‖ψ‖σ² / ‖ψ‖², which is never negative."""
    require(data.ndim == 1 and data.any(), "the data is no ket, or the ket is zero")
    afford(proof_operations(claim.dims, claim.proof))
    ket = as_passed(data).reshape(claim.dims) / power_of_two(exponent_of(data))
    value = short.attained_value(ket, factors_of(claim.factors, claim.dims, 1, COMPLEX))
    norm, mass = amount("the bound on the norm", claim.norm_bound), squared_norm(ket)
    _check_overlap(value * value / mass, norm * norm / mass, claim, lower, upper)
    require(proved_bound(ket, COMPLEX, claim.proof, on_cells) <= norm, _NOT_PROVED)


def _check_extreme(
    data: Array, claim: ExtremeCertificate, lower: Ball, upper: Ball, on_cells: OnCells
) -> None:
    """The product minimum of H is the negative of the product maximum of -H."""
    if claim.root is None:
        raise CertificateError("the extreme of an operator needs a root")
    afford(2 * len(data) ** 3)
    afford(proof_operations(np.shape(claim.root.tensor), claim.proof))
    unit = power_of_two(exponent_of(data))
    operator, lower, upper = _operator(data) / unit, lower / unit, upper / unit
    if claim.quantity == "product_minimum":
        operator, lower, upper = -operator, -upper, -lower
    factors = factors_of(claim.factors, claim.dims, 1, COMPLEX)
    require(product_maximum_below(operator, factors) >= lower, _NOT_ATTAINED)
    root, norm = _root(claim.root.tensor, claim.dims), amount("the root's bound", claim.norm_bound)
    c, g = number("the root", claim.root.shift), amount("the root", claim.root.scale)
    require(product_maximum_above(operator, root, norm, c, g) <= upper, _SHORT)
    require(proved_bound(root, COMPLEX, claim.proof, on_cells) <= norm, _NOT_PROVED)


def _check_threshold(
    data: Array, claim: ThresholdCertificate, lower: Ball, upper: Ball, on_cells: OnCells
) -> None:
    """If H + aI is separable, the threshold is at least τ / (τ + Da). A witness gives the rest."""
    size, witness = len(data), claim.evidence
    afford(size**2 * (np.size(claim.mixture.weights) + 2 * size))
    if witness is not None:
        afford(proof_operations(np.shape(witness.tensor), witness.proof))
    require(0 <= lower <= upper <= 1, "the interval is not within [0, 1]")
    operator = _operator(data)
    trace = _trace(operator)
    require(trace > 0, "the trace is not positive")
    _check_verdict(data, operator, claim, lower, upper)
    a = separating_shift(operator, claim.dims, claim.mixture)
    require(lower * size * a <= (1 - lower) * trace, "the mixture does not prove the lower bound")
    if witness is None:
        require(upper == 1, "an upper bound below one needs a witness")
        return
    root, norm = _root(witness.tensor, claim.dims), amount("the witness", witness.bound)
    is_proved = upper == 1 or threshold_above(operator, root, norm) <= upper
    require(is_proved, "the witness does not prove the upper bound")
    require(proved_bound(root, COMPLEX, witness.proof, on_cells) <= norm, _NOT_PROVED)


def _check_verdict(
    data: Array, operator: Balls, claim: ThresholdCertificate, lower: Ball, upper: Ball
) -> None:
    """Separable needs 1 - lower ≤ min(atol, 0.1), and entangled needs upper < τ / (τ + 4De)."""
    require(claim.verdict in ("separable", "entangled", "unknown"), "the verdict is unknown")
    if claim.verdict == "separable":
        noise, tolerance = 1 - lower, number("the tolerance", claim.atol)
        require(noise <= tolerance, "the verdict needs more noise than its tolerance")
        reason = f"the verdict needs more noise than {MAX_NOISE}, and so says nothing"
        require(noise <= MAX_NOISE, reason)
    if claim.verdict == "entangled":
        trace = _trace(operator)
        limit = trace / (trace + 4 * len(data) * visible_error(data, operator))
        require(upper < limit, "the verdict does not follow from the upper bound")


def _operator(data: Array) -> Balls:
    """H."""
    entries = as_passed(data)
    return gram(entries[:, None]) if data.ndim == 1 else (entries + entries.conj().T) / 2


def _trace(operator: Balls) -> Ball:
    return sum(operator.diagonal()).real


def _root(tensor: Array, dims: Sequence[int]) -> Balls:
    """L, as a tensor with a mode for each party and a last one for its columns."""
    require(np.size(tensor), "the root has no entries")
    return numbers("the root", tensor, [*dims, None], COMPLEX)
