"""The two norms: from the caller's arguments to a result."""

import math
import os
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

from tensornorms._certificate.records import Proof
from tensornorms._certificate.result import Norm, Result, Status, progress_text, relative_gap
from tensornorms._core.arrays import Array, Field, as_tensor
from tensornorms._core.blas import single_blas
from tensornorms._core.display import gap_bar
from tensornorms._core.multilinear import essential
from tensornorms._core.options import Options, Progress
from tensornorms._nuclear.solver import NuclearSolver
from tensornorms._run import advice
from tensornorms._run.ending import finished, salvaging
from tensornorms._run.reduction import Reduction, reduced
from tensornorms._run.resume import earlier_result, take_over
from tensornorms._run.run import Halt, Run
from tensornorms._search.cluster import Cluster
from tensornorms._search.compiling import ensure_compiled
from tensornorms._search.pools import Pool, Threads
from tensornorms._spectral.solver import SpectralSolver

Path = str | os.PathLike[str]


def spectral_norm(
    tensor: object,
    *,
    rtol: float = 1e-8,
    atol: float = 0.0,
    field: Field | None = None,
    target: float | None = None,
    max_time: float | None = 60.0,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    progress: bool | Callable[[Progress], None] = False,
    resume: Result | Path | None = None,
    save: Path | None = None,
    save_every: float = 10.0,
) -> Result:
    """Prove an interval for ‖T‖σ, the largest |⟨x₁ ⊗ … ⊗ x_d, T⟩| over unit vectors.

    The result's `weights` and `factors` are the best rank-one approximation found.

    Args:
        tensor: An array of any order, or anything that converts to one. It is not modified.
        rtol, atol: The run has converged once upper - lower <= max(atol, rtol * lower).
        field: Whether the vectors are "real" or "complex". None follows the dtype.
        target: Stop as soon as the norm is proved above or below this number.
        max_time: Seconds, one-off compilation aside. None sets no limit.
        seed: The same seed gives the same result, unless the clock cuts the run short.
        workers: Threads for the search. None uses every core.
        client: A `distributed.Client`, whose workers then do the search.
        progress: True draws the gap closing on a terminal. A function gets each `Progress`.
        resume: An earlier result for this tensor, or its file, to go on from.
        save: Where to write the certificate, every `save_every` seconds and at the end.

    Warns:
        ConvergenceWarning: If the run ends short of the tolerance. The bounds still hold.

    Raises:
        ValueError, TypeError: For bad input.
        KeyboardInterrupt: On Ctrl-C, with the bounds so far as its `result`. Any other error in
            mid-run, such as a full disk or a lost cluster, carries one too.
    """
    options = Options(
        rtol=rtol, atol=atol, target=target, max_time=max_time, seed=seed, workers=workers,
        client=client, progress=progress, save=save, save_every=save_every,
    )  # fmt: skip
    return _solved("spectral", tensor, field, options, resume)


def nuclear_norm(
    tensor: object,
    *,
    rtol: float = 1e-3,
    atol: float = 0.0,
    field: Field | None = None,
    target: float | None = None,
    max_time: float | None = 60.0,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    progress: bool | Callable[[Progress], None] = False,
    resume: Result | Path | None = None,
    save: Path | None = None,
    save_every: float = 10.0,
) -> Result:
    """Prove an interval for ‖T‖∗, the least total weight of unit rank-one terms that add up to T.

    The result's `weights` and `factors` are such terms. Its `dual` has spectral norm at most one,
    and Re⟨dual, T⟩ ≥ lower. Arguments, warnings and errors are as for `spectral_norm`.
    """
    options = Options(
        rtol=rtol, atol=atol, target=target, max_time=max_time, seed=seed, workers=workers,
        client=client, progress=progress, save=save, save_every=save_every,
    )  # fmt: skip
    return _solved("nuclear", tensor, field, options, resume)


def _solved(
    norm: Norm, data: object, field: Field | None, options: Options, resume: Result | Path | None
) -> Result:
    earlier = None if resume is None else earlier_result(resume)
    tensor = as_tensor(data, earlier.field if earlier and field is None else field)
    run = Run(norm, tensor, options)
    if earlier is not None:
        take_over(run, tensor, earlier)
    with salvaging(lambda: run):
        try:
            with closing(_ready_pool(tensor, options)) as pool, single_blas(), _shown(run):
                run.start_clock()
                _work(run, pool, None if earlier is None else earlier.unfinished)
            halt = Halt(Status.stalled, advice.ROUNDING)
        except Halt as raised:
            halt = raised
        return finished(run, halt, stacklevel=3)


def _work(run: Run, pool: Pool, unfinished: Proof | None) -> None:
    """Run the solver, which returns only with a verdict or with nothing left to try."""
    if run.verdict is not None or not run.tensor.any():
        return
    if unfinished is not None and run.norm == "spectral":
        reduction = Reduction.of(run.tensor, unfinished.order, unfinished.compression)
        if reduction.charge.residual > 0.2 * max(run.tolerance(run.lower), 1e-12 * run.lower):
            unfinished = None  # It was compressed too coarsely for this tolerance.
    if unfinished is None or run.norm == "nuclear":
        reduction = reduced(run.tensor, run.options.rtol, run.atol, turned=run.norm == "nuclear")
    if reduction.core.ndim == 2:
        run.settle_matrix(reduction)
    else:
        solver = SpectralSolver if run.norm == "spectral" else NuclearSolver
        solver(run, pool, reduction).solve(unfinished)


def _ready_pool(tensor: Array, options: Options) -> Pool:
    cluster = None if options.client is None else Cluster(options.client)
    if essential(tensor).ndim > 2:
        ensure_compiled(tensor)
        if cluster is not None:
            cluster.warm_up(tensor)
    return cluster or Threads(options.threads)


@contextmanager
def _shown(run: Run) -> Iterator[None]:
    """Report the run's progress as its options ask."""
    progress = run.options.progress
    if progress is not True:
        run.on_progress = progress or None
        yield
        return
    rtol = min(max(run.options.rtol, 1e-15), 0.5)
    with gap_bar() as show:

        def draw(now: Progress) -> None:
            gap = min(max(relative_gap(now.lower, now.upper), 1e-16), 1)
            show(math.log(gap) / math.log(rtol), progress_text(now))

        run.on_progress = draw
        yield
