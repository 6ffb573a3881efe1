"""`verify`: from the caller's tensor and result to one of the two checkers."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tensornorms._completion.result import Completion
from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array, field_of
from tensornorms._core.errors import CertificateError
from tensornorms._core.options import Options
from tensornorms._input.conversion import as_stored, as_tensor
from tensornorms._input.fingerprint import fingerprint_of
from tensornorms._input.sizes import is_flat
from tensornorms._input.sparse import Sparse, Stored
from tensornorms._proof import rounding
from tensornorms._proof.checker import Rounded, check_bounds
from tensornorms._proof.sharing import Sharing
from tensornorms._proof.structure import check_structure
from tensornorms._proof.support import restricted
from tensornorms._result.quantum import ExtremeResult, ThresholdResult
from tensornorms._result.result import Result
from tensornorms._verify.checkers import ask_referee, bar_for
from tensornorms._verify.completion import verify_completion
from tensornorms._verify.quantum import verify_quantum
from tensornorms._verify.trains import is_for_train, verify_train


@ieee
def verify(
    tensor: object,
    result: Result | ExtremeResult | ThresholdResult | Completion,
    *,
    mask: object = None,
    shape: Sequence[int] | None = None,
    exact: bool = False,
    progress: bool = False,
    workers: int | None = None,
    client: Any = None,
) -> None:
    """Check that `result` proves its interval for `tensor`; raise `CertificateError` if not.

    With `exact`, a second, independent checker does it in ball arithmetic (the 'exact' extra), and
    so rests on no analysis of rounding. With `progress`, a large search tree shows a bar on a
    terminal. A flat vector is given the result's modes, unless `shape` says which it has. A
    completion that was made with a mask is checked under its own `result.mask`, unless `mask` says
    which entries are observed.
    A large tree is checked on `workers` threads, by default every core, or on a Dask `client`; an
    exact check uses neither.
    """
    sharing = Sharing.of(Options(workers=workers, client=client))
    if isinstance(result, Completion):
        verify_completion(tensor, result, mask, shape, exact, progress, sharing)
        return
    if mask is not None:
        raise CertificateError("the certificate is not for a completion, so it has no mask")
    if isinstance(result, ExtremeResult | ThresholdResult):
        verify_quantum(tensor, result, shape=shape, exact=exact, progress=progress, sharing=sharing)
        return
    if isinstance(result, Result) and is_for_train(result):
        check_structure(result)
        verify_train(tensor, result, shape, exact)
        return
    array = matching_tensor(tensor, result, shape)
    with bar_for(result.proof, progress, exact) as on_cells:
        if exact:
            ask_referee(array, result, on_cells)
        else:
            exponent = rounding.exponent_of(array)
            scaled = rounding.scaled(array, -exponent, out=array)  # The array is our own copy.
            check_bounds(restricted(result), Rounded(scaled, exponent, sharing), on_cells)


def matching_tensor(tensor: object, result: Result, shape: Sequence[int] | None = None) -> Array:
    """`tensor` over the result's field, if `result` is well formed and was made for it.

    Of a tensor that was solved on its indices in use, this is that block.
    """
    if not isinstance(result, Result):
        raise TypeError(f"expected a Result, not a {type(result).__name__}: tn.load opens a file")
    check_structure(result)
    if result.proof.is_for_train:
        raise CertificateError("the certificate is for the spectral norm of a train's own cores")
    stored = as_stored(tensor, shape)
    if shape is None and is_flat(stored.shape) and stored.size == math.prod(result.shape):
        stored = stored.reshape(result.shape)
    if stored.shape != result.shape:
        raise CertificateError(
            f"the certificate is for another tensor, of shape {result.shape}, not {stored.shape}"
        )
    array = as_tensor(stored if result.support is None else _block(stored, result.support))
    if result.field == "real" and array.dtype.kind == "c" and array.imag.any():
        raise CertificateError("the certificate is for another tensor, a real one")
    array = array if field_of(array) == result.field else as_tensor(array, result.field)
    if fingerprint_of(array) != result.fingerprint:
        raise CertificateError("the certificate is for another tensor: the entries differ")
    return array


def _block(tensor: Stored, support: tuple[Array, ...]) -> Array:
    """The entries on `support`, if the tensor has no others."""
    if not isinstance(tensor, Sparse):
        block = tensor[np.ix_(*support)]
        if np.count_nonzero(block) == np.count_nonzero(tensor):
            return block
    elif tensor.lies_within(support):
        return tensor.block(support)
    raise CertificateError("the certificate is for another tensor: the indices in use differ")
