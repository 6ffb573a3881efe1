"""The paper's test tensors, whose norms are known by construction."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.multilinear import compose
from tensornorms.fptas._checks import positive_integer


@dataclass(frozen=True, eq=False)
class OrthogonalTensor:
    """A sum of rank-one terms that is also the singular value decomposition of a flattening."""

    tensor: Array
    weights: Array
    factors: tuple[Array, ...]

    @property
    def spectral_norm(self) -> float:
        """The largest weight."""
        return float(self.weights.max())

    @property
    def nuclear_norm(self) -> float:
        """The sum of the weights."""
        return float(self.weights.sum())


def orthogonal_tensor(
    shape: Sequence[int], rank: int | None = None, *, seed: int | None = 0
) -> OrthogonalTensor:
    """A random tensor of order three or four with `rank` terms and weights |N(0, 1)|.

    In Σ λᵢ xᵢ⊗yᵢ⊗zᵢ the xᵢ⊗yᵢ are orthonormal, and so are the zᵢ. In Σ λᵢ xᵢ⊗yᵢ⊗zᵢ⊗wᵢ the xᵢ⊗zᵢ
    are, and so are the yᵢ⊗wᵢ. The rank defaults to the smaller of the last two dimensions.
    """
    shape = tuple(positive_integer("each dimension", size) for size in shape)
    if len(shape) not in (3, 4):
        raise ValueError(f"the shape must have three or four modes, not {len(shape)}")
    # Order three is order four with a second mode of size one.
    a, b, m, n = shape if len(shape) == 4 else (shape[0], 1, *shape[1:])
    rank = min(m, n) if rank is None else positive_integer("rank", rank)
    if rank > (most := min(a * m, b * n)):
        raise ValueError(f"the rank can be at most {most} for shape {shape}, not {rank}")

    rng = np.random.default_rng(seed)
    weights = np.abs(rng.standard_normal(rank))
    x, z = _orthonormal_pairs(a, m, rank, rng)
    y, w = _orthonormal_pairs(b, n, rank, rng)
    factors = (x, y, z, w) if len(shape) == 4 else (x, z, w)
    return OrthogonalTensor(compose(weights, factors), weights, factors)


def _orthonormal_pairs(
    small: int, large: int, count: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Unit columns uᵢ and vᵢ with (uᵢ·uⱼ)(vᵢ·vⱼ) = 0: terms that share a v get orthogonal u."""
    v_basis = np.linalg.qr(rng.standard_normal((large, large))).Q
    u_bases = np.linalg.qr(rng.standard_normal((large, small, small))).Q
    u_index, v_index = np.divmod(np.arange(count), large)
    return u_bases[v_index, :, u_index].T, v_basis[:, v_index]
