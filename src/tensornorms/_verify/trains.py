"""`verify` for a result that was proved on a train's own cores."""

from collections.abc import Sequence

from tensornorms._core.arrays import Field
from tensornorms._core.errors import CertificateError
from tensornorms._input.fingerprint import fingerprint_of_train
from tensornorms._input.sizes import shape_text
from tensornorms._input.trains import as_train
from tensornorms._proof.checker import check_train_bounds
from tensornorms._proof.quantum.checker import check_train_measure
from tensornorms._proof.records import Proof, Train
from tensornorms._proof.structure import check_bonds_and_exponent
from tensornorms._result.quantum import ExtremeResult
from tensornorms._result.result import Result
from tensornorms._verify.checkers import ask_referee


def is_for_train(result: Result | ExtremeResult) -> bool:
    """Whether the result, which may be malformed, says that it is for a train's own cores."""
    return (
        isinstance(result.proof, Proof)
        and isinstance(result.proof.order, tuple)
        and result.proof.is_for_train
    )


def verify_train(
    data: object, result: Result | ExtremeResult, shape: Sequence[int] | None, exact: bool
) -> None:
    """Check that a well-formed result is for this train, and proves its interval."""
    train = _matching_train(data, result, shape)
    if exact:
        ask_referee(train, result, lambda _: None)
    elif isinstance(result, Result):
        check_train_bounds(result, train)
    else:
        check_train_measure(result, train)


def _matching_train(
    data: object, result: Result | ExtremeResult, shape: Sequence[int] | None
) -> Train:
    field: Field = result.field if isinstance(result, Result) else "complex"
    sizes = tuple(len(factor) for factor in result.factors)
    if (train := as_train(data, None, shape)) is None:
        raise CertificateError("the certificate is for a tensor train: pass the train itself")
    check_bonds_and_exponent("the train", train)
    if train.shape != sizes:
        raise CertificateError(
            f"the certificate is for another train, of {len(sizes)} sites of sizes"
            f" {shape_text(sizes)}, not {len(train.shape)} of {shape_text(train.shape)}"
        )
    if field == "real" and any(core.imag.any() for core in train.cores):
        raise CertificateError("the certificate is for another train, a real one")
    train = as_train(train, field, None)
    assert train is not None
    if fingerprint_of_train(train) != result.fingerprint:
        raise CertificateError(
            "the certificate is for another train, or for this state in another gauge: the cores"
            " differ"
        )
    return train
