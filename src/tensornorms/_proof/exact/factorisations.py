"""The proofs that need no tree, in balls. Each function is the twin of a rounded one."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof import cap, corner, inequalities, splits, squares, tiles
from tensornorms._proof.exact.balls import (
    enclosed,
    flint,
    gram,
    is_below,
    is_definite,
    norm_above,
    product,
)
from tensornorms._proof.records import Cap, Corner, Slices, Splits, Squares, Tiles


def slices_bound(core: Array, proof: Slices) -> Any:
    """The bound from slices or a flattening."""
    matrices = inequalities.slices_of(core, proof)
    for matrix, bound in zip(enclosed(matrices), proof.bounds, strict=True):
        if not is_below(matrix, flint.arb(bound) ** 2):
            raise CertificateError(inequalities.SLICE_FAILS)
    return norm_above(enclosed(proof.bounds))


def squares_bound(core: Array, proof: Squares) -> Any:
    """The bound from a sum of squares."""
    ring, squared = squares.ring_of(core, proof), flint.arb(proof.bound) ** 2
    defect = np.full(ring.length, flint.acb(0), dtype=object)
    weights = ring.weights(ring.plain).astype(object)
    np.subtract.at(defect, np.diagonal(ring.numbers(ring.plain)), weights * squared)
    for numbers, weight, factor in squares.squared_terms(ring, enclosed(core), proof):
        entries = factor if factor.dtype == object else enclosed(factor)
        np.add.at(defect, numbers, gram(entries) * weight)
    return (squared + norm_above(defect)).sqrt()


def caps_bound(core: Array, caps: Sequence[Cap]) -> float:
    """The largest bound of the `caps`, or zero. Their forms are checked, but no confinement."""
    if not caps:
        return 0.0
    tensor = enclosed(core)
    columns = gram(tensor.reshape(-1, core.shape[-1]).T).conj()
    for one in caps:
        cap.check_shape(core, one)
        form = cap.Form.of(tensor, list(map(enclosed, one.reflectors)), columns)
        if not is_definite(form.matrix(one, core.dtype.kind == "c", flint.acb)):
            raise CertificateError(cap.CAP_FAILS)
    return max(one.bound for one in caps)


def tiles_bound(core: Array, proof: Tiles) -> Any:
    """The bound from a factored flattening."""
    rows = tiles.rows_of(core, proof)
    flat = proof.right.reshape(-1, rows.shape[2])
    slices_bound(flat, Slices((), (0,), np.array([proof.bound])))
    defects, residuals = [], []
    for left, right, own in zip(*map(enclosed, (proof.left, proof.right, rows)), strict=True):
        form = tiles.form_of(list(map(gram, left)), proof.sizes, core.dtype.kind == "c")
        defects.append(norm_above(form - enclosed(np.eye(len(form)))).upper())
        residuals.append(own - product(left[0], right))
    return (1 + max(defects)).sqrt() * proof.bound + norm_above(np.array(residuals))


def corner_bound(core: Array, proof: Corner) -> Any:
    """The bound from a corner."""
    corner.check_shape(core, proof)
    matrix = enclosed(core.reshape(-1, core.shape[-1])) / flint.arb(proof.bound)
    hermitian, bilinear = corner.form_of(matrix, core.shape[:-1], proof.tensor.shape[:-1])
    small = enclosed(proof.tensor.reshape(-1, proof.tensor.shape[-1]))
    hermitian[: len(small), : len(small)] += gram(small).conj()
    if not is_definite(corner.matrix_of(hermitian, bilinear, core.dtype.kind == "c")):
        raise CertificateError(corner.CORNER_FAILS)
    return max(squares_bound(proof.tensor, proof.squares).upper(), flint.arb(1)) * proof.bound


def splits_bound(core: Array, proof: Splits) -> Any:
    """The bound from a sum of contracted halves."""
    residual, total = enclosed(core), flint.arb(0)
    for term in proof.terms:
        order = splits.order_of(core, term)
        left, right = (enclosed(half.reshape(-1, half.shape[-1])) for half in term.halves)
        view = residual.transpose(order)
        view -= product(left, right.T).reshape(view.shape)
        total += math.prod(map(squares_bound, term.halves, term.squares))
    return total + norm_above(residual)
