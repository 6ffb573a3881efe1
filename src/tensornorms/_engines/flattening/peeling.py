"""Splitting a tensor into rank-one terms, by peeling off one mode after another.

The modes outside `pair` go first: along their singular vectors if `rotate`, or else along their own
indices. What remains are matrices, which split by their singular vectors.
"""

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.ascent.starts import top_singular_vector
from tensornorms._proof import rounding

_NEGLIGIBLE_WEIGHT_SHARE = 1e-12  # Terms lighter than this share of the heaviest are dropped.


def all_terms(core: Array, pair: tuple[int, ...], rotate: bool) -> tuple[Array, list[Array]]:
    """The weights and factors of terms that add up to the core."""
    order = _order(core, pair)
    rest: Array = core.transpose(order).reshape(1, -1)
    weights = np.ones(1)
    rows: list[Array] = []
    for mode in order[:-1]:
        matrices = rest.reshape(len(rest), core.shape[mode], -1)
        if rotate or mode in pair:
            left, values, rest = np.linalg.svd(matrices, full_matrices=False)
        else:
            left = np.eye(core.shape[mode], dtype=core.dtype)[None].repeat(len(rest), axis=0)
            values, rest = np.ones(matrices.shape[:2]), matrices
        rows = [row.repeat(values.shape[1], axis=0) for row in rows]
        rows.append(left.swapaxes(1, 2).reshape(values.size, -1))
        weights, rest = (weights[:, None] * values).reshape(-1), rest.reshape(values.size, -1)
    rows.append(rest)
    kept = weights > _NEGLIGIBLE_WEIGHT_SHARE * weights.max()
    return weights[kept], [rows[order.index(mode)][kept].T for mode in range(core.ndim)]


def leading_term(core: Array, pair: tuple[int, ...], rotate: bool) -> tuple[float, list[Array]]:
    """The weight and vectors of one large term: from the largest slice, unless `rotate`."""
    order = _order(core, pair)
    rest = core.transpose(order)
    vectors: list[Array] = []
    if not rotate:
        index = np.unravel_index(
            np.linalg.eigvalsh(rounding.gram(rest))[..., -1].argmax(), rest.shape[:-2]
        )
        vectors = [
            (np.arange(n) == i).astype(core.dtype) for n, i in zip(rest.shape, index, strict=False)
        ]
        rest = rest[index]
    for mode in order[len(vectors) : -1]:
        matrix = rest.reshape(core.shape[mode], -1)
        vectors.append(top_singular_vector(matrix))
        rest = vectors[-1].conj() @ matrix
    vectors.append(rest)
    return float(np.linalg.norm(rest)), [vectors[order.index(mode)] for mode in range(core.ndim)]


def _order(core: Array, pair: tuple[int, ...]) -> list[int]:
    return [mode for mode in range(core.ndim - 1, -1, -1) if mode not in pair] + list(pair)
