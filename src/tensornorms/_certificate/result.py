"""What a run returns: the interval, its witnesses and its proof."""

import decimal
import enum
import hashlib
import html
import math
import os
from dataclasses import dataclass, is_dataclass
from typing import Any, Literal

import numpy as np

from tensornorms._certificate.records import Proof, Slices, Tree
from tensornorms._core.arrays import Array, Field
from tensornorms._core.options import Progress

Norm = Literal["spectral", "nuclear"]


class Status(enum.StrEnum):
    """Why a run stopped. The bounds hold in every case."""

    converged = "converged"  # The interval is within the tolerance.
    decided = "decided"  # The norm is proved above or below the target.
    time_limit = "time_limit"  # The time ran out, or plainly would have.
    stalled = "stalled"  # More time would not help: rounding or the shape forbids it.
    interrupted = "interrupted"  # Ctrl-C, or a certificate saved while the run went on.

    # The same members, under the spelling usual for constants.
    CONVERGED = converged
    DECIDED = decided
    TIME_LIMIT = time_limit
    STALLED = stalled
    INTERRUPTED = interrupted


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """A proved interval `lower <= norm <= upper`. docs/interface.md describes the attributes.

    `proof` bounds the spectral norm of the tensor, or for the nuclear norm that of `dual`.
    `unfinished` is a search that was cut short, from which a later run can go on.
    """

    norm: Norm
    field: Field
    lower: float
    upper: float
    status: Status
    weights: Array
    factors: tuple[Array, ...]
    dual: Array | None
    proof: Proof
    unfinished: Proof | None
    fingerprint: str
    history: tuple[Progress, ...]

    def __post_init__(self) -> None:
        _freeze((self.weights, self.factors, self.dual, self.proof, self.unfinished))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    @property
    def value(self) -> float:
        """The value that the factors attain: the sum of the weights."""
        return math.fsum(self.weights)

    @property
    def converged(self) -> bool:
        """Whether the interval is within the tolerance."""
        return self.status is Status.converged

    @property
    def gap(self) -> float:
        """The width of the interval, relative to `lower`."""
        return relative_gap(self.lower, self.upper)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the tensor."""
        return tuple(len(factor) for factor in self.factors)

    @property
    def seconds(self) -> float:
        """How long the run took, one-off compilation aside."""
        return self.history[-1].seconds

    @property
    def cells(self) -> int:
        """How many cells the run visited, in all its searches."""
        return self.history[-1].cells

    @property
    def method(self) -> str:
        """The kind of proof: 'flattening', 'slices', 'search' or 'squares'."""
        method = self.proof.method
        if isinstance(method, Slices):
            return "slices" if method.sliced else "flattening"
        return "search" if isinstance(method, Tree) else "squares"

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the certificate to exactly `path`, atomically."""
        from tensornorms._certificate.storage import save  # It imports this module.

        save(self, path)

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return (
            f"<{self.norm} norm in {interval_text(self.lower, self.upper)}, gap {self.gap:.1e},"
            f" {self.status}: {self.field} {'×'.join(map(str, self.shape))}, {self.seconds:.3g} s>"
        )

    def _repr_html_(self) -> str:
        rows = {
            f"{self.norm} norm": interval_text(self.lower, self.upper),
            "relative gap": f"{self.gap:.1e}",
            "status": self.status,
            "tensor": f"{self.field} {'×'.join(map(str, self.shape))}",
            "rank-one terms": len(self.weights),
            "proof": self.method,
            "time": f"{self.seconds:.3g} s",
        }
        cells = (
            f"<tr><th>{html.escape(name)}</th><td>{html.escape(str(value))}</td></tr>"
            for name, value in rows.items()
        )
        return f"<table>{''.join(cells)}</table>"


def _freeze(part: object) -> None:
    """Make every array within a record or a tuple read-only."""
    if isinstance(part, np.ndarray):
        part.flags.writeable = False
    elif isinstance(part, tuple) or is_dataclass(part):
        for inner in part if isinstance(part, tuple) else vars(part).values():
            _freeze(inner)


def relative_gap(lower: float, upper: float) -> float:
    """(upper - lower) / lower; zero for the zero tensor."""
    if upper == lower:
        return 0.0
    return (upper - lower) / lower if lower > 0 else math.inf


def interval_text(lower: float, upper: float) -> str:
    """The interval, rounded outwards to a few more digits than its ends share."""
    gap = min(max(relative_gap(lower, upper), 1e-14), 1e-3)
    digits = 3 + math.ceil(-math.log10(gap))
    low, high = (
        decimal.Context(digits, rounding).create_decimal_from_float(bound)
        for bound, rounding in ((lower, decimal.ROUND_FLOOR), (upper, decimal.ROUND_CEILING))
    )
    return f"[{low:g}, {high:g}]"


def progress_text(now: Progress) -> str:
    """One line on how far a run has come."""
    gap = relative_gap(now.lower, now.upper)
    return f"{interval_text(now.lower, now.upper)}  gap {gap:.1e}  {now.cells:,} cells"


def fingerprint_of(tensor: Array) -> str:
    """The SHA-256 of a checked tensor's little-endian entries, with every zero positive."""
    entries = (tensor.reshape(-1).view(float) + 0.0).astype("<f8", copy=False)
    return hashlib.sha256(entries.data).hexdigest()
