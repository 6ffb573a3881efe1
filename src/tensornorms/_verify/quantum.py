"""`verify` for the results of `tensornorms.quantum`."""

from collections.abc import Sequence

from tensornorms._core.arithmetic import ieee
from tensornorms._core.errors import CertificateError
from tensornorms._input.fingerprint import fingerprint_of
from tensornorms._input.quantum import read_system
from tensornorms._input.sizes import checked_shape
from tensornorms._proof.quantum.checker import check_claim
from tensornorms._proof.quantum.structure import check_structure
from tensornorms._proof.sharing import Sharing
from tensornorms._result.quantum import ExtremeResult, ThresholdResult
from tensornorms._verify.checkers import ask_referee, bar_for
from tensornorms._verify.trains import verify_train


@ieee
def verify_quantum(
    data: object,
    result: ExtremeResult | ThresholdResult,
    *,
    shape: Sequence[int] | None = None,
    exact: bool = False,
    progress: bool = False,
    sharing: Sharing | None = None,
) -> None:
    """Check the result against the ket, operator or state, whose parties `shape` may state."""
    check_structure(result)
    if shape is not None and (dims := checked_shape(shape)) != result.dims:
        raise CertificateError(f"the certificate is for the parties {result.dims}, not {dims}")
    if isinstance(result, ExtremeResult) and result.proof.is_for_train:
        verify_train(data, result, None, exact)
        return
    try:
        system = read_system(result.quantity, data, result.dims)
    except ValueError as error:
        raise CertificateError(f"the certificate is for other data: {error}") from error
    if system.regrouped not in ((), result.regrouped):
        raise CertificateError(
            f"the certificate is for the parties {result.dims}, not {system.regrouped}"
        )
    if fingerprint_of(system.data) != result.fingerprint:
        raise CertificateError("the certificate is for other data: the entries differ")
    bounded = result if isinstance(result, ExtremeResult) else result.evidence
    with bar_for(None if bounded is None else bounded.proof, progress, exact) as on_cells:
        if exact:
            ask_referee(system.data, result, on_cells)
        else:
            check_claim(result, system.data, sharing, on_cells)
