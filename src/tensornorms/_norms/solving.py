"""One run of either norm, on a checked array."""

from collections.abc import Callable

from tensornorms._core.arrays import Array, field_of
from tensornorms._core.errors import CertificateError
from tensornorms._core.options import Options
from tensornorms._input.start import Start, as_start
from tensornorms._methods.problems.nuclear import NuclearProblem
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._methods.problems.train import TrainNorm
from tensornorms._methods.running import solved, solved_train
from tensornorms._norms.resume import take_over
from tensornorms._proof.records import Norm, Train
from tensornorms._result import keeping
from tensornorms._result.result import Result


def problem_for(norm: Norm, tensor: Array, options: Options) -> SpectralProblem | NuclearProblem:
    """The problem of bounding this norm. It takes the array over, and scales it in place."""
    return (
        SpectralProblem(tensor, options) if norm == "spectral" else NuclearProblem(tensor, options)
    )


def solve(
    norm: Norm,
    tensor: Array,
    options: Options,
    earlier: Result | None = None,
    finish: Callable[[Result], Result] = lambda result: result,
    start: Start | None = None,
) -> Result:
    """Bound the norm, going on from `earlier`. Each result is passed through `finish`."""
    problem = problem_for(norm, tensor, options)
    problem.finish, problem.start = finish, start
    if earlier is not None:
        take_over(problem, earlier)
    _keep_unfinished(options, earlier)
    result = solved(problem)
    vars(problem).clear()  # It is part of reference cycles, which would keep its arrays for long.
    return result


def solve_train(train: Train, options: Options, earlier: Result | None, start: object) -> Result:
    """Bound a long train's spectral norm, going on from a verified result for it."""
    problem, field = TrainNorm(train, options), field_of(train.cores[0])
    if earlier is not None:
        if earlier.field != field:
            raise CertificateError(
                f"the certificate is for the {earlier.field} spectral norm, not the {field} one"
            )
        problem.take_over(earlier.factors, earlier.proof)
    if start is not None and (hint := as_start(start, train.shape, None, field == "complex")):
        problem.offer_vectors([factor[:, 0] for factor in hint.factors])
    _keep_unfinished(options, earlier)
    return solved_train(problem)


def _keep_unfinished(options: Options, earlier: Result | None) -> None:
    """Set aside an unfinished certificate that the run would overwrite with a worse one."""
    if options.save is not None:
        successor = None if earlier is None else keeping.Progressed.of(dict(earlier._entries()))
        keeping.tell_of(options.save, keeping.set_aside(options.save, successor))
