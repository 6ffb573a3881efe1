"""The records of a certificate about product states. docs/certificates.md explains each.

H is the Hermitian part of the matrix that was passed, or |ψ⟩⟨ψ| for a ket. Its order D is the
product of the parties' sizes. A product state is a column of each of the parties' `factors`.
"""

from dataclasses import dataclass
from typing import Literal

from tensornorms._core.arrays import Array
from tensornorms._proof.records import Proof

Extreme = Literal["geometric_measure", "product_maximum", "product_minimum"]
Question = Literal["noise_threshold", "separability"]
Verdict = Literal["separable", "entangled", "unknown"]


@dataclass(frozen=True, eq=False)
class Root:
    """±H + shift·I ≈ scale·LLᴴ, for H scaled near one. L is `tensor`, with a mode for each party.

    The last mode of `tensor` numbers the columns of L.
    """

    tensor: Array
    shift: float
    scale: float


@dataclass(frozen=True, eq=False)
class Mixture:
    """H + shift·I ≈ Σ weights[r]·Pᵣ, with an error that spare·I makes separable."""

    shift: float
    spare: float
    weights: Array
    factors: tuple[Array, ...]


@dataclass(frozen=True, eq=False)
class Witness:
    """W = LLᴴ is at most `bound`² on product states, as `proof` shows of the `tensor` L."""

    tensor: Array
    proof: Proof
    bound: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class QuantumCertificate:
    """`lower <= quantity <= upper`, for parties of sizes `dims`.

    `regrouped` has the sizes that the data itself recorded, if they were others.
    """

    quantity: Extreme | Question
    lower: float
    upper: float
    dims: tuple[int, ...]
    regrouped: tuple[int, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ExtremeCertificate(QuantumCertificate):
    """One end is attained by the product state `factors`. The other follows from `proof`.

    That proves `norm_bound` for the `root`, or for the geometric measure for the scaled ket.
    A train's norm may lie outside double precision. So its `norm_bound` is zero and is not used,
    and it has the further claim `log_ends`: an interval for -log₂ of the largest squared overlap.
    """

    quantity: Extreme
    factors: tuple[Array, ...]
    root: Root | None
    proof: Proof
    norm_bound: float
    log_ends: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ThresholdCertificate(QuantumCertificate):
    """The `mixture` proves the lower end of the noise threshold, and the `evidence` the upper.

    With no evidence the upper end is one. `atol` is the most noise that "separable" may need.
    """

    quantity: Question
    mixture: Mixture
    evidence: Witness | None
    verdict: Verdict
    atol: float
