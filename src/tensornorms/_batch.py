"""The norms of many tensors: check them all, cut them into parts, and share those out."""

from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from tensornorms import _direct
from tensornorms._compiler.switch import has_kernels
from tensornorms._core import processes
from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array, Field
from tensornorms._core.display import count_bar
from tensornorms._core.options import Options
from tensornorms._input.sparse import Stored
from tensornorms._input.stacks import Stack, naming
from tensornorms._loop.ending import interrupt_behind, warn_of_short
from tensornorms._norms import norm_of
from tensornorms._proof.records import Norm
from tensornorms._result.result import Result
from tensornorms._search.cluster import Cluster

OnDone = bool | Callable[[int], None]
_WINDOW = 3  # The parts in flight, for each worker.
_PART = 125  # Small tensors go in parts of this many, which hides the cost of handing them over.


class Answer(NamedTuple):
    """What became of a part: the `results` from the loop, by index, and the tensors `settled`."""

    results: dict[int, Result]
    settled: _direct.Settled | None = None
    first: int = 0

    def items(self) -> Iterator[tuple[int, Result]]:
        yield from self.results.items()
        if self.settled is not None:
            yield from ((self.first + at, self.settled.result(at)) for at in self.settled.proved)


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
        progress: True draws a bar on a terminal. A function gets the number of tensors done.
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
    threads = options.threads if options.client is None else 1
    each = replace(
        options, workers=max(threads // max(len(stack), 1), 1), client=None, progress=False,
        warns=False,
    )  # fmt: skip
    parts: list[tuple[range, bool]] = []
    for (modes, kind), run in stack.runs():
        is_small = norm == "spectral" and starts is None and _direct.suits(modes, kind, each)
        step = _PART if is_small else 1
        parts += [(run[at : at + step], is_small) for at in range(0, len(run), step)]
    each = replace(each, progress=(abandon := _Abandon()))
    calls = (
        partial(_stacked, part.start, stack.array(part), each)
        if is_small
        else partial(_single, part.start, norm, *stack.entry(part.start), field, each)
        for part, is_small in parts
    )
    results: list[Any] = [None] * len(stack)
    try:
        answers, done = _shared_out(calls, len(parts), stack.fields, options), 0
        with closing(answers), count_bar(len(stack), options.progress) as show:
            for answer in answers:
                for index, result in answer.items():
                    results[index], done = result, done + 1
                show(done)
        warn_of_short(results)
    except (Exception, KeyboardInterrupt) as caught:
        error = interrupt_behind(caught) or caught
        vars(error)["results"], abandon.is_over = results, True
        raise error from error.__cause__
    return results


def _shared_out(
    calls: Iterator[Callable[[], Answer]], count: int, fields: set[Field], options: Options
) -> Generator[Answer, None, None]:
    """Small runs hold the GIL, so processes are forked, once the kernels are loaded."""
    if options.client is not None:
        window = _WINDOW * Cluster(options.client, has_kernels).threads
        yield from processes.as_done(options.client.get_executor(pure=False), calls, window)
        return
    while count and (
        min(options.threads, count) < 2 or not all(has_kernels(f) for f in fields)
    ):
        count -= 1
        yield next(calls)()
    if threads := min(options.threads, count):
        with (processes.forked if processes.can_fork() else processes.threaded)(
            threads
        ) as executor:
            yield from processes.as_done(executor, calls, _WINDOW * threads)


class _Abandon:
    """A progress function that ends a thread's run once the batch is over."""

    is_over = False

    def __call__(self, _: object) -> None:
        if self.is_over:
            raise CancelledError


@ieee
def _stacked(first: int, tensors: Array, options: Options) -> Answer:
    settled, results = _direct.settled(tensors, options), dict[int, Result]()
    for at in set(range(len(tensors))) - settled.proved.keys():
        results |= _single(first + at, "spectral", tensors[at], None, None, options).results
    return Answer(results, settled, first)


def _single(
    index: int, norm: Norm, tensor: Stored, start: object, field: Field | None, options: Options
) -> Answer:
    with naming(index):
        return Answer({index: norm_of(norm, tensor, field, tensor.shape, options, start=start)})
