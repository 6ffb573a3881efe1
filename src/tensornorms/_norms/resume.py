"""Going on from an earlier result."""

import math
import os
import warnings
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array, field_of
from tensornorms._core.blas import single_blas
from tensornorms._core.errors import CertificateError, callers_level
from tensornorms._methods.problems.norm import NormProblem
from tensornorms._prepare.offers import Proved, Terms
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import rounding
from tensornorms._proof.cells import OnCells, check_leaves, is_mirrored
from tensornorms._proof.checker import Rounded, check_bounds
from tensornorms._proof.records import Head, Proof, Tree
from tensornorms._result.result import Result
from tensornorms._verify.load import load

# On resuming, the leaves of a tree with more cells than this are taken on trust, with a warning.
_RECHECKED_CELLS = 100_000


def opened(resume: object, save: object, **limits: int) -> Any:
    """What `resume` stands for: a result, or None if there is nothing to go on from.

    A job that is queued again names one file to save to and to resume from, also on its first run.
    """
    if not isinstance(resume, str | os.PathLike):
        return resume
    is_own = isinstance(save, str | os.PathLike) and os.path.realpath(save) == os.path.realpath(
        resume
    )
    if is_own and not os.path.exists(resume):  # noqa: PTH110
        message = f"there is no {os.fspath(resume)!r} to resume yet, so the run starts afresh"
        warnings.warn(message, stacklevel=callers_level())
        return None
    return load(resume, **limits)


def earlier_result(resume: object, save: object) -> Result | None:
    """The norm's result to go on from, if there is one."""
    earlier = opened(resume, save)
    if not isinstance(earlier, Result | None):
        raise TypeError(f"resume must be a Result or a path, not a {type(earlier).__name__}")
    return earlier


def take_over(problem: NormProblem, earlier: Result) -> None:
    """Offer the bounds of a well-formed result. Whatever part is not checked is warned of."""
    field, exponent = field_of(problem.tensor), problem.exponent
    if (earlier.norm, earlier.field) != (problem.norm, field):
        raise CertificateError(
            f"the certificate is for the {earlier.field} {earlier.norm} norm,"
            f" not the {field} {problem.norm} norm"
        )
    if earlier.fingerprint != problem.fingerprint:
        raise CertificateError("the certificate is for another tensor: the entries differ")
    checker = _Trusting(problem.tensor, exponent)
    check_bounds(earlier, checker, lambda _: None)
    if earlier.unfinished is not None:
        checker.check_unfinished(earlier.unfinished)
    if checker.trusted_cells:
        warnings.warn(
            f"{checker.trusted_cells:,} cells of the earlier search are taken on trust, as checking"
            " them takes longer than finding them: verify the new result if the earlier one may be"
            " damaged",
            stacklevel=callers_level(),
        )
    lower = rounding.unscaled(earlier.lower, -exponent, 0.0)
    upper = rounding.unscaled(earlier.upper, -exponent, math.inf)
    by_terms, by_proof = (lower, upper) if problem.norm == "spectral" else (upper, lower)
    weights = rounding.scaled(earlier.weights, -exponent)
    problem.offer(
        Terms(by_terms, weights, earlier.factors), Proved(by_proof, earlier.proof, earlier.dual)
    )
    problem.unfinished, problem.earlier_cells = lambda: earlier.unfinished, earlier.cells


class _Trusting(Rounded):
    """Takes a large tree at its word, wherever it stands in a proof, and counts its cells."""

    trusted_cells = 0

    def check_leaves(
        self, core: Array, tree: Tree, on_cells: OnCells, of_head: Head | None = None
    ) -> None:
        if not self._trusts(core, tree):
            super().check_leaves(core, tree, on_cells, of_head)

    def check_unfinished(self, proof: Proof) -> None:
        """Check the caps and the closed leaves. A search that goes on takes the caps' bounds."""
        tree = proof.method
        assert isinstance(tree, Tree)
        with np.errstate(all="ignore"), single_blas():
            core = Reduction.of(self.rounded, proof.order, proof.compression).core
            self.of_caps(core, tree.caps)
            if not self._trusts(core, tree):
                check_leaves(core, tree, lambda _: None, skip_open=True)

    def _trusts(self, core: Array, tree: Tree) -> bool:
        if is_large := tree.cells > _RECHECKED_CELLS:
            is_mirrored(core, tree)  # It raises if the tree wrongly leaves out conjugates.
            self.trusted_cells += tree.cells
        return is_large
