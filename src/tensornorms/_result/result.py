"""What a run returns: the interval, its witnesses and its proof."""

import enum
import os
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from tensornorms._core.arithmetic import ieee
from tensornorms._core.options import Progress
from tensornorms._proof.records import Cap, Certificate, Chain, Slices, tree_of
from tensornorms._result import keeping
from tensornorms._result.proof_arrays import Entries
from tensornorms._result.text import html_table, interval_text, printable, relative_gap, sizes_text
from tensornorms._result.writing import format_of, norm_entries, write_arrays


class Status(enum.StrEnum):
    """Why a run stopped. The bounds hold in every case, and each member equals its name as text.

    Attributes:
        converged: The interval is within the tolerance.
        decided: The interval lies on one side of `target`.
        time_limit: The time ran out, or was forecast to fall short at least tenfold. It warns.
        stalled: More time would not help: rounding or the shape forbids it, or no method makes
            progress. It warns.
        interrupted: Ctrl-C or an error ended the run, or the certificate was saved as it went on.
    """

    converged = "converged"
    decided = "decided"
    time_limit = "time_limit"
    stalled = "stalled"
    interrupted = "interrupted"

    # The same members, under the spelling usual for constants.
    CONVERGED = converged
    DECIDED = decided
    TIME_LIMIT = time_limit
    STALLED = stalled
    INTERRUPTED = interrupted


class Outcome:
    """The status, history and `save` of every kind of result. Its arrays are always read-only."""

    status: Status
    history: tuple[Progress, ...]

    def __post_init__(self) -> None:
        freeze(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        self.__post_init__()

    @property
    def converged(self) -> bool:
        """Whether the interval is within the tolerance, or `separability` has a verdict."""
        return self.status is Status.converged

    @property
    def seconds(self) -> float:
        """How long the run took, loading the kernels aside."""
        return self.history[-1].seconds

    @ieee
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the certificate to exactly `path`, atomically.

        An unfinished certificate there is kept beside it, unless this result improves on that.
        """
        arrays = {"tensornorms_format": self._format, **dict(self._entries())}
        arrays |= {"status": str(self.status), "history": np.array(self.history, float)}
        kept = keeping.set_aside(path, keeping.Progressed.of(arrays))
        try:
            write_arrays(path, arrays)
        finally:
            keeping.tell_of(path, kept)

    @property
    @abstractmethod
    def _format(self) -> int:
        """The lowest format that holds the result, so that older releases open it if they can."""

    @abstractmethod
    def _entries(self) -> Entries:
        """The name and value of each array that is this kind of result's own."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Certificate, Outcome):
    """A proved interval `lower <= norm <= upper`, with its witnesses and its proof.

    Σᵣ `weights[r]` · `factors[0][:, r]` ⊗ `factors[1][:, r]` ⊗ …, with no conjugation, is the best
    rank-one approximation or the nuclear decomposition. A decomposition matches the tensor to about
    1e-8, or to a few per cent of the tolerance if tiny singular values were dropped; `upper`
    includes that residual. A result is frozen, pickles, and shows as a table in a notebook.
    `float(result)` is its `value`.

    Attributes:
        lower, upper: The interval, true of the array as given under every status.
        norm, field: "spectral" or "nuclear", and "real" or "complex".
        status: The `Status` that says why the run stopped.
        weights: Of shape (R,), non-negative and falling. R = 1 for the spectral norm.
        factors: An (nₖ, R) array of unit columns for each mode, in the caller's order.
        dual: For the nuclear norm, a tensor of spectral norm at most one with Re⟨dual, T⟩ ≥ lower.
        support: None, or each mode's indices in use if a large sparse tensor was solved on those.
        history: A `Progress` for each improvement.
        proof, unfinished, fingerprint: The certificate's parts. Rely on the file that `save`
            writes, and not on their types.
    """

    status: Status
    fingerprint: str
    history: tuple[Progress, ...]

    def __post_init__(self) -> None:
        # The history holds no arrays, and walking through it would slow a batch of many results.
        freeze(self.weights, *self.factors, self.dual, self.proof, self.unfinished, self.support)

    @property
    def gap(self) -> float:
        """The width of the interval, relative to `lower`."""
        return relative_gap(self.lower, self.upper)

    @property
    def cells(self) -> int:
        """How many cells the run visited, in all its searches."""
        return self.history[-1].cells

    @property
    def method(self) -> str:
        """The kind of proof: "flattening", "slices", "cap", "search", "squares" or "chain"."""
        method = self.proof.method
        if isinstance(method, Chain):
            return "chain"
        if isinstance(method, Slices):
            return "slices" if method.sliced else "flattening"
        return "search" if tree_of(method) else "cap" if isinstance(method, Cap) else "squares"

    def _entries(self) -> Entries:
        yield from norm_entries(self)
        yield "fingerprint", self.fingerprint

    @property
    def _format(self) -> int:
        return format_of(self)

    def __float__(self) -> float:
        return self.value

    def __repr__(self) -> str:
        return printable(
            f"<{self.norm} norm in {interval_text(self.lower, self.upper)}, gap {self.gap:.1e},"
            f" {self.status}: {self.field} {sizes_text(self.shape)}, {self.seconds:.3g} s>"
        )

    def _repr_html_(self) -> str:
        rows = {
            f"{self.norm} norm": interval_text(self.lower, self.upper),
            "relative gap": f"{self.gap:.1e}",
            "status": self.status,
            "tensor": f"{self.field} {sizes_text(self.shape)}",
            "rank-one terms": len(self.weights),
            "proof": self.method,
            "time": f"{self.seconds:.3g} s",
        }
        return html_table(rows)


def freeze(*parts: object) -> None:
    """Make every array among these parts read-only, within records and tuples too."""
    waiting = list(parts)
    for part in waiting:
        if isinstance(part, np.ndarray):
            part.setflags(write=False)
        elif isinstance(part, tuple):
            waiting += part
        elif hasattr(part, "__dataclass_fields__"):
            waiting += vars(part).values()
