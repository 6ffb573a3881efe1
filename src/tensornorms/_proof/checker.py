"""The fast checker: derive both bounds afresh, and accept only if the claimed interval follows."""

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._core.blas import single_blas
from tensornorms._core.errors import CertificateError
from tensornorms._proof import confinement, head, inequalities, rounding, trains
from tensornorms._proof.cap import caps_bound
from tensornorms._proof.cells import OnCells, check_leaves
from tensornorms._proof.chain import chain_bound, train_bound
from tensornorms._proof.corner import corner_bound
from tensornorms._proof.multilinear import contract, essential, mode_gram
from tensornorms._proof.records import (
    Cap,
    Certificate,
    Chain,
    Corner,
    Evidence,
    Head,
    Proof,
    Slices,
    Splits,
    Squares,
    Tiles,
    Train,
    Tree,
)
from tensornorms._proof.sharing import Sharing
from tensornorms._proof.splits import splits_bound
from tensornorms._proof.squares import squares_bound
from tensornorms._proof.tiles import tiles_bound

# The upper bound, and with it each weight, is below 2⁹⁹ once the tensor is scaled near one. That
# limits how much a weight can magnify an underflow.
_MAX_UPPER_EXPONENT = 99
# The weight of a spectral norm's term must equal the value of its vectors to this relative error.
_WEIGHT_RTOL = 1e-10


class Rounded:
    """Checks proofs in double precision, with the margins of `rounding`.

    `rounded` is the tensor divided by 2^exponent.
    """

    def __init__(self, rounded: Array, exponent: int, sharing: Sharing | None = None) -> None:
        self.rounded, self.exponent, self._sharing = rounded, exponent, sharing

    def proved(self, proof: Proof, dual: Array | None, on_cells: OnCells) -> float:
        """An upper bound on the spectral norm of `dual`, or of the tensor if that is None."""
        tensor = (self.rounded if dual is None else dual).transpose(proof.order)
        core = essential(tensor if proof.compression is None else proof.compression.core)
        bound = self.of_core(core, proof.method, on_cells)
        return inequalities.charged(tensor, proof.compression).apply(bound)

    def of_core(self, core: Array, evidence: Evidence, on_cells: OnCells) -> float:
        """The bound that `evidence` proves for the core."""
        match evidence:
            case Slices():
                return inequalities.slices_bound(core, evidence)
            case Cap():
                return self.of_caps(core, [evidence])
            case Tree():
                capped = self.of_caps(core, evidence.caps)
                self.check_leaves(core, evidence, on_cells)
                return max(evidence.bound, capped)
            case Head():
                tensor = head.merged(core, evidence)
                _require(head.holds(tensor, evidence, mode_gram(tensor, 1)), head.HEAD_FAILS)
                capped = self.of_caps(core, evidence.tree.caps)
                self.check_leaves(evidence.core, evidence.tree, on_cells, evidence)
                return max(evidence.bound, capped)
            case Squares():
                return squares_bound(core, evidence)
            case Tiles():
                return tiles_bound(core, evidence)
            case Corner():
                return corner_bound(core, evidence)
            case Splits():
                return splits_bound(core, evidence)
            case Chain():
                return chain_bound(core, evidence)

    def of_caps(self, core: Array, caps: Sequence[Cap]) -> float:
        """The largest bound of the `caps`, each of which is checked; zero if there are none."""
        bound = caps_bound(core, caps)
        for cap in caps:
            if cap.confinement is not None:
                confinement.check_shape(core, cap)
                _require(confinement.holds(core, cap), confinement.NOT_CONFINED)
                self.check_leaves(cap.confinement.core, cap.confinement.tree, lambda _: None)
        return bound

    def check_leaves(
        self, core: Array, tree: Tree, on_cells: OnCells, of_head: Head | None = None
    ) -> None:
        """Check each leaf of a tree."""
        check_leaves(core, tree, on_cells, of_head, sharing=self._sharing)


@ieee
def check_bounds(claim: Certificate, checker: Rounded, on_cells: OnCells) -> None:
    """Compare the claims with the derived bounds, the quick comparisons first."""
    _require(claim.lower <= claim.value <= claim.upper, "the weights lie outside the interval")
    tensor, exponent = checker.rounded, checker.exponent
    if not tensor.any():
        _require(claim.lower == 0, "the lower bound is positive, but the tensor is zero")
        _require(claim.dual is None or not claim.dual.any(), "the zero tensor's dual is not zero")
        return
    is_in_scale = math.frexp(claim.upper)[1] <= exponent + _MAX_UPPER_EXPONENT
    _require(is_in_scale, "the upper bound is out of all scale")
    lower = rounding.unscaled(claim.lower, -exponent, math.inf)
    upper = rounding.unscaled(claim.upper, -exponent, -math.inf)
    # An overflow gives inf or NaN, which no comparison accepts.
    with np.errstate(all="ignore"), single_blas():
        if claim.dual is None:
            value = inequalities.attained(tensor, [factor[:, 0] for factor in claim.factors])
            _require(value >= lower, "the vectors miss the lower bound")
            _check_weight(tensor, claim, exponent)
            proved = checker.proved(claim.proof, None, on_cells)
            _require(proved <= upper, "the proof does not reach the upper bound")
        else:
            is_paired = not lower or inequalities.paired(tensor, claim.dual) >= lower
            _require(is_paired, "the dual misses the lower bound")
            weights = rounding.scaled(claim.weights, -exponent)
            cost = inequalities.decomposed(tensor, weights, claim.factors)
            _require(cost <= upper, "the weights and factors do not prove the upper bound")
            proved = checker.proved(claim.proof, claim.dual, on_cells)
            _require(proved <= 1, "the dual tensor's spectral norm is not proved at most one")


@ieee
def check_train_bounds(claim: Certificate, train: Train) -> None:
    """The same for the spectral norm of a train, which is never expanded."""
    assert isinstance(claim.proof.method, Chain)
    _require(claim.lower <= claim.value <= claim.upper, "the weights lie outside the interval")
    vectors = [factor[:, 0] for factor in claim.factors]
    with np.errstate(all="ignore"), single_blas():
        train = trains.normalised(train)
        is_attained = trains.attained(train, vectors) >= Fraction(claim.lower) ** 2
        _require(is_attained, "the vectors miss the lower bound")
        own, exponent = trains.overlap(train, vectors)
        real, imaginary = (
            Fraction(part) * Fraction(2) ** exponent for part in (own.real, own.imag)
        )
        low, high = (trains.root_range(end).high for end in trains.squared_value(train, vectors))
        tolerance = Fraction(_WEIGHT_RTOL) * high + high - low + Fraction(math.ulp(claim.value))
        is_own = abs(real - Fraction(claim.value)) + abs(imaginary) <= 2 * tolerance
        _require(is_own, "the weight is not the value of the vectors")
        is_proved = train_bound(train, claim.proof.method) <= Fraction(claim.upper) ** 2
        _require(is_proved, "the proof does not reach the upper bound")


def _check_weight(tensor: Array, claim: Certificate, exponent: int) -> None:
    """No bound rests on the weight of the rank-one term, but it must be the term's own."""
    own = contract(tensor, [factor[:, 0].conj() for factor in claim.factors]).item()
    last_bit = math.ldexp(math.ulp(claim.value), -exponent)
    tolerance = _WEIGHT_RTOL * abs(own) + last_bit + rounding.TINY
    stated = math.ldexp(claim.value, -exponent)
    _require(abs(own - stated) <= tolerance, "the weight is not the value of the vectors")


def _require(holds: Any, reason: str) -> None:
    if not holds:
        raise CertificateError(reason)
