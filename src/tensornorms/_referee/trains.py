"""Tensor trains in balls: their entries, inner products and norms.

A train is a list of cores, each with the modes (left bond, site, right bond).
"""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._proof.records import Train
from tensornorms._referee.balls import (
    Ball,
    Balls,
    enclosed,
    flint,
    norm_above,
    power_of_two,
    product,
)
from tensornorms._referee.hypotheses import are_between, checked, require

# A ball's radius grows at each site as if no terms cancelled. A product along a train gains so many
# bits of precision for each site, which is more cancellation than double precision can resolve.
BITS_A_SITE = 64
MAX_EXPONENT = 2**63 - 1  # A file holds a train's exponent as a signed integer of 64 bits.


def check_form(name: str, train: Train, dtype: np.dtype) -> None:
    """The cores are finite and of this type, their bonds fit, and the outer bonds have size one."""
    require(isinstance(train, Train) and len(train.cores), f"{name} has no cores")
    fits = are_between([-MAX_EXPONENT], [train.exponent], [MAX_EXPONENT])
    require(fits, f"the exponent of {name} is no integer of 64 bits")
    bond = 1
    for core in train.cores:
        require(checked(name, core, [bond, None, None], dtype).size, f"{name} has an empty core")
        bond = core.shape[2]
    require(bond == 1, f"the last bond of {name} does not have size one")


def cores_of(train: Train) -> list[Balls]:
    """The cores as balls of radius zero, with 2^exponent taken into the first."""
    first, *others = map(enclosed, train.cores)
    return [first * power_of_two(int(train.exponent)), *others]


def merged(cores: Sequence[Balls]) -> Balls:
    """Neighbouring cores as one, whose site has an index for each of theirs, the first slowest."""
    whole = cores[0]
    for core in cores[1:]:
        rows = product(whole.reshape(-1, len(core)), core.reshape(len(core), -1))
        whole = rows.reshape(len(whole), -1, core.shape[2])
    return whole


def inner(left: Sequence[Balls], right: Sequence[Balls]) -> Ball:
    """⟨S, T⟩ = Eₙ, where E₀ = 1 and Eⱼ = Σₐ Sⱼ[a]ᴴ Eⱼ₋₁ Tⱼ[a]."""
    with flint.ctx.workprec(flint.ctx.prec + BITS_A_SITE * len(left)):
        e = enclosed(np.ones((1, 1)))
        for s, t in zip(left, right, strict=True):
            half = product(e, t.reshape(len(t), -1)).reshape(-1, t.shape[2])
            e = product(s.reshape(-1, s.shape[2]).conj().T, half)
        return e.item()


def squared_norm(cores: Sequence[Balls]) -> Ball:
    """‖T‖²."""
    return inner(cores, cores).real


def distance_above(left: Sequence[Balls], right: Sequence[Balls]) -> Ball:
    """An upper bound on ‖S - T‖, whose square is ‖S‖² - 2 Re ⟨S, T⟩ + ‖T‖²."""
    # The three terms cancel, and the root then halves the bits that are left.
    with flint.ctx.workprec(2 * flint.ctx.prec):
        square = squared_norm(left) - 2 * inner(left, right).real + squared_norm(right)
    return square.upper().sqrt()


def overlap(cores: Sequence[Balls], factors: Sequence[Balls]) -> Ball:
    """⟨x₁ ⊗ … ⊗ xₙ, T⟩, where xⱼ is the only column of factor j: a train whose bonds are one."""
    return inner([factor[None] for factor in factors], cores)


def attained_value(cores: Sequence[Balls], factors: Sequence[Balls]) -> Ball:
    """σ ≥ |⟨x₁ ⊗ … ⊗ xₙ, T⟩| / Π‖xⱼ‖."""
    return overlap(cores, factors).abs_lower() / math.prod(map(norm_above, factors))
