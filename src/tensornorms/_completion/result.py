"""What `complete` returns, and its arrays in a file. docs/certificates.md lists them."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._core.lazy import cached_property, loading
from tensornorms._core.options import Progress
from tensornorms._proof.completion import check_completion_structure
from tensornorms._proof.multilinear import compose
from tensornorms._proof.records import CompletionCertificate
from tensornorms._result.archive import Archive
from tensornorms._result.proof_arrays import Entries, proof_entries, read_proof
from tensornorms._result.result import Outcome, Status, freeze
from tensornorms._result.text import interval_text, printable, relative_gap
from tensornorms._result.writing import format_for

_NUMBERS = ("penalty", "lower", "upper", "scale")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Completion(CompletionCertificate, Outcome):
    """An estimate, and a proved interval for the least objective. It is frozen, and pickles.

    Attributes:
        lower, upper: The interval. The estimate's own objective is at most `upper`.
        weights, factors: The estimate's unit rank-one terms, heaviest first. With no penalty they
            leave a small residual on the observed entries.
        penalty: As given, or as chosen.
        validation: A row for each penalty that was tried: the penalty, and its held-out error.
        data, mask: The observed entries, with zeros elsewhere, and where they are.
        field, status, history: As for `Result`.
    """

    status: Status
    history: tuple[Progress, ...]
    validation: Array

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    @cached_property
    def tensor(self) -> Array:
        """The estimate, the sum of the terms. With no penalty, the observed entries are exact."""
        estimate = compose(self.weights, self.factors)
        estimate = estimate if self.penalty else np.where(self.mask, self.data, estimate)
        freeze(estimate)
        return estimate

    @property
    def held_out_error(self) -> float | None:
        """The relative error on held-out entries at this penalty; None if the penalty was given."""
        errors = self.validation[self.validation[:, 0] == self.penalty, 1]
        return float(errors[0]) if len(errors) else None

    @property
    def gap(self) -> float:
        """The width of the interval, relative to `lower`."""
        return relative_gap(self.lower, self.upper)

    @ieee
    def refit(
        self,
        terms: int | None = None,
        *,
        max_time: float | None = 60.0,
        seed: int = 0,
        workers: int | None = None,
    ) -> tuple[Array, list[Array]]:
        """The weights and factors of a few terms, fitted to the observed entries with no penalty.

        Unless `terms` gives their number, it is chosen on held-out entries. Nothing is proved of
        this fit. It warns with `ConvergenceWarning` if `max_time` cuts it short.
        """
        with loading():
            from tensornorms._completion.refit import refitted

        return refitted(self, terms, max_time, seed, workers)

    def _entries(self) -> Entries:
        yield from {"result_kind": "completion", "field": str(self.field)}.items()
        yield from ((name, float(getattr(self, name))) for name in _NUMBERS)
        for name in ("data", "mask", "weights", "direction", "validation"):
            yield name, getattr(self, name)
        yield "is_masked", int(self.is_masked)
        yield from ((f"factor_{mode}", factor) for mode, factor in enumerate(self.factors))
        yield from ((f"proof_{name}", array) for name, array in proof_entries(self.proof))

    @property
    def _format(self) -> int:
        return format_for(2, self.proof)

    def __repr__(self) -> str:
        error = self.held_out_error
        return printable(
            f"<completion of {self.field} {'×'.join(map(str, self.shape))},"
            f" {self.mask.mean():.0%} observed: {len(self.weights)} terms,"
            f" penalty {self.penalty:.3g}"
            f"{'' if error is None else f', held-out error {error:.3g}'};"
            f" objective in {interval_text(self.lower, self.upper)}, gap {self.gap:.1e},"
            f" {self.status}, {self.seconds:.3g} s>"
        )


def read_completion(
    archive: Archive, max_bytes: int, status: Status, history: tuple[Progress, ...]
) -> Completion:
    """The completion in a file, checked for its form."""
    validation = archive.array("validation", "f", 2)
    if validation.shape[1] != 2 or not (np.isfinite(validation) & (validation >= 0)).all():
        raise CertificateError("the validation is not rows of two finite numbers, zero or more")
    penalty, lower, upper, scale = map(archive.number, _NUMBERS)
    result = Completion(
        field=archive.text("field"),
        penalty=penalty,
        lower=lower,
        upper=upper,
        data=archive.array("data", "fc"),
        mask=archive.array("mask", "b"),
        is_masked=bool(archive.integer("is_masked")),
        weights=archive.array("weights", "f", 1),
        factors=archive.matrices("factor_"),
        direction=archive.array("direction", "fc"),
        scale=scale,
        proof=read_proof(archive, "proof_", max_bytes),
        status=status,
        history=history,
        validation=validation,
    )
    check_completion_structure(result)
    return result
