"""The cheap bounds, from the singular values of flattenings and of slices.

Until `verify` has checked it, such a bound rests on the Cholesky tests and the margins here.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal, NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.flattening.peeling import all_terms, leading_term
from tensornorms._prepare import offers
from tensornorms._prepare.offers import Proved, Terms
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import inequalities, rounding
from tensornorms._proof.multilinear import compose
from tensornorms._proof.records import Norm, Proof, Slices

Kind = Literal["flattenings", "slices"]
KINDS: tuple[Kind, ...] = ("flattenings", "slices")

# Of the many cuts of one kind, as many are tried as this much work pays for, and at least one.
_CUTS_WORK = 3e8
# A decomposition by slices is skipped if its factors would have more entries than this, and more
# than four times as many as the core.
_MOST_FACTOR_ENTRIES = 2**23
# Checking a decomposition may take this many multiply-adds. The lightest terms are dropped to fit.
_MOST_COMPOSE_PRODUCTS = 2e10
# The Cholesky test is first tried at this share of the rounding margin above the computed largest
# eigenvalue. That excess grows by this factor until the test passes.
_FIRST_EXCESS_SHARE, _EXCESS_FACTOR = 0.1, 4
# The polar factor leaves out the singular values below this share of the largest.
_POLAR_RANK_SHARE = 1e-15


class Cut(NamedTuple):
    """A way to cut a tensor into matrices, as in `Slices`."""

    sliced: tuple[int, ...]
    rows: tuple[int, ...]


def cheap_work(tensor: Array) -> float:
    """The modelled work of the cheap bounds."""
    return 2e5 * tensor.ndim + tensor.nbytes * tensor.ndim * (10 + math.sqrt(tensor.size) / 200)


def cheap_bounds(
    reduction: Reduction, exponent: int, norm: Norm, kinds: Sequence[Kind] = KINDS
) -> tuple[Terms, Proved]:
    """The best terms and the best proof that these `kinds` of cut give, for a non-zero tensor."""
    tensor, core, symmetric = reduction.tensor, reduction.core, reduction.symmetric
    kinds = kinds[:1] if core.ndim == 2 else kinds
    cuts = [cut for kind in kinds for cut in _cuts(core, kind, symmetric)]
    pairs = _pairs(core, symmetric)
    ways = [(pair, kind == "flattenings") for kind in kinds for pair in pairs]
    if norm == "spectral":
        _, vectors = max((leading_term(core, *way) for way in ways), key=lambda term: term[0])
        terms = offers.rank_one(tensor, reduction.expand(vectors))
        cut = min(cuts, key=lambda cut: _cut_value(core, cut, 2))
        return terms, reduction.proved(*_proved_slices(core, cut))
    peels = (all_terms(core, *way) for way in ways if way == ways[0] or _fits(core, *way))
    weights, factors = min(peels, key=lambda peel: float(peel[0].sum()))
    kept = np.argsort(-weights)[
        : int(_MOST_COMPOSE_PRODUCTS / tensor.size) if core.ndim > 2 else None
    ]
    columns = reduction.expand([factor[:, kept] for factor in factors])
    terms = offers.decomposition(tensor, exponent, weights[kept], columns)
    return terms, _polar_bound(reduction, max(cuts, key=lambda cut: _cut_value(core, cut, "nuc")))


def has_every_term(tensor: Array) -> bool:
    """Whether the cheap decomposition is whole. That of a larger tensor has its heaviest terms."""
    return bool(tensor.size**2 / max(tensor.shape) <= _MOST_COMPOSE_PRODUCTS)


def zero_bounds(tensor: Array, norm: Norm) -> tuple[Terms, Proved]:
    """The witnesses for the zero tensor, whose norms are exactly zero."""
    units = [np.eye(n, 1, dtype=tensor.dtype)[:, 0] for n in tensor.shape]
    proof = Proof(tuple(range(tensor.ndim)), None, Slices((), (0,), np.zeros(1)))
    dual = np.zeros_like(tensor) if norm == "nuclear" else None
    return offers.rank_one(tensor, units), Proved(0.0, proof, dual)


def matrix_bound(matrix: Array) -> float:
    """A bound on ‖matrix‖₂ that passes its Cholesky test."""
    return float(_proved_slices(matrix, Cut((), (0,)))[0].bounds[0])


def completed(tensor: Array, weights: Array, factors: Sequence[Array]) -> tuple[Array, list[Array]]:
    """These terms, and more from the slices of what they leave of the tensor."""
    residual = tensor - compose(weights, factors)
    if not residual.any():
        return weights, list(factors)
    plain = Reduction.plain(residual)
    largest = (plain.core.ndim - 1, plain.core.ndim - 2)
    more, columns = all_terms(plain.core, largest, rotate=False)
    pairs = zip(factors, plain.expand(columns), strict=True)
    return np.append(weights, more), [np.hstack(pair) for pair in pairs]


def _fits(core: Array, pair: tuple[int, ...], rotate: bool) -> bool:
    """Whether the factors of this decomposition are small enough to form.

    Slicing along a very long mode would give as many terms, each with as long a vector.
    """
    terms = core.size // max(core.shape[mode] for mode in pair)
    return rotate or terms * sum(core.shape) <= max(_MOST_FACTOR_ENTRIES, 4 * core.size)


def _cuts(core: Array, kind: Kind, symmetric: bool) -> list[Cut]:
    modes = range(core.ndim)
    if kind == "slices":
        pairs = _pairs(core, symmetric)
        return [Cut(tuple(k for k in modes if k not in pair), pair[:1]) for pair in pairs]
    singles = [(k,) for k in modes[: 1 if symmetric or core.ndim == 2 else None]]
    larger = _affordable(core, _splits(core.ndim, symmetric), least=1)
    return [Cut((), rows) for rows in singles + larger]


def _splits(order: int, symmetric: bool) -> Iterator[tuple[int, ...]]:
    """The row modes of each flattening with two modes or more a side, the squarest first."""
    for count in range(order // 2, 1, -1):
        splits = itertools.combinations(range(order), count)
        for rows in itertools.islice(splits, 1 if symmetric else None):
            if 2 * count < order or 0 in rows:
                yield rows


def _pairs(core: Array, symmetric: bool) -> list[tuple[int, ...]]:
    """The pairs of modes to keep as matrices, the largest first."""
    pairs = itertools.combinations(range(core.ndim - 1, -1, -1), 2)
    return _affordable(
        core, itertools.islice(pairs, 1 if symmetric else None), 3 if core.ndim == 3 else 1
    )


def _affordable(core: Array, modes: Iterable[tuple[int, ...]], least: int) -> list[tuple[int, ...]]:
    """The first of the `modes`: as many as the modelled work of a cut allows, or `least`."""
    each = 5e4 + core.size * (500 + math.sqrt(core.size))
    return list(itertools.islice(modes, max(least, int(_CUTS_WORK / each))))


def _cut_value(core: Array, cut: Cut, kind: Literal[2, "nuc"]) -> float:
    """The root of the sum of the matrices' squared norms, not rounded safely."""
    squares = np.linalg.eigvalsh(rounding.gram(inequalities.sliced(core, *cut))).clip(0)
    return float(np.linalg.norm(np.sqrt(squares[:, -1]) if kind == 2 else np.sqrt(squares).sum(1)))


def _proved_slices(core: Array, cut: Cut) -> tuple[Slices, float]:
    """Bounds on the matrices that pass their Cholesky test with room to spare, and on the core."""
    matrices = inequalities.sliced(core, *cut)
    grams = rounding.gram(matrices)
    largest = np.linalg.eigvalsh(grams)[:, -1].clip(0)
    margin = rounding.HEADROOM * inequalities.slices_margin(matrices, largest)
    spare = _FIRST_EXCESS_SHARE * margin
    while not rounding.all_definite(grams, largest + spare):
        spare *= _EXCESS_FACTOR
    bounds = np.sqrt(largest + spare + margin)
    return Slices(*cut, bounds), float(rounding.norm_above(bounds, headroom=rounding.HEADROOM))


def _polar_bound(reduction: Reduction, cut: Cut) -> Proved:
    """The dual tensor whose matrices are the polar factors, weighted by their nuclear norms."""
    left, values, right = np.linalg.svd(inequalities.sliced(reduction.core, *cut), False)
    weights = values.sum(axis=1, keepdims=True) * (values > _POLAR_RANK_SHARE * values.max())
    dual = np.empty_like(reduction.core)
    modes = [*cut.sliced, *cut.rows]
    view = dual.transpose(modes + [k for k in range(dual.ndim) if k not in modes])
    view[...] = ((left * weights[:, None] / weights.max()) @ right).reshape(view.shape)
    proof, norm = _proved_slices(dual, cut)
    if reduction.compression is not None:
        return reduction.dual_proved(dual, proof, norm)
    # Scale the tensor itself and prove it again, as a mode may be too long for a basis.
    while True:
        dual = dual / (norm * (1 + 16 * rounding.UNIT))
        norm, whole, _ = reduction.proved(*_proved_slices(dual, cut))
        if norm <= 1:
            return offers.pairing(reduction.tensor, dual, whole)
