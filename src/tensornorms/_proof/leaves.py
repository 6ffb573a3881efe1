"""The test of a tree's leaves: ‖core(w₁, …, wⱼ)‖₂ < bound · Π ‖wᵢ‖^power · cos(power·θᵢ)."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof import rounding
from tensornorms._proof.multilinear import adjoint, balanced_cut
from tensornorms._proof.sphere import Sphere

# The matrices of a batch of leaves have about this many entries together. LAPACK's copies of a
# larger batch would miss the cache.
_BATCH_ENTRIES = 2**16
# The products TᵢTⱼᴴ of all pairs of slices are formed beforehand only if they have at most 2²⁴
# entries together, or at most 8 times as many as the tensor.
_MOST_PRODUCTS, _MOST_PRODUCTS_AN_ENTRY = 2**24, 8
# Forming those products pays only with more than this many boxes for each slice.
_BOXES_A_SLICE = 2
# Up to this order, real matrices are factored faster all at once, column by column, than by LAPACK.
_SIDE_BY_SIDE = 32
# A batch of matrices that are assembled from those products has about this many entries: the first
# if they are factored all at once, and the second if LAPACK factors them.
_SIDE_BY_SIDE_ENTRIES, _LAPACK_ENTRIES = 2**19, 2**15
# If a slice has more entries than this, the leaves of each inner search are tested by themselves,
# which saves copying that search's tensor for each leaf.
_LARGE_SLICE = 256


class _Claims(NamedTuple):
    """‖tensors[k]‖σ² < thresholds[k]. An entry took `formed` steps; `masses` are the margin's."""

    tensors: Array
    thresholds: Array
    masses: Array
    formed: int = 0

    def only(self, chosen: Array | slice) -> "_Claims":
        return _Claims(
            self.tensors[chosen], self.thresholds[chosen], self.masses[chosen], self.formed
        )


def squarest(tensors: Array) -> Array:
    """The squarest flattening of each tensor in a stack."""
    shape = tensors.shape[1:]
    rows = int(np.prod(shape[: max(balanced_cut(shape), 1)]))
    return tensors.reshape(len(tensors), rows, -1)


def all_pass(
    core: Array, spheres: list[Sphere], cells: list[Array], power: int, bound: float
) -> bool:
    """Whether every leaf passes. `cells[j]` holds their boxes on sphere j, best in preorder."""
    root = _Claims(
        core[None], np.array([bound * bound]), np.array([rounding.norm_above(core) ** 2])
    )
    return _pass(root, np.zeros(len(cells[0]), np.int64), spheres, cells, power)


def _pass(
    claims: _Claims, owners: Array, spheres: list[Sphere], cells: list[Array], power: int
) -> bool:
    """Test leaves of the claims that `owners` number. Neighbours share their outer contractions."""
    sphere, boxes, entries = spheres[0], cells[0], claims.tensors[0].size // spheres[0].size
    if len(claims.tensors) > 1 and entries > _LARGE_SLICE:
        ends = np.searchsorted(owners, np.arange(len(claims.tensors) + 1))
        return all(
            _pass(
                claims.only(slice(k, k + 1)),
                0 * owners[a:z],
                spheres,
                [c[a:z] for c in cells],
                power,
            )
            for k, (a, z) in enumerate(itertools.pairwise(ends))
        )
    step = max(1, _BATCH_ENTRIES // entries)
    if len(cells) == 1:
        stacked = sphere.size * min(squarest(claims.tensors[0]).shape[1:])
        is_small = stacked**2 <= max(_MOST_PRODUCTS, _MOST_PRODUCTS_AN_ENTRY * claims.tensors.size)
        has_many_boxes = len(boxes) > _BOXES_A_SLICE * sphere.size
        if len(claims.tensors) == 1 == power and has_many_boxes and is_small:
            return _pass_by_products(claims, sphere, boxes)
        batches = (slice(start, start + step) for start in range(0, len(boxes), step))
        return all(_holds(_contracted(claims, owners[s], sphere, boxes[s], power)) for s in batches)
    is_new = np.append(True, (boxes[1:] != boxes[:-1]).any(axis=1) | (owners[1:] != owners[:-1]))
    firsts, numbers = np.flatnonzero(is_new), np.cumsum(is_new) - 1
    for start in range(0, len(firsts), step):
        some = firsts[start : start + step]
        below = slice(*np.searchsorted(numbers, [start, start + step]))
        inner = _contracted(claims, owners[some], sphere, boxes[some], power)
        if not _pass(
            inner, numbers[below] - start, spheres[1:], [c[below] for c in cells[1:]], power
        ):
            return False
    return True


def _contracted(
    claims: _Claims, owners: Array, sphere: Sphere, boxes: Array, power: int
) -> _Claims:
    """For each box, the claim about T(w) that closes it."""
    coordinates, reach = sphere.covers(boxes)
    squared = (coordinates**2).sum(axis=1)
    if power > 1:
        cosine = rounding.chebyshev_below(reach / squared, power, coordinates.shape[1])
        reach = squared**power * cosine**2
    vectors, shape = coordinates.view(claims.tensors.dtype), claims.tensors.shape[1 + power :]
    rest = claims.tensors if len(claims.tensors) == 1 else claims.tensors[owners]
    for _ in range(power):
        slices = rest.reshape(len(rest), sphere.size, -1)
        rest = vectors @ slices[0] if len(rest) == 1 else (vectors[:, None] @ slices)[:, 0]
    thresholds, masses = claims.thresholds[owners] * reach, claims.masses[owners] * squared**power
    return _Claims(
        rest.reshape(-1, *shape), thresholds, masses, claims.formed + power * sphere.size
    )


def _holds(claims: _Claims) -> bool:
    """Whether the squarest flattening of each tensor proves its claim."""
    matrices = squarest(claims.tensors)
    sizes = rounding.gram_shape(matrices, claims.formed)
    margins = rounding.definite_margin(*sizes, claims.thresholds, claims.masses)
    return rounding.all_definite(rounding.gram(matrices), claims.thresholds - margins)


def _pass_by_products(claim: _Claims, sphere: Sphere, boxes: Array) -> bool:
    """Many boxes of one tensor: assemble T(w)T(w)ᴴ from the Hermitian parts of the TᵢTⱼᴴ."""
    slices = squarest(claim.tensors[0])
    slices = slices.swapaxes(1, 2) if slices.shape[1] > slices.shape[2] else slices
    (count, order, _), (first, second) = slices.shape, np.tril_indices(len(slices), -1)
    stacked = slices.reshape(count * order, -1)
    grams = (stacked @ adjoint(stacked)).reshape(count, order, count, order).swapaxes(1, 2)
    mixed = grams[first, second]
    blocks = [grams[range(count), range(count)], mixed + adjoint(mixed)]
    blocks += [1j * (mixed - adjoint(mixed))] * (sphere.parts - 1)
    terms = np.concatenate(blocks).reshape(-1, order * order)
    sizes = rounding.assembled_shape(slices.shape, slices, claim.formed + count)

    coordinates, reach = sphere.covers(boxes)
    thresholds, masses = claim.thresholds * reach, claim.masses * (coordinates**2).sum(axis=1)
    shifts = thresholds - rounding.definite_margin(*sizes, thresholds, masses)
    is_small = order <= _SIDE_BY_SIDE and sphere.parts == 1
    step = max(1, (_SIDE_BY_SIDE_ENTRIES if is_small else _LAPACK_ENTRIES) // order**2)
    are_definite = _side_by_side if is_small else _by_lapack
    for start in range(0, len(boxes), step):
        w = np.ascontiguousarray(coordinates[start : start + step].view(slices.dtype).T)
        pairs = w[first] * w[second].conj()
        parts = [pairs.real, pairs.imag] if sphere.parts > 1 else [pairs]
        products = np.concatenate([(w * w.conj()).real, *parts])
        if not are_definite(terms, products, shifts[start : start + step]):
            return False
    return True


def _by_lapack(terms: Array, products: Array, shifts: Array) -> bool:
    """Whether Cholesky completes on each shift·I - Σ products·terms. Terms are flat matrices."""
    order, grams = math.isqrt(terms.shape[1]), (products.T @ terms.view(float)).view(terms.dtype)
    return rounding.all_definite(grams.reshape(-1, order, order), shifts)


def _side_by_side(terms: Array, products: Array, shifts: Array) -> bool:
    """The same for small real matrices, a column of each at a time."""
    order = math.isqrt(terms.shape[1])
    factor = np.empty((order, order, len(shifts)))  # Its rows are the columns of L.
    for j in range(order):
        column = factor[j, j:]
        np.matmul(-terms[:, j * order + j : (j + 1) * order].T, products, out=column)
        column[0] += shifts
        column -= np.einsum("kib,kb->ib", factor[:j, j:], factor[:j, j])
        if not ((column[0] > 0) & (column[0] < np.inf)).all():
            return False
        column /= np.sqrt(column[0])
    return True
