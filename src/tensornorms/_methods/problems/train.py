"""The spectral norm of a tensor train that is too long to expand.

Its bounds are kept as exact squares, and the methods see their natural logarithms, since they may
lie far outside double precision.
"""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array, field_of
from tensornorms._core.options import Options
from tensornorms._core.workers import Workers
from tensornorms._engines.chain.ascent import ascended
from tensornorms._input.fingerprint import fingerprint_of_train
from tensornorms._loop.interval import ROUNDING_SHARE, Interval
from tensornorms._loop.problem import Problem, Returned
from tensornorms._proof import chain, trains
from tensornorms._proof.records import Chain, Proof, Train
from tensornorms._proof.rounding import HEADROOM
from tensornorms._result.result import Result, Status

_ASCENT_SHARE = 1e-3  # An ascent ends once a sweep gains less than this share of the tolerance.
_LEAST_EXPONENT, _MOST_EXPONENT = -1000, 1020  # A norm must lie between these powers of two.


class Attained(NamedTuple):
    """Unit `vectors` that prove ‖T‖σ² ≥ `squared`. `bound` is about the logarithm of its root."""

    bound: float
    squared: Fraction
    vectors: list[Array]


class Chained(NamedTuple):
    """A `chain` that proves ‖T‖σ² ≤ `squared`. `bound` is about the logarithm of its root."""

    bound: float
    squared: Fraction
    chain: Chain


class TrainInterval(Interval[Attained, Chained]):
    """`lower`, `upper` and the tolerance are for the logarithm. `ends` are for the norm itself."""

    @property
    def gap(self) -> float:
        return math.expm1(min(self.upper - self.lower, 700))

    @property
    def wanted_upper(self) -> float:
        return max(self.lower + self.tolerance(self.lower), self._log_target)

    def tolerance(self, lower: float) -> float:
        atol = self._options.atol
        by_atol = np.logaddexp(math.log(atol) - lower, 0.0) if atol else 0.0
        return max(math.log1p(self.rtol), float(by_atol)) * (1 - ROUNDING_SHARE)

    def ends(self) -> tuple[float, float]:
        if self.below is None or self.above is None:
            return 0.0, math.inf
        return trains.root(self.below.squared, 0.0), trains.root(self.above.squared, math.inf)

    @property
    def _log_target(self) -> float:
        return math.log(self._options.target) if self._options.target else -math.inf


class TrainProblem(Problem[Returned]):
    """A train's best product vector from below, and its best chain from above."""

    interval: TrainInterval

    def __init__(self, train: Train, options: Options, interval: TrainInterval) -> None:
        super().__init__(options, interval)
        self.fingerprint, self.train = fingerprint_of_train(train), trains.normalised(train)
        self.workers = Workers(options.threads)
        self.offer_chain(Chain(()), chain.stated_bound(self.train, (), HEADROOM))
        self.offer_vectors([np.eye(1, n, dtype=train.cores[0].dtype)[0] for n in train.shape])

    def offer_vectors(self, vectors: Sequence[Array]) -> None:
        """Offer the value of a product vector."""
        units = [vector / np.linalg.norm(vector) for vector in vectors]
        if value := trains.overlap(self.train, units)[0]:
            units[-1] = units[-1] * (value / abs(value))
        squared = trains.attained(self.train, units, HEADROOM)
        self.interval.offer_lower(Attained(trains.log_of(squared) / 2, squared, units))

    def offer_chain(self, proof: Chain, squared: Fraction) -> None:
        """Offer a chain that proves this bound on the square of the norm."""
        self.interval.offer_upper(Chained(trains.log_of(squared) / 2, squared, proof))

    def climb_from(self, points: Sequence[Array]) -> None:
        """Ascend from these points and from the best one, and offer the best that they reach."""
        interval, best = self.interval, self.witnesses[0].vectors
        starts = [np.vstack([rows, x.conj()]) for rows, x in zip(points, best, strict=True)]
        gain = _ASCENT_SHARE * min(interval.tolerance(interval.lower), 1.0) + 1e-15 * len(best)
        self.offer_vectors(
            [x.conj() for x in ascended(self.train.cores, starts, gain, self.budget)]
        )

    def take_over(self, factors: Sequence[Array], proof: Proof) -> None:
        """Offer the bounds of a verified result."""
        assert isinstance(proof.method, Chain)
        self.offer_vectors([factor[:, 0] for factor in factors])
        self.offer_chain(proof.method, chain.train_bound(self.train, proof.method, HEADROOM))

    def check_range(self) -> None:
        """Raise a `ValueError` if the result could not hold the bounds."""

    @property
    def witnesses(self) -> tuple[Attained, Chained]:
        """The best vectors and the best chain."""
        assert self.interval.below is not None and self.interval.above is not None
        return self.interval.below, self.interval.above

    @property
    def evidence(self) -> tuple[tuple[Array, ...], Proof]:
        """The witnesses as a result's factors and proof."""
        below, above = self.witnesses
        return tuple(x[:, None].copy() for x in below.vectors), Proof((), None, above.chain)


class TrainNorm(TrainProblem[Result]):
    """The spectral norm itself."""

    name = "spectral norm"

    def __init__(self, train: Train, options: Options) -> None:
        super().__init__(train, options, TrainInterval(options))

    def check_range(self) -> None:
        exponent = self.interval.lower / math.log(2)
        if self.witnesses[0].squared and not _LEAST_EXPONENT < exponent < _MOST_EXPONENT:
            raise self._out_of_range()

    def result(self, otherwise: Status) -> Result:
        now, (factors, proof) = self.now(), self.evidence
        if math.isinf(now.upper):
            raise self._out_of_range()
        value, exponent = trains.overlap(self.train, [factor[:, 0] for factor in factors])
        weight = trains.root(Fraction(abs(value)) ** 2 * Fraction(4) ** exponent, 0.0)
        return Result(
            norm="spectral",
            field=field_of(self.train.cores[0]),
            lower=now.lower,
            upper=now.upper,
            status=self.interval.verdict or otherwise,
            weights=np.array([weight]).clip(now.lower, now.upper),
            factors=factors,
            dual=None,
            proof=proof,
            unfinished=None,
            fingerprint=self.fingerprint,
            history=(*self.history, now),
        )

    def _out_of_range(self) -> ValueError:
        low, high = (end / math.log(2) for end in (self.interval.lower, self.interval.upper))
        factor = 2 ** min(-low / len(self.train.cores), _MOST_EXPONENT)
        return ValueError(
            f"the norm lies between 2^{math.floor(low)} and 2^{math.ceil(high)}, which double"
            f" precision cannot hold: multiply each core by {factor:.6g}, or for a state use"
            " quantum.geometric_measure, whose log_measure has no such limit"
        )
