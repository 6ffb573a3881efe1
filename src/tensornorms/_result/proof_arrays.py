"""A proof as named arrays in a file, and back. docs/certificates.md lists them."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tensornorms._core.arrays import MAX_MODES, Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof.records import (
    Cap,
    Chain,
    Compression,
    Confinement,
    Corner,
    Evidence,
    Head,
    Proof,
    Slices,
    Split,
    Splits,
    Squares,
    Tiles,
    Tree,
)
from tensornorms._proof.structure import MAX_CAPS, MAX_SPLITS
from tensornorms._result.archive import Archive
from tensornorms._result.chain_arrays import chain_entries, read_chain

Entries = Iterator[tuple[str, Any]]

_SIDES = "left", "right"  # These name the two halves of a split in the file.
_CELLS_PER_BYTE = 4  # A tree is stored as one two-bit symbol for each cell.


def proof_entries(proof: Proof) -> Entries:
    """The name and value of each array of a proof."""
    yield "order", np.array(proof.order, dtype=np.int64)
    if proof.compression is not None:
        yield "core", proof.compression.core
        yield from ((f"basis_{k}", basis) for k, basis in enumerate(proof.compression.bases))
    yield "kind", type(proof.method).__name__.lower()
    yield from _entries(proof.method)


def _entries(evidence: Evidence) -> Entries:
    match evidence:
        case Slices():
            yield from _lists(sliced=evidence.sliced, rows=evidence.rows)
            yield "bounds", evidence.bounds
        case Cap():
            yield from _cap_entries([evidence])
        case Tree():
            yield from {
                "bound": float(evidence.bound),
                "symmetric": int(evidence.symmetric),
            }.items()
            yield from {"cells": evidence.cells, "symbols": evidence.symbols}.items()
            yield from [("mirrored", 1)] if evidence.mirrored else ()
            yield from _cap_entries(evidence.caps) if evidence.caps else ()
        case Head():
            yield from {"bound": float(evidence.bound), "tail": float(evidence.tail)}.items()
            yield from {"head_basis": evidence.basis, "head_weight": evidence.weight}.items()
            yield "head_core", evidence.core
            yield from ((f"tree_{name}", value) for name, value in _entries(evidence.tree))
        case Squares():
            yield from {
                "bound": float(evidence.bound),
                "symmetric": int(evidence.symmetric),
            }.items()
            yield from _lists(degrees=evidence.degrees)
            shape = len(evidence.conjugated), len(evidence.degrees)
            yield "conjugated", np.array(evidence.conjugated, dtype=np.int64).reshape(shape)
            yield from ((f"factor_{b}", factor) for b, factor in enumerate(evidence.factors))
        case Tiles():
            yield "bound", float(evidence.bound)
            yield from _lists(sizes=evidence.sizes)
            yield from {"left": evidence.left, "right": evidence.right}.items()
        case Corner():
            yield "bound", float(evidence.bound)
            yield from _bounded_entries("corner_", evidence.tensor, evidence.squares)
        case Chain():
            yield from chain_entries(evidence)
        case Splits():
            for k, term in enumerate(evidence.terms):
                yield f"split_{k}_rows", np.array(term.rows, dtype=np.int64)
                for side, half, squares in zip(_SIDES, term.halves, term.squares, strict=True):
                    yield from _bounded_entries(f"split_{k}_{side}_", half, squares)


def _bounded_entries(prefix: str, tensor: Array, squares: Squares) -> Entries:
    yield f"{prefix}tensor", tensor
    yield from ((prefix + name, value) for name, value in _entries(squares))


def _lists(**lists: Sequence[int]) -> Entries:
    yield from ((name, np.array(values, dtype=np.int64)) for name, values in lists.items())


def _cap_entries(caps: Sequence[Cap]) -> Entries:
    yield "caps", np.array([(cap.bound, cap.cotangent, *cap.multipliers) for cap in caps], float)
    modes = zip(*(cap.reflectors for cap in caps), strict=True)
    yield from ((f"reflectors_{mode}", np.array(rows)) for mode, rows in enumerate(modes))
    for k, cap in enumerate(caps):
        if (own := cap.confinement) is not None:
            numbers = {"stretch": float(own.stretch), "cotangent": float(own.cotangent)}
            entries = [*numbers.items(), ("core", own.core), *_entries(own.tree)]
            yield from ((f"confinement_{k}_{name}", value) for name, value in entries)


def read_proof(archive: Archive, prefix: str, max_bytes: int) -> Proof:
    """The proof whose arrays' names start with `prefix`."""
    compression = None
    if f"{prefix}core" in archive:
        core = archive.array(f"{prefix}core", "fc")
        compression = Compression(core, archive.matrices(f"{prefix}basis_"))
    return Proof(
        archive.integers(f"{prefix}order"), compression, _evidence(archive, prefix, max_bytes)
    )


def _evidence(archive: Archive, prefix: str, max_bytes: int) -> Evidence:
    match kind := archive.text(f"{prefix}kind"):
        case "slices":
            modes = archive.integers(f"{prefix}sliced"), archive.integers(f"{prefix}rows")
            return Slices(*modes, archive.array(f"{prefix}bounds", "f", 1))
        case "cap":
            if len(caps := _caps(archive, prefix, max_bytes)) != 1:
                raise CertificateError("a proof by a cap does not hold exactly one")
            return caps[0]
        case "tree":
            return _tree(archive, prefix, max_bytes)
        case "head":
            return Head(
                archive.number(f"{prefix}bound"),
                archive.number(f"{prefix}tail"),
                archive.array(f"{prefix}head_basis", "fc", 2),
                archive.array(f"{prefix}head_weight", "fc", 2),
                archive.array(f"{prefix}head_core", "fc", 3),
                _tree(archive, f"{prefix}tree_", max_bytes),
            )
        case "squares":
            return _squares(archive, prefix)
        case "tiles":
            return Tiles(
                archive.number(f"{prefix}bound"),
                archive.integers(f"{prefix}sizes"),
                archive.array(f"{prefix}left", "fc", 4),
                archive.array(f"{prefix}right", "fc", 3),
            )
        case "corner":
            return Corner(archive.number(f"{prefix}bound"), *_bounded(archive, f"{prefix}corner_"))
        case "chain":
            return read_chain(archive, prefix)
        case "splits":
            names = (f"{prefix}split_{k}_" for k in range(MAX_SPLITS))
            stored = itertools.takewhile(lambda name: f"{name}rows" in archive, names)
            return Splits(tuple(_split(archive, name) for name in stored))
    raise CertificateError(f"the kind of proof {kind[:30]!r} is unknown")


def _split(archive: Archive, prefix: str) -> Split:
    halves, squares = zip(*(_bounded(archive, f"{prefix}{side}_") for side in _SIDES), strict=True)
    return Split(archive.integers(f"{prefix}rows"), halves, squares)


def _bounded(archive: Archive, prefix: str) -> tuple[Array, Squares]:
    return archive.array(f"{prefix}tensor", "fc"), _squares(archive, prefix)


def _caps(archive: Archive, prefix: str, max_bytes: int) -> tuple[Cap, ...]:
    rows, modes = archive.array(f"{prefix}caps", "f", 2), archive.matrices(f"{prefix}reflectors_")
    if not 0 < len(rows) <= MAX_CAPS or rows.shape[1] != 4:
        raise CertificateError(f"the caps are not 1 to {MAX_CAPS} rows of four numbers")
    if any(len(mode) != len(rows) for mode in modes):
        raise CertificateError("the caps do not have one reflector each in every mode")
    return tuple(
        Cap(
            bound,
            tuple(mode[k] for mode in modes),
            cotangent,
            (mu, nu),
            _confinement(archive, f"{prefix}confinement_{k}_", max_bytes),
        )
        for k, (bound, cotangent, mu, nu) in enumerate(rows.tolist())
    )


def _confinement(archive: Archive, prefix: str, max_bytes: int) -> Confinement | None:
    if f"{prefix}core" not in archive:
        return None
    if f"{prefix}caps" in archive:
        raise CertificateError("a confinement has caps of its own")
    numbers = archive.number(f"{prefix}stretch"), archive.number(f"{prefix}cotangent")
    core = archive.array(f"{prefix}core", "fc")
    return Confinement(*numbers, core, _tree(archive, prefix, max_bytes))


def _tree(archive: Archive, prefix: str, max_bytes: int) -> Tree:
    bound, symmetric = archive.number(f"{prefix}bound"), bool(archive.integer(f"{prefix}symmetric"))
    cells = archive.integer(f"{prefix}cells")
    if cells > (most_cells := _CELLS_PER_BYTE * max_bytes):
        raise CertificateError(
            f"the tree declares {cells:,} cells, over the limit of {most_cells:,}:"
            " raise max_bytes (--max-bytes) if you trust the file"
        )
    mirrored = f"{prefix}mirrored" in archive and bool(archive.integer(f"{prefix}mirrored"))
    caps = _caps(archive, prefix, max_bytes) if f"{prefix}caps" in archive else ()
    return Tree(bound, symmetric, cells, archive.array(f"{prefix}symbols", "u", 1), caps, mirrored)


def _squares(archive: Archive, prefix: str) -> Squares:
    bound, symmetric = archive.number(f"{prefix}bound"), bool(archive.integer(f"{prefix}symmetric"))
    conjugated = archive.array(f"{prefix}conjugated", "i", 2)
    factors = archive.matrices(f"{prefix}factor_")
    if len(conjugated) != len(factors) or conjugated.shape[1] > MAX_MODES:
        raise CertificateError("the sum of squares lacks degrees or factors for a block")
    degrees = archive.integers(f"{prefix}degrees")
    return Squares(bound, symmetric, degrees, tuple(map(tuple, conjugated.tolist())), factors)
