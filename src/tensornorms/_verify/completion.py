"""`verify` for a completion: from the caller's data and mask to the checker."""

import math
from collections.abc import Sequence
from contextlib import AbstractContextManager, nullcontext

import numpy as np

from tensornorms._completion.result import Completion
from tensornorms._core.display import cells_bar
from tensornorms._core.errors import CertificateError
from tensornorms._input.conversion import as_stored, as_tensor
from tensornorms._input.observed import as_mask, marked
from tensornorms._input.sizes import is_flat
from tensornorms._proof import rounding
from tensornorms._proof.completion import (
    Objective,
    RoundedObjective,
    check_completion,
    check_completion_structure,
)
from tensornorms._proof.records import tree_of
from tensornorms._proof.sharing import Sharing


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
    chosen: AbstractContextManager[Objective]
    if exact:
        from tensornorms._proof.exact.completion import exact_objective  # It needs an extra.

        chosen = exact_objective(result)
    else:
        exponent = rounding.exponent_of(result.data)
        chosen = nullcontext(RoundedObjective(result.data, exponent, sharing))
    tree = tree_of(result.proof.method)
    cells = tree.cells if progress and tree else 0
    with chosen as objective, cells_bar(cells, least=1000 if exact else 20_000) as on_cells:
        check_completion(result, objective, on_cells)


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
