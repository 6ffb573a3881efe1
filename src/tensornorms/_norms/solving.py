"""One run of either norm, on a checked array."""

from collections.abc import Callable
from contextlib import ExitStack, closing

from tensornorms._core.arrays import Array, field_of
from tensornorms._core.lazy import imported
from tensornorms._core.options import Options
from tensornorms._engines.compiler.switch import has_kernels, using_kernels
from tensornorms._engines.search.cluster import Cluster
from tensornorms._input.start import Start
from tensornorms._loop.ending import salvaging
from tensornorms._loop.method import Method
from tensornorms._loop.running import run
from tensornorms._methods.lineup import nuclear_methods, spectral_methods
from tensornorms._methods.problems.nuclear import NuclearProblem
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._norms.resume import take_over
from tensornorms._proof.multilinear import essential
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
    """Bound the norm, going on from `earlier`. Each result passes `finish` before it is shown."""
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


def solved(problem: SpectralProblem | NuclearProblem) -> Result:
    """Run the loop on a norm's problem, with all the methods for it."""
    options = problem.options

    def methods() -> list[Method]:
        if options.client is not None:  # Waiting for a cluster counts towards the time.
            problem.pool = Cluster(options.client, has_kernels, problem.budget.tick)
        stack.enter_context(closing(problem.pool))
        stack.enter_context(closing(problem.workers))
        if isinstance(problem, SpectralProblem):
            return spectral_methods(problem)
        return nuclear_methods(problem)

    with salvaging(lambda: problem), ExitStack() as stack:
        if isinstance(problem, NuclearProblem):
            imported("scipy.linalg")  # Before the clock starts, and before BLAS is limited.
        if essential(problem.tensor).ndim > 2:
            stack.enter_context(using_kernels(field_of(problem.tensor), problem.budget))
        return run(problem, methods)
