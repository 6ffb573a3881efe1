"""The five questions: from the caller's arguments to a result."""

import math
import numbers
import os
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypedDict, TypeVar, Unpack, cast

from tensornorms._core.arithmetic import ieee
from tensornorms._core.errors import CertificateError
from tensornorms._core.options import Options, Progress
from tensornorms._input.foreign import train_or_ring
from tensornorms._input.quantum import System, long_ket, read_system
from tensornorms._loop.ending import salvaging
from tensornorms._loop.loop import narrow
from tensornorms._loop.method import Method
from tensornorms._loop.running import run
from tensornorms._methods.running import solved, solved_train
from tensornorms._norms.resume import opened
from tensornorms._proof.quantum.records import Extreme, Question
from tensornorms._result.quantum import ExtremeResult, ThresholdResult
from tensornorms._verify.quantum import verify_quantum
from tensornorms._verify.trains import is_for_train
from tensornorms.quantum._candidates import Candidates
from tensornorms.quantum._extensions import Extensions
from tensornorms.quantum._extremes import Expectation, ExtremeProblem, Overlap, Translation
from tensornorms.quantum._mixtures import Mixtures
from tensornorms.quantum._threshold import SEPARABLE_NOISE, ThresholdProblem
from tensornorms.quantum._trains import TrainMeasure
from tensornorms.quantum._transposes import offer_transposes

Dims = Sequence[int] | None
Earlier = TypeVar("Earlier", ExtremeResult, ThresholdResult)
_DEFAULT_SECONDS = 60.0  # This is the default `max_time`, as for `spectral_norm`.


class Running(TypedDict, total=False):
    """The options that mean what they do for `spectral_norm`, with the same defaults."""

    max_time: float | None
    seed: int
    workers: int | None
    client: Any
    progress: bool | Callable[[Progress], None]
    resume: ExtremeResult | ThresholdResult | str | os.PathLike[str] | None
    save: str | os.PathLike[str] | None
    save_every: float


def geometric_measure(
    psi: object,
    dims: Dims = None,
    *,
    rtol: float = 1e-8,
    atol: float = 0.0,
    target: float | None = None,
    **options: Unpack[Running],
) -> ExtremeResult:
    """Prove an interval for 1 - max |⟨a…z|ψ⟩|². The result's `state` is the nearest product state.

    `psi` is a ket: its amplitudes, flat or with a mode for each party, or a QuTiP or Qiskit object.
    The run has converged once upper - lower <= max(atol, rtol). The rest is as for
    `product_maximum`.

    `psi` may also be a tensor train or a matrix product state, of any length. Then `rtol` is
    relative to the result's `overlap`, which is max |⟨a…z|ψ⟩|². Its `log_measure` is -log₂ of that.
    """
    return _extreme("geometric_measure", psi, dims, target, rtol=rtol, atol=atol, **options)


def product_maximum(
    H: object,
    dims: Dims = None,
    *,
    rtol: float = 1e-8,
    atol: float = 0.0,
    target: float | None = None,
    **options: Unpack[Running],
) -> ExtremeResult:
    """Prove an interval for the largest ⟨a…z|H|a…z⟩ over complex unit vectors, one a party.

    Args:
        H: A Hermitian matrix, or a QuTiP or Qiskit operator.
        dims: The parties' sizes, in the order of a Kronecker product. None takes the object's
            own, or else qubits.
        rtol, atol: The run has converged once upper - lower <= max(atol, rtol * ‖H‖), where ‖H‖
            is the largest absolute eigenvalue.
        target: Stop as soon as the value is proved above or below this number.
        options: `max_time`, `seed`, `workers`, `client`, `progress`, `resume`, `save` and
            `save_every`. These, the warnings and the errors are as for `spectral_norm`.
    """
    return _extreme("product_maximum", H, dims, target, rtol=rtol, atol=atol, **options)


def product_minimum(
    H: object,
    dims: Dims = None,
    *,
    rtol: float = 1e-8,
    atol: float = 0.0,
    target: float | None = None,
    **options: Unpack[Running],
) -> ExtremeResult:
    """Like `product_maximum`, for the least value. H is block positive if that is not negative."""
    return _extreme("product_minimum", H, dims, target, rtol=rtol, atol=atol, **options)


def noise_threshold(
    rho: object,
    dims: Dims = None,
    *,
    atol: float = 1e-3,
    rtol: float = 0.0,
    target: float | None = None,
    **options: Unpack[Running],
) -> ThresholdResult:
    """Prove an interval for the largest t ≤ 1 at which tρ + (1 - t)I/D is fully separable.

    `rho` is a density matrix or a ket, and ρ is its Hermitian part over its trace. The result's
    `weights` and `factors` are the mixture behind `lower`, and its `witness` is behind `upper`.
    The run has converged once upper - lower <= max(atol, rtol * lower). The rest is as for
    `product_maximum`.
    """
    return _threshold("noise_threshold", rho, dims, atol=atol, rtol=rtol, target=target, **options)


def separability(
    rho: object, dims: Dims = None, *, atol: float = SEPARABLE_NOISE, **options: Unpack[Running]
) -> ThresholdResult:
    """Narrow the noise threshold until the result's `verdict` is one of these two, or "unknown".

    "entangled" is proved of ρ itself. "separable" is proved of ρ with the share `noise` of white
    noise, which is at most `atol`, and never above 0.1. The rest is as for `noise_threshold`.
    """
    _refuse_unknown(options)
    return _threshold("separability", rho, dims, atol=atol, **options)


@ieee
def _extreme(
    quantity: Extreme, data: object, dims: Dims, target: float | None, **given: Any
) -> ExtremeResult:
    if isinstance(target, bool) or not isinstance(target, numbers.Real | None):
        raise TypeError(f"target must be a number, not {target!r}")
    if target is not None and not math.isfinite(target):
        raise ValueError("target must be finite")
    target = None if target is None else float(target)
    options, earlier = _prepared(ExtremeResult, quantity, given)
    if earlier is not None and earlier.quantity != quantity:
        raise CertificateError(f"the certificate is for {earlier.quantity}, not {quantity}")
    may_be_train = quantity == "geometric_measure" and (earlier is None or is_for_train(earlier))
    if may_be_train and (train := long_ket(data, dims)):
        measure = TrainMeasure(train, options, target)
        if earlier is not None:
            verify_quantum(data, earlier)
            measure.take_over(earlier.factors, earlier.proof)
        return solved_train(measure)
    system = _system(quantity, data, dims, earlier)
    translation: Translation
    if quantity == "geometric_measure":
        translation = Overlap(system, is_relative=train_or_ring(data) is not None)
    else:
        sign = 1 if quantity == "product_maximum" else -1
        translation = Expectation(system, sign, earlier.root if earlier else None)
    problem = ExtremeProblem(quantity, system, translation, options, target)
    if earlier is not None:
        problem.take_over(earlier)
    return cast(ExtremeResult, solved(problem))


@ieee
def _threshold(quantity: Question, data: object, dims: Dims, **given: Any) -> ThresholdResult:
    options, earlier = _prepared(ThresholdResult, quantity, given)
    problem = ThresholdProblem(quantity, _system(quantity, data, dims, earlier), options)
    if earlier is not None:
        problem.take_over(earlier)

    def narrowing() -> None:
        offer_transposes(problem)  # They are quick, and tell the other methods where to aim.
        methods: list[Method] = [Mixtures(problem), Extensions(problem), Candidates(problem)]
        narrow(problem.interval, problem.budget, methods)

    with salvaging(lambda: problem):
        return run(problem, narrowing)


def _prepared(
    kind: type[Earlier], quantity: str, given: dict[str, Any]
) -> tuple[Options, Earlier | None]:
    """The checked options, and the result to go on from."""
    _refuse_unknown(given.keys() - {"rtol", "atol", "target"})
    earlier = given.pop("resume", None)
    given.setdefault("max_time", _DEFAULT_SECONDS)
    options = Options(**given)
    if not isinstance(earlier := opened(earlier, options.save), kind | None):
        raise TypeError(f"resume must be a result of {quantity} or its file")
    return options, earlier


def _system(
    quantity: str, data: object, dims: Dims, earlier: ExtremeResult | ThresholdResult | None
) -> System:
    """The checked data, for which any earlier result is verified."""
    if earlier is None:
        return read_system(quantity, data, dims)
    system = read_system(quantity, data, earlier.dims if dims is None else dims)
    verify_quantum(data, earlier, shape=system.dims)
    return system


def _refuse_unknown(names: Iterable[str]) -> None:
    for name in sorted(set(names).difference(Running.__annotations__)):
        raise TypeError(f"got an unexpected keyword argument {name!r}")
