"""The nuclear norm: decompositions from above, and proved dual tensors from below."""

import math
from typing import NamedTuple

from tensornorms._core.arrays import Array
from tensornorms._core.options import Options
from tensornorms._engines.ascent.maxima import Maxima
from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._loop.interval import Interval
from tensornorms._methods.problems.norm import NormProblem
from tensornorms._prepare import offers
from tensornorms._prepare.offers import Proved, Terms
from tensornorms._prepare.reduction import Reduction, reduced
from tensornorms._proof import rounding
from tensornorms._proof.multilinear import adjoint, essential, transform

# The norm may plausibly lie below a candidate's pairing by the relative amount (‖Z‖σ - 1) / this.
_VIOLATION_DIVISOR = 10


class CandidateDual(NamedTuple):
    """A `dual` core that is not proved yet: its pairing `value` with the core, and its `maxima`."""

    dual: Array
    value: float
    maxima: Maxima

    @property
    def promised(self) -> float:
        """The lower bound that it gives, if no higher maximum exists."""
        return self.value / self.maxima.best


class _NuclearInterval(Interval[Proved, Terms]):
    def ends(self) -> tuple[float, float]:
        """The bounds, with the lower one reduced if need be to the sum of the weights.

        That sum leaves out the residual, and a result's interval must contain it.
        """
        lower, upper = super().ends()
        if self.above is not None:
            value = rounding.unscaled(math.fsum(self.above.weights), self._exponent, 0.0)
            lower = min(lower, value)
        return lower, upper


class NuclearProblem(NormProblem):
    """The core has every mode along its singular vectors. The methods share a `candidate` dual."""

    norm = "nuclear"
    interval: Interval[Proved, Terms]
    candidate: CandidateDual | None = None
    multiplier: Array | None = None  # A dual core to begin from, if a start has brought one.

    def _new_interval(self, options: Options) -> Interval[Proved, Terms]:
        return _NuclearInterval(options, self.exponent)

    def _reduced(self) -> Reduction:
        return reduced(self.tensor, self.interval.rtol, self.interval.atol, turned=True)

    def witnesses(self) -> tuple[Terms | None, Proved | None]:
        return self.interval.above, self.interval.below

    def offer(self, *offered: Terms | Proved) -> None:
        for witness in offered:
            if isinstance(witness, Terms):
                self.interval.offer_upper(witness)
            else:
                self.interval.offer_lower(witness)

    def offer_atoms(self, atoms: Atoms) -> None:
        """Offer a decomposition of the core."""
        factors = self.reduction.expand(atoms.factors)
        self.offer(offers.decomposition(self.tensor, self.exponent, atoms.weights, factors))

    @property
    def wanted(self) -> float:
        """The lower bound that would settle the run."""
        interval = self.interval
        return max(interval.wanted_lower(interval.upper), interval.lower) * (1 + 1e-13)

    @property
    def allowed(self) -> float:
        """The relative gap that would settle the run."""
        return max(self.interval.upper / self.wanted - 1, 1e-15)

    @property
    def least_norm(self) -> float:
        """How low the norm may plausibly be: well below what the candidate's pairing suggests."""
        lower, upper = self.interval.lower, self.interval.upper
        if self.candidate is None:
            return lower
        _, value, maxima = self.candidate
        violation = max(maxima.best - 1, 0)
        return max(upper - abs(upper - value) - violation * upper / _VIOLATION_DIVISOR, lower)

    def best_atoms(self) -> Atoms:
        """The best decomposition, as one of the core."""
        assert self.interval.above is not None
        terms = self.interval.above
        return Atoms.of(terms.weights, self.reduction.project(terms.factors))

    def best_dual(self) -> Array:
        """The best proved dual tensor, as one for the core."""
        assert self.interval.below and self.interval.below.dual is not None
        return self.on_core(self.interval.below.dual)

    def on_core(self, dual: Array) -> Array:
        """A dual tensor, as one for the core."""
        reduction = self.reduction
        assert reduction.compression
        bases = [adjoint(basis) for basis in reduction.compression.bases]
        return essential(transform(dual.transpose(reduction.order), bases))
