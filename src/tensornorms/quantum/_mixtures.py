"""Mixtures of product states, fitted to ρ(t) = tρ + (1 - t)I/D for a t just below the ceiling.

The *ceiling* is the best guess at the t where ρ(t) stops being separable. The *resolution* is the
width of interval that would end the run.

A fit that succeeds proves a lower bound. One that fails leaves a residual, which is a witness: it
lowers the ceiling, and the product states on which it is largest join the mixture.
"""

import math

import numpy as np

from tensornorms._core.arrays import Array, gaussian
from tensornorms._loop.method import TURNS_TO_CLOSE, Forecast
from tensornorms._proof.multilinear import adjoint
from tensornorms.quantum import _fit
from tensornorms.quantum._threshold import CandidateWitness, ThresholdProblem

# A round takes this many steps of L-BFGS, and then, once any round has been slow, this many of
# Gauss–Newton.
_STEPS, _NEWTON_STEPS = 100, 4
_SLOW_SHARE = 0.5  # A round is slow if it leaves more than this share of the residual's norm.
_MOST_NEWTON_ROWS = 36  # Gauss–Newton costs too much for a density matrix with more rows than this.
# A full mixture has this many real parameters for each real equation. With fewer, the fit has poor
# local minima.
_PARAMETERS_AN_EQUATION = 3
_MOST_ENTRIES = 2**19  # But its product states have at most this many entries in all.
_MOST_TERMS_FACTOR = 1.5  # A mixture may grow to this multiple of the terms of a full one.
_AIM_SHARE = 0.5  # The fit aims up to this share of the problem's resolution away from the ceiling.
_REACHED_SHARE = 0.1  # An aim counts as reached within this share of the resolution.
# The fit aims at no larger t than this. Beyond t = 1, even a rough fit proves the state itself.
_HIGHEST_AIM = 1.01
_RANK_EIGENVALUE = 1e-9  # The rank of a target, whose trace is one, counts eigenvalues above this.
# The residual's maxima are sought from this many random states and up to as many of the mixture's
# own, in at most this many sweeps.
_STARTS, _SWEEPS = 32, 15
_SAME_OVERLAP = 0.99  # Two maxima count as one if |⟨u|v⟩| is above this.
# A term is dropped if its weight is below this share of the residual's norm / the number of terms.
_DROPPED_SHARE = 1e-3
# The method ends once this many rounds have not cut the distance from the lower bound to the
# ceiling to this share of what it was.
_STALL_ROUNDS, _STALL_SHARE = 40, 0.95
# A round that aims above the ceiling, in case that is too low, is expected to remove this share of
# the gap.
_ABOVE_CEILING_NARROWING = 0.02


class Mixtures:
    """Works in rounds: fit, offer, and then learn from the residual if the fit was slow."""

    def __init__(self, problem: ThresholdProblem) -> None:
        self._problem = problem
        freedom = 1 + 2 * sum(size - 1 for size in problem.dims)
        terms = max(_PARAMETERS_AN_EQUATION * problem.size**2 // freedom, 2 * problem.size)
        self._full_terms = min(terms, _MOST_ENTRIES // problem.size)
        self._factors: list[Array] = []
        self._newton = _fit.GaussNewton(problem.budget)
        self._was_slow, self._idle, self._distance = False, 0, math.inf

    def _aim(self) -> float | None:
        """The t to fit: just below the ceiling, and then just above it, in case it is too low."""
        problem, interval = self._problem, self._problem.interval
        ceiling, short = problem.ceiling, _AIM_SHARE * problem.resolution
        near, enough = _REACHED_SHARE * problem.resolution, interval.upper - problem.resolution
        if ceiling > 1 - short:  # The state itself may be separable: aim between it and the edge.
            aim = min(ceiling, (1 + ceiling) / 2, _HIGHEST_AIM)
        elif enough < ceiling - 2 * near:  # Any t above `enough` ends the run: keep clear of both.
            aim = max(ceiling - short, (enough + ceiling) / 2)
        else:
            aim = ceiling - short
        if interval.lower < min(aim, 1.0) - near:
            return aim
        return ceiling + short if ceiling + short < interval.upper else None

    def forecast(self) -> Forecast | None:
        problem, interval, aim = self._problem, self._problem.interval, self._aim()
        if aim is None or self._idle > _STALL_ROUNDS:
            return None
        work = _STEPS * _fit.gradient_work(problem.dims, self._full_terms)
        if aim > problem.ceiling:
            return Forecast(work, _ABOVE_CEILING_NARROWING)
        may_close = interval.upper - aim < problem.resolution
        return Forecast(
            work,
            interval.narrowing(lower=aim) / 2,
            TURNS_TO_CLOSE * work if may_close else math.inf,
        )

    def advance(self, work: float) -> None:
        problem, aim = self._problem, self._aim()
        assert aim is not None
        target = problem.at(aim)
        factors = self._factors or self._first(target)
        before = np.linalg.norm(_fit.residual(target, factors))
        factors = _fit.descended(target, factors, _STEPS, problem.budget)
        if self._was_slow and problem.size <= _MOST_NEWTON_ROWS:
            for _ in range(_NEWTON_STEPS):
                factors = self._newton.step(target, factors)
        weights, units = _fit.split(factors)
        problem.offer_mixture(aim, weights, units)
        rest = _fit.residual(target, factors)
        if np.linalg.norm(rest) > _SLOW_SHARE * before and problem.interval.verdict is None:
            self._was_slow = True
            weights, units = self._grown(weights, units, rest)
        self._factors = _fit.joined(weights, units)
        self._idle += 1
        if (
            gap := min(problem.ceiling, 1.0) - problem.interval.lower
        ) < _STALL_SHARE * self._distance:
            self._idle, self._distance = 0, gap
        if problem.ceiling < problem.interval.lower:
            problem.ceiling, problem.candidate, self._distance = (
                problem.interval.upper,
                None,
                math.inf,
            )

    def _random(self, count: int) -> list[Array]:
        rng, state = self._problem.rng, self._problem.state
        return _fit.split([gaussian(rng, (size, count), state) for size in self._problem.dims])[1]

    def _first(self, target: Array) -> list[Array]:
        """Random states. A singular target gets few, as any that it does not need fade slowly."""
        rank = int(np.count_nonzero(np.linalg.eigvalsh(target) > _RANK_EIGENVALUE))
        count = min(rank, self._full_terms) if rank <= len(target) / 2 else self._full_terms
        return _fit.joined(np.full(count, 1 / count), self._random(count))

    def _grown(self, weights: Array, units: list[Array], rest: Array) -> tuple[Array, list[Array]]:
        """The mixture without its lightest terms, and with the states that it lacks most."""
        problem, length = self._problem, float(np.linalg.norm(rest))
        some = problem.rng.permutation(len(weights))[:_STARTS]
        pairs = zip(units, self._random(_STARTS), strict=True)
        starts = [np.hstack([own[:, some], new]) for own, new in pairs]
        values, found = _fit.ascended(rest / length, starts, _SWEEPS, problem.budget)
        self._propose(rest / length, float(values.max()))

        best = np.argsort(-values)[: np.count_nonzero(values > 0)]
        overlaps = np.prod([np.abs(adjoint(f[:, best]) @ f[:, best]) for f in found], axis=0)
        best = best[~np.tril(overlaps > _SAME_OVERLAP, -1).any(axis=1)][: max(len(weights) // 2, 1)]
        kept = np.argsort(-weights)[: int(_MOST_TERMS_FACTOR * self._full_terms) - len(best)]
        kept = kept[weights[kept] > _DROPPED_SHARE * length / len(weights)]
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
