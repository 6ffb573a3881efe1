"""Chains: an ellipsoid at each bond of a train, which each link takes into the next."""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof.records import Chain, Link, Proof, Train
from tensornorms._referee import trains
from tensornorms._referee.balls import (
    Ball,
    Balls,
    enclosed,
    exponent_of,
    is_definite,
    norm_above,
    power_of_two,
    product,
)
from tensornorms._referee.cost import (
    afford,
    chain_operations,
    expansion_operations,
    train_operations,
)
from tensornorms._referee.hypotheses import COMPLEX, amount, are_between, checked, require

MAX_SITES = 8  # A link has at most this many sites.
_MISFIT = "the links do not fit the sites of the train"
_OTHER_SHAPE = "the chain's train does not have the shape of the tensor"


def train_bound(train: Train, dtype: np.dtype, proof: Proof) -> Ball:
    """An upper bound on σ for a well-formed train T: σ ≤ ‖S‖σ + ‖T - S‖ if the chain has an S."""
    chain = proof.method
    if not proof.is_for_train or proof.compression is not None or not isinstance(chain, Chain):
        raise CertificateError("the proof for a train must be a chain on its own cores")
    if chain.train is None:
        return links_bound(train, dtype, chain.links)
    trains.check_form("the chain's train", chain.train, dtype)
    require(chain.train.shape == train.shape, _OTHER_SHAPE)
    afford(2 * (train_operations(train) + train_operations(chain.train)))
    bound = links_bound(chain.train, dtype, chain.links)
    return bound + trains.distance_above(trains.cores_of(train), trains.cores_of(chain.train))


def chain_bound(core: Array, chain: Chain) -> Ball:
    """σ ≤ ‖S‖σ + ‖T - S‖ for a dense core T and the chain's train S."""
    if chain.train is None:
        raise CertificateError("a chain for a dense tensor needs a train")
    trains.check_form("the chain's train", chain.train, core.dtype)
    require(chain.train.shape == core.shape, _OTHER_SHAPE)
    afford(expansion_operations(chain.train) + train_operations(chain.train))
    bound = links_bound(chain.train, core.dtype, chain.links)
    expanded = trains.merged(trains.cores_of(chain.train)).reshape(core.shape)
    return bound + norm_above(enclosed(core) - expanded)


def links_bound(train: Train, dtype: np.dtype, links: Sequence[Link]) -> Ball:
    """σ ≤ Π gⱼ for the normalised cores, if each link holds and Q = 1 at both ends.

    With no links, σ ≤ ‖T‖.
    """
    if not len(links):
        return trains.squared_norm(trains.cores_of(train)).upper().sqrt()
    sites = [link.sites for link in links]
    require(are_between([1] * len(links), sites, [MAX_SITES] * len(links)), _MISFIT)
    require(sum(map(int, sites)) == len(train.cores), _MISFIT)
    afford(chain_operations(train, links))
    exponents = [exponent_of(core) for core in train.cores]
    cores = [enclosed(c) / power_of_two(e) for c, e in zip(train.cores, exponents, strict=True)]
    bound = power_of_two(int(train.exponent) + sum(exponents))
    ellipsoid, start = enclosed(np.ones((1, 1))), 0
    for link in links:
        own = cores[start : start + int(link.sites)]
        core = trains.merged(own)
        after = _hermitian("an ellipsoid", link.ellipsoid, core.shape[-1], dtype)
        growth = amount("a growth", link.growth)
        sizes = [*(each.shape[1] for each in own), len(after)]
        check_link(slack(core, ellipsoid, after, growth), sizes, dtype, link)
        bound, ellipsoid, start = bound * growth, after, start + len(own)
    require(ellipsoid.item() == 1, "the last ellipsoid is not one")
    return bound


def slack(core: Balls, before: Balls, after: Balls, growth: Ball) -> Balls:
    """X = g²I ⊗ Qⱼ - AᴴQⱼ₋₁A, where A is the link's core with its left bond as rows."""
    a, bond = core.reshape(len(core), -1), len(after)
    x = -product(a.conj().T, product(before, a))
    for start in range(0, len(x), bond):
        x[start : start + bond, start : start + bond] += after * (growth * growth)
    return x


def check_link(x: Balls, sizes: Sequence[int], dtype: np.dtype, link: Link) -> None:
    """The form X is not negative on product vectors of these sizes: the sites', then the bond's.

    Over the complex numbers it is enough that each block R and X - Σ R^Γ are positive definite.
    Over the reals it is enough that X - Σ (R^Γ - R) is.
    """
    count, sites = len(link.cuts), len(sizes) - 1
    require(np.shape(link.blocks)[:1] == (count,), "a link does not have one cut for each block")
    fits = are_between([1] * count, link.cuts, [2**sites - 1] * count)
    require(fits, "a cut is not a set of the link's sites")
    for cut, block in zip(link.cuts, link.blocks, strict=True):
        r = _hermitian("a block", block, len(x), dtype)
        x = x - transposed(r, sizes, cut)
        if dtype == COMPLEX:
            require(is_definite(r), "a block of a link is not positive definite")
        else:
            x = x + r
    require(is_definite(x), "a link does not take its ellipsoid into the next")


def transposed(matrix: Balls, sizes: Sequence[int], cut: int) -> Balls:
    """R^Γ: swap the row's and the column's index in each site s for which bit s of `cut` is set."""
    for site, size in enumerate(sizes):
        if int(cut) >> site & 1:
            around = (math.prod(sizes[:site]), size, math.prod(sizes[site + 1 :]))
            matrix = matrix.reshape(around * 2).swapaxes(1, 4).reshape(matrix.shape)
    return matrix


def _hermitian(name: str, matrix: Array, order: int, dtype: np.dtype) -> Balls:
    checked(name, matrix, [order, order], dtype)
    require(np.array_equal(matrix, matrix.conj().T), f"{name} is not Hermitian")
    return enclosed(matrix)
