"""Running all the methods for a norm: as a whole run, or within the run of another problem."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager, nullcontext

import numpy as np

from tensornorms._core.arrays import Array, field_of
from tensornorms._core.lazy import imported
from tensornorms._core.options import Options
from tensornorms._engines.compiler.switch import has_kernels, using_kernels
from tensornorms._engines.search.cluster import Cluster
from tensornorms._loop.budget import Budget, Stop
from tensornorms._loop.ending import salvaging
from tensornorms._loop.loop import narrow
from tensornorms._loop.method import Method
from tensornorms._loop.problem import Returned
from tensornorms._loop.running import run
from tensornorms._methods.chains import ILL_CONDITIONED, TrainAscent, TrainChain
from tensornorms._methods.lineup import nuclear_methods, spectral_methods
from tensornorms._methods.problems.norm import NormProblem
from tensornorms._methods.problems.nuclear import NuclearProblem
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._methods.problems.train import TrainProblem
from tensornorms._proof.multilinear import essential
from tensornorms._result.result import Result, Status


def solved(problem: SpectralProblem | NuclearProblem) -> Result:
    """Run the loop on a norm's problem, with all the methods for it."""

    def narrowing() -> None:
        with _threads(problem):
            if isinstance(problem, SpectralProblem):
                narrow(problem.interval, problem.budget, spectral_methods(problem))
            else:
                narrow(problem.interval, problem.budget, nuclear_methods(problem))

    with salvaging(lambda: problem):
        if isinstance(problem, NuclearProblem):
            imported("scipy.linalg")  # Before the clock starts, and before BLAS is limited.
        with _kernels(problem):
            return run(problem, narrowing)


def solved_train(problem: TrainProblem[Returned]) -> Returned:
    """Run the loop on a long train. A first ascent gives the other methods their scale."""

    def narrowing() -> None:
        ascent, chain = TrainAscent(problem), TrainChain(problem)
        ascent.advance(0.0)
        problem.check_range()
        if not problem.witnesses[0].squared:  # The train is zero, or cancels to within rounding.
            raise Stop(Status.stalled, ILL_CONDITIONED)
        try:
            narrow(problem.interval, problem.budget, [ascent, chain])
        except Stop as stop:
            advice = chain.obstacle if stop.status is Status.stalled else None
            raise Stop(stop.status, advice or str(stop)) from None

    with salvaging(lambda: problem), closing(problem.workers):
        return run(problem, narrowing)


class InnerNorm(SpectralProblem):
    """A spectral norm that another problem needs, bounded with that one's `budget` and `rng`."""

    def __init__(
        self, tensor: Array, options: Options, budget: Budget, rng: np.random.Generator
    ) -> None:
        super().__init__(tensor, options)
        self.budget, self.rng = budget, rng

    def narrow(self, adapted: Callable[[Method], Method] = lambda method: method) -> Stop | None:
        """Run the loop, with each method `adapted`. Return why it ended short, if it did.

        Either way, the interval then has both its ends.
        """
        try:
            with _kernels(self), _threads(self):
                narrow(self.interval, self.budget, [*map(adapted, spectral_methods(self))])
        except Stop as stop:
            self.offer_cheap_bounds()
            return stop
        return None


def _kernels(problem: NormProblem) -> AbstractContextManager[None]:
    """A matrix needs no kernels, so it does not wait for them to load."""
    if essential(problem.tensor).ndim <= 2:
        return nullcontext()
    return using_kernels(field_of(problem.tensor), problem.budget)


@contextmanager
def _threads(problem: NormProblem) -> Iterator[None]:
    """The problem's threads, or its cluster. Waiting for a cluster counts towards the time."""
    if problem.options.client is not None:
        problem.pool = Cluster(problem.options.client, has_kernels, problem.budget.tick)
    with closing(problem.pool), closing(problem.workers):
        yield
