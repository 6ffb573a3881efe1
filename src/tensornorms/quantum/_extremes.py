"""Extremes over product states, as spectral norms that all the usual methods work on."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.options import Options
from tensornorms._input.fingerprint import fingerprint_of
from tensornorms._input.quantum import System
from tensornorms._loop.interval import Interval
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._prepare.offers import Proved, Terms, rank_one
from tensornorms._proof import rounding
from tensornorms._proof.multilinear import contract
from tensornorms._proof.quantum import inequalities
from tensornorms._proof.quantum.enclosures import RoundedOperator, hermitian, rounded_mass
from tensornorms._proof.quantum.records import Extreme, Root
from tensornorms._proof.rationals import rounded
from tensornorms._result.quantum import ExtremeResult
from tensornorms._result.result import Status
from tensornorms._result.text import interval_text, tolerance_text
from tensornorms.quantum._roots import root_of

# An operator with entries beyond about 2^this is refused, since its extremes may overflow.
_LARGEST_EXPONENT = 1000
_NORM_SHARE = 0.9  # The norm's interval gets this share of the tolerance. The rest is for rounding.


class Translation(ABC):
    """The quantity is about sign·unit·(gain·σ² + offset), for the spectral norm σ of `tensor`.

    `size`, in that unit, is the operator norm that `rtol` refers to. If the translation
    `is_relative`, then `rtol` refers to gain·σ² instead.
    """

    tensor: Array
    root: Root | None = None
    is_relative = False
    sign, unit, size = -1, Fraction(1), 1.0
    gain: float
    offset: float

    @abstractmethod
    def attained(self, terms: Terms) -> Fraction:
        """The end of the interval that these vectors prove."""

    @abstractmethod
    def bounded(self, norm: Fraction) -> Fraction:
        """The other end, if σ is at most `norm`."""


class Overlap(Translation):
    """The geometric measure, 1 - σ² / ‖ψ‖²."""

    def __init__(self, system: System, is_relative: bool = False) -> None:
        self.is_relative = is_relative
        ket = system.data.reshape(system.dims)
        self.tensor = rounding.scaled(ket, -rounding.exponent_of(ket))
        self._mass = rounded_mass(self.tensor, rounding.HEADROOM)
        self.gain, self.offset = 1 / float(self._mass.low), -1.0

    def attained(self, terms: Terms) -> Fraction:
        return inequalities.measure(Fraction(terms.bound), self._mass).high

    def bounded(self, norm: Fraction) -> Fraction:
        return inequalities.measure(norm, self._mass).low


class Expectation(Translation):
    """The product maximum of sign·H, from a *root*: a tensor L with sign·H + cI ≈ gain·LLᴴ."""

    def __init__(self, system: System, sign: int, root: Root | None = None) -> None:
        if (exponent := rounding.exponent_of(system.data)) > _LARGEST_EXPONENT:
            raise ValueError("the operator is near the end of double precision: scale it")
        scaled = rounding.scaled(system.data, -exponent)
        self.sign, self.unit = sign, Fraction(2) ** exponent
        self._operator, matrix = RoundedOperator(scaled, rounding.HEADROOM), hermitian(scaled)
        self.size = float(np.abs(np.linalg.eigvalsh(matrix)).max()) or 1.0
        if root is None:
            root = Root(*root_of(sign * matrix, system.dims), 1.0)
        power = rounding.exponent_of(root.tensor)
        self.tensor, self.gain = rounding.scaled(root.tensor, -power), root.scale * 4.0**power
        self.root = Root(self.tensor.copy(), root.shift, self.gain)
        self._offset = inequalities.offset(self._operator, sign, self.root)
        self.offset = float(self._offset)

    def attained(self, terms: Terms) -> Fraction:
        value = inequalities.attained(self._operator, self.sign, terms.factors[:-1])
        return self.sign * self.unit * value

    def bounded(self, norm: Fraction) -> Fraction:
        return self.sign * self.unit * (Fraction(self.gain) * norm**2 + self._offset)


class _TranslatedInterval(Interval[Terms, Proved]):
    """The methods see bounds on the norm, but `ends` and `verdict` are those of the quantity."""

    def __init__(self, translation: Translation, options: Options, target: float | None) -> None:
        self._translation, self._target = translation, target
        unit, gain = float(translation.unit), translation.gain
        self._relative = options.rtol if translation.is_relative else 0.0
        self.allowed = max(options.atol, (options.rtol - self._relative) * translation.size * unit)
        self._squared = _NORM_SHARE * min(self.allowed / unit, 4 * translation.size) / gain
        atol = self._squared / (2 * float(np.linalg.norm(translation.tensor)))
        super().__init__(Options(atol=atol))
        if target is not None:
            squared = (translation.sign * target / unit - translation.offset) / gain
            self.target = math.sqrt(min(max(squared, 0.0), 4.0 * translation.tensor.size))
        self._translated: Sequence[object] = None, None
        self._ends = -math.inf, math.inf

    def tolerance(self, lower: float) -> float:
        squared = max(self._squared, _NORM_SHARE * self._relative * lower**2)
        return squared / (math.sqrt(lower**2 + squared) + lower or 1.0)

    def ends(self) -> tuple[float, float]:
        below, above, translation = self.below, self.above, self._translation
        if below and above and not (below is self._translated[0] and above is self._translated[1]):
            ends = translation.attained(below), translation.bounded(Fraction(above.bound))
            low, high = ends[:: translation.sign]
            self._ends = rounded(low, -math.inf), rounded(high, math.inf)
            self._translated = below, above
        return self._ends

    @property
    def verdict(self) -> Status | None:
        lower, upper = self.ends()
        if math.isinf(upper):
            return None
        if upper - lower <= max(self.allowed, self._relative * (1 - upper)):
            return Status.converged
        if self._target is not None and not lower <= self._target <= upper:
            return Status.decided
        is_met = self.upper - self.lower <= self.tolerance(self.lower)
        return Status.stalled if is_met or self.upper < self.target else None


class ExtremeProblem(SpectralProblem):
    """A spectral norm whose progress and result speak of the quantity that it stands for."""

    def __init__(
        self,
        quantity: Extreme,
        system: System,
        translation: Translation,
        options: Options,
        target: float | None,
    ) -> None:
        self._quantity, self._system, self._translation = quantity, system, translation
        self._translated = _TranslatedInterval(translation, options, target)
        of_norm = None if target is None else self._translated.target
        super().__init__(translation.tensor, replace(options, target=of_norm))
        self.name = quantity.replace("_", " ")

    def _new_interval(self, options: Options) -> Interval[Terms, Proved]:
        return self._translated

    def take_over(self, earlier: ExtremeResult) -> None:
        """Offer the bounds of a verified result, whose root the translation has."""
        vectors = list(earlier.vectors)
        if earlier.root is not None:
            last = contract(self.tensor, [vector.conj() for vector in vectors])
            vectors.append(last if last.any() else last + 1)
        self.offer(rank_one(self.tensor, vectors))
        if earlier.root is None or np.array_equal(earlier.root.tensor, self.tensor):
            self.offer(Proved(earlier.norm_bound, earlier.proof))

    def shortfall(self, status: Status, advice: str) -> str:
        lower, upper = self.interval.ends()
        return (
            f"the {self.name} is proved in {interval_text(lower, upper)}, short of the tolerance"
            f" ({status}). That meets atol={tolerance_text(upper - lower)};"
            f" {advice or 'rounding error allows no narrower interval for this input'}"
        )

    def result(self, otherwise: Status) -> ExtremeResult:  # type: ignore[override]
        if self.interval.verdict is None:
            self.offer_cheap_bounds()
        (terms, proved), now, system = self.witnesses(), self.now(), self._system
        assert terms is not None and proved is not None
        return ExtremeResult(
            quantity=self._quantity,
            dims=system.dims,
            regrouped=system.regrouped,
            lower=now.lower,
            upper=now.upper,
            factors=tuple(np.array(f, order="C") for f in terms.factors[: len(system.dims)]),
            root=self._translation.root,
            proof=proved.proof,
            norm_bound=proved.bound,
            status=self.interval.verdict or otherwise,
            fingerprint=fingerprint_of(system.data),
            history=(*self.history, now),
        )
