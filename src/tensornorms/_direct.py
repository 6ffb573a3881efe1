"""The spectral norms of small tensors of order three, by one ascent and one search each.

The loop's choosing and bookkeeping cost ten times as much as these two, so they are tried first,
for a whole stack at a time. A tensor that they do not settle within a little work goes to the loop.
"""

import math
import time
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tensornorms._ascent.climber import Climber
from tensornorms._ascent.maxima import POLISH_SWEEPS, SURVEY_SWEEPS
from tensornorms._compiler.switch import has_kernels
from tensornorms._core.arrays import Array, Field, field_of
from tensornorms._core.blas import single_blas
from tensornorms._core.multilinear import gaussian
from tensornorms._core.options import Options, Progress
from tensornorms._kernels.plan import CLOSED, EXCEEDED
from tensornorms._loop.budget import Budget
from tensornorms._loop.interval import SPARE
from tensornorms._proof import inequalities, rounding
from tensornorms._proof.fingerprint import fingerprint_of
from tensornorms._proof.records import Proof, Tree
from tensornorms._proof.tree import pack
from tensornorms._result.result import Result, Status
from tensornorms._search.cost import CostModel
from tensornorms._search.job import Job, Task, new_flag

_MOST_WORK = 3e6  # Beyond this forecast, caps and threads repay the loop's overhead.
_PATIENCE = 4 * _MOST_WORK  # A search that takes longer is flat, and other methods suit it.
_MOST_ENTRIES = 2**14
_LEAST_RTOL = 1e-10  # Nearer to rounding, the loop has to find out what can be proved.
_LEAST_TIME = 0.1  # Seconds. The clock is not watched here.
_EXPONENTS = range(-900, 900)  # Within these, scaling a bound back is exact.
_FULL_RANK = 1e-12  # Where the first mode has less, the loop compresses it to a smaller sphere.
_RESTARTS = 6  # How often a search may find a higher maximum.


def suits(shape: tuple[int, ...], field: Field, options: Options) -> bool:
    """Whether the tensor is small enough, and nothing is asked for that only the loop does."""
    is_plain = options.target is None and options.save is None and options.client is None
    has_time = options.max_time is None or options.max_time >= _LEAST_TIME
    is_easy = options.rtol >= _LEAST_RTOL and options.progress is False
    return is_plain and has_time and is_easy and _is_small(shape, field)


class _Proved(NamedTuple):
    """One tensor's numbers. `bound`, `nodes` and `symbols` are those of its tree."""

    lower: float
    upper: float
    weight: float
    bound: float
    nodes: int
    symbols: bytes
    cells: int


@dataclass(frozen=True)
class Settled:
    """What became of a stack: far cheaper to send to another process than its results are.

    `proved` has the tensors that converged, by index. `factors` has a stack for each mode.
    """

    proved: dict[int, _Proved]
    factors: list[Array]
    order: tuple[int, ...]
    fingerprints: list[str]
    seconds: float

    def result(self, at: int) -> Result:
        """The result for a tensor that converged."""
        lower, upper, weight, bound, nodes, symbols, cells = self.proved[at]
        tree = Tree(bound, False, nodes, np.frombuffer(symbols, np.uint8))
        return Result(
            norm="spectral",
            field=field_of(self.factors[0]),
            lower=lower,
            upper=upper,
            status=Status.converged,
            weights=np.array([weight]),
            factors=tuple([stack[at] for stack in self.factors]),
            dual=None,
            proof=Proof(self.order, None, tree),
            unfinished=None,
            fingerprint=self.fingerprints[at],
            history=(Progress(self.seconds, lower, upper, cells),),
        )


def settled(tensors: Array, options: Options) -> Settled:
    """Try each of a stack of checked tensors, whose shape `suits`."""
    field, count = field_of(tensors), len(tensors)
    fingerprints = [fingerprint_of(tensor) for tensor in tensors]
    is_ready = [has_kernels(field)] * count
    started = time.perf_counter()
    exponents = np.frexp(np.abs(tensors.view(float)).reshape(count, -1).max(axis=1))[1]
    order = tuple(sorted(range(3), key=tensors.shape[1:].__getitem__))
    cores = np.ascontiguousarray(tensors.transpose(0, *(1 + mode for mode in order)))
    cores = np.ldexp(cores.view(float), -exponents[:, None, None, None]).view(tensors.dtype)
    rows = cores.reshape(count, cores.shape[1], -1)
    squares = np.linalg.eigvalsh(rounding.gram(rows))
    has_full_rank = (squares[:, 0] > _FULL_RANK * squares[:, -1]).tolist()
    starts = _starts(cores.shape[1:], field, options.seed)
    points, trees = np.ones((count, starts.shape[1]), tensors.dtype), {}
    with single_blas():
        for at, exponent in enumerate(exponents.tolist()):
            if is_ready[at] and has_full_rank[at] and exponent in _EXPONENTS:
                atol = rounding.unscaled(options.atol, -exponent, 0.0)
                if searched := _searched(cores[at], starts.copy(), options.rtol, atol):
                    points[at], trees[at] = searched[0], searched[1:]
        lowers, weights, units = _terms(cores, points)
    proved = {}
    for at, (tree, cells) in trees.items():
        charge = inequalities.charged(cores[at], None, rounding.HEADROOM)
        bounds = lowers[at], charge.apply(tree.bound, rounding.HEADROOM), weights[at]
        lower, upper, weight = (math.ldexp(bound, int(exponents[at])) for bound in bounds)
        if upper - lower <= max(options.atol, options.rtol * lower):
            weight, symbols = min(max(weight, lower), upper), tree.symbols.tobytes()
            proved[at] = _Proved(lower, upper, weight, tree.bound, tree.cells, symbols, cells)
    factors = [units[order.index(mode)][:, :, None].copy() for mode in range(3)]
    return Settled(proved, factors, order, fingerprints, (time.perf_counter() - started) / count)


def _searched(
    core: Array, points: Array, rtol: float, atol: float
) -> tuple[Array, Tree, int] | None:
    """The best point, a tree that proves it within the tolerance, and the cells visited."""
    from tensornorms._kernels.ascent import ascend  # It imports Numba.

    flat, shape, job = core.reshape(-1), np.array(core.shape), Job.of(core, symmetric=False)
    (outline, cells), first, last = job.start(), len(core), core.shape[2]
    point = points[ascend(flat, shape, points, SURVEY_SWEEPS, 1e-4)[0].argmax()]
    left, visited, bound, stop = _PATIENCE, 0, 0.0, new_flag()
    for _ in range(_RESTARTS):
        if not (best := float(ascend(flat, shape, point[None], POLISH_SWEEPS, 1e-16)[0][0])):
            return None
        bound = max(bound, best + min(max(rtol * best, atol) * (1 - SPARE), best))
        peak = core @ point[-last:] @ point[first:-last]
        task = Task(outline, cells, bound, (best + bound) / 2, peak[None], point, left, left)
        report = job.run(task, stop)
        outline, cells = report.outline, report.cells
        left, visited = left - report.work, visited + report.visited
        if report.outcome == CLOSED:
            return point, Tree(bound, False, len(outline), pack(outline)), visited
        if report.outcome != EXCEEDED:
            return None
        point = Climber(core, Budget(None)).completed(job.violator(report.point))
    return None


def _terms(cores: Array, points: Array) -> tuple[list[float], list[float], list[Array]]:
    """For each core: the proved value of its point, the weight of that term, and its factors."""
    first, last = cores.shape[1], cores.shape[3]
    x, y, z = points[:, :first], points[:, first:-last], points[:, -last:]
    units = [vectors.conj() for vectors in (x, y, z)]  # An ascent ends with a positive value.
    lowers, values = inequalities.attained_by_each(cores, units, rounding.HEADROOM)
    return lowers.tolist(), values.tolist(), units


@lru_cache(maxsize=256)
def _is_small(shape: tuple[int, ...], field: Field) -> bool:
    if len(shape) != 3 or min(shape) < 2 or math.prod(shape) > _MOST_ENTRIES:
        return False
    like = np.empty(sorted(shape), complex if field == "complex" else float)
    return CostModel.for_isolated_maxima(like, symmetric=False).work(1e-8) <= _MOST_WORK


@lru_cache(maxsize=256)
def _starts(shape: tuple[int, ...], field: Field, seed: int) -> Array:
    """Random points. A missed maximum costs a search the more, the larger its sphere is."""
    like = np.empty(0, complex if field == "complex" else float)
    return gaussian(np.random.default_rng(seed), (shape[0] ** 2 // 2 + 1, sum(shape)), like)
