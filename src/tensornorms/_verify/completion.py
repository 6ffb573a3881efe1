"""`verify` for a completion: from the caller's data and mask to a checker."""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._completion.result import Completion
from tensornorms._core.errors import CertificateError
from tensornorms._input.conversion import as_stored, as_tensor
from tensornorms._input.observed import as_mask, marked
from tensornorms._input.sizes import is_flat
from tensornorms._proof.completion import check_completion, check_completion_structure
from tensornorms._proof.sharing import Sharing
from tensornorms._verify.checkers import ask_referee, bar_for


def verify_completion(
    data: object,
    result: Completion,
    mask: object,
    shape: Sequence[int] | None,
    exact: bool,
    progress: bool,
    sharing: Sharing,
) -> None:
    """Check that `result` is for this data and these observed entries, and proves its interval."""
    check_completion_structure(result)
    _check_same(data, result, mask, shape)
    with bar_for(result.proof, progress, exact) as on_cells:
        if exact:
            ask_referee(result.data, result, on_cells)
        else:
            check_completion(result, sharing, on_cells)


def _check_same(
    data: object, result: Completion, mask: object, shape: Sequence[int] | None
) -> None:
    """With no `mask`, a result that was made with one supplies its own."""
    values, seen = marked(data)
    if shape is None and is_flat(seen.shape) and seen.size == math.prod(result.shape):
        shape = result.shape
    modes = as_stored(seen, shape).shape
    if modes != result.shape:
        raise CertificateError(
            f"the certificate is for another tensor, of shape {result.shape}, not {modes}"
        )
    if mask is not None or result.is_masked:
        given = result.mask if mask is None else as_mask(mask, seen.shape, modes)
        seen = seen & given.reshape(seen.shape)
    if not np.array_equal(seen.reshape(modes), result.mask):
        raise CertificateError("the certificate is for another set of observed entries")
    observed = as_tensor(np.where(seen, values, values.dtype.type(0)).reshape(modes))
    if not np.array_equal(observed, result.data):
        raise CertificateError("the certificate is for another tensor: the entries differ")
