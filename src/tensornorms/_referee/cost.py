"""Declining a check that would take too long. No verdict rests on these rough counts."""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._proof.records import (
    Cap,
    Corner,
    Evidence,
    Head,
    Proof,
    Splits,
    Squares,
    Tiles,
    Tree,
)

MAX_OPERATIONS = 10**9  # The referee declines a check of more operations on balls than this.
_OPERATIONS_A_CELL = 300  # Decoding and covering a cell costs about this many, beside its matrix.


def afford(operations: int) -> None:
    """Raise a plain `ValueError`, which is no verdict on the proof, if these are too many."""
    if operations > MAX_OPERATIONS:
        raise ValueError(
            f"an exact check would take about {operations:.0e} operations, over the limit of"
            f" {MAX_OPERATIONS:.0e}: it is for small proofs, so check this one without exact"
        )


def proof_operations(shape: Sequence[int], proof: Proof) -> int:
    """The operations for a tensor of this shape: a Gram matrix, the compression, the evidence."""
    size = math.prod(shape)
    ranks = 0 if proof.compression is None else sum(np.shape(proof.compression.core))
    return size * (math.isqrt(size) + ranks) + _operations(shape, proof.method)


def _operations(shape: Sequence[int], evidence: Evidence) -> int:
    match evidence:
        case Tree():
            cells = evidence.cells + sum(
                cap.confinement.tree.cells for cap in evidence.caps if cap.confinement
            )
            a_cell = _OPERATIONS_A_CELL + math.prod(shape) + sorted((1, *shape))[-2] ** 3
            return int(cells) * a_cell + sum(_operations(shape, cap) for cap in evidence.caps)
        case Squares():
            return sum(math.prod(np.shape(f)[:1]) * np.size(f) for f in evidence.factors)
        case Cap():
            return (2 * sum(shape)) ** 3
        case Corner():
            order = 2 * (math.prod(np.shape(evidence.tensor)[:-1]) + sum(shape))
            return order**3 + _operations(shape, evidence.squares)
        case Splits():
            return sum(_operations(shape, own) for term in evidence.terms for own in term.squares)
        case Head():
            return math.prod(np.shape(evidence.weight)[:1]) ** 3 + _operations(shape, evidence.tree)
        case Tiles():
            return np.size(evidence.left) * math.prod(np.shape(evidence.left)[-1:])
    return 0  # Slices take no more than the Gram matrix of a flattening.
