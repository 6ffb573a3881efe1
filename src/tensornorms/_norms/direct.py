"""The spectral norms of small tensors of order three, by one ascent and one search each.

The loop's choosing and bookkeeping cost ten times as much as these two, so they are tried first,
for a whole stack at a time. A tensor that they do not settle within a little work goes to the loop.
"""

import math
import time
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tensornorms._core.arrays import Array, Field, field_of, gaussian
from tensornorms._core.blas import single_blas
from tensornorms._core.options import Options, Progress
from tensornorms._engines.ascent.maxima import POLISH_SWEEPS, SURVEY_SWEEPS
from tensornorms._engines.compiler.switch import has_kernels
from tensornorms._engines.search.cost import CostModel
from tensornorms._engines.search.job import Job, new_flag
from tensornorms._engines.search.spans import pack
from tensornorms._input.fingerprint import fingerprint_of
from tensornorms._loop.interval import SPARE
from tensornorms._proof import inequalities, rounding
from tensornorms._proof.records import Proof, Tree
from tensornorms._result.result import Result, Status

_MOST_WORK = 3e6  # Beyond this forecast, caps and threads repay the loop's overhead.
_PATIENCE = 4 * _MOST_WORK  # A search that takes longer is flat, and other methods suit it.
_MOST_ENTRIES = 2**14
_LEAST_RTOL = 1e-10  # Nearer to rounding, the loop has to find out what can be proved.
_LEAST_TIME = 0.1  # Seconds. The clock is not watched here.
_MOST_EXPONENT = 900  # For entries within 2^±900, scaling a bound back is exact.
_FULL_RANK = 1e-12  # Where the first mode has less, the loop compresses it to a smaller sphere.


def suits(shape: tuple[int, ...], field: Field, options: Options) -> bool:
    """Whether the tensor is small enough, and nothing is asked for that only the loop does."""
    is_plain = options.target is None and options.save is None and options.client is None
    has_time = options.max_time is None or options.max_time >= _LEAST_TIME
    is_easy = options.rtol >= _LEAST_RTOL and options.progress is False
    return is_plain and has_time and is_easy and _is_small(shape, field)


def settled(tensors: Array, options: Options) -> dict[int, Result]:
    """Try a stack of checked tensors whose shape `suits`. Return those that converge, by index."""
    field, count = field_of(tensors), len(tensors)
    if not has_kernels(field):
        return {}
    started = time.perf_counter()
    exponents = np.frexp(np.abs(tensors.view(float)).reshape(count, -1).max(axis=1))[1]
    order = tuple(sorted(range(3), key=tensors.shape[1:].__getitem__))
    cores = np.ascontiguousarray(tensors.transpose(0, *(1 + mode for mode in order)))
    cores = np.ldexp(cores.view(float), -exponents[:, None, None, None]).view(tensors.dtype)
    with single_blas():
        points, trees = _searched(cores, exponents, options)
        lowers, weights, units = _terms(cores, points)
    factors = [units[order.index(mode)][:, :, None].copy() for mode in range(3)]
    seconds, results = (time.perf_counter() - started) / count, {}
    for at, (tree, cells) in trees.items():
        charge = inequalities.charged(cores[at], None, rounding.HEADROOM)
        bounds = lowers[at], charge.apply(tree.bound, rounding.HEADROOM), weights[at]
        exponent = int(exponents[at])
        lower, upper, weight = [math.ldexp(bound, exponent) for bound in bounds]
        if upper - lower <= max(options.atol, options.rtol * lower):
            results[at] = Result(
                norm="spectral",
                field=field,
                lower=lower,
                upper=upper,
                status=Status.converged,
                weights=np.array([min(max(weight, lower), upper)]),
                factors=tuple([stack[at] for stack in factors]),
                dual=None,
                proof=Proof(order, None, tree),
                unfinished=None,
                fingerprint=fingerprint_of(tensors[at]),
                history=(Progress(seconds, lower, upper, cells),),
            )
    return results


def _searched(
    cores: Array, exponents: Array, options: Options
) -> tuple[Array, dict[int, tuple[Tree, int]]]:
    """The best point for each core; and by index, each closed tree and the cells that it took."""
    from tensornorms._engines.kernels.small import search_each  # It imports Numba.

    count, size = cores.shape[:2]
    rows, asked = cores.reshape(count, -1), np.empty((count, 4))
    squares = np.linalg.eigvalsh(rounding.gram(cores.reshape(count, size, -1)))
    suits = (squares[:, 0] > _FULL_RANK * squares[:, -1]) & (np.abs(exponents) < _MOST_EXPONENT)
    asked[:, 0] = (1 - SPARE) * options.rtol
    with np.errstate(over="ignore", under="ignore"):
        asked[:, 1] = (1 - SPARE) * np.ldexp(options.atol, -exponents)
    asked[:, 2], asked[:, 3] = rounding.norm_above(rows, 1) ** 2, _PATIENCE * suits
    starts = _starts(cores.shape[1:], field_of(cores), options.seed)
    points = np.empty((count, starts.shape[1]), cores.dtype)
    plan, sweeps = (
        Job.of(cores[0], False).plan(new_flag()),
        np.array([SURVEY_SWEEPS, POLISH_SWEEPS]),
    )
    trees, reached = search_each(rows, plan, starts, sweeps, asked, points)
    return points, {
        at: (Tree(bound, False, len(trees[at]), pack(trees[at])), int(cells))
        for at, (bound, cells) in enumerate(reached.tolist())
        if bound
    }


def _terms(cores: Array, points: Array) -> tuple[list[float], list[float], list[Array]]:
    """For each core: the proved value of its point, the weight of that term, and its factors."""
    first, last = cores.shape[1], cores.shape[3]
    x, y, z = points[:, :first], points[:, first:-last], points[:, -last:]
    units = [vectors.conj() for vectors in (x, y, z)]  # An ascent ends with a positive value.
    lowers, values = attained_by_each(cores, units, rounding.HEADROOM)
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


def attained_by_each(
    tensors: Array, vectors: Sequence[Array], headroom: float = 1.0
) -> tuple[Array, Array]:
    """`inequalities.attained` for a stack of tensors and of vectors; and the computed moduli."""
    values, magnitudes, lengths = tensors, np.abs(tensors), 1.0
    for rows in vectors:
        values = rows.conj()[:, None] @ values.reshape(*rows.shape, -1)
        magnitudes = np.abs(rows)[:, None] @ magnitudes.reshape(*rows.shape, -1)
        lengths *= rounding.norm_above(rows, 1, headroom)
    error = rounding.error(sum(tensors.shape[1:]) + 1, tensors, headroom)
    moduli = np.abs(values.ravel())
    least = moduli - (error * magnitudes.ravel() + rounding.TINY)
    return np.maximum(least / rounding.above(lengths, len(vectors), headroom), 0.0), moduli
