"""Turning the numbers of another method, such as the paper's, into a result with a proof."""

import time
from collections.abc import Sequence
from contextlib import closing, suppress

import numpy as np

from tensornorms._core.arrays import Array, field_of
from tensornorms._core.blas import single_blas
from tensornorms._core.options import Options
from tensornorms._engines.ascent.maxima import Maxima
from tensornorms._engines.compiler.switch import has_kernels, using_kernels
from tensornorms._engines.flattening.bounds import cheap_bounds, completed
from tensornorms._engines.search.branch_and_bound import BranchAndBound
from tensornorms._engines.search.job import Job
from tensornorms._engines.search.levels import is_searchable
from tensornorms._engines.search.pools import Threads
from tensornorms._loop.budget import Stop
from tensornorms._loop.ending import finished
from tensornorms._methods.problems.norm import NormProblem
from tensornorms._norms.solving import problem_for
from tensornorms._prepare import offers
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import rounding
from tensornorms._proof.records import Compression, Norm, Tree
from tensornorms._result.result import Result, Status

# This ends the warning of a run that falls short of its tolerance.
_ADVICE = "use a finer net, or the fast path"
# The method's own bound counts as proved if the proved one is within this relative distance.
_CLAIM_RTOL = 1e-9
# The search aims at least this far, relatively, above the best value known, as it cannot prove a
# bound that is attained.
_LEAST_SEARCH_MARGIN = 1e-10
# Ascents from random starts get this much work before the search, in modelled nanoseconds.
_ASCENT_WORK = 1e6
# The search runs in steps of about this many modelled nanoseconds, or until it finds a better
# value. It chooses the bound to aim at before each step.
_SEARCH_STEP_WORK = 1e9


def certify_spectral(
    tensor: Array,
    vectors: Sequence[Array],
    upper: float | None,
    *,
    options: Options,
    started: float,
    converged: bool = False,
) -> Result:
    """The interval from what `vectors` attain to `upper`, or to the cheap bound if that is None.

    `converged` says that the method met a guarantee of its own, if `upper` is then proved.
    """
    problem = _begun("spectral", tensor, options, started)
    is_kept = True
    if problem.tensor.any():
        problem.offer(offers.rank_one(problem.tensor, vectors))
        plain = Reduction.plain(problem.tensor)
        claim = None if upper is None else rounding.unscaled(upper, -problem.exponent, np.inf)
        if claim is not None and (tree := _searched(plain, claim, problem)):
            problem.offer(plain.proved(tree, tree.bound))
        else:
            problem.offer(cheap_bounds(plain, problem.exponent, "spectral")[1])
        is_kept = claim is not None and problem.interval.upper <= claim * (1 + _CLAIM_RTOL)
        # Keep the cheap bounds from being added, so that the result shows the method's own.
        problem.has_cheap_bounds = True
    return _ended(problem, converged and is_kept)


def certify_nuclear(
    tensor: Array,
    weights: Array,
    factors: Sequence[Array],
    dual: Array,
    dual_norm: float | None,
    *,
    options: Options,
    started: float,
    converged: bool = False,
) -> Result:
    """The interval from ⟨dual, T⟩ / `dual_norm`, or the cheap bound, to the terms' total weight.

    The terms need not add up to the tensor exactly: their residual becomes further terms.
    """
    problem = _begun("nuclear", tensor, options, started)
    is_kept = True
    if problem.tensor.any():
        terms = completed(problem.tensor, rounding.scaled(weights, -problem.exponent), factors)
        problem.offer(offers.decomposition(problem.tensor, problem.exponent, *terms))
        plain = Reduction.plain(np.ascontiguousarray(dual, dtype=tensor.dtype))
        if dual_norm is not None and (tree := _searched(plain, dual_norm, problem)):
            core = np.ascontiguousarray(plain.tensor.transpose(plain.order))
            shaped = Compression(core, tuple(np.eye(n, dtype=core.dtype) for n in core.shape))
            problem.offer(offers.dual_bound(problem.tensor, plain.order, shaped, tree, tree.bound))
        else:
            problem.offer(
                cheap_bounds(Reduction.plain(problem.tensor), problem.exponent, "nuclear")[1]
            )
        paired = float(np.vdot(dual, problem.tensor).real)
        required = paired * (1 - _CLAIM_RTOL)
        is_kept = dual_norm is not None and problem.interval.lower * dual_norm >= required
        # Keep the cheap bounds from being added, so that the result shows the method's own.
        problem.has_cheap_bounds = True
    return _ended(problem, converged and is_kept)


def _begun(norm: Norm, tensor: Array, options: Options, started: float) -> NormProblem:
    problem = problem_for(norm, tensor.copy(), options)
    before = time.perf_counter()
    has_kernels(field_of(tensor))
    problem.start_clock(elapsed=before - started)
    return problem


def _searched(plain: Reduction, bound: float, problem: NormProblem) -> Tree | None:
    """A tree that proves `bound` for the core, or a larger one if that is false; if time allows."""
    if not is_searchable(plain.core, plain.symmetric) or not plain.core.any():
        return None
    kernels = using_kernels(field_of(plain.core), problem.budget)
    with kernels, closing(Threads(problem.options.threads)) as pool, single_blas(), suppress(Stop):
        maxima = Maxima(plain.core, problem.budget, problem.rng)
        maxima.survey(_ASCENT_WORK, least=2)
        search = BranchAndBound(Job.of(plain.core, plain.symmetric), maxima, problem.budget, pool)
        while not search.pursue(
            max(bound, maxima.best * (1 + _LEAST_SEARCH_MARGIN)), _SEARCH_STEP_WORK
        ):
            pass
        return search.tree()
    return None


def _ended(problem: NormProblem, converged: bool) -> Result:
    short = Status.time_limit if problem.budget.work_left <= 0 else Status.stalled
    return finished(problem, problem.result(Status.converged if converged else short), _ADVICE)
