"""`complete`: from the caller's arguments to a result."""

import math
import numbers
import os
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing

from tensornorms._completion.dual import prove
from tensornorms._completion.estimate import squared
from tensornorms._completion.fitting import Fitting
from tensornorms._completion.path import choose_penalty
from tensornorms._completion.problem import CompletionProblem
from tensornorms._completion.result import Completion
from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Field, field_of
from tensornorms._core.options import Options, Progress
from tensornorms._engines.compiler.switch import using_kernels
from tensornorms._input.observed import as_observed, warn_of_empty_slices
from tensornorms._loop.ending import salvaging
from tensornorms._loop.running import run


@ieee
def complete(
    tensor: object,
    mask: object = None,
    penalty: float | None = None,
    *,
    rtol: float = 1e-2,
    atol: float = 0.0,
    field: Field | None = None,
    shape: Sequence[int] | None = None,
    max_time: float | None = 60.0,
    seed: int = 0,
    workers: int | None = None,
    progress: bool | Callable[[Progress], None] = False,
    save: str | os.PathLike[str] | None = None,
    save_every: float = 10.0,
) -> Completion:
    """Fill in missing entries and remove noise: minimise ½‖P(X - Y)‖² + penalty·‖X‖∗.

    P keeps the observed entries of Y. The result's `tensor` is X, and its `lower` and `upper` are a
    proved interval for the least objective. The other options are those of `spectral_norm`.

    Args:
        tensor: Y, of order two or more. An entry is missing if it is NaN or masked, or if a sparse
            tensor does not list it. With nothing missing, Y is denoised.
        mask: Of Y's shape: 1 where observed, and 0 where missing.
        penalty: None chooses it on held-out entries. 0 asks for the least ‖X‖∗ with PX = PY.

    Warns:
        ConvergenceWarning: If the run ends short of the tolerance. The bounds still hold.
        AmbiguityWarning: If a slice has no observed entry.

    Raises:
        ValueError, TypeError: For bad input, such as an infinity or no observed entry.
        KeyboardInterrupt: On Ctrl-C, with the estimate so far as its `result`.
    """
    options = Options(
        rtol=rtol, atol=atol, max_time=max_time, seed=seed, workers=workers, progress=progress,
        save=save, save_every=save_every,
    )  # fmt: skip
    penalty = _checked(penalty)
    observed = as_observed(tensor, mask, field, shape)
    if observed.values.ndim < 2:
        raise ValueError("completion needs two modes or more: give a vector's with shape (--shape)")
    warn_of_empty_slices(observed.mask)
    problem = CompletionProblem(observed, mask is not None, penalty, options)
    with salvaging(lambda: problem), closing(problem.workers), ExitStack() as stack:
        if problem.sorted.target.ndim > 2:
            stack.enter_context(using_kernels(field_of(observed.values), problem.budget))
        return run(problem, lambda: _narrow(problem))


def _narrow(problem: CompletionProblem) -> None:
    """Choose the penalty. Then fit, and prove each dual that the fit hands over, until done."""
    # Zero is the estimate, with no fit, if the penalty reaches the data's Frobenius norm.
    if problem.is_fixed and problem.penalty**2 >= squared(problem.sorted.target):
        problem.offer_estimate(problem.estimate.atoms)
        problem.interval.offer_lower(problem.cheap_dual(problem.sorted.target))
    if not problem.is_fixed:
        choose_penalty(problem)
    fitting = Fitting(problem)
    while problem.interval.verdict is None:
        problem.budget.tick()
        problem.budget.expect(problem.budget.work / 2)
        if (candidate := fitting.next_candidate()) and problem.interval.verdict is None:
            prove(problem, candidate)


def _checked(penalty: object) -> float | None:
    if penalty is None:
        return None
    if isinstance(penalty, bool) or not isinstance(penalty, numbers.Real):
        raise TypeError(f"penalty must be a number or None, not {penalty!r}")
    if not 0 <= float(penalty) < math.inf:
        raise ValueError(f"penalty must be finite, and zero or more, not {penalty}")
    return float(penalty) + 0.0
