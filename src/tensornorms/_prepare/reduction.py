"""Preparing a tensor once: sort its modes, compress them to their ranks, and notice symmetry.

Until `verify` has checked it, a bound rests on this module to charge for what compression drops.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tensornorms._core.arrays import Array, for_kernels, real_if_possible
from tensornorms._prepare import symmetry
from tensornorms._prepare.offers import Proved, dual_bound
from tensornorms._proof import inequalities, rounding
from tensornorms._proof.multilinear import (
    adjoint,
    essential,
    is_symmetric,
    mode_gram,
    transform,
    unfold,
)
from tensornorms._proof.records import Compression, Evidence, Proof

# Compression may always drop this share of the Frobenius norm from a mode, as that is rounding.
_ROUNDING_NOISE_SHARE = 1e-15
# What compression drops from a mode may cost about this share of the tolerance.
_TOLERANCE_SHARE = 0.02
# The test for full rank first looks at a sample of a flattening, with so many columns for each row.
_SCREENED_COLUMNS_PER_ROW = 16
# That test passes only if the least singular value is above this share of the Frobenius norm, since
# a Gram matrix cannot resolve much smaller ones.
_FULL_RANK_SHARE = 1e-6
# A mode longer than this, and than twice the product of the others, is compressed because it would
# make a cap slow.
_LONG_MODE_SIZE = 1000
_QUICK_SEARCH_SIZE = 3  # That is skipped if some mode is at most this long: a search is then quick.


@dataclass(frozen=True, eq=False)
class Reduction:
    """`tensor`, with its modes in `order`, is `core` × bases, up to what `charge` accounts for.

    `core` has no mode of size one beyond order two, and its modes grow in size.
    """

    tensor: Array
    order: tuple[int, ...]
    compression: Compression | None
    core: Array
    symmetric: bool
    charge: inequalities.Charge
    _grams: dict[int, Array] = field(default_factory=dict)

    @classmethod
    def of(
        cls, tensor: Array, order: Sequence[int], compression: Compression | None
    ) -> "Reduction":
        """The reduction with this order and compression."""
        ordered = tensor.transpose(order)
        core = essential(ordered if compression is None else compression.core)
        core = for_kernels(core)
        charge = inequalities.charged(ordered, compression, rounding.HEADROOM)
        symmetric = core.ndim > 2 and is_symmetric(core)
        return cls(tensor, tuple(order), compression, core, symmetric, charge)

    @classmethod
    def plain(cls, tensor: Array) -> "Reduction":
        """The reduction that only sorts the modes."""
        return cls.of(tensor, sorted(range(tensor.ndim), key=tensor.shape.__getitem__), None)

    def gram(self, mode: int) -> Array:
        """The Gram matrix of one of the core's modes, which is computed once."""
        if mode not in self._grams:
            self._grams[mode] = mode_gram(self.core, mode)
        return self._grams[mode]

    def permuted(self, modes: Sequence[int]) -> "Reduction":
        """The same reduction with the core's modes in this order, which need not be by size.

        A rounding margin that held for the one holds for the other.
        """
        dropped = len(self.order) - self.core.ndim
        full = [*range(dropped), *(dropped + mode for mode in modes)]
        compression = self.compression and Compression(
            np.ascontiguousarray(self.compression.core.transpose(full)),
            tuple(self.compression.bases[mode] for mode in full),
        )
        return replace(
            self,
            order=tuple(self.order[mode] for mode in full),
            compression=compression,
            core=for_kernels(self.core.transpose(modes)),
            _grams={new: self._grams[old] for new, old in enumerate(modes) if old in self._grams},
        )

    def turned(self, matrices: Sequence[Array]) -> "Reduction":
        """The reduction whose core is this one with each mode multiplied by a unitary matrix."""
        dropped = len(self.order) - self.core.ndim
        bases = [np.ones((1, 1), self.core.dtype)] * dropped + [adjoint(m) for m in matrices]
        if self.compression is not None:
            bases = [old @ new for old, new in zip(self.compression.bases, bases, strict=True)]
        core = transform(self.core, matrices).reshape([basis.shape[1] for basis in bases])
        compression = Compression(core, tuple(map(np.ascontiguousarray, bases)))
        return Reduction.of(self.tensor, self.order, compression)

    def expand(self, factors: Sequence[Array]) -> list[Array]:
        """Take a vector, or a matrix of columns, for each mode of the core to the tensor's."""
        if len(factors) > len(self.order):
            factors = [factors[0] * factors[1]]
        ones = np.ones_like(factors[0][:1])
        full = [ones] * (len(self.order) - len(factors)) + list(factors)
        if self.compression is not None:
            full = [basis @ f for basis, f in zip(self.compression.bases, full, strict=True)]
        return [full[self.order.index(mode)] for mode in range(len(full))]

    def project(self, factors: Sequence[Array]) -> list[Array]:
        """The reverse of `expand`, for a core of order three or more."""
        full = [factors[mode] for mode in self.order]
        if self.compression is not None:
            full = [adjoint(b) @ f for b, f in zip(self.compression.bases, full, strict=True)]
        dropped = len(full) - self.core.ndim
        return [math.prod(full[:dropped], start=full[dropped]), *full[dropped + 1 :]]

    def proved(self, method: Evidence, bound: float) -> Proved:
        """The bound on the tensor's spectral norm, if `method` proves `bound` for the core."""
        proof = Proof(self.order, self.compression, method)
        return Proved(self.charge.apply(bound, rounding.HEADROOM), proof)

    def core_bound(self, bound: float) -> float:
        """A bound on the core that `proved` turns into at most `bound`."""
        return (bound * (1 - 16 * rounding.UNIT) - self.charge.residual) / self.charge.gain

    def around(self, dual: Array) -> Compression:
        """The same bases round another core, of the same shape."""
        assert self.compression is not None
        return Compression(dual.reshape(self.compression.core.shape), self.compression.bases)

    def dual_proved(self, dual: Array, method: Evidence, norm: float) -> Proved:
        """The bound on the nuclear norm, if `method` proves `norm` for `dual`, a core's shape."""
        return dual_bound(self.tensor, self.order, self.around(dual), method, norm)


def reduced(tensor: Array, rtol: float, atol: float, *, turned: bool) -> Reduction:
    """Reduce `tensor`, dropping only what the tolerance can well afford.

    If `turned`, every mode is put along its singular vectors. Otherwise the tensor is left alone
    unless one of its smaller ranks can shrink, as the largest hardly matters to a search. It does
    matter to a cap, so a very long mode is compressed unless a search would be quick.
    """
    if essential(tensor).ndim == 2:
        return Reduction.plain(tensor)
    frobenius = math.sqrt(np.vdot(tensor, tensor).real)
    fibres = tensor.size / max(tensor.shape)
    budget = max(
        _TOLERANCE_SHARE * max(rtol * frobenius, atol) / math.sqrt(fibres),
        _ROUNDING_NOISE_SHARE * frobenius,
    )
    order = sorted(range(tensor.ndim), key=tensor.shape.__getitem__)
    symmetric = is_symmetric(tensor, budget / math.sqrt(tensor.size))
    is_long = min(essential(tensor).shape) > _QUICK_SEARCH_SIZE and max(tensor.shape) > max(
        _LONG_MODE_SIZE, 2 * fibres
    )
    if not (turned or is_long) and (not symmetric or is_symmetric(tensor)):
        rows = tensor.shape[order[-2]]
        if all(_has_full_rank(tensor.swapaxes(0, k)[:rows], budget, frobenius) for k in order):
            return Reduction.of(tensor, order, None)
    if symmetric:
        bases = [_basis(unfold(tensor, 0), budget)] * tensor.ndim
    else:
        bases = [_basis(unfold(tensor, mode), budget) for mode in range(tensor.ndim)]
    order.sort(key=lambda mode: bases[mode].shape[1])
    bases = [bases[mode] for mode in order]
    core = transform(tensor.transpose(order), [adjoint(basis) for basis in bases])
    core = symmetry.symmetrised(core) if symmetric else core
    return Reduction.of(tensor, order, Compression(core, tuple(bases)))


def _has_full_rank(slices: Array, budget: float, frobenius: float) -> bool:
    """A quick screen: whether every combination of the slices is plainly above the budget.

    A part of each slice mostly shows that, at far less cost than the whole.
    """
    floor = np.array(-(max(budget, _FULL_RANK_SHARE * frobenius) ** 2))
    step = slices[0].size // (_SCREENED_COLUMNS_PER_ROW * len(slices))
    parts = [slices[:, ::step], slices] if step > 1 else [slices]
    matrices = (part.reshape(len(slices), -1) for part in parts)
    return any(
        len(matrix) <= matrix.shape[1] and rounding.all_definite(-rounding.gram(matrix), floor)
        for matrix in matrices
    )


def _basis(matrix: Array, budget: float) -> Array:
    """Orthonormal columns that span the matrix's own to within `budget`; real if it is."""
    entries = real_if_possible(matrix)
    if entries.shape[1] > 2 * len(entries):
        entries = adjoint(np.asarray(np.linalg.qr(adjoint(entries), mode="r")))
    vectors, values, _ = np.linalg.svd(entries, full_matrices=False)
    tails = np.sqrt(np.cumsum(values[::-1] ** 2))
    rank = max(1, int(np.count_nonzero(tails > budget)))
    return np.ascontiguousarray(vectors[:, :rank], dtype=matrix.dtype)
