"""Mixtures of product states, fitted to a point on the line just short of its ceiling.

A fit that succeeds proves a lower bound. One that fails leaves a residual, which is a witness: it
lowers the ceiling, and the product states on which it is largest join the mixture.
"""

import math

import numpy as np

from tensornorms._core.arrays import Array, gaussian
from tensornorms._loop.method import Forecast
from tensornorms._proof.multilinear import adjoint
from tensornorms.quantum import _fit
from tensornorms.quantum._threshold import CandidateWitness, ThresholdProblem

_STEPS, _NEWTON_STEPS = 100, 4  # Of L-BFGS and of Gauss–Newton, in one round.
_MAX_NEWTON = 36  # The largest dimension at which a Gauss–Newton step is affordable.
_OVERSIZE = 3  # Parameters for each equation. With fewer, the fit has poor local minima.
_ROOM = 1.5  # How far the mixture may grow beyond that.
_MAX_ENTRIES = 2**19  # Of all the product states.
_SHORT, _NEAR = 0.5, 0.1  # Shares of the resolution: of the aim below the ceiling; of a hit.
_BEYOND = 1.01  # The highest aim. Beyond one, even a rough fit proves the state itself.
_SINGULAR = 1e-9  # Smaller eigenvalues do not count towards a rank.
_STARTS, _SWEEPS = 32, 15  # For the residual's maxima.
_SAME = 0.99  # The overlap from which two maxima are one.
_FADED = 1e-3  # Terms that together weigh less than this share of the residual are dropped.
_SLOW = 0.5  # A round that leaves more than this share of the residual is slow.
_PROGRESS, _PATIENCE = 0.95, 40  # The gap must shrink by this factor within so many rounds.
_MISPLACED = 0.02  # The share of the gap to expect from doubting the ceiling.


class Mixtures:
    """Works in rounds: fit, offer, and then learn from the residual if the fit was slow."""

    def __init__(self, problem: ThresholdProblem) -> None:
        self._problem = problem
        freedom = 1 + 2 * sum(size - 1 for size in problem.dims)
        enough = max(_OVERSIZE * problem.size**2 // freedom, 2 * problem.size)
        self._enough = min(enough, _MAX_ENTRIES // problem.size)
        self._factors: list[Array] = []
        self._newton = _fit.GaussNewton(problem.budget)
        self._was_slow, self._idle, self._gap = False, 0, math.inf

    def _aim(self) -> float | None:
        """Just below the ceiling. Once that is reached, just above it, as it may be misplaced."""
        problem, interval = self._problem, self._problem.interval
        ceiling, short = problem.ceiling, _SHORT * problem.resolution
        near, enough = _NEAR * problem.resolution, interval.upper - problem.resolution
        if ceiling > 1 - short:
            aim = min(ceiling, (1 + ceiling) / 2, _BEYOND)
        elif enough < ceiling - 2 * near:
            aim = max(ceiling - short, (enough + ceiling) / 2)
        else:
            aim = ceiling - short
        if interval.lower < min(aim, 1.0) - near:
            return aim
        return ceiling + short if ceiling + short < interval.upper else None

    def forecast(self) -> Forecast | None:
        problem, interval, aim = self._problem, self._problem.interval, self._aim()
        if aim is None or self._idle > _PATIENCE:
            return None
        work = _STEPS * _fit.gradient_work(problem.dims, self._enough)
        if aim > problem.ceiling:
            return Forecast(work, _MISPLACED)
        may_close = interval.upper - aim < problem.resolution
        return Forecast(
            work, interval.narrowing(lower=aim) / 2, 10 * work if may_close else math.inf
        )

    def advance(self, work: float) -> None:
        problem, aim = self._problem, self._aim()
        assert aim is not None
        target = problem.at(aim)
        factors = self._factors or self._first(target)
        before = np.linalg.norm(_fit.residual(target, factors))
        factors = _fit.descended(target, factors, _STEPS, problem.budget)
        if self._was_slow and problem.size <= _MAX_NEWTON:
            for _ in range(_NEWTON_STEPS):
                factors = self._newton.step(target, factors)
        weights, units = _fit.split(factors)
        problem.offer_mixture(aim, weights, units)
        rest = _fit.residual(target, factors)
        if np.linalg.norm(rest) > _SLOW * before and problem.interval.verdict is None:
            self._was_slow = True
            weights, units = self._grown(weights, units, rest)
        self._factors = _fit.joined(weights, units)
        self._idle += 1
        if (gap := min(problem.ceiling, 1.0) - problem.interval.lower) < _PROGRESS * self._gap:
            self._idle, self._gap = 0, gap
        if problem.ceiling < problem.interval.lower:
            problem.ceiling, problem.candidate, self._gap = problem.interval.upper, None, math.inf

    def _random(self, count: int) -> list[Array]:
        rng, state = self._problem.rng, self._problem.state
        return _fit.split([gaussian(rng, (size, count), state) for size in self._problem.dims])[1]

    def _first(self, target: Array) -> list[Array]:
        """Random states. A singular target gets few, as any that it does not need fade slowly."""
        rank = int(np.count_nonzero(np.linalg.eigvalsh(target) > _SINGULAR))
        count = min(rank, self._enough) if rank <= len(target) / 2 else self._enough
        return _fit.joined(np.full(count, 1 / count), self._random(count))

    def _grown(self, weights: Array, units: list[Array], rest: Array) -> tuple[Array, list[Array]]:
        """The mixture without its faded terms, and with the states that it lacks most."""
        problem, length = self._problem, float(np.linalg.norm(rest))
        some = problem.rng.permutation(len(weights))[:_STARTS]
        pairs = zip(units, self._random(_STARTS), strict=True)
        starts = [np.hstack([own[:, some], new]) for own, new in pairs]
        values, found = _fit.ascended(rest / length, starts, _SWEEPS, problem.budget)
        self._propose(rest / length, float(values.max()))

        best = np.argsort(-values)[: np.count_nonzero(values > 0)]
        overlaps = np.prod([np.abs(adjoint(f[:, best]) @ f[:, best]) for f in found], axis=0)
        best = best[~np.tril(overlaps > _SAME, -1).any(axis=1)][: max(len(weights) // 2, 1)]
        kept = np.argsort(-weights)[: int(_ROOM * self._enough) - len(best)]
        kept = kept[weights[kept] > _FADED * length / len(weights)]
        return np.append(weights[kept], length * values[best] / max(len(best), 1)), [
            np.hstack([own[:, kept], new[:, best]]) for own, new in zip(units, found, strict=True)
        ]

    def _propose(self, witness: Array, maximum: float) -> None:
        """Lower the ceiling to what this witness would prove, if no higher maximum exists."""
        problem = self._problem
        mean = float(np.trace(witness).real) / problem.size
        slope = float(np.vdot(witness, problem.state).real) - mean
        if slope > 0 and problem.interval.lower < (maximum - mean) / slope < problem.ceiling:
            problem.ceiling = (maximum - mean) / slope
            problem.candidate = CandidateWitness(problem.ceiling, witness)
