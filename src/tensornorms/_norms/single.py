"""The two norms: from the caller's arguments to a result."""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Field, field_of
from tensornorms._core.options import Options, Progress
from tensornorms._input.ambiguity import warn_of_modes
from tensornorms._input.conversion import as_stored, as_tensor
from tensornorms._input.sparse import compacted
from tensornorms._input.start import as_start
from tensornorms._input.trains import long_train
from tensornorms._loop.ending import salvaging
from tensornorms._norms import direct
from tensornorms._norms.resume import earlier_result
from tensornorms._norms.solving import problem_for, solve, solve_train
from tensornorms._proof.records import Norm
from tensornorms._proof.support import embedded, restricted
from tensornorms._result.result import Result
from tensornorms._verify.trains import is_for_train
from tensornorms._verify.verify import matching_tensor, verify

Path = str | os.PathLike[str]


def spectral_norm(
    tensor: object,
    *,
    rtol: float = 1e-8,
    atol: float = 0.0,
    field: Field | None = None,
    shape: Sequence[int] | None = None,
    target: float | None = None,
    max_time: float | None = 60.0,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    progress: bool | Callable[[Progress], None] = False,
    start: object = None,
    resume: Result | Path | None = None,
    save: Path | None = None,
    save_every: float = 10.0,
) -> Result:
    """Prove an interval for ‖T‖σ, the largest |⟨x₁ ⊗ … ⊗ x_d, T⟩| over unit vectors.

    The result's `weights` and `factors` are the best rank-one approximation found.

    Args:
        tensor: A numeric array of order one or more, or anything that converts to one. It is not
            modified. A long tensor train or matrix product state is never expanded.
        rtol, atol: The run has converged once upper - lower <= max(atol, rtol * lower).
        field: Whether the vectors are "real" or "complex". None follows the dtype, or the result
            being resumed.
        shape: The modes of a flat vector, in C order. Any other tensor must have them already.
        target: Stop as soon as the norm is proved above or below this number.
        max_time: Seconds, loading the kernels aside. None sets no limit.
        seed: The same seed gives the same result, once the kernels are compiled and unless the
            clock steers the run. Other options can change it within its tolerance, as can more
            than two threads.
        workers: Threads for the search and the decomposition. None uses every core, within a
            container's quota. BLAS is held to one thread until the last overlapping run ends.
        client: A `distributed.Client`, whose workers then do the search.
        progress: True shows the gap closing, on a terminal or in a notebook. A function gets each
            `Progress`, whose `seconds_left` is a guess at the time to convergence, or infinite.
        start: A result, a CP fit or factors for a nearby tensor. It is only a hint.
        resume: An earlier result for this tensor, or its file, to go on from.
        save: Where to write the certificate, every `save_every` seconds and at the end.

    Warns:
        ConvergenceWarning: If the run ends short of the tolerance. The bounds still hold. It
            gives the gap, the tolerance that this meets, and what to try.
        AmbiguityWarning: If the input could mean another tensor. A vector is such input, as both
            its norms are the Euclidean norm: pass its modes as `shape`, or `shape=(n,)`.

    Raises:
        ValueError, TypeError: For bad options, NaN, infinity, masked entries, and input that is
            ragged, empty or not numeric.
        KeyboardInterrupt: On Ctrl-C, with the bounds so far as its `result`. Any other error in
            mid-run, such as a full disk or a lost cluster, carries one too.
    """
    options = Options(
        rtol=rtol, atol=atol, target=target, max_time=max_time, seed=seed, workers=workers,
        client=client, progress=progress, save=save, save_every=save_every,
    )  # fmt: skip
    return norm_of("spectral", tensor, field, shape, options, resume, start)


def nuclear_norm(
    tensor: object,
    *,
    rtol: float = 1e-3,
    atol: float = 0.0,
    field: Field | None = None,
    shape: Sequence[int] | None = None,
    target: float | None = None,
    max_time: float | None = 60.0,
    seed: int = 0,
    workers: int | None = None,
    client: Any = None,
    progress: bool | Callable[[Progress], None] = False,
    start: object = None,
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
    return norm_of("nuclear", tensor, field, shape, options, resume, start)


@ieee
def norm_of(
    norm: Norm,
    data: object,
    field: Field | None,
    shape: Sequence[int] | None,
    options: Options,
    resume: Result | Path | None = None,
    start: object = None,
) -> Result:
    """Either norm, with its options checked."""
    earlier = earlier_result(resume, options.save)
    if norm == "spectral" and (earlier is None or is_for_train(earlier)):
        if earlier is not None:
            verify(data, earlier, shape=shape)
            field = field or earlier.field
        if train := long_train(data, field, shape):
            return solve_train(train, options, earlier, start)
    if earlier is None:
        stored = as_stored(data, shape)
        modes, (block, support) = stored.shape, compacted(stored)
    else:
        modes, block, support = (
            earlier.shape,
            matching_tensor(data, earlier, shape),
            earlier.support,
        )
    tensor = as_tensor(block, field)
    if shape is None:
        warn_of_modes(data, modes)
    hint = None if start is None else as_start(start, modes, support, tensor.dtype.kind == "c")
    if support is not None:
        in_full_size = partial(embedded, shape=modes, support=support)
        return solve(norm, tensor, options, earlier and restricted(earlier), in_full_size, hint)
    is_fresh = norm == "spectral" and earlier is None and hint is None
    if is_fresh and direct.suits(modes, field_of(tensor), options):
        with salvaging(partial(problem_for, norm, tensor, options)):
            if settled := direct.settled(tensor[None], options):
                return settled[0]
    return solve(norm, tensor, options, earlier, start=hint)
