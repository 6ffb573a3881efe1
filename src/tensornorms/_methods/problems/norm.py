"""What the two norms' problems have in common."""

import math
from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array, field_of
from tensornorms._core.blas import single_blas
from tensornorms._core.lazy import cached_property
from tensornorms._core.options import Options
from tensornorms._core.workers import Workers
from tensornorms._engines.flattening.bounds import cheap_bounds, cheap_work, zero_bounds
from tensornorms._engines.search.pools import Pool, Threads
from tensornorms._input.fingerprint import fingerprint_of
from tensornorms._input.start import Start
from tensornorms._loop.interval import Interval
from tensornorms._loop.problem import Problem
from tensornorms._prepare.offers import Proved, Terms
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import rounding
from tensornorms._proof.records import Norm, Proof
from tensornorms._result.result import Result, Status


class NormProblem(Problem[Result]):
    """One end of the interval rests on rank-one `terms`, and the other on what is `proved`.

    The tensor is taken over, and scaled in place by 2^-exponent. `unfinished` gives the search that
    a later run could go on with, and `earlier_cells` counts those of the run that this one resumes.
    Each result passes `finish` before anyone sees it. `start` is only a hint of where to look.
    """

    norm: Norm
    start: Start | None = None

    def __init__(self, tensor: Array, options: Options) -> None:
        self.fingerprint, self.exponent = fingerprint_of(tensor), rounding.exponent_of(tensor)
        self.tensor = rounding.scaled(tensor, -self.exponent, out=tensor)
        super().__init__(options, self._new_interval(options))
        self.name = f"{self.norm} norm"
        self.pool: Pool = Threads(options.threads)
        self.workers = Workers(options.threads)
        self.unfinished: Callable[[], Proof | None] = lambda: None
        self.earlier_cells = 0
        self.finish: Callable[[Result], Result] = lambda result: result
        self.has_cheap_bounds = False

    @abstractmethod
    def _new_interval(self, options: Options) -> Interval[Any, Any]: ...

    @abstractmethod
    def _reduced(self) -> Reduction: ...

    @abstractmethod
    def witnesses(self) -> tuple[Terms | None, Proved | None]:
        """The best terms and the best proof."""

    @abstractmethod
    def offer(self, *offered: Terms | Proved) -> None:
        """Keep each witness that improves on its end of the interval."""

    @cached_property
    def reduction(self) -> Reduction:
        """The core that the methods work on."""
        return self._reduced()

    def offer_cheap_bounds(self) -> None:
        """Offer the bounds from flattenings and slices, unless that is done."""
        if not self.has_cheap_bounds:
            if self.tensor.any():
                with single_blas():
                    plain = Reduction.plain(self.tensor)
                    self.offer(*cheap_bounds(plain, self.exponent, self.norm))
            else:
                self.offer(*zero_bounds(self.tensor, self.norm))
            self.has_cheap_bounds = True
            self.budget.charge(cheap_work(self.tensor) * (1 if self.norm == "spectral" else 2))

    def result(self, otherwise: Status) -> Result:
        """The result so far. Short of a verdict, it is never worse than the cheap bounds."""
        if self.interval.verdict is None:
            self.offer_cheap_bounds()
        (terms, proved), now, verdict = self.witnesses(), self.now(), self.interval.verdict
        assert terms is not None and proved is not None
        if math.isinf(now.upper):
            raise ValueError("the norm is beyond the range of double precision: scale the tensor")
        weights = rounding.scaled(terms.weights, self.exponent)
        result = Result(
            norm=self.norm,
            field=field_of(self.tensor),
            lower=now.lower,
            upper=now.upper,
            status=verdict or otherwise,
            weights=weights.clip(now.lower, now.upper) if self.norm == "spectral" else weights,
            factors=tuple(np.array(factor, order="C") for factor in terms.factors),
            dual=proved.dual,
            proof=proved.proof,
            unfinished=None if verdict else self.unfinished(),
            fingerprint=self.fingerprint,
            history=(*self.history, now),
        )
        return self.finish(result)
