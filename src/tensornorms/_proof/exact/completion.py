"""A completion's `Objective` in balls."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from tensornorms._proof import rounding
from tensornorms._proof.cells import OnCells
from tensornorms._proof.completion import CompletionCertificate, as_nuclear
from tensornorms._proof.exact.arithmetic import Balls, balls
from tensornorms._proof.exact.balls import enclosed, flint, norm_above, product
from tensornorms._proof.multilinear import khatri_rao


@contextmanager
def exact_objective(claim: CompletionCertificate) -> Iterator["BallObjective"]:
    """The arithmetic for one check."""
    with balls(claim.data, rounding.exponent_of(claim.data), as_nuclear(claim)) as arithmetic:
        yield BallObjective(arithmetic)


class BallObjective:
    """The three bounds, for the data that `arithmetic` encloses."""

    def __init__(self, arithmetic: Balls) -> None:
        self._balls = arithmetic

    def below(self, claim: CompletionCertificate) -> Any:
        length = claim.scale * norm_above(enclosed(claim.direction)) if claim.penalty else 0
        return claim.scale * self._balls.paired(claim.direction) - length * length / 2

    def above(self, claim: CompletionCertificate) -> Any:
        data, unit = self._balls.tensor, self._balls.scale
        factors = [enclosed(claim.weights)[None] * unit, *map(enclosed, claim.factors)]
        total = product(khatri_rao(factors[:-1]), factors[-1].T).reshape(data.shape)
        residual = np.where(claim.mask, data - total, flint.acb(0))
        terms = range(len(claim.weights))
        weight = sum(math.prod(norm_above(f[:, r]) for f in factors) for r in terms)
        if claim.penalty:
            return norm_above(residual) ** 2 / 2 + claim.penalty * unit * weight
        fibres = np.moveaxis(residual, int(np.argmax(data.shape)), -1)
        return weight + sum(map(norm_above, fibres.reshape(-1, fibres.shape[-1])))

    def is_feasible(self, claim: CompletionCertificate, on_cells: OnCells) -> bool:
        norm = self._balls.proved(claim.proof, claim.direction, on_cells)
        return bool(
            claim.scale * norm <= (claim.penalty * self._balls.scale if claim.penalty else 1)
        )
