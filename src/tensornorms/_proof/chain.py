"""Checking a chain: one ellipsoid for each bond of a tensor train, and one inequality a link.

For unit vectors x₁, …, xⱼ at the first sites, the train gives a row vector v on bond j. The claim
is that vᴴv ⪯ (g₁ ⋯ gⱼ)² Qⱼ, where the g are the growths and Qⱼ is the bond's ellipsoid. It passes
from one bond to the next if, for the link's core A as a matrix with the left bond as rows, the form

    X = g² I ⊗ Qⱼ - Aᴴ Qⱼ₋₁ A

is not negative on product vectors. That holds if X - Σ Rᵇ^Γ is positive definite, where each Rᵇ is
a positive definite block and Γ transposes some sites. On real product vectors R and R^Γ agree, so
over the real numbers it is X - Σ (Rᵇ^Γ - Rᵇ) that is tested, and the blocks may have any sign.
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof import rounding, trains
from tensornorms._proof.multilinear import adjoint
from tensornorms._proof.records import Chain, Link, Train

_MAX_DENSE_EXPONENT = 300  # A normalised train for a dense tensor has an exponent within ±this.
_MISFIT = "the train of the chain does not fit the tensor"
_TOO_WIDE = "a bond of the chain's train is larger than the tensor needs"
LINK_FAILS = "a link of the chain does not take its ellipsoid into the next"


def transposed(matrices: Array, sizes: Sequence[int], cut: int) -> Array:
    """Transpose each matrix in those sites whose bits are set in `cut`.

    A row stands for an index at each site, of these `sizes`, and last for an index of the bond.
    """
    modes = [*sizes, matrices.shape[-1] // math.prod(sizes)]
    split = matrices.reshape(-1, *modes, *modes)
    for site in range(len(sizes)):
        if cut >> site & 1:
            split = split.swapaxes(1 + site, 1 + site + len(modes))
    return split.reshape(matrices.shape)


def holds(cores: Sequence[Array], before: Array, link: Link, headroom: float = 1.0) -> bool:
    """Whether the link's inequality is proved, for its normalised `cores` and Qⱼ₋₁ = `before`."""
    sizes, is_real = [core.shape[1] for core in cores], before.dtype.kind != "c"
    matrix = trains.merged(cores).reshape(len(before), -1)
    moduli = trains.merged([np.abs(core) for core in cores]).reshape(matrix.shape)
    form = np.kron(np.eye(math.prod(sizes)), link.growth**2 * link.ellipsoid)
    magnitude = np.abs(form) + moduli.T @ np.abs(before) @ moduli
    form -= adjoint(matrix) @ before @ matrix
    for cut, block in zip(link.cuts, link.blocks, strict=True):
        if not (is_real or rounding.is_definite(block, 0.0, headroom)):
            return False
        turned = transposed(block, sizes, cut)
        form -= turned - is_real * block
        magnitude += np.abs(turned) + is_real * np.abs(block)
    count = 2 * sum(len(core) + trains.INPUT_ROUNDINGS for core in cores) + len(link.cuts) + 4
    margins = trains.dominating(rounding.error(count, form) * magnitude)
    return rounding.is_definite(form, margins, headroom)


def stated_bound(train: Train, links: Sequence[Link], headroom: float = 1.0) -> Fraction:
    """The bound on ‖T‖σ² for a normalised train, provided that each of the links holds."""
    if not links:
        return trains.mass(train, headroom).high
    growth = trains.product_above([link.growth for link in links], headroom)
    return growth**2 * Fraction(4) ** train.exponent


def links_bound(train: Train, links: Sequence[Link], headroom: float = 1.0) -> Fraction:
    """An upper bound on ‖T‖σ² for a normalised train, once each link is checked."""
    if links and sum(int(link.sites) for link in links) != len(train.cores):
        raise CertificateError("the links of the chain do not add up to the train")
    before, site = np.ones((1, 1), train.cores[0].dtype), 0
    for link in links:
        cores = train.cores[site : site + int(link.sites)]
        bond = cores[-1].shape[2]
        rows = math.prod(core.shape[1] for core in cores) * bond
        if link.ellipsoid.shape != (bond, bond) or link.blocks.shape[1:] != (rows, rows):
            raise CertificateError("a link of the chain does not fit its cores")
        if not holds(cores, before, link):
            raise CertificateError(LINK_FAILS)
        before, site = link.ellipsoid, site + len(cores)
    if before.item() != 1:
        raise CertificateError("the last ellipsoid of the chain is not 1")
    return stated_bound(train, links, headroom)


def with_distance(squared: Fraction, squared_distance: Fraction) -> Fraction:
    """The square of the bound on a train, from the squared bound on one that is this near."""
    if not squared_distance:
        return squared
    small, large = sorted(trains.root_range(own).high for own in (squared, squared_distance))
    # The floor keeps the sum's digits few, however far apart the two are in scale.
    return (large + max(small, large / 2**128)) ** 2


def train_bound(train: Train, chain: Chain, headroom: float = 1.0) -> Fraction:
    """An upper bound on ‖T‖σ² for a normalised train, whose chain may be for one nearby."""
    if chain.train is None:
        return links_bound(train, chain.links, headroom)
    if (chain.train.shape, chain.train.exponent) != (train.shape, train.exponent):
        raise CertificateError(_MISFIT)
    if any(len(own) > len(core) for own, core in zip(chain.train.cores, train.cores, strict=True)):
        raise CertificateError(_TOO_WIDE)
    squared = links_bound(trains.normalised(chain.train), chain.links, headroom)
    return with_distance(squared, trains.squared_distance(train, chain.train, headroom))


def residual_above(core: Array, train: Train, headroom: float = 1.0) -> float:
    """An upper bound on the Frobenius norm of a dense core less the train that stands for it."""
    if train.shape != core.shape:
        raise CertificateError(_MISFIT)
    # No flattening has a rank above its shorter side. Within that limit, no product of neighbouring
    # cores has more entries than the tensor.
    rows = np.cumprod([1, *core.shape[:-1]])
    if (np.minimum(rows, core.size // rows) < list(map(len, train.cores))).any():
        raise CertificateError(_TOO_WIDE)
    train = trains.normalised(train)
    if abs(train.exponent) > _MAX_DENSE_EXPONENT:
        raise CertificateError("the train of the chain is out of all scale")
    magnitude = np.ones((1, 1))
    for own in train.cores:  # The floor makes the relative margin cover each underflow as well.
        magnitude = (
            magnitude.reshape(-1, len(own)) @ np.abs(own).reshape(len(own), -1) + rounding.TINY
        )
    entries, magnitude = core.ravel(), rounding.scaled(magnitude.ravel(), train.exponent)
    expanded = rounding.scaled(trains.merged(train.cores).ravel(), train.exponent)
    count = sum(len(own) for own in train.cores) + 1
    slack = rounding.error(count, core, headroom) * (magnitude + np.abs(entries))
    return float(rounding.norm_above(np.abs(entries - expanded) + slack, headroom=headroom))


def with_residual(squared: Fraction, residual: float, headroom: float = 1.0) -> float:
    """The bound on a dense core, from the `squared` bound on its train."""
    return float(rounding.above(trains.root(squared, math.inf) + residual, 1, headroom))


def chain_bound(core: Array, chain: Chain) -> float:
    """An upper bound on the spectral norm of a dense core: its train's, plus their distance."""
    if chain.train is None:
        raise CertificateError("the chain is for a tensor train, and this tensor is not one")
    residual = residual_above(core, chain.train)
    return with_residual(links_bound(trains.normalised(chain.train), chain.links), residual)
