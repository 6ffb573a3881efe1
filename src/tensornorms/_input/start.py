"""Reading `start=`: rank-one terms near the tensor's own, in whichever library's form."""

import math
from typing import Any, NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._input.conversion import as_tensor
from tensornorms._input.sizes import Shape, shape_text
from tensornorms._proof.records import Certificate, Proof
from tensornorms._proof.structure import check_structure
from tensornorms._proof.support import restricted

_FORMS = "a Result, a CP fit, (weights, factors), or a vector or a matrix for each mode"
# A term is dropped unless its weight is above this share of the largest, so that its vectors can be
# normalised without underflow.
_LEAST_RELATIVE_WEIGHT = 1e-100
_LEAST_DIVISOR = 1e-300  # `_bounded` divides by at least this, so that a zero array stays zero.


class Start(NamedTuple):
    """Terms with unit columns, the heaviest first; and a `dual` tensor, if one came with them.

    `weights` are relative to the largest. The `proof` for the dual is well formed, but unchecked.
    """

    weights: Array
    factors: list[Array]
    dual: Array | None
    proof: Proof | None


def as_start(
    given: Any, shape: Shape, support: tuple[Array, ...] | None, is_complex: bool
) -> Start | None:
    """The terms for a tensor of this `shape`, cut to its `support`; None if nothing is left."""
    if isinstance(given, Start):
        return given
    weights, listed = _parts(given)
    try:
        factors = [as_tensor(factor) for factor in listed]
        factors = [factor[:, None] if factor.ndim == 1 else factor for factor in factors]
        count = factors[0].shape[-1]
        weights = np.ones(count) if weights is None else as_tensor(weights).ravel()
    except (TypeError, ValueError, IndexError) as error:
        raise ValueError(f"start must be {_FORMS}, but in one of its parts {error}") from error
    if (sizes := tuple(map(len, factors))) != shape:
        raise ValueError(f"start is for the shape {shape_text(sizes)}, not {shape_text(shape)}")
    if any(factor.shape[1:] != weights.shape for factor in factors):
        raise ValueError("start must have as many columns in each factor as it has weights")
    if support is not None:
        factors = [factor[used] for factor, used in zip(factors, support, strict=True)]
    factors[-1] = _bounded(factors[-1]) * _bounded(weights)
    if not is_complex:
        factors = _real(factors)
    factors = [_bounded(factor).astype(complex if is_complex else float) for factor in factors]
    lengths = [np.linalg.norm(factor, axis=0) for factor in factors]
    weights = _bounded(math.prod(lengths, start=np.ones(count)))
    kept = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights > _LEAST_RELATIVE_WEIGHT)]
    units = [factor[:, kept] / n[kept] for factor, n in zip(factors, lengths, strict=True)]
    return Start(weights[kept], units, *_dual(given, support, is_complex)) if len(kept) else None


def _dual(
    given: object, support: tuple[Array, ...] | None, is_complex: bool
) -> tuple[Array | None, Proof | None]:
    """The dual of a well-formed result over this field, and its proof if that is for this block."""
    if not isinstance(given, Certificate) or (given.field == "complex") != is_complex:
        return None, None
    try:
        check_structure(given)
    except CertificateError:
        return None, None
    own = given.support
    if own is None and support is None:
        return given.dual, given.proof
    if own is not None and support is not None and all(map(np.array_equal, own, support)):
        return restricted(given).dual, given.proof
    return None, None


def _parts(given: Any) -> tuple[Any, Any]:
    """The weights, or None, and the factors."""
    if isinstance(given, tuple) and given and hasattr(given[0], "weights"):
        given = given[0]  # pyttb's cp_als returns its fit first, and then other things.
    if hasattr(given, "weights"):
        for name in ("factors", "factor_matrices"):
            if hasattr(given, name):
                return given.weights, getattr(given, name)
    if not isinstance(given, list | tuple | np.ndarray):
        raise TypeError(f"start must be {_FORMS}, not a {type(given).__name__}")
    is_pair = len(given) == 2 and isinstance(given[1], list | tuple) and len(given[1]) > 0
    if is_pair and hasattr(given[1][0], "__len__") and np.ndim(given[0]) < 2:
        return given[0], given[1]
    return None, given


def _bounded(array: Array) -> Array:
    """The array over its largest real or imaginary part, so that products stay in range."""
    largest = max(float(np.abs(array.real).max()), float(np.abs(array.imag).max()))
    return array / max(largest, _LEAST_DIVISOR)


def _real(factors: list[Array]) -> list[Array]:
    """Real terms near these. Each phase goes to the last factor, before its real part is taken."""
    *leading, last = factors
    phases = [np.exp(0.5j * np.angle((_bounded(f) ** 2).sum(axis=0))) for f in leading]
    turned = [factor / phase for factor, phase in zip(leading, phases, strict=True)]
    return [factor.real for factor in (*turned, math.prod(phases, start=last))]
