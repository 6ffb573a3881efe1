"""How a run ends: with a result, or with an exception that carries one."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from tensornorms._core.errors import ConvergenceWarning, callers_level
from tensornorms._loop.problem import Problem, Saveable
from tensornorms._result.result import Result, Status

_FELL_SHORT = Status.time_limit, Status.stalled
_MOST_LISTED = 5  # A batch's warning lists at most this many of the tensors that fell short.
Kept = TypeVar("Kept", bound=Saveable)


def finished(problem: Problem[Any], result: Kept, advice: str) -> Kept:
    """The result: saved if that was asked for, and with a warning if it fell short."""
    if problem.options.save is not None:
        result.save(problem.options.save)
    is_short = problem.options.warns and result.status in _FELL_SHORT
    if is_short and (message := problem.shortfall(result.status, advice)):
        warnings.warn(message, ConvergenceWarning, stacklevel=callers_level())
    return result


def warn_of_short(results: Sequence[Result]) -> None:
    """Warn once for all the runs of a batch that fell short."""
    if short := [index for index, result in enumerate(results) if result.status in _FELL_SHORT]:
        more = ["..."] * (len(short) > _MOST_LISTED)
        listed = ", ".join([*map(str, short[:_MOST_LISTED]), *more])
        message = (
            f"{len(short)} of {len(results)} tensors (at {listed}) fell short of the tolerance,"
            f" with relative gaps of up to {max(results[index].gap for index in short):.1e}. Their"
            " bounds still hold; loosen rtol, or raise max_time where the status is time_limit"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=callers_level())


@contextmanager
def salvaging(current: Callable[[], Problem[Any]]) -> Iterator[None]:
    """On Ctrl-C, or on an error once work has begun, save the run and attach it as `result`."""
    try:
        yield
    except (Exception, KeyboardInterrupt) as caught:
        error, problem = interrupt_behind(caught) or caught, current()
        if isinstance(error, KeyboardInterrupt) or problem.interval.below is not None:
            with suppress(OSError, ValueError):
                vars(error)["result"] = result = problem.result(Status.interrupted)
                if problem.options.save is not None and not isinstance(error, Warning):
                    result.save(problem.options.save)
        if error is caught:
            raise
        raise error from None


def interrupt_behind(error: BaseException | None) -> BaseException | None:
    """The Ctrl-C behind this error, if any. Numba can report one as a SystemError."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return error if isinstance(error, KeyboardInterrupt) else None
