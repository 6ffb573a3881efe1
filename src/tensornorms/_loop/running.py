"""One run, from starting its clock to its result."""

from collections.abc import Callable

from tensornorms._core.arithmetic import ieee
from tensornorms._core.blas import single_blas
from tensornorms._loop.budget import Stop
from tensornorms._loop.ending import finished
from tensornorms._loop.monitor import Monitor, display
from tensornorms._loop.problem import Problem, Returned
from tensornorms._result.result import Status


@ieee
def run(problem: Problem[Returned], narrowing: Callable[[], None]) -> Returned:
    """Call `narrowing` on the problem's clock, with progress shown and saved, for the result.

    It must give the problem's interval a verdict or raise `Stop`, as the loop's `narrow` does.
    """
    with single_blas(), display(problem) as show:
        problem.start_clock()
        monitor = Monitor(problem, show)
        problem.budget.on_tick = monitor.tick
        stop = Stop(Status.converged, "")
        try:
            if problem.interval.verdict is None:
                narrowing()
        except Stop as raised:
            stop = raised
        result = problem.result(stop.status)
        monitor.report()
    return finished(problem, result, str(stop))
