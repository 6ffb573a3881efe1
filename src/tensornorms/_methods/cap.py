"""Proving the incumbent a global maximum with one factorisation, where one term dominates."""

import itertools

import numpy as np

from tensornorms._engines.search.caps import Centre, factor_work, form_work
from tensornorms._loop.method import Forecast
from tensornorms._methods.problems.spectral import NEW_INCUMBENT_RISE, SpectralProblem
from tensornorms._proof import cap

_MOST_ORDERS = 12  # At most this many orders of the modes are tried for one incumbent.
_FIRST_CHANCE, _LATER_CHANCE = 0.3, 0.05  # The chance that the first order, or a later one, closes.
# A cap is tried only if σ₂² < this ratio × the incumbent², where σ₂ is the second singular value of
# the last mode's flattening.
_DOMINANCE_RATIO = 1.5
# The cap aims below the wanted bound by this share of that bound's distance from the incumbent.
_MARGIN_SHARE = 0.1


class WholeCap:
    """Tries the orders of the modes in turn, and all of them again for each new incumbent."""

    def __init__(self, problem: SpectralProblem) -> None:
        self._problem, self._maxima = problem, problem.maxima
        self._incumbent, self._tried = 0.0, 0

    def forecast(self) -> Forecast | None:
        reduction, tried = self._problem.reduction, self._tried_for_incumbent
        orders = 1 if reduction.symmetric else reduction.core.ndim * (reduction.core.ndim - 1)
        if tried >= min(orders, _MOST_ORDERS):
            return None
        return Forecast(self._work, _LATER_CHANCE if tried else _FIRST_CHANCE)

    def advance(self, work: float) -> None:
        problem, maxima, tried = self._problem, self._maxima, self._tried_for_incumbent
        modes = _orders(problem.reduction.core.ndim)[tried]
        self._incumbent, self._tried = maxima.best, tried + 1
        gram = problem.reduction.gram(modes[-1])
        is_dominant = np.linalg.eigvalsh(gram)[-2] < _DOMINANCE_RATIO * maxima.best**2
        if is_dominant and cap.fits([problem.reduction.core.shape[mode] for mode in modes]):
            reduction, vectors = problem.reduction.permuted(modes), maxima.vectors()
            centre = Centre(reduction.core, [vectors[mode] for mode in modes], gram)
            wanted = problem.wanted - _MARGIN_SHARE * (problem.wanted - maxima.best)
            if found := centre.whole(max(wanted, centre.least_bound)):
                problem.offer(reduction.proved(found, found.bound))
                self._tried = _MOST_ORDERS
        problem.budget.charge(self._work / (1 if is_dominant else 4))

    @property
    def _tried_for_incumbent(self) -> int:
        return 0 if self._maxima.best > self._incumbent * (1 + NEW_INCUMBENT_RISE) else self._tried

    @property
    def _work(self) -> float:
        """The modelled work of one order: a Gram matrix, the cap's form and its factorisation."""
        core = self._problem.reduction.core
        gram = core.size * core.shape[-1] * core.itemsize**2 / 64 / 35
        return float(gram + form_work(core) + factor_work(core))


def _orders(count: int) -> list[list[int]]:
    """Each choice of a last and a first mode. The last matters more, so it changes soonest."""
    choices = itertools.product(range(count - 1), range(count - 1, -1, -1))
    return [
        [*np.roll([m for m in range(count) if m != last], -turn).tolist(), last]
        for turn, last in choices
    ]
