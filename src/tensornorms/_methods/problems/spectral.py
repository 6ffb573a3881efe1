"""The spectral norm: local maxima from below, and proofs from above."""

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.lazy import cached_property
from tensornorms._core.options import Options
from tensornorms._engines.ascent.maxima import Maxima
from tensornorms._engines.ascent.starts import leading_vectors
from tensornorms._engines.ascent.ties import Ties
from tensornorms._loop.interval import Interval
from tensornorms._methods.problems.norm import NormProblem
from tensornorms._prepare import offers
from tensornorms._prepare.offers import Proved, Terms
from tensornorms._prepare.reduction import Reduction, reduced

NEW_INCUMBENT_RISE = 1e-12  # A maximum counts as a new incumbent if it is higher by this share.
# A core with more entries than this is first ascended from its leading singular vectors.
_SINGULAR_START_ENTRIES = 50_000
# That is skipped if its first mode has at most this size, so that a search soon finds the maximum,
# or if its last is longer than this, so that those vectors cost too much.
_THIN_SIZE, _LONG_SIZE = 3, 1000
# Before any proof is tried, random starts get this much work for each unit of (the first mode's
# size)³ and this much for each entry, but no more than the third number in all.
_SURVEY_CUBE_WORK, _SURVEY_ENTRY_WORK, _MOST_SURVEY_WORK = 1500, 50, 3e6
_START_TERMS = 8  # Ascents begin from this many of the heaviest terms of the caller's `start`.
# A resumed search keeps its compression if what that drops is at most this share of the tolerance.
_RESUMED_RESIDUAL_SHARE = 0.2
_LEAST_RTOL = 1e-12  # For that test, the relative tolerance counts as at least this.


class SpectralProblem(NormProblem):
    """The methods share the core's local `maxima`, the best of which is the incumbent.

    `is_flat` warns them that many maxima nearly tie, as those of a dual tensor do.
    """

    norm = "spectral"
    is_flat = False
    interval: Interval[Terms, Proved]

    def _new_interval(self, options: Options) -> Interval[Terms, Proved]:
        return Interval(options, self.exponent)

    def _reduced(self) -> Reduction:
        """A resumed search keeps its own core, unless that was compressed too coarsely."""
        interval = self.interval
        if unfinished := self.unfinished():
            kept = Reduction.of(self.tensor, unfinished.order, unfinished.compression)
            tolerance = max(interval.tolerance(interval.lower), _LEAST_RTOL * interval.lower)
            if kept.charge.residual <= _RESUMED_RESIDUAL_SHARE * tolerance:
                return kept
            self.unfinished = lambda: None
        return reduced(self.tensor, interval.rtol, interval.atol, turned=False)

    def witnesses(self) -> tuple[Terms | None, Proved | None]:
        return self.interval.below, self.interval.above

    def offer(self, *offered: Terms | Proved) -> None:
        for witness in offered:
            if isinstance(witness, Terms):
                self.interval.offer_lower(witness)
            else:
                self.interval.offer_upper(witness)

    @cached_property
    def maxima(self) -> Maxima:
        """The local maxima known, of which the first are found on first use."""
        core = self.reduction.core
        maxima = Maxima(core, self.budget, self.rng, on_best=self._offer_vectors)
        if self.interval.below is not None:
            maxima.start_from(self.incumbent())
        if self.start is not None:
            columns = self.reduction.project([f[:, :_START_TERMS] for f in self.start.factors])
            maxima.ascend(np.vstack(columns).T.conj().copy(), polish=True)
        is_large = (
            core.size > _SINGULAR_START_ENTRIES
            and len(core) > _THIN_SIZE
            and core.shape[-1] <= _LONG_SIZE
        )
        if is_large:
            maxima.start_from(leading_vectors(core, self.reduction.gram(core.ndim - 1)))
        # A missed maximum costs a search the more, the larger its first sphere is.
        work = min(
            _SURVEY_CUBE_WORK * len(core) ** 3 + _SURVEY_ENTRY_WORK * core.size, _MOST_SURVEY_WORK
        )
        maxima.survey(work, least=0 if is_large else 2)
        return maxima

    @cached_property
    def ties(self) -> Ties:
        """The maximisers that tie with the incumbent."""
        return Ties(self.maxima, self.rng)

    @property
    def wanted(self) -> float:
        """The bound on the core that would settle the run."""
        return self.reduction.core_bound(self.interval.wanted_upper)

    @property
    def upper(self) -> float:
        """The bound on the core that the run already has."""
        return self.reduction.core_bound(self.interval.upper)

    def incumbent(self) -> list[Array]:
        """The vectors, for the core's modes, behind the lower bound."""
        assert self.interval.below is not None
        columns = [factor[:, 0] for factor in self.interval.below.factors]
        return [column.conj() for column in self.reduction.project(columns)]

    def _offer_vectors(self, vectors: list[Array]) -> None:
        factors = self.reduction.expand([vector.conj() for vector in vectors])
        self.offer(offers.rank_one(self.tensor, factors))
        if self.options.target is not None and self.interval.lower > self.interval.target:
            self.offer_cheap_bounds()  # It is decided, and any upper bound will do.
