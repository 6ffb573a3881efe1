"""The noise threshold of a state: mixtures from below, and witnesses from above."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.options import Options
from tensornorms._input.fingerprint import fingerprint_of
from tensornorms._input.quantum import System
from tensornorms._loop.interval import Interval
from tensornorms._loop.problem import Problem
from tensornorms._proof import rounding
from tensornorms._proof.quantum import inequalities
from tensornorms._proof.quantum.enclosures import RoundedOperator, hermitian
from tensornorms._proof.quantum.records import Mixture, Question, Verdict, Witness
from tensornorms._proof.rationals import rounded
from tensornorms._result.quantum import ThresholdResult
from tensornorms._result.result import Status
from tensornorms._result.text import tolerance_text
from tensornorms.quantum._decimals import survives_rounding

# Unless the caller says otherwise, "separable" is proved with at most this share of white noise.
SEPARABLE_NOISE = 1e-6
# The methods never try to resolve t more finely than this, which rounding margins would not allow.
_FINEST_RESOLUTION = 1e-12
# Nor do they go below this share of the distance from the ceiling to a t that decides the run.
_DISTANCE_SHARE = 0.25
# A mixture sets aside a multiple of I that makes its error separable: this factor times the least
# multiple that would do.
_IDENTITY_FACTOR = 1.001


class Below(NamedTuple):
    """A mixture, and the lower bound that it proves."""

    bound: float
    mixture: Mixture


class Above(NamedTuple):
    """A witness, and the upper bound that it proves. The trivial bound t ≤ 1 has no witness.

    It `is_robust` if it would still detect the data had that been rounded in any other way.
    """

    bound: float
    witness: Witness | None
    is_robust: bool = False


class CandidateWitness(NamedTuple):
    """A witness `operator` that is not proved yet, and the upper bound that it `promises`."""

    promises: float
    operator: Array


class _ThresholdInterval(Interval[Below, Above]):
    """If `stops_at_verdict`, the run ends once it has one, however wide the interval is."""

    def __init__(self, options: Options, stops_at_verdict: bool, entangled_below: float) -> None:
        super().__init__(options)
        self.stops_at_verdict, self.entangled_below = stops_at_verdict, entangled_below
        self.noise = (
            min(options.atol, inequalities.MAX_NOISE) if stops_at_verdict else SEPARABLE_NOISE
        )

    @property
    def answer(self) -> Verdict:
        if self.upper < self.entangled_below and self.above and self.above.is_robust:
            return "entangled"
        return "separable" if 1 - Fraction(self.lower) <= self.noise else "unknown"

    @property
    def verdict(self) -> Status | None:
        if not self.stops_at_verdict:
            return super().verdict
        return None if self.answer == "unknown" else Status.converged


class ThresholdProblem(Problem[ThresholdResult]):
    """The line ρ(t) = t·`state` + (1 - t)I/D. Methods share a `candidate` witness.

    `ceiling` is where the line seems to leave the separable states. It may exceed one.
    """

    name = "noise threshold"
    interval: _ThresholdInterval

    def __init__(self, quantity: Question, system: System, options: Options) -> None:
        self._quantity, self._system, self.dims = quantity, system, system.dims
        self._operator = RoundedOperator(system.data, rounding.HEADROOM)
        # "Entangled" needs a bound twice as far below one as the checker asks for, since the
        # checker may compute other eigenvectors.
        limit = 2 * inequalities.entangled_below(self._operator, system.data) - 1
        interval = _ThresholdInterval(
            options, quantity == "separability", rounded(limit, -math.inf)
        )
        super().__init__(options, interval)
        matrix = hermitian(system.data)
        self.size, self._trace = len(matrix), float(np.trace(matrix).real)
        self.state = matrix / self._trace
        self.ceiling = 1 / max(1 - self.size * np.linalg.eigvalsh(self.state)[0], 0.5)
        self.candidate: CandidateWitness | None = None
        interval.offer_upper(Above(1.0, None))
        self.offer_mixture(math.inf, np.zeros(0), [np.zeros((n, 0), complex) for n in self.dims])

    def at(self, t: float) -> Array:
        """The point ρ(t)."""
        return np.asarray(t * self.state + (1 - t) / self.size * np.eye(self.size))

    @property
    def resolution(self) -> float:
        """How closely the methods need to know the threshold."""
        interval = self.interval
        if interval.stops_at_verdict:
            return max(
                interval.noise,
                (interval.entangled_below - self.ceiling) * _DISTANCE_SHARE,
                _FINEST_RESOLUTION,
            )
        target = self.options.target
        apart = 0.0 if target is None else abs(self.ceiling - target) * _DISTANCE_SHARE
        return max(interval.tolerance(interval.lower), apart, _FINEST_RESOLUTION)

    @property
    def wanted_upper(self) -> float:
        """The upper bound that would settle the run, once the lower one has done its best."""
        interval = self.interval
        if interval.stops_at_verdict:
            return interval.entangled_below
        return max(interval.wanted_upper, min(self.ceiling, 1.0) + self.resolution / 2)

    def offer_mixture(self, t: float, weights: Array, units: Sequence[Array]) -> None:
        """Offer product states, with weights that make them add up to about ρ(t)."""
        shift, weights = self._trace * (1 / t - 1) / self.size, weights * (self._trace / t)
        defect = float(self._operator.defect(1, shift, weights, units))
        spare = _IDENTITY_FACTOR * math.sqrt(inequalities.ball_ratio(self.dims)) * defect
        if shift + spare < 0:  # The mixture proves ρ(1) itself, so all of -shift can be spare.
            spare = -shift
        mixture = Mixture(shift, spare, weights, tuple(np.array(u, order="C") for u in units))
        self._take(mixture)

    def _take(self, mixture: Mixture) -> None:
        """Offer a mixture whose spare identity is known to cover its error."""
        bound = inequalities.threshold_below(self._operator, mixture)
        self.interval.offer_lower(Below(rounded(bound, -math.inf), mixture))

    def offer_witness(self, witness: Witness) -> None:
        """Offer a witness whose bound is proved."""
        bound = inequalities.threshold_above(
            self._operator, witness.tensor, Fraction(witness.bound)
        )
        is_robust = bound < 1 and survives_rounding(self._system.data, witness)
        self.interval.offer_upper(Above(rounded(bound, math.inf), witness, is_robust))
        if bound < 1:
            self.ceiling = min(self.ceiling, self.interval.upper)

    def take_over(self, earlier: ThresholdResult) -> None:
        """Offer the bounds of a verified result."""
        self._take(earlier.mixture)
        if earlier.evidence is not None:
            self.offer_witness(earlier.evidence)

    def shortfall(self, status: Status, advice: str) -> str | None:
        interval = self.interval
        if not interval.stops_at_verdict:
            return super().shortfall(status, advice)
        found = f"there is no verdict ({status}): the state is proved separable with"
        found += f" {tolerance_text(1 - interval.lower)} of white noise, which is more than atol"
        if interval.upper < 1:
            found += ", and its entanglement is within what the errors in the data could cause"
        return f"{found}; {advice}"

    def result(self, otherwise: Status) -> ThresholdResult:
        interval, now = self.interval, self.now()
        assert interval.below is not None and interval.above is not None
        return ThresholdResult(
            quantity=self._quantity,
            dims=self.dims,
            regrouped=self._system.regrouped,
            lower=now.lower,
            upper=now.upper,
            mixture=interval.below.mixture,
            evidence=interval.above.witness,
            verdict=interval.answer,
            atol=interval.noise,
            status=interval.verdict or otherwise,
            fingerprint=fingerprint_of(self._system.data),
            history=(*self.history, now),
        )
