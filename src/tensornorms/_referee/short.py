"""The short inequalities. σ is the spectral norm ‖T‖σ, and ‖T‖∗ is the nuclear norm."""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.records import Slices
from tensornorms._referee.balls import (
    Ball,
    Balls,
    contracted,
    enclosed,
    flint,
    gram,
    has_norm_below,
    inner,
    largest,
    multiplied,
    norm_above,
    product,
    product_vectors,
)
from tensornorms._referee.hypotheses import amounts, is_permutation, require

SLICE_FAILS = "a slice or flattening exceeds its stated bound"


def overlap(tensor: Balls, factors: Sequence[Balls]) -> Ball:
    """⟨x₁ ⊗ … ⊗ x_d, T⟩, where xₖ is the only column of factor k."""
    return contracted(tensor, [factor[:, 0].conj() for factor in factors]).item()


def attained_value(tensor: Balls, factors: Sequence[Balls]) -> Ball:
    """σ ≥ |⟨x₁ ⊗ … ⊗ x_d, T⟩| / Π‖xₖ‖."""
    return overlap(tensor, factors).abs_lower() / math.prod(map(norm_above, factors))


def pairing(dual: Balls, tensor: Balls) -> Ball:
    """‖T‖∗ ≥ Re ⟨Z, T⟩, provided that ‖Z‖σ ≤ 1."""
    return inner(dual, tensor).real


def sum_of_terms(weights: Balls, factors: Sequence[Balls]) -> Balls:
    """X = Σ λᵣ x₁ᵣ ⊗ … ⊗ x_dᵣ, where xₖᵣ is column r of factor k."""
    rows = product_vectors([weights[None], *factors[:-1]])
    return product(rows, factors[-1].T).reshape([len(factor) for factor in factors])


def weight_of_terms(weights: Balls, factors: Sequence[Balls]) -> Ball:
    """‖X‖∗ ≤ Σ |λᵣ| Π‖xₖᵣ‖, for the `sum_of_terms` X."""
    terms = zip(weights, *(factor.T for factor in factors), strict=True)
    return sum((abs(w) * math.prod(map(norm_above, xs)) for w, *xs in terms), flint.arb(0))


def weight_of_fibres(residual: Balls) -> Ball:
    """‖R‖∗ ≤ Σ ‖f‖, over the fibres f of R along its first largest mode."""
    moved = np.moveaxis(residual, int(np.argmax(residual.shape)), -1)
    return sum(map(norm_above, moved.reshape(-1, moved.shape[-1])))


def decomposition(tensor: Balls, weights: Balls, factors: Sequence[Balls]) -> Ball:
    """‖T‖∗ ≤ ‖X‖∗ + ‖T - X‖∗, for the `sum_of_terms` X."""
    residual = tensor - sum_of_terms(weights, factors)
    return weight_of_terms(weights, factors) + weight_of_fibres(residual)


def slices_bound(core: Array, slices: Slices) -> Ball:
    """σ² ≤ Σ bᵢ², if the tensor is cut into matrices Mᵢ with ‖Mᵢ‖₂ < bᵢ."""
    columns = [mode for mode in range(core.ndim) if mode not in (*slices.sliced, *slices.rows)]
    order = [*slices.sliced, *slices.rows, *columns]
    fits = is_permutation(order, core.ndim) and len(slices.rows) and len(columns)
    require(fits, "the modes of the slices do not fit the core")
    shape = [math.prod(core.shape[k] for k in ks) for ks in (slices.sliced, slices.rows, columns)]
    bounds = amounts("the bounds of the slices", slices.bounds)
    require(len(bounds) == shape[0], "the proof does not have one bound for each slice")
    for matrix, bound in zip(core.transpose(order).reshape(shape), bounds, strict=True):
        require(has_norm_below(enclosed(matrix), bound.real), SLICE_FAILS)
    return norm_above(bounds)


def compression_bound(tensor: Balls, core: Balls, bases: Sequence[Balls], bound: Ball) -> Ball:
    """σ ≤ b Π‖Qₖ‖₂ + ‖T - C ×₁ Q₁ ×₂ Q₂ …‖, if ‖C‖σ ≤ b. A mode with no basis is left as it is."""
    return bound * math.prod(map(gain, bases)) + norm_above(tensor - multiplied(core, bases))


def gain(basis: Balls) -> Ball:
    """‖Q‖₂² ≤ the largest absolute row sum of QᴴQ, by Gershgorin's theorem."""
    return largest(sum(map(abs, row)) for row in gram(basis.conj().T)).upper().sqrt()
