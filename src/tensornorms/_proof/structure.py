"""Checking that a certificate is well formed, before any arithmetic: shapes, types and ranges."""

import math
import sys
from collections.abc import Iterable

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof.records import (
    Cap,
    Certificate,
    Chain,
    Compression,
    Confinement,
    Corner,
    Evidence,
    Head,
    Link,
    Proof,
    Slices,
    Split,
    Splits,
    Squares,
    Tiles,
    Train,
    Tree,
)
from tensornorms._proof.support import restricted

# No number in a proof exceeds 2⁶⁰ in modulus, and none that a check divides by is below 2⁻⁶⁰. So no
# check can magnify an underflow beyond its margins, as docs/proofs.md shows.
LARGEST, SMALLEST = 2.0**60, 2.0**-60
# A sphere that a tree covers has at most this real dimension. The checker's memory grows with the
# dimension, and no search gets near this one.
MAX_DIMENSION = 64
# A tree has at most this many caps. Each costs a factorisation, and a test at every leaf.
MAX_CAPS = 64
# A sum of splits has at most this many terms. Each costs two sums of squares.
MAX_SPLITS = 16
# A link of a chain has at most this many sites, which limits how far it magnifies an underflow.
MAX_SITES = 8
MAX_LINK_ROWS = 2048  # A link's form has at most this order, and so has each ellipsoid.
# A train's exponent is within ±this, as its power is written out in rational arithmetic. That
# leaves room for the most sites that a train may have, each at the end of the range of a double.
MAX_TRAIN_EXPONENT = 2**27
# A head's tail τ is at most this fraction of its bound γ. The cosine of a cone is divided by
# √(1 - τ²/γ²), so a longer tail would magnify its rounding error beyond `CONE_SLACK`.
MAX_TAIL = 0.99
# A confinement's stretch s is from 1 + 2⁻¹⁰ to 2. Its inequality divides by 1 - 1/s², so a smaller
# stretch would magnify the rounding error beyond `CONE_SLACK`.
_LEAST_STRETCH, _MOST_STRETCH = 1 + 2.0**-10, 2
# A reflector has a length from ½ to 4, so dividing by its squared length magnifies no underflow.
_SHORTEST_REFLECTOR, _LONGEST_REFLECTOR = 0.5, 4
# The length of a factor's column differs from one by at most this. No bound rests on that.
UNIT_LENGTH_ATOL = 1e-9
_REAL = np.dtype(float)


def check_structure(claim: Certificate) -> None:
    """Raise a `CertificateError` unless every part of `claim` has the form it should."""
    claim, support = restricted(claim), claim.support
    if claim.norm not in ("spectral", "nuclear") or claim.field not in ("real", "complex"):
        raise CertificateError("the norm or the field is unknown")
    dtype = np.dtype(complex if claim.field == "complex" else float)
    check_numbers("the interval", claim.lower, claim.upper)
    if not 0 <= claim.lower <= claim.upper:
        raise CertificateError("the interval is empty or negative")
    _check_terms(claim, dtype)
    if (claim.dual is None) != (claim.norm == "spectral"):
        raise CertificateError("a dual tensor belongs to the nuclear norm, and only to it")
    if claim.dual is not None:
        check_array("the dual tensor", claim.dual, claim.shape, dtype)
    is_plain = claim.norm == "spectral" and claim.unfinished is None and support is None
    check_proof(claim.proof, claim.shape, dtype, may_be_for_train=is_plain)
    if claim.unfinished is not None:
        check_proof(claim.unfinished, claim.shape, dtype)
        if not isinstance(claim.unfinished.method, Tree):
            raise CertificateError("the unfinished proof is not a tree")


def _check_terms(claim: Certificate, dtype: np.dtype) -> None:
    terms = 1 if claim.norm == "spectral" else claim.weights.size
    check_array("the weights", claim.weights, (terms,), _REAL, largest=math.inf)
    if not ((claim.weights >= 0) & (claim.weights <= claim.upper)).all():
        raise CertificateError("a weight is negative or above the upper bound")
    try:
        math.fsum(claim.weights)
    except OverflowError:
        raise CertificateError("the weights add up to more than the upper bound") from None
    if not claim.factors or any(f.ndim != 2 or not len(f) for f in claim.factors):
        raise CertificateError("the factors are not one matrix a mode")
    for factor in claim.factors:
        check_array("a factor", factor, (len(factor), terms), dtype)
        if (np.abs(np.linalg.norm(factor, axis=0) - 1) > UNIT_LENGTH_ATOL).any():
            raise CertificateError("a factor's columns are not unit vectors")


def check_proof(
    proof: Proof, shape: tuple[int, ...], dtype: np.dtype, may_be_for_train: bool = False
) -> None:
    if not isinstance(proof, Proof) or not isinstance(proof.method, Evidence):
        raise CertificateError("the proof is missing, or of an unknown kind")
    check_integers("the proof's order", proof.order)
    is_chain = isinstance(proof.method, Chain) and proof.compression is None
    is_empty = isinstance(proof.order, tuple) and proof.is_for_train
    is_for_train = may_be_for_train and is_chain and is_empty
    if not is_for_train and sorted(proof.order) != list(range(len(shape))):
        raise CertificateError("the proof's order is not a permutation of the modes")
    shape = tuple(shape[mode] for mode in proof.order)
    if proof.compression is not None:
        _check_compression(proof.compression, shape, dtype)
        shape = proof.compression.core.shape
    method = proof.method
    if isinstance(method, Slices):
        check_integers("the modes of the slices", (*method.sliced, *method.rows))
        _check_bounds(method.bounds)
        return
    if isinstance(method, Splits):
        _check_splits(method, dtype)
        return
    if isinstance(method, Chain):
        _check_chain(method, dtype)
        return
    _check_bound(method.bound)
    match method:
        case Cap():
            _check_cap(method, dtype)
            if method.cotangent or method.confinement is not None:
                raise CertificateError("a cap that stands alone must be the whole sphere")
        case Tree():
            _check_tree(method, shape, dtype)
        case Head():
            _check_head(method, dtype)
        case Squares():
            _check_squares(method, dtype)
        case Corner():
            _check_divisor("the bound of the corner", method.bound)
            _check_bounded("the corner", method.tensor, method.squares, dtype)
        case Tiles():
            check_integers("the sizes of the tiles", method.sizes)
            _check_any_shape("a factor of the tiles", method.left, 4, dtype)
            _check_any_shape("a factor of the tiles", method.right, 3, dtype)


def _check_compression(compression: Compression, shape: tuple[int, ...], dtype: np.dtype) -> None:
    core, bases = compression.core, compression.bases
    if not np.ndim(core) == len(bases) == len(shape) or not np.size(core):
        raise CertificateError("the compression does not have one basis a mode")
    gain = 1.0
    for basis, size, rank in zip(bases, shape, np.shape(core), strict=True):
        check_array("a basis", basis, (size, min(rank, size)), dtype)
        gain *= max(float(np.abs(basis).sum(axis=1).max()), 1.0)
        if rank > size or gain > LARGEST:
            raise CertificateError("the compression enlarges the tensor")
    check_array("the core", core, np.shape(core), dtype)


def _check_cap(cap: Cap, dtype: np.dtype) -> None:
    if not isinstance(cap, Cap) or len(cap.multipliers) != 2:
        raise CertificateError("a cap is malformed")
    check_numbers("a cap", cap.bound, cap.cotangent, *cap.multipliers)
    _check_divisor("the bound of a cap", cap.bound)
    if not 0 <= cap.cotangent <= LARGEST:
        raise CertificateError("the angle of a cap is out of range")
    if not all(0 <= multiplier < 1 for multiplier in cap.multipliers):
        raise CertificateError("a multiplier of a cap is outside [0, 1)")
    for reflector in cap.reflectors:
        _check_any_shape("a reflector", reflector, 1, dtype)
        if not _SHORTEST_REFLECTOR <= np.linalg.norm(reflector) <= _LONGEST_REFLECTOR:
            raise CertificateError("the length of a reflector is out of range")
    if cap.confinement is not None:
        _check_confinement(cap.confinement, dtype)


def _check_confinement(own: Confinement, dtype: np.dtype) -> None:
    if not isinstance(own, Confinement) or not isinstance(own.tree, Tree) or own.tree.caps:
        raise CertificateError("a confinement is malformed")
    check_numbers("a confinement", own.stretch, own.cotangent, own.tree.bound)
    _check_divisor("the bound of a confinement", own.tree.bound)
    is_in_range = _LEAST_STRETCH <= own.stretch <= _MOST_STRETCH and 0 <= own.cotangent <= LARGEST
    if not is_in_range or own.tree.symmetric or own.tree.mirrored:
        raise CertificateError(
            "the stretch, the angle or the tree of a confinement is out of range"
        )
    _check_any_shape("the slice of a confinement", own.core, np.ndim(own.core), dtype)
    _check_tree(own.tree, own.core.shape, dtype)


def _check_head(head: Head, dtype: np.dtype) -> None:
    check_numbers("the tail", head.tail)
    _check_divisor("the bound of the head", head.bound)
    if not 0 <= head.tail <= MAX_TAIL * head.bound:
        raise CertificateError(f"the tail is not between zero and {MAX_TAIL} of the bound")
    for array, order in ((head.basis, 2), (head.weight, 2), (head.core, 3)):
        _check_any_shape("the head", array, order, dtype)
    if (
        not isinstance(head.tree, Tree)
        or head.tree.symmetric
        or head.tree.mirrored
        or min(head.core.shape) < 2
    ):
        raise CertificateError("the head has no tree of its own, or a mode of size one")
    _check_bound(head.tree.bound)
    _check_tree(head.tree, head.core.shape, dtype)


def _check_tree(tree: Tree, core_shape: tuple[int, ...], dtype: np.dtype) -> None:
    parts = dtype.itemsize // 8
    if len(tree.caps) > MAX_CAPS:
        raise CertificateError(f"the tree has over the limit of {MAX_CAPS} caps")
    for cap in tree.caps:
        _check_cap(cap, dtype)
    check_integers("the number of cells", [tree.cells])
    symbols, length = tree.symbols, -(-tree.cells // 4)
    if type(symbols) is not np.ndarray or symbols.dtype != np.uint8:
        raise CertificateError("the tree's symbols are not an array of bytes")
    if tree.cells < 1 or symbols.shape != (length,):
        raise CertificateError("the tree is truncated or padded: it has the wrong length")
    searched = [size for size in core_shape if size > 1][:-2]
    if (dimension := (max(searched, default=1) - 1) * parts) > MAX_DIMENSION:
        raise CertificateError(
            f"the tree covers a sphere of dimension {dimension}, over the limit of {MAX_DIMENSION}"
        )


def _check_squares(squares: Squares, dtype: np.dtype) -> None:
    if len(squares.factors) != len(squares.conjugated):
        raise CertificateError("the sum of squares lacks degrees or factors for a block")
    for degrees in (squares.degrees, *squares.conjugated):
        check_integers("the degrees of the sum of squares", degrees)
    for factor in squares.factors:
        check_array("a factor of the sum of squares", factor, np.shape(factor), dtype)


def _check_splits(splits: Splits, dtype: np.dtype) -> None:
    if not 0 < len(splits.terms) <= MAX_SPLITS:
        raise CertificateError(f"the proof does not have 1 to {MAX_SPLITS} splits")
    for term in splits.terms:
        if not isinstance(term, Split) or not len(term.halves) == len(term.squares) == 2:
            raise CertificateError("a split is malformed")
        check_integers("the modes of a split", term.rows)
        for half, squares in zip(term.halves, term.squares, strict=True):
            _check_bounded("a half of a split", half, squares, dtype)


def _check_chain(chain: Chain, dtype: np.dtype) -> None:
    if not isinstance(chain.links, tuple) or not all(
        isinstance(link, Link) and isinstance(link.cuts, tuple) for link in chain.links
    ):
        raise CertificateError("a link of the chain is malformed")
    for link in chain.links:
        check_integers("a link of the chain", (link.sites, *link.cuts))
        check_numbers("a link of the chain", link.growth)
        _check_divisor("the growth of a link", link.growth)
        subsets = 2 ** int(link.sites) if 0 < link.sites <= MAX_SITES else 0
        if len(link.cuts) >= subsets or not all(0 < cut < subsets for cut in link.cuts):
            raise CertificateError("the sites or the cuts of a link are out of range")
        _check_hermitian("an ellipsoid", link.ellipsoid, (), dtype)
        _check_hermitian("a block of a link", link.blocks, (len(link.cuts),), dtype)
    if chain.train is not None:
        _check_train(chain.train, dtype)


def _check_hermitian(name: str, array: Array, count: tuple[int, ...], dtype: np.dtype) -> None:
    order = np.shape(array)[-1] if np.ndim(array) else 0
    check_array(name, array, (*count, order, order), dtype)
    if not 0 < order <= MAX_LINK_ROWS or (array != array.conj().swapaxes(-1, -2)).any():
        raise CertificateError(f"{name} is not Hermitian, or not of order 1 to {MAX_LINK_ROWS}")


def _check_train(train: Train, dtype: np.dtype) -> None:
    if not isinstance(train, Train) or not isinstance(train.cores, tuple) or not train.cores:
        raise CertificateError("the train of the chain is malformed")
    for core in train.cores:
        _check_any_shape("a core of the train", core, 3, dtype)
    check_bonds_and_exponent("the chain's train", train)


def check_bonds_and_exponent(name: str, train: Train) -> None:
    """The cores of a train fit together, and its exponent is in range."""
    check_integers(f"the exponent of {name}", [train.exponent])
    if abs(int(train.exponent)) > MAX_TRAIN_EXPONENT:
        raise CertificateError(f"the exponent of {name} is out of all scale")
    if [1, *(core.shape[2] for core in train.cores)] != [*map(len, train.cores), 1]:
        raise CertificateError(f"the bonds of {name} do not match")


def _check_bounded(name: str, tensor: Array, squares: Squares, dtype: np.dtype) -> None:
    """Check a tensor within a proof, and the sum of squares that bounds it."""
    _check_any_shape(name, tensor, max(np.ndim(tensor), 2), dtype)
    if not isinstance(squares, Squares):
        raise CertificateError(f"{name} has no sum of squares")
    _check_bound(squares.bound)
    _check_squares(squares, dtype)


def _check_divisor(name: str, value: float) -> None:
    if not SMALLEST <= value <= LARGEST:
        raise CertificateError(f"{name} is out of range")


def _check_bound(bound: float) -> None:
    check_numbers("the proof's bound", bound)
    _check_bounds(np.array([bound], float))


def _check_bounds(bounds: Array) -> None:
    check_array("the proof's bound", bounds, (int(np.size(bounds)),), _REAL)
    if (bounds < 0).any():
        raise CertificateError("the proof's bound is negative")


def check_numbers(name: str, *values: object) -> None:
    for value in values:
        if not isinstance(value, float | int):
            raise CertificateError(f"wrong type in {name}: {type(value).__name__}")
        if not abs(value) <= sys.float_info.max:
            raise CertificateError(f"NaN or infinity in {name}")


def check_integers(name: str, values: Iterable[object]) -> None:
    if not all(isinstance(value, int | np.integer) for value in values):
        raise CertificateError(f"wrong type in {name}: integers are expected")


def _check_any_shape(name: str, array: Array, order: int, dtype: np.dtype) -> None:
    if np.ndim(array) != order or not np.size(array):
        raise CertificateError(f"wrong shape in {name}: {np.shape(array)}")
    check_array(name, array, np.shape(array), dtype)


def check_array(
    name: str, array: Array, shape: tuple[int, ...], dtype: np.dtype, largest: float = LARGEST
) -> None:
    if type(array) is not np.ndarray:  # A subclass could mask entries, or change what * means.
        raise CertificateError(f"wrong type in {name}: {type(array).__name__}")
    if array.shape != shape or array.dtype != dtype:
        raise CertificateError(f"wrong shape or type in {name}: {array.dtype} {array.shape}")
    if not np.isfinite(array).all():
        raise CertificateError(f"NaN or infinity in {name}")
    if np.abs(array).max(initial=0) > largest:
        raise CertificateError(f"entries out of all scale in {name}")
