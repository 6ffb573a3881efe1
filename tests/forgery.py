"""Changing parts of a result, as a forger or a careless edit would."""

from dataclasses import replace

import numpy as np
import pytest

import tensornorms as tn
from tensornorms._engines.search.spans import pack
from tensornorms._proof import tree
from tensornorms._proof.records import Slices

both_modes = pytest.mark.parametrize("exact", [False, True], ids=["float", "exact"])


def assert_rejected(tensor, result, reason, exact=False):
    with pytest.raises(tn.CertificateError, match=reason):
        tn.verify(tensor, result, exact=exact)


def with_proof(result, **changes):
    return replace(result, proof=replace(result.proof, **changes))


def with_method(result, **changes):
    return with_proof(result, method=replace(result.proof.method, **changes))


def with_compression(result, **changes):
    return with_proof(result, compression=replace(result.proof.compression, **changes))


def symbols_of(result):
    return tree.unpack(result.proof.method.symbols, result.proof.method.cells)


def with_symbols(result, symbols):
    symbols = np.array(symbols, dtype=np.uint8)
    return with_method(result, cells=len(symbols), symbols=pack(symbols))


def pruned(symbols, start):
    """The symbols with a leaf in place of the subtree at `start`."""
    end = start + np.argmax(np.cumsum(symbols[start:].astype(int) - 1) < 0)
    return np.concatenate([symbols[:start], [tree.LEAF], symbols[end + 1 :]])


def with_bound_times(result, factor):
    method = result.proof.method
    if isinstance(method, Slices):
        return with_method(result, bounds=method.bounds * factor)
    return with_method(result, bound=method.bound * factor)


def with_poor_terms(tensor, result):
    """A valid result whose terms are far from the norm, and so hide no fault of the proof."""
    if result.norm == "nuclear":  # Add each term twice more, with opposite signs.
        first, *others = result.factors
        factors = (np.hstack([first, first, -first]), *(np.tile(f, 3) for f in others))
        weights = np.tile(result.weights, 3)
        return replace(result, weights=weights, factors=factors, upper=4 * result.upper)
    factors = [np.eye(n, 1, dtype=tensor.dtype) for n in tensor.shape]
    factors[0] = factors[0] * (tensor.flat[0] / abs(tensor.flat[0]))
    return replace(result, weights=np.abs(tensor.flat[:1]), factors=tuple(factors), lower=0.0)


def overclaimed(tensor, result, excess):
    """A result that claims a bound beyond the norm, and the factor by which its proof falls short.

    All of it is consistent but the proof.
    """
    poor = with_poor_terms(tensor, result)
    if result.norm == "spectral":
        factor = result.lower * (1 - excess) / result.upper
        return replace(poor, upper=result.upper * factor), factor
    factor = result.lower / (result.upper * (1 + excess))
    poor = replace(poor, lower=result.lower / factor * (1 - 1e-12), dual=result.dual / factor)
    if (compression := result.proof.compression) is not None:
        first, *others = compression.bases
        poor = with_compression(poor, bases=(first / factor, *others))
    return poor, factor
