"""A certificate for a sparse tensor, as one for the block of its indices in use.

Let T be zero outside S₀ × … × S_{d-1}, and let B be that block. Padding B's vectors with zeros
and dropping T's vectors' other entries both turn rank-one terms into rank-one terms, make none
longer, and keep their pairing with the tensor and their sum. So T and B have the same norms.
"""

import math
from dataclasses import replace
from typing import TypeVar

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof.records import Certificate

# If a sparse tensor has more entries than this, zeros included, its dual is kept only on the block
# of indices in use. At full size it would take over 800 MB.
MAX_FULL_DUAL = 100_000_000

Certified = TypeVar("Certified", bound=Certificate)


def embedded(claim: Certified, shape: tuple[int, ...], support: tuple[Array, ...]) -> Certified:
    """The certificate for the tensor of this shape, from the one for its block on `support`."""
    check_support(support, shape)
    if claim.shape != tuple(map(len, support)):
        raise CertificateError("the factors do not have one row for each index in use")
    factors = tuple(
        _padded(factor, (size, factor.shape[1]), (used,))
        for factor, size, used in zip(claim.factors, shape, support, strict=True)
    )
    dual = claim.dual
    if dual is not None and has_full_dual(shape):
        dual = _padded(dual, shape, np.ix_(*support))
    return replace(claim, factors=factors, dual=dual, support=support)


def restricted(claim: Certified) -> Certified:
    """The certificate for the block of indices in use; `claim` itself if it has no such record."""
    if (support := claim.support) is None:
        return claim
    parts = [*claim.factors, *([] if claim.dual is None else [claim.dual])]
    if any(type(part) is not np.ndarray or not part.ndim for part in parts):
        raise CertificateError("wrong type in the factors or the dual tensor")
    check_support(support, claim.shape)
    factors = tuple(
        _cut("a factor", factor, (used,))
        for factor, used in zip(claim.factors, support, strict=True)
    )
    dual = claim.dual
    if dual is not None and has_full_dual(claim.shape):
        if dual.shape != claim.shape:
            raise CertificateError(f"wrong shape in the dual tensor: {dual.shape}")
        dual = _cut("the dual tensor", dual, np.ix_(*support))
    return replace(claim, factors=factors, dual=dual, support=None)


def has_full_dual(shape: tuple[int, ...]) -> bool:
    """Whether a sparse tensor's dual has this, its own, shape."""
    return math.prod(shape) <= MAX_FULL_DUAL


def check_support(support: tuple[Array, ...], shape: tuple[int, ...]) -> None:
    """Raise a `CertificateError` unless each mode has a rising list of its own indices."""
    if not isinstance(support, tuple) or len(support) != len(shape):
        raise CertificateError("the indices in use are not one list a mode")
    for used, size in zip(support, shape, strict=True):
        if type(used) is not np.ndarray or used.dtype.kind != "i" or used.ndim != 1:
            raise CertificateError("the indices in use are not lists of integers")
        if not (len(used) and used[0] >= 0 and used[-1] < size and (used[:-1] < used[1:]).all()):
            raise CertificateError("the indices in use do not rise within their mode")


def _padded(block: Array, shape: tuple[int, ...], places: tuple[Array, ...]) -> Array:
    whole = np.zeros(shape, block.dtype)
    whole[places] = block
    return whole


def _cut(name: str, whole: Array, places: tuple[Array, ...]) -> Array:
    block = whole[places]
    if np.count_nonzero(block) != np.count_nonzero(whole):
        raise CertificateError(f"{name} is not zero outside the indices in use")
    return block
