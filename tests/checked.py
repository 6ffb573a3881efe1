"""The two norms, with every result verified and its witnesses compared with its bounds."""

import warnings
from contextlib import suppress
from fractions import Fraction

import numpy as np
import zoo

import tensornorms as tn
from tensornorms._core.options import Options
from tensornorms._input.conversion import as_tensor
from tensornorms._loop.budget import Budget, Stop
from tensornorms._methods.running import solved
from tensornorms._norms.solving import problem_for


def composed(result):
    terms = zip(result.weights, *(factor.T for factor in result.factors), strict=True)
    return sum(weight * zoo.outer(vectors) for weight, *vectors in terms)


def _checked(solver, tensor, short, options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        warnings.filterwarnings("ignore", ".*taken on trust")  # Those cells are verified below.
        result = solver(tensor, **options)
    is_vector = sum(size > 1 for size in np.shape(tensor)) == 1
    expected = [tn.AmbiguityWarning] * is_vector + [tn.ConvergenceWarning] * short
    assert [warning.category for warning in caught] == expected
    tn.verify(tensor, result)
    assert result.lower <= result.value <= result.upper
    assert result.shape == np.shape(tensor) and (result.weights >= 0).all()
    for factor in result.factors:
        np.testing.assert_allclose(np.linalg.norm(factor, axis=0), 1, rtol=1e-12)
    if result.converged:
        rtol = options.get("rtol", 1e-8 if result.norm == "spectral" else 1e-3)
        assert result.upper - result.lower <= max(options.get("atol", 0), rtol * result.lower)
    return result


def spectral(tensor, *, short=False, **options):
    """`short` says that the run is expected to fall short of its tolerance, with a warning."""
    return _checked(tn.spectral_norm, tensor, short, options)


def nuclear(tensor, *, short=False, **options):
    return _checked(tn.nuclear_norm, tensor, short, options)


def holds_root(result, square):
    """Whether the interval holds √square, in exact rational arithmetic."""
    return Fraction(result.lower) ** 2 <= square <= Fraction(result.upper) ** 2


def overlap(first, second, factor=1.0):
    """Whether `second` meets `factor` times `first`, allowing for a rounded change of tensor."""
    low, high = factor * first.lower * (1 - 1e-13), factor * first.upper * (1 + 1e-13)
    return low <= second.upper and second.lower <= high


NORMS = [spectral, nuclear]


class _Spent(Exception):
    pass


class _Limited(Budget):
    """A time limit that is counted in work, so that it falls at the same place in every run."""

    def __init__(self, limit):
        super().__init__(None)
        self._limit = limit

    @property
    def work_left(self):
        return self._limit - self.work

    def tick(self):
        if self.work_left <= 0:
            raise Stop(tn.Status.time_limit, "")
        self.on_tick()


def worked(norm, tensor, most=np.inf, limit=np.inf, **options):
    """The problem after its run, which knows of the `limit` on its work but not of `most`."""

    def watch(_):
        if problem.budget.work > most:
            raise _Spent

    problem = problem_for(norm, as_tensor(tensor), Options(progress=watch, **options))
    problem.budget = _Limited(limit)
    with suppress(_Spent), warnings.catch_warnings(action="ignore"):
        solved(problem)
    return problem
