"""The norms of many tensors: check them all, cut them into parts, and share those out."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array, Field
from tensornorms._core.clients import on_cluster
from tensornorms._core.display import count_bar
from tensornorms._core.options import Options, Progress
from tensornorms._input.sparse import Stored
from tensornorms._input.stacks import Stack, naming
from tensornorms._input.start import Start
from tensornorms._loop.ending import interrupt_behind, warn_of_short
from tensornorms._norms import direct
from tensornorms._norms.single import norm_of
from tensornorms._norms.threads import IsOver, on_threads
from tensornorms._proof.records import Norm
from tensornorms._result.result import Result

OnDone = bool | Callable[[int], None]
_PART_TENSORS = 125  # Small tensors are solved this many at a time, which shares their overhead.
# Tensors with at least this many entries are solved side by side on threads, since their runs spend
# most of their time without the GIL.
_THREADED_ENTRIES = 2**14
_Call = Callable[[IsOver], dict[int, Result]]


def spectral_norms(
    tensors: object,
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
    progress: OnDone = False,
    start: Sequence[object] | None = None,
) -> list[Result]:
    """`spectral_norm` of each tensor, on every core or on a cluster.

    Args:
        tensors: An array whose first index counts the tensors, or a sequence of any shapes.
        max_time: Seconds, for each tensor.
        workers: Cores, for all the tensors together.
        client: A `distributed.Client`, whose workers then take whole tensors.
        progress: True shows it on a terminal or in a notebook. A function gets the number done.
        start: One start, or None, for each tensor.

    The other arguments are those of `spectral_norm`, and hold for each tensor.

    Warns:
        ConvergenceWarning: Once, naming the tensors that fell short.

    Raises:
        ValueError, TypeError: For a bad tensor, named by its index, before any work.
        KeyboardInterrupt: On Ctrl-C, with the list so far as its `results`, and None for the rest.
    """
    options = Options(
        rtol=rtol, atol=atol, target=target, max_time=max_time, seed=seed, workers=workers,
        client=client, progress=progress,
    )  # fmt: skip
    return _solved("spectral", tensors, field, shape, start, options)


def nuclear_norms(
    tensors: object,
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
    progress: OnDone = False,
    start: Sequence[object] | None = None,
) -> list[Result]:
    """`nuclear_norm` of each tensor. Arguments, warnings and errors are as for `spectral_norms`."""
    options = Options(
        rtol=rtol, atol=atol, target=target, max_time=max_time, seed=seed, workers=workers,
        client=client, progress=progress,
    )  # fmt: skip
    return _solved("nuclear", tensors, field, shape, start, options)


@ieee
def _solved(
    norm: Norm,
    tensors: object,
    field: Field | None,
    shape: Sequence[int] | None,
    starts: Sequence[object] | None,
    options: Options,
) -> list[Result]:
    stack = Stack(tensors, field, shape, starts)
    answers = _answers(norm, stack, field, starts is None, options)
    results: list[Any] = [None] * len(stack)
    try:
        with closing(answers), count_bar(len(stack), options.progress) as show:
            done = 0
            for answer in answers:
                for index, result in answer.items():
                    results[index] = result
                show(done := done + len(answer))
        warn_of_short(results)
    except (Exception, KeyboardInterrupt) as caught:
        error = interrupt_behind(caught) or caught
        vars(error)["results"] = results
        raise error from error.__cause__
    return results


def _answers(
    norm: Norm, stack: Stack, field: Field | None, is_fresh: bool, options: Options
) -> Generator[dict[int, Result], None, None]:
    """Results by index, as they come.

    Threads take the parts that release the GIL. The others are solved in turn, as threads would
    only slow each other, and each of those runs has every core.
    """
    each = replace(options, client=None, progress=False, warns=False)
    apart: list[tuple[range, bool]] = []
    in_turn: list[tuple[range, bool]] = []
    for (modes, kind), run in stack.runs():
        is_small = norm == "spectral" and is_fresh and direct.suits(modes, kind, each)
        is_apart = is_small or math.prod(modes) >= _THREADED_ENTRIES or options.client is not None
        step = _PART_TENSORS if is_small else 1
        parts = ((run[at : at + step], is_small) for at in range(0, len(run), step))
        (apart if is_apart else in_turn).extend(parts)

    def calls(parts: list[tuple[range, bool]], workers: int) -> Iterator[_Call]:
        own = replace(each, workers=workers)
        for part, is_small in parts:
            if is_small:
                yield partial(_stacked, part.start, stack.array(part), own)
            else:
                yield partial(_single, part.start, norm, *stack.entry(part.start), field, own)

    if options.client is not None:
        yield from on_cluster(options.client, calls(apart, 1))
    else:
        count = max(min(options.threads, len(apart)), 1)
        yield from on_threads(calls(apart, options.threads // count), count)
        yield from on_threads(calls(in_turn, options.threads), 1)


@ieee
def _stacked(first: int, tensors: Array, options: Options, is_over: IsOver) -> dict[int, Result]:
    """The results for small tensors of one shape, by their indices in the batch."""
    settled, results = direct.settled(tensors, options), dict[int, Result]()
    for at, tensor in enumerate(tensors):
        if at in settled:
            results[first + at] = settled[at]
        else:
            results |= _single(first + at, "spectral", tensor, None, None, options, is_over)
    return results


def _single(
    index: int,
    norm: Norm,
    tensor: Stored,
    start: Start | None,
    field: Field | None,
    options: Options,
    is_over: IsOver,
) -> dict[int, Result]:
    """The result for one tensor, whose run is abandoned once the batch is over."""

    def abandon(_: Progress) -> None:
        if is_over():
            raise CancelledError

    with naming(index):
        options = replace(options, progress=abandon)
        return {index: norm_of(norm, tensor, field, tensor.shape, options, start=start)}
