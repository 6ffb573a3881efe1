"""What the functions of `tensornorms.quantum` return."""

import decimal
import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._core.options import Progress
from tensornorms._proof.multilinear import adjoint, khatri_rao
from tensornorms._proof.quantum.records import (
    ExtremeCertificate,
    QuantumCertificate,
    ThresholdCertificate,
)
from tensornorms._proof.rationals import Range, rounded
from tensornorms._proof.trains import log_measure
from tensornorms._result.proof_arrays import Entries
from tensornorms._result.quantum_arrays import claim_entries, claim_format
from tensornorms._result.result import Outcome, Status
from tensornorms._result.text import (
    html_table,
    interval_text,
    printable,
    sizes_text,
    tolerance_text,
)

_MAX_AMPLITUDES = 2**30  # A product state is expanded to at most this many, which take 16 GB.


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QuantumResult(QuantumCertificate, Outcome):
    """A proved interval about a state or an operator."""

    status: Status
    fingerprint: str
    history: tuple[Progress, ...]

    @property
    def findings(self) -> dict[str, str]:
        """What is proved, in words."""
        return {self.quantity.replace("_", " "): interval_text(self.lower, self.upper)}

    def _entries(self) -> Entries:
        yield from claim_entries(self)
        yield "fingerprint", self.fingerprint

    @property
    def _format(self) -> int:
        return claim_format(self)

    def __repr__(self) -> str:
        found = ", ".join(f"{name} {text}" for name, text in self.findings.items())
        parties = sizes_text(self.dims)
        return printable(f"<{found}, {self.status}: {parties}, {self.seconds:.3g} s>")

    def _repr_html_(self) -> str:
        rows = {**self.findings, "status": self.status, "parties": sizes_text(self.dims)}
        return html_table(rows)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ExtremeResult(QuantumResult, ExtremeCertificate):
    """The geometric measure, or an operator's extreme over product states, and the best state.

    Attributes:
        lower, upper: The proved interval.
        quantity, dims: What it is for: the function's name, and the parties' sizes.
        status, history: As for `Result`.
    """

    @property
    def vectors(self) -> tuple[Array, ...]:
        """The best product state, as a unit vector for each party."""
        return tuple(factor[:, 0] for factor in self.factors)

    @property
    def state(self) -> Array:
        """The best product state, as a flat ket."""
        if math.prod(self.dims) > _MAX_AMPLITUDES:
            raise ValueError("the product state has too many amplitudes to list: use vectors")
        return khatri_rao(self.factors)[:, 0]

    @property
    def value(self) -> float:
        """The end of the interval that the best product state attains."""
        return self.lower if self.quantity == "product_maximum" else self.upper

    @property
    @ieee
    def overlap(self) -> tuple[float, float]:
        """For the geometric measure, a proved interval for max |⟨a…z|ψ⟩|², which is 1 minus it."""
        if self.quantity != "geometric_measure":
            raise AttributeError(
                f"only the geometric measure has an overlap, not the {self.quantity}"
            )
        if self.log_ends is None:
            low, high = 1 - Fraction(self.upper), 1 - Fraction(self.lower)
            return max(rounded(low, -math.inf), 0.0), rounded(high, math.inf)
        return _power_of_half(self.log_ends[1], 0.0), _power_of_half(self.log_ends[0], 1.0)

    @property
    @ieee
    def log_measure(self) -> tuple[float, float]:
        """A proved interval for -log₂ of the `overlap`. It keeps its digits on any long chain."""
        if self.log_ends is not None:
            return self.log_ends
        return log_measure(Range(*map(Fraction, self.overlap)))

    @property
    def findings(self) -> dict[str, str]:
        if self.log_ends is None:
            return super().findings
        logs = {"-log2 overlap": interval_text(*self.log_ends)}
        return {**super().findings, "overlap": interval_text(*self.overlap), **logs}

    def __float__(self) -> float:
        return self.value


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ThresholdResult(QuantumResult, ThresholdCertificate):
    """An interval for the largest t ≤ 1 at which tρ + (1 - t)I/D is separable, and a verdict.

    Attributes:
        lower, upper: The proved interval.
        quantity, dims: What it is for: the function's name, and the parties' sizes.
        verdict: "separable", "entangled" or "unknown".
        status, history: As for `Result`.
    """

    @property
    @ieee
    def noise(self) -> float:
        """The share of white noise with which the state is proved separable."""
        noise = 1 - self.lower
        return noise if 1 - noise <= self.lower else math.nextafter(noise, 1)

    @property
    def weights(self) -> Array:
        """The probabilities of the product states that make up the state at t = `lower`.

        The mixture is close to that state, and the proof shows that the rest keeps it separable.
        """
        weights = np.append(self.mixture.weights, np.full(math.prod(self.dims), self.mixture.spare))
        return np.asarray(weights / weights.sum())

    @property
    def factors(self) -> tuple[Array, ...]:
        """Those states, with a column each in every party's matrix. The last D are the basis."""
        digits = np.indices(self.dims).reshape(len(self.dims), -1)
        pairs = zip(self.mixture.factors, digits, strict=True)
        return tuple(np.hstack([own, np.eye(len(own))[:, digit]]) for own, digit in pairs)

    @property
    def witness(self) -> Array | None:
        """An operator W with tr Wσ ≥ 0 for separable σ, and below zero beyond t = `upper`.

        It is None if `upper` is 1.
        """
        if self.evidence is None:
            return None
        root = self.evidence.tensor.reshape(math.prod(self.dims), -1)
        return np.asarray(self.evidence.bound**2 * np.eye(len(root)) - root @ adjoint(root))

    @property
    def findings(self) -> dict[str, str]:
        rows = {"noise threshold": interval_text(self.lower, self.upper)}
        if self.quantity == "noise_threshold":
            return rows
        is_noisy = self.verdict == "separable" and self.noise
        noise = f" with {tolerance_text(self.noise)} of white noise" if is_noisy else ""
        return {"verdict": self.verdict + noise, **rows}

    def __bool__(self) -> bool:
        raise TypeError(
            "the result is neither true nor false: compare its verdict with 'separable',"
            " 'entangled' or 'unknown'"
        )


def _power_of_half(exponent: float, towards: float) -> float:
    """2^-exponent, rounded towards zero or one. The decimal power errs only in its 40th digit."""
    power = decimal.Context(40).power(2, decimal.Decimal(-min(exponent, 2000.0)))
    return math.nextafter(float(power), towards)
