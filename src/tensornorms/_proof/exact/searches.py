"""Trees and heads, in balls."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof import cap, cells, confinement, head, tree
from tensornorms._proof.cells import OnCells
from tensornorms._proof.exact.balls import (
    enclosed,
    flint,
    gram,
    is_below,
    is_definite,
)
from tensornorms._proof.leaves import squarest
from tensornorms._proof.multilinear import contract, unfold
from tensornorms._proof.records import Cap, Head, Tree
from tensornorms._proof.sphere import Sphere


def check_head(core: Array, proof: Head, on_cells: OnCells) -> None:
    """Check a head and its leaves. They are tested on the true C, not on the stored one."""
    tensor = enclosed(head.merged(core, proof))
    basis, weight = enclosed(proof.basis), enclosed(proof.weight)
    weighted = head.weighted(tensor, basis, weight)
    grams = gram(unfold(tensor, 1)), gram(unfold(weighted, 1))
    levels = (proof.bound, flint.arb(proof.tree.bound) ** 2), (proof.tail, 0)
    slacks = ((head.slack_matrix(weight, flint.arb(at), *grams), -least) for at, least in levels)
    if not (is_below(basis, 1) and all(is_definite(*slack) for slack in slacks)):
        raise CertificateError(head.HEAD_FAILS)
    check_leaves(proof.core, weighted, proof.tree, on_cells, proof)


def check_confinement(core: Array, one: Cap) -> None:
    """Check a cap's confinement, if it has one. Its leaves are tested on the true slice."""
    if (own := one.confinement) is not None:
        confinement.check_shape(core, one)
        numbers = one.bound, one.cotangent, own.tree.bound, own.stretch, own.cotangent
        if not confinement.spare(*map(flint.arb, numbers)) > 0:
            raise CertificateError(confinement.NOT_CONFINED)
        reflectors = list(map(enclosed, one.reflectors))
        slab = confinement.stretched(enclosed(core), reflectors, flint.arb(own.stretch))
        check_leaves(own.core, slab, own.tree, lambda _: None)


def check_leaves(
    core: Array, tensor: Array, proof: Tree, on_cells: OnCells, of_head: Head | None = None
) -> None:
    """Check each leaf for the balls `tensor`, which have the shape and field of `core`."""
    spheres = cells.spheres_of(core, proof.symmetric)
    capped = [_Cone(one, of_head) for one in proof.caps]
    power = core.ndim - 2 if proof.symmetric else 1
    for tips in tree.tips(proof.symbols, proof.cells, spheres):
        leaves = cells.leaves_of(tips)
        if cells.is_mirrored(core, proof):
            leaves = [rows[~spheres[0].has_mirror_image(leaves[0])] for rows in leaves]
        boxes = [_boxes(sphere, rows, core) for sphere, rows in zip(spheres, leaves, strict=False)]
        for leaf in zip(*boxes, strict=True):
            if leaf[-1].is_outside() or any(cone.holds(leaf[0]) for cone in capped):
                continue
            threshold = flint.arb(proof.bound) ** 2 * math.prod(box.reach(power) for box in leaf)
            rest = contract(tensor, [box.vector for box in leaf for _ in range(power)])
            if not is_below(squarest(rest[None])[0], threshold):
                raise CertificateError(cells.LEAF_FAILS)
        on_cells(int(tips.positions.max()) + 1)


class _Box:
    """A box, whose centre and half-widths are exact, and its w, which may be any (s, centre)."""

    def __init__(self, sphere: Sphere, cell: Array, widths: Array, vector: Array) -> None:
        self.sphere, self.vector = sphere, enclosed(vector)
        self.centre, self.widths = list(map(flint.arb, cell[2:])), list(map(flint.arb, widths))
        self.chart = int(cell[0])
        self.height = self.vector[self.chart].real

    def is_outside(self) -> bool:
        pairs = zip(self.centre, self.widths, strict=True)
        nearest = np.array([(abs(c) - h) ** 2 if abs(c) > h else 0 for c, h in pairs], dtype=object)
        return any(modulus > 1 for modulus in nearest.reshape(self.sphere.size, -1).sum(axis=1))

    def reach(self, power: int) -> Any:
        """(‖w‖^power · cos(power·θ))², where ‖w‖·cos θ = a; or zero if that angle is not acute."""
        s, squared = self.height, sum(c * c for c in self.centre)
        slope = squared - 1 - sum(h * h for h in self.widths)
        reach = 2 * s + slope
        if self.sphere.size == 2:
            reach = s + squared - abs(s * (s + slope) - squared)
        previous, current = flint.arb(1), reach.sqrt()
        for _ in range(power - 1):
            if not current > 0:
                break
            previous, current = current, 2 * reach.sqrt() * current - (s * s + squared) * previous
        return current * current if s > 0 and current > 0 else 0


class _Cone:
    """The vectors x with |⟨axis, x⟩| ≥ cosine·‖x‖, as in `cones`."""

    def __init__(self, one: Cap, of_head: Head | None) -> None:
        cotangent = flint.arb(one.cotangent)
        self.axis = cap.centre_of(enclosed(one.reflectors[0]))
        self.cosine = cotangent / (1 + cotangent * cotangent).sqrt()
        if of_head is not None:
            self.axis = enclosed(of_head.basis.conj()) @ self.axis
            share = flint.arb(of_head.tail) / of_head.bound
            misses = (1 - self.axis.conj() @ self.axis).abs_upper().sqrt()
            self.cosine = (self.cosine + share * misses) / (1 - share * share).sqrt()

    def holds(self, box: _Box) -> bool:
        point, parts = box.vector.copy(), box.sphere.parts
        point[box.chart] = flint.acb(1)
        overlap = self.axis.conj() @ point
        if not abs(overlap) > 0:
            return False
        turned = self.axis * (overlap / abs(overlap))
        axis = [part for entry in turned for part in (entry.real, entry.imag)[:parts]]
        length = sum((c * c for c in (*box.centre, *box.widths)), flint.arb(1)).sqrt()
        terms = zip(axis, box.centre, box.widths, strict=True)
        loss = sum(h * abs(q - self.cosine * c / length) for q, c, h in terms)
        return bool(abs(overlap) - loss - self.cosine * length > 0)


def _boxes(sphere: Sphere, rows: Array, core: Array) -> Iterator[_Box]:
    vectors = sphere.covers(rows)[0].view(core.dtype)
    return (_Box(sphere, *box) for box in zip(rows, sphere.half_widths(rows), vectors, strict=True))
