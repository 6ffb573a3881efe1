"""The checker: derive both bounds afresh, and accept only if the claimed interval follows."""

import math
from contextlib import AbstractContextManager, nullcontext
from typing import Any, Protocol

import numpy as np

from tensornorms._certificate import inequalities
from tensornorms._certificate.cells import OnCells, tree_bound
from tensornorms._certificate.records import Proof, Slices, Tree
from tensornorms._certificate.result import Result, fingerprint_of
from tensornorms._certificate.squares import squares_bound
from tensornorms._certificate.structure import check_structure
from tensornorms._core import rounding
from tensornorms._core.arrays import Array, as_tensor
from tensornorms._core.blas import single_blas
from tensornorms._core.display import cells_bar
from tensornorms._core.errors import CertificateError
from tensornorms._core.multilinear import compose, essential


class Arithmetic(Protocol):
    """The four bounds that a certificate rests on, for the tensor divided by 2^exponent."""

    def attained(self, result: Result) -> Any:
        """A lower bound on the spectral norm, from the factors."""

    def paired(self, dual: Array) -> Any:
        """A lower bound on Re⟨dual, tensor⟩."""

    def decomposed(self, result: Result) -> Any:
        """An upper bound on the nuclear norm, from the weights and factors."""

    def proved(self, proof: Proof, dual: Array | None, on_cells: OnCells) -> Any:
        """An upper bound on the spectral norm of `dual`, or of the tensor if that is None."""


class Rounded:
    """Double precision, with the margins of `rounding`."""

    def __init__(self, tensor: Array, exponent: int) -> None:
        self.tensor = rounding.scaled(tensor, -exponent)
        self.exponent = exponent

    def attained(self, result: Result) -> float:
        return inequalities.attained(self.tensor, [factor[:, 0] for factor in result.factors])

    def paired(self, dual: Array) -> float:
        return inequalities.paired(self.tensor, dual)

    def decomposed(self, result: Result) -> float:
        weights = rounding.scaled(result.weights, -self.exponent)
        return inequalities.decomposed(self.tensor, weights, result.factors)

    def proved(self, proof: Proof, dual: Array | None, on_cells: OnCells) -> float:
        tensor = (self.tensor if dual is None else dual).transpose(proof.order)
        core = essential(tensor if proof.compression is None else proof.compression.core)
        if isinstance(proof.method, Slices):
            bound = inequalities.slices_bound(core, proof.method)
        elif isinstance(proof.method, Tree):
            bound = self.of_tree(core, proof.method, on_cells)
        else:
            bound = squares_bound(core, proof.method)
        return inequalities.charged(tensor, proof.compression).apply(bound)

    def of_tree(self, core: Array, tree: Tree, on_cells: OnCells) -> float:
        """The bound that a tree proves for the core."""
        return tree_bound(core, tree, on_cells)


def verify(tensor: object, result: Result, *, exact: bool = False, progress: bool = False) -> None:
    """Check that `result` proves its interval for `tensor`; raise `CertificateError` if not.

    With `exact`, the check runs in ball arithmetic (the 'exact' extra), and so rests on no analysis
    of rounding. With `progress`, a large search tree shows a bar on a terminal.
    """
    array = matching_tensor(tensor, result)
    exponent = rounding.exponent_of(array)
    chosen: AbstractContextManager[Arithmetic] = nullcontext(Rounded(array, exponent))
    if exact:
        from tensornorms._certificate.exact import balls  # It needs an extra.

        chosen = balls(array, exponent, result)
    method = result.proof.method
    cells = method.cells if progress and isinstance(method, Tree) else 0
    with chosen as arithmetic, cells_bar(cells, least=1000 if exact else 20_000) as on_cells:
        check_bounds(array, result, arithmetic, on_cells)


def matching_tensor(tensor: object, result: Result) -> Array:
    """`tensor` over the result's field, if `result` is well formed and was made for it."""
    if not isinstance(result, Result):
        raise TypeError(f"expected a Result, not a {type(result).__name__}: tn.load opens a file")
    check_structure(result)
    array = as_tensor(tensor)
    if array.shape != result.shape:
        raise CertificateError(
            f"the certificate is for another tensor, of shape {result.shape}, not {array.shape}"
        )
    if result.field == "real" and array.imag.any():
        raise CertificateError("the certificate is for another tensor, a real one")
    array = as_tensor(array, result.field)
    if fingerprint_of(array) != result.fingerprint:
        raise CertificateError("the certificate is for another tensor: the entries differ")
    return array


def check_bounds(tensor: Array, result: Result, arithmetic: Arithmetic, on_cells: OnCells) -> None:
    """Compare the claims with the derived bounds, the quick comparisons first."""
    _require(result.lower <= result.value <= result.upper, "the weights lie outside the interval")
    if not tensor.any():
        _require(result.lower == 0, "the lower bound is positive, but the tensor is zero")
        _require(result.dual is None or not result.dual.any(), "the zero tensor's dual is not zero")
        return
    exponent = rounding.exponent_of(tensor)
    _require(math.frexp(result.upper)[1] < exponent + 100, "the upper bound is out of all scale")
    lower = rounding.unscaled(result.lower, -exponent, math.inf)
    upper = rounding.unscaled(result.upper, -exponent, -math.inf)
    # An overflow gives inf or NaN, which no comparison accepts.
    with np.errstate(all="ignore"), single_blas():
        if result.dual is None:
            _require(arithmetic.attained(result) >= lower, "the vectors miss the lower bound")
            _check_weight(rounding.scaled(tensor, -exponent), result, exponent)
            proved = arithmetic.proved(result.proof, None, on_cells)
            _require(proved <= upper, "the proof does not reach the upper bound")
        else:
            _require(
                not lower or arithmetic.paired(result.dual) >= lower,
                "the dual misses the lower bound",
            )
            cost = arithmetic.decomposed(result)
            _require(cost <= upper, "the weights and factors do not prove the upper bound")
            proved = arithmetic.proved(result.proof, result.dual, on_cells)
            _require(proved <= 1, "the dual tensor's spectral norm is not proved at most one")


def _check_weight(tensor: Array, result: Result, exponent: int) -> None:
    """No bound rests on the weight of the rank-one term, but it must be the term's own."""
    own = np.vdot(compose(np.ones(1), result.factors), tensor)
    tolerance = 1e-10 * abs(own) + math.ldexp(math.ulp(result.value), -exponent) + rounding.TINY
    stated = math.ldexp(result.value, -exponent)
    _require(abs(own - stated) <= tolerance, "the weight is not the value of the vectors")


def _require(holds: Any, reason: str) -> None:
    if not holds:
        raise CertificateError(reason)
