"""One run of either norm, on a checked array."""

from collections.abc import Callable

from tensornorms._core.arrays import Array
from tensornorms._core.options import Options
from tensornorms._input.start import Start
from tensornorms._methods.problems.nuclear import NuclearProblem
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._methods.running import solved
from tensornorms._norms.resume import take_over
from tensornorms._proof.records import Norm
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
    if options.save is not None:
        successor = None if earlier is None else keeping.Progressed.of(dict(earlier._entries()))
        kept = keeping.set_aside(options.save, successor)
        keeping.tell_of(options.save, kept)
    result = solved(problem)
    vars(problem).clear()  # It is part of reference cycles, which would keep its arrays for long.
    return result
