"""Turning what heuristics find into bounds, by the inequalities of `_proof`.

Until `verify` has checked it, a bound from a run rests on this module, on `reduction`, on
`_engines.flattening.bounds`, on `_engines.search.job`, and on the search kernels or their NumPy
form.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof import inequalities, rounding
from tensornorms._proof.multilinear import contract, transform
from tensornorms._proof.records import Compression, Evidence, Proof
from tensornorms._proof.rounding import HEADROOM


class Terms(NamedTuple):
    """Rank-one terms, and the `bound` they give: spectral from below, or nuclear from above."""

    bound: float
    weights: Array
    factors: tuple[Array, ...]


class Proved(NamedTuple):
    """A proof, and the `bound` it gives: spectral from above, or with `dual` nuclear from below."""

    bound: float
    proof: Proof
    dual: Array | None = None


def rank_one(tensor: Array, vectors: Sequence[Array]) -> Terms:
    """The best multiple of the vectors' outer product, and the lower bound on ‖T‖σ."""
    units = [vector / np.sqrt(np.vdot(vector, vector).real) for vector in vectors]
    value = contract(tensor, [unit.conj() for unit in units]).item()
    if value:
        units[-1] = units[-1] * (value / abs(value))
    bound = inequalities.attained(tensor, units, HEADROOM)
    return Terms(bound, np.array([abs(value)]), tuple(unit[:, None] for unit in units))


def decomposition(tensor: Array, exponent: int, weights: Array, factors: Sequence[Array]) -> Terms:
    """The terms in falling order, and the upper bound on ‖T‖∗, residual included."""
    if exponent < 0:  # The caller's units may be so small that the weights lose digits there.
        weights = rounding.scaled(rounding.scaled(weights, exponent), -exponent)
    order = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)]
    weights, columns = weights[order], tuple(factor[:, order] for factor in factors)
    return Terms(inequalities.decomposed(tensor, weights, columns, HEADROOM), weights, columns)


def dual_bound(
    tensor: Array, order: Sequence[int], shaped: Compression, method: Evidence, norm: float
) -> Proved:
    """The lower bound on ‖T‖∗ from a core whose spectral norm `method` proves at most `norm`.

    The first basis is scaled so that the dual tensor, core × bases, has norm at most one.
    """
    scale, proved = 1.0, norm
    while True:
        scale /= proved * (1 + 8 * rounding.UNIT)
        compression = Compression(shaped.core, (scale * shaped.bases[0], *shaped.bases[1:]))
        dual = transform(compression.core, compression.bases)
        proved = inequalities.charged(dual, compression, HEADROOM).apply(norm, HEADROOM)
        if not proved > 1:
            break
    found = pairing(tensor, dual, Proof(tuple(order), compression, method))
    return found if proved <= 1 else found._replace(bound=0.0)  # NaN proves nothing.


def pairing(tensor: Array, dual: Array, proof: Proof) -> Proved:
    """The lower bound on ‖T‖∗ from a `dual`, in the order of the `proof` that its norm is ≤ 1."""
    dual = dual.reshape([tensor.shape[mode] for mode in proof.order])
    dual = np.ascontiguousarray(dual.transpose(np.argsort(proof.order)))
    return Proved(inequalities.paired(tensor, dual, HEADROOM), proof, dual)
