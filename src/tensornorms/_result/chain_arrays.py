"""A chain and a train's factors as a few flat arrays, however many sites there are, and back."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tensornorms._core.arrays import MAX_TRAIN_SITES, Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof.records import Chain, Link, Proof, Train
from tensornorms._proof.structure import MAX_SITES
from tensornorms._result.archive import Archive


def factor_entries(factors: Sequence[Array], proof: Proof | None) -> Iterator[tuple[str, Any]]:
    """A matrix for each mode; or for a train, all its vectors end to end."""
    if proof is not None and proof.is_for_train:
        yield "sites", np.array([len(factor) for factor in factors], np.int64)
        yield "vectors", _joined(factors)
    else:
        yield from ((f"factor_{mode}", factor) for mode, factor in enumerate(factors))


def read_factors(archive: Archive) -> tuple[Array, ...]:
    """The reverse of `factor_entries`."""
    if "sites" not in archive:
        return archive.matrices("factor_")
    shapes = [(size, 1) for (size,) in _table(archive.array("sites", "i", 1)[:, None], 1)]
    return _parted(archive.array("vectors", "fc", 1), shapes)


def chain_entries(chain: Chain) -> Iterator[tuple[str, Any]]:
    """The name and value of each array of a chain."""
    links = chain.links
    sizes = [(own.sites, len(own.ellipsoid), *own.blocks.shape[:2]) for own in links]
    yield "links", np.array(sizes, np.int64).reshape(-1, 4)
    yield "growths", np.array([link.growth for link in links], float)
    yield "cuts", np.array([cut for link in links for cut in link.cuts], np.int64)
    yield "ellipsoids", _joined([link.ellipsoid for link in links])
    yield "blocks", _joined([link.blocks for link in links])
    if chain.train is not None:
        yield "train_shapes", np.array([core.shape for core in chain.train.cores], np.int64)
        yield from (
            ("train_cores", _joined(chain.train.cores)),
            ("train_exponent", chain.train.exponent),
        )


def read_chain(archive: Archive, prefix: str) -> Chain:
    """The chain whose arrays' names start with `prefix`."""
    rows = _table(archive.array(f"{prefix}links", "i", 2), 4)
    if any(blocks >= 2**MAX_SITES for _, _, blocks, _ in rows):
        raise CertificateError("a link of the chain has more blocks than its sites have cuts")
    growths = _parted(archive.array(f"{prefix}growths", "f", 1), [() for _ in rows])
    cuts = _parted(archive.array(f"{prefix}cuts", "i", 1), [(row[2],) for row in rows])
    ellipsoids = _parted(
        archive.array(f"{prefix}ellipsoids", "fc", 1), [(n, n) for _, n, _, _ in rows]
    )
    blocks = _parted(archive.array(f"{prefix}blocks", "fc", 1), [(b, n, n) for _, _, b, n in rows])
    links = tuple(
        Link(row[0], float(growths[j]), ellipsoids[j], tuple(cuts[j].tolist()), blocks[j])
        for j, row in enumerate(rows)
    )
    if f"{prefix}train_shapes" not in archive:
        return Chain(links)
    shapes = _table(archive.array(f"{prefix}train_shapes", "i", 2), 3)
    cores = _parted(archive.array(f"{prefix}train_cores", "fc", 1), shapes)
    return Chain(links, Train(cores, archive.integer(f"{prefix}train_exponent")))


def _joined(arrays: Sequence[Array]) -> Array:
    return np.concatenate([np.empty(0), *(array.ravel() for array in arrays)])


def _table(sizes: Array, columns: int) -> list[list[int]]:
    """The rows of a table of sizes, with one row for each site or link."""
    if len(sizes) > MAX_TRAIN_SITES or sizes.shape[1] != columns or (sizes < 0).any():
        raise CertificateError(
            f"a list of sizes is malformed, or has over {MAX_TRAIN_SITES:,} rows"
        )
    return list(sizes.tolist())


def _parted(flat: Array, shapes: Sequence[Sequence[int]]) -> tuple[Array, ...]:
    """Arrays of these shapes, which lie end to end in `flat`."""
    ends = [0, *itertools.accumulate(map(math.prod, shapes))]
    if ends[-1] != len(flat):
        raise CertificateError("the file is damaged: an array of the chain has the wrong length")
    pairs = zip(itertools.pairwise(ends), shapes, strict=True)
    return tuple(flat[start:end].reshape(shape) for (start, end), shape in pairs)
