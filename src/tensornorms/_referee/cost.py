"""Declining a check that would take too long. No verdict rests on these rough counts."""

import itertools
import math
import operator
from collections.abc import Sequence

import numpy as np

from tensornorms._proof.records import (
    Cap,
    Chain,
    Corner,
    Evidence,
    Head,
    Link,
    Proof,
    Splits,
    Squares,
    Tiles,
    Train,
    Tree,
)

MAX_OPERATIONS = 10**9  # The referee declines a check of more operations on balls than this.
_OPERATIONS_A_CELL = 300  # Decoding and covering a cell costs about this many, beside its matrix.
_OPERATIONS_AN_ENTRY = 100  # A chain needs no Gram matrix, and handles an entry in about this many.
# The numbers in a product along a train grow with its length. At this many sites, an operation on
# them takes about twice as long as an ordinary one.
_SITES_AN_OPERATION = 32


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
    an_entry = _OPERATIONS_AN_ENTRY if isinstance(proof.method, Chain) else math.isqrt(size)
    return size * (an_entry + ranks) + _operations(shape, proof.method)


def train_operations(train: Train) -> int:
    """The operations for the inner product of a well-formed train with itself."""
    ordinary = sum(core.size * (len(core) + core.shape[2]) for core in train.cores)
    return ordinary * (1 + len(train.cores) // _SITES_AN_OPERATION)


def expansion_operations(train: Train) -> int:
    """The operations to list the entries of a well-formed train."""
    rows = itertools.accumulate(train.shape, operator.mul, initial=1)
    return sum(count * core.size for count, core in zip(rows, train.cores, strict=False))


def chain_operations(train: Train, links: Sequence[Link]) -> int:
    """The operations for links whose sites add up to those of a well-formed train."""
    total, start = 0, 0
    for link in links:
        cores = train.cores[start : start + int(link.sites)]
        rows = math.prod(core.shape[1] for core in cores) * cores[-1].shape[2]
        bond = max(len(core) for core in cores)
        total += (1 + len(link.cuts)) * rows**3 + rows * bond * (rows + bond**2)
        start += len(cores)
    return total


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
    # Slices take no more than the Gram matrix of a flattening. A chain is counted once its form is
    # checked.
    return 0
