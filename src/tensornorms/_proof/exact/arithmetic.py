"""The checker's `Arithmetic` in balls, and how much of it is affordable."""

import math
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof import rounding
from tensornorms._proof.cells import OnCells
from tensornorms._proof.exact.balls import (
    enclosed,
    flint,
    gain,
    norm_above,
    product,
)
from tensornorms._proof.exact.factorisations import (
    caps_bound,
    corner_bound,
    slices_bound,
    splits_bound,
    squares_bound,
    tiles_bound,
)
from tensornorms._proof.exact.searches import check_confinement, check_head, check_leaves
from tensornorms._proof.multilinear import contract, essential, khatri_rao, transform
from tensornorms._proof.records import (
    Cap,
    Certificate,
    Corner,
    Evidence,
    Head,
    Proof,
    Slices,
    Splits,
    Squares,
    Tiles,
    Tree,
    caps_of,
    squares_of,
    tree_of,
)

MAX_OPERATIONS = 10**9
PRECISION = threading.Lock()


@contextmanager
def balls(tensor: Array, exponent: int, claim: Certificate) -> Iterator["Balls"]:
    """The arithmetic for one check, with enough precision for its longest elimination."""
    if (operations := _operations(claim)) > MAX_OPERATIONS:
        raise ValueError(
            f"an exact check would take about {operations:.0e} operations, over the limit of"
            f" {MAX_OPERATIONS:.0e}: it is for small proofs, so check this one without exact"
        )
    steps = max(math.isqrt(tensor.size), _longest_elimination(claim))
    with PRECISION, flint.ctx.workprec(160 + 4 * steps):
        yield Balls(tensor, exponent)


class Balls:
    """The checker's `Arithmetic`, for the tensor divided by 2^exponent."""

    def __init__(self, tensor: Array, exponent: int) -> None:
        self.scale = flint.arb(2) ** -exponent
        self.rounded, self.exponent = rounding.scaled(tensor, -exponent), exponent
        # An entry may have been rounded once on its way to double precision, as a large integer is.
        self.tensor = enclosed(tensor) * (self.scale * flint.arb(1, 2.0**-53))

    def attained(self, claim: Certificate) -> Any:
        vectors = [enclosed(factor[:, 0].conj()) for factor in claim.factors]
        value = contract(self.tensor, vectors).item().abs_lower()
        return value / math.prod(map(norm_above, vectors))

    def paired(self, dual: Array) -> Any:
        return (enclosed(dual.conj()) * self.tensor).sum().real

    def decomposed(self, claim: Certificate) -> Any:
        weights = enclosed(claim.weights) * self.scale
        factors = [weights[None], *map(enclosed, claim.factors)]
        total = product(khatri_rao(factors[:-1]), factors[-1].T).reshape(self.tensor.shape)
        residual = np.moveaxis(self.tensor - total, int(np.argmax(total.shape)), -1)
        terms = (math.prod(norm_above(f[:, r]) for f in factors) for r in range(len(weights)))
        return sum(terms) + sum(map(norm_above, residual.reshape(-1, residual.shape[-1])))

    def proved(self, proof: Proof, dual: Array | None, on_cells: OnCells) -> Any:
        tensor = (self.tensor if dual is None else enclosed(dual)).transpose(proof.order)
        if proof.compression is None:
            core = (self.rounded if dual is None else dual).transpose(proof.order)
            factor, expanded = flint.arb(1), enclosed(core)
        else:
            core, bases = proof.compression.core, list(map(enclosed, proof.compression.bases))
            factor, expanded = math.prod(map(gain, bases)), transform(enclosed(core), bases)
        bound = _of_core(essential(core), proof.method, on_cells)
        return factor * bound + norm_above(tensor - expanded)


def _of_core(core: Array, evidence: Evidence, on_cells: OnCells) -> Any:
    match evidence:
        case Slices():
            return slices_bound(core, evidence)
        case Cap():
            return _of_caps(core, [evidence])
        case Tree():
            capped = _of_caps(core, evidence.caps)
            check_leaves(core, enclosed(core), evidence, on_cells)
            return max(evidence.bound, capped)
        case Head():
            capped = _of_caps(core, evidence.tree.caps)
            check_head(core, evidence, on_cells)
            return max(evidence.bound, capped)
        case Squares():
            return squares_bound(core, evidence)
        case Tiles():
            return tiles_bound(core, evidence)
        case Corner():
            return corner_bound(core, evidence)
        case Splits():
            return splits_bound(core, evidence)


def _of_caps(core: Array, caps: Sequence[Cap]) -> float:
    bound = caps_bound(core, caps)
    for cap in caps:
        check_confinement(core, cap)
    return bound


def _longest_elimination(claim: Certificate) -> int:
    """The order of the largest matrix that a cap or a head has to factor; zero for other proofs."""
    method = claim.proof.method
    if isinstance(method, Corner):
        return 2 * (math.prod(method.tensor.shape[:-1]) + sum(claim.shape))
    rows = len(method.weight) if isinstance(method, Head) else 0
    return max(rows, 2 * sum(claim.shape) if caps_of(method) else 0)


def _operations(claim: Certificate) -> float:
    """Roughly how many operations on balls the check takes."""
    size, method = math.prod(claim.shape), claim.proof.method
    operations = size * (len(claim.weights) + math.isqrt(size))
    if claim.proof.compression is not None:
        operations += size * sum(claim.proof.compression.core.shape)
    operations += (1 + len(caps_of(method))) * _longest_elimination(claim) ** 3
    if tree := tree_of(method):
        rows = sorted((1, *claim.shape))[-2]
        confined = sum(cap.confinement.tree.cells for cap in tree.caps if cap.confinement)
        operations += (tree.cells + confined) * (300 + size + rows**3)
    elif isinstance(method, Tiles):
        operations += method.left.size * method.left.shape[-1]
    return operations + sum(len(f) * f.size for own in squares_of(method) for f in own.factors)
