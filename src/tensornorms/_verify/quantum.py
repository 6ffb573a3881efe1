"""`verify` for the results of `tensornorms.quantum`."""

from collections.abc import Sequence
from fractions import Fraction
from functools import partial

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._core.display import cells_bar
from tensornorms._core.errors import CertificateError
from tensornorms._input.fingerprint import fingerprint_of
from tensornorms._input.quantum import read_system
from tensornorms._input.sizes import checked_shape
from tensornorms._proof.checker import Rounded
from tensornorms._proof.quantum.checker import Sums, check_claim
from tensornorms._proof.quantum.enclosures import Range, RoundedOperator, rational, rounded_mass
from tensornorms._proof.quantum.structure import check_structure
from tensornorms._proof.records import Certificate, tree_of
from tensornorms._proof.sharing import Sharing
from tensornorms._result.quantum import ExtremeResult, ThresholdResult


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
    norm = partial(_norm, exact=exact, progress=progress, sharing=sharing)
    if not exact:
        check_claim(result, system.data, Sums(RoundedOperator, rounded_mass, norm))
        return
    from tensornorms._proof.exact import operators  # It needs an extra.

    operators.check_affordable(result)
    check_claim(result, system.data, Sums(operators.BallOperator, operators.ball_mass, norm))


def _norm(
    tensor: Array, claim: Certificate, *, exact: bool, progress: bool, sharing: Sharing | None
) -> Range:
    """The spectral norm's own checker, in the same arithmetic."""
    tree = tree_of(claim.proof.method)
    with cells_bar(tree.cells if progress and tree else 0, least=20_000) as on_cells:
        if not exact:
            rounded = Rounded(tensor, 0, sharing)
            proved = rounded.proved(claim.proof, None, on_cells)
            return Range(rational(rounded.attained(claim)), rational(proved))
        from tensornorms._proof.exact.arithmetic import balls
        from tensornorms._proof.exact.operators import ends

        with balls(tensor, 0, claim) as arithmetic:
            upper = ends(arithmetic.proved(claim.proof, None, on_cells)).high
            return Range(max(ends(arithmetic.attained(claim)).low, Fraction(0)), upper)
