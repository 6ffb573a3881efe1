"""The spectral norms of small tensors of order three, by one ascent and one search each.

The loop's choosing and bookkeeping cost ten times as much as these two, so they are tried first,
for a whole stack at a time. A tensor that they do not settle within a little work goes to the loop.

This module computes both ends of the interval itself, so a bound that it returns rests on this code
and on the search kernel, as well as on `_proof`, until the result is verified.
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
from tensornorms._loop.interval import ROUNDING_SHARE
from tensornorms._proof import inequalities, rounding
from tensornorms._proof.records import Proof, Tree
from tensornorms._result.result import Result, Status

# A shape goes to the loop if its search is forecast to take more work than this, at this relative
# slack. Caps and threads then repay the loop's overhead.
_MOST_FORECAST_WORK, _FORECAST_SLACK = 3e6, 1e-8
# A search is abandoned after this much work. Its maximum is then flat, which suits other methods.
_MOST_SEARCH_WORK = 4 * _MOST_FORECAST_WORK
_MOST_ENTRIES = 2**14  # A tensor with more entries than this goes to the loop.
# So does a run with a smaller `rtol`, since the loop has to find out what rounding lets it prove.
_LEAST_RTOL = 1e-10
# So does a run with fewer seconds than this, since nothing here stops when the time is up.
_LEAST_SECONDS = 0.1
# The largest entry must lie between 2^-this and 2^this, so that scaling a bound back is exact.
_MOST_EXPONENT = 900
# The smallest mode has full rank if σ_min² > this ratio × σ_max² for its flattening. If it has not,
# the loop takes the tensor, and compresses that mode to a smaller sphere.
_FULL_RANK_RATIO = 1e-12


def suits(shape: tuple[int, ...], field: Field, options: Options) -> bool:
    """Whether the tensor is small enough, and nothing is asked for that only the loop does."""
    is_plain = options.target is None and options.save is None and options.client is None
    has_time = options.max_time is None or options.max_time >= _LEAST_SECONDS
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
    has_full_rank = squares[:, 0] > _FULL_RANK_RATIO * squares[:, -1]
    suits = has_full_rank & (np.abs(exponents) < _MOST_EXPONENT)
    asked[:, 0] = (1 - ROUNDING_SHARE) * options.rtol
    with np.errstate(over="ignore", under="ignore"):
        asked[:, 1] = (1 - ROUNDING_SHARE) * np.ldexp(options.atol, -exponents)
    asked[:, 2], asked[:, 3] = rounding.norm_above(rows, 1) ** 2, _MOST_SEARCH_WORK * suits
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
    model = CostModel.for_isolated_maxima(like, symmetric=False)
    return model.work(_FORECAST_SLACK) <= _MOST_FORECAST_WORK


@lru_cache(maxsize=256)
def _starts(shape: tuple[int, ...], field: Field, seed: int) -> Array:
    """Random starts: more for a larger sphere, where a missed maximum costs a search more."""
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
