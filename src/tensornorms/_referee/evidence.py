"""The upper bound on a spectral norm that a proof reaches, whatever its kind of evidence."""

from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof.records import (
    Cap,
    Chain,
    Corner,
    Evidence,
    Head,
    Proof,
    Slices,
    Splits,
    Squares,
    Tiles,
    Tree,
)
from tensornorms._referee.balls import Ball, Balls, enclosed, largest
from tensornorms._referee.boxes import BallCone
from tensornorms._referee.caps import cap_bound, cone_of, corner_bound
from tensornorms._referee.chains import chain_bound
from tensornorms._referee.confinement import check_confinement
from tensornorms._referee.head import head_bound
from tensornorms._referee.hypotheses import (
    COMPLEX,
    amount,
    any_tensor,
    is_permutation,
    is_symmetric,
    numbers,
    require,
)
from tensornorms._referee.short import compression_bound, slices_bound
from tensornorms._referee.splits import splits_bound
from tensornorms._referee.squares import squares_bound
from tensornorms._referee.tiles import tiles_bound
from tensornorms._referee.trees import OnCells, check_tree


def proved_bound(tensor: Balls, dtype: np.dtype, proof: Proof, on_cells: OnCells) -> Ball:
    """An upper bound on ‖T‖σ, over the field of `dtype`: put the modes in order, and compress.

    Without a compression, the core is the tensor rounded to doubles. The compression inequality
    then charges for the difference, so it does not matter how that rounding is done.
    """
    fits = is_permutation(proof.order, tensor.ndim)
    require(fits, "the proof's order is not a permutation of the modes")
    tensor = tensor.transpose(proof.order)
    if proof.compression is None:
        rounded = tensor.astype(complex)
        core, bases = rounded if dtype == COMPLEX else rounded.real, []
    else:
        core = any_tensor("the core", proof.compression.core, dtype)
        fits = core.ndim == len(proof.compression.bases) == tensor.ndim
        require(fits, "the compression does not have one basis a mode")
        shapes = zip(proof.compression.bases, tensor.shape, core.shape, strict=True)
        bases = [numbers("a basis", basis, (size, rank), dtype) for basis, size, rank in shapes]
    sizes = [size for size in core.shape if size > 1]  # A mode of size one changes no norm.
    bound = core_bound(core.reshape([1] * (2 - len(sizes)) + sizes), proof.method, on_cells)
    return compression_bound(tensor, enclosed(core), bases, bound)


def core_bound(core: Array, evidence: Evidence, on_cells: OnCells) -> Ball:
    """An upper bound on the spectral norm of a core, whose entries are exact and finite."""
    match evidence:
        case Slices():
            return slices_bound(core, evidence)
        case Tree():
            return _tree_bound(core, evidence, on_cells)
        case Squares():
            return squares_bound(core, evidence)
        case Cap():
            is_whole = evidence.cotangent == 0 and evidence.confinement is None
            require(is_whole, "a cap that stands alone must be the whole sphere")
            return cap_bound(core, evidence)
        case Corner():
            return corner_bound(core, evidence)
        case Splits():
            return splits_bound(core, evidence)
        case Head():
            capped, cones = _caps_bound(core, evidence.tree.caps)
            return largest([capped, head_bound(core, evidence, cones, on_cells)])
        case Tiles():
            return tiles_bound(core, evidence)
        case Chain():
            return chain_bound(core, evidence)
    raise CertificateError("the proof is missing, or of an unknown kind")


def _tree_bound(core: Array, tree: Tree, on_cells: OnCells) -> Ball:
    """σ is at most the largest bound of a tree and its caps: one of them holds a maximiser."""
    if tree.symmetric:
        require(is_symmetric(core), "the tree is for a symmetric core, and this one is not")
    if tree.mirrored:  # The conjugate of a maximiser must be one too.
        is_real = core.dtype == COMPLEX and not core.imag.any()
        require(is_real, "the tree is for real entries over the complex numbers")
    capped, cones = _caps_bound(core, tree.caps)
    check_tree(enclosed(core), core.dtype, tree, cones, on_cells)
    return largest([capped, amount("the tree's bound", tree.bound)])


def _caps_bound(core: Array, caps: Sequence[Cap]) -> tuple[Ball, list[BallCone]]:
    """A bound, and cones such that σ is at most that if one holds a maximiser's first vector."""
    bound = largest(cap_bound(core, cap) for cap in caps)
    for cap in caps:
        if cap.confinement is not None:
            check_confinement(core, cap, cap.confinement)
    return bound, [cone_of(core, cap) for cap in caps]
