"""The geometric measure of a train that is too long to expand, to a relative tolerance."""

import math
from fractions import Fraction

from tensornorms._core.options import Options, Progress
from tensornorms._methods.problems.train import TrainInterval, TrainProblem
from tensornorms._proof import trains
from tensornorms._proof.rationals import Range, rounded
from tensornorms._proof.records import Train
from tensornorms._proof.rounding import HEADROOM
from tensornorms._result.quantum import ExtremeResult
from tensornorms._result.result import Status
from tensornorms._result.text import interval_text, tolerance_text

_NORM_SHARE = 0.9  # The norm may use this share of the tolerance. The rest is for rounding.


class _OverlapInterval(TrainInterval):
    """The tolerance is for the squared overlap. `ends` and `target` are for one minus that."""

    def __init__(self, options: Options, mass: Range, target: float | None) -> None:
        super().__init__(options)
        self._mass, self._log_mass, self._target = mass, trains.log_of(mass.high), target

    @property
    def overlap(self) -> Range:
        """The proved interval for the largest squared overlap."""
        assert self.below is not None and self.above is not None
        high = min(self.above.squared / self._mass.low, Fraction(1))
        return Range(self.below.squared / self._mass.high, high)

    @property
    def log_ends(self) -> tuple[float, float]:
        """The proved interval for its -log₂."""
        return trains.log_measure(self.overlap)

    def ends(self) -> tuple[float, float]:
        low, high = self.overlap
        return rounded(1 - high, -math.inf), rounded(1 - low, math.inf)

    def tolerance(self, lower: float) -> float:
        return _NORM_SHARE * super().tolerance(2 * lower - self._log_mass) / 2

    @property
    def verdict(self) -> Status | None:
        low, high = self.overlap
        if high - low <= max(Fraction(self._options.atol), Fraction(self.rtol) * low):
            return Status.converged
        lower, upper = self.ends()
        return None if self._target is None or lower <= self._target <= upper else Status.decided

    @property
    def _log_target(self) -> float:
        if self._target is None or self._target >= 1:
            return -math.inf
        return (math.log1p(-self._target) + self._log_mass) / 2


class TrainMeasure(TrainProblem[ExtremeResult]):
    """Progress and warnings speak of -log₂ of the overlap, as the measure may round to 1."""

    name = "geometric measure"
    interval: _OverlapInterval

    def __init__(self, train: Train, options: Options, target: float | None) -> None:
        mass = trains.mass(trains.normalised(train), HEADROOM)
        super().__init__(train, options, _OverlapInterval(options, mass, target))

    def describe(self, now: Progress) -> str:
        return f"-log2 overlap {interval_text(*self.interval.log_ends)}  gap {self.gap(now):.1e}"

    def gap(self, now: Progress) -> float:
        low, high = self.interval.log_ends
        return math.expm1(min((high - low) * math.log(2), 700))

    def shortfall(self, status: Status, advice: str) -> str:
        gap = self.gap(self.now())
        return (
            f"-log2 overlap is proved in {interval_text(*self.interval.log_ends)}, a relative"
            f" gap of {gap:.1e} in the overlap, short of the tolerance ({status}). That meets"
            f" rtol={tolerance_text(gap)}; {advice}"
        )

    def result(self, otherwise: Status) -> ExtremeResult:
        now, (factors, proof) = self.now(), self.evidence
        return ExtremeResult(
            quantity="geometric_measure",
            dims=self.train.shape,
            lower=now.lower,
            upper=now.upper,
            factors=factors,
            root=None,
            proof=proof,
            norm_bound=0.0,
            log_ends=self.interval.log_ends,
            status=self.interval.verdict or otherwise,
            fingerprint=self.fingerprint,
            history=(*self.history, now),
        )
