"""The best local maxima of |T(x₁, …, x_d)| that are known so far."""

from collections.abc import Callable, Sequence

import numpy as np

from tensornorms._core.arrays import Array, gaussian
from tensornorms._engines.ascent.climber import Climber
from tensornorms._engines.kernels.plan import POLISH_GAIN
from tensornorms._loop.budget import Budget

# A sweep updates each mode's vector once. A short ascent takes at most so many sweeps, and ends
# sooner once a sweep raises the value by less than this share.
SURVEY_SWEEPS, SURVEY_GAIN = 30, 1e-6
POLISH_SWEEPS = 2000  # An ascent that is taken to convergence has at most so many sweeps.
# Values within this share of each other count as one maximum, since short ascents to the same
# maximum differ by about that much.
_SAME_VALUE_SHARE = 1e-4
_NEAR_BEST_SHARE = 0.999  # In `are_many`, a value above this share of the best counts as a tie.
_MOST_SURVEY_STARTS = 512  # One survey has at most so many random starts.
# For each point to be kept, so many of the best points are compared to remove duplicates.
_COMPARED_PER_KEPT = 8


class Maxima:
    """Up to `kept` different `points` and their `values`, the best first.

    `on_best` gets the vectors of each new best point. The best point is polished until a sweep
    gains less than `accuracy`. Of the `starts` since it was found, `hits` have led to it again.
    """

    def __init__(
        self,
        tensor: Array,
        budget: Budget,
        rng: np.random.Generator,
        kept: int = 8,
        accuracy: float = POLISH_GAIN,
        on_best: Callable[[list[Array]], None] = lambda _: None,
    ) -> None:
        self.climber, self._rng = Climber(tensor, budget), rng
        self._kept, self._accuracy, self._on_best = kept, accuracy, on_best
        self.points = np.empty((0, sum(tensor.shape)), tensor.dtype)
        self.values = np.empty(0)
        self.starts = self.hits = 0

    @property
    def best(self) -> float:
        """The largest value known."""
        return float(self.values[0]) if len(self.values) else 0.0

    @property
    def start_work(self) -> float:
        """The work of one random start."""
        return SURVEY_SWEEPS * self.climber.sweep_work

    def vectors(self, index: int = 0) -> list[Array]:
        """The vectors of one of the points."""
        return self.climber.vectors(self.points[index])

    def are_many(self) -> bool:
        """Whether three or more points tie for the best, which suggests a costly search."""
        return int(np.count_nonzero(self.values > _NEAR_BEST_SHARE * self.best)) > 2

    def survey(self, work: float, least: int = 0) -> None:
        """Ascend from as many random starts as `work` pays for."""
        count = min(max(int(work / self.start_work), least), _MOST_SURVEY_STARTS)
        if count:
            self.ascend(gaussian(self._rng, (count, self.points.shape[1]), self.points))

    def start_from(self, vectors: Sequence[Array]) -> None:
        """Ascend all the way from these vectors for the small modes, or for every mode."""
        is_whole = len(vectors) == self.climber.tensor.ndim
        point = np.concatenate(vectors) if is_whole else self.climber.completed(vectors)
        self.ascend(point[None], polish=True)

    def polish(self, count: int) -> None:
        """Ascend all the way from the best `count` points. The very best has had that already."""
        for point in self.points[1:count].copy():
            self.ascend(point[None], polish=True)

    def ascend(self, points: Array, *, polish: bool = False) -> None:
        """Ascend a little from each row of `points`, and all the way from a promising one."""
        values = self.climber.climb(points, SURVEY_SWEEPS, max(SURVEY_GAIN, self._accuracy))
        top, before = int(values.argmax()), self.best
        if polish or values[top] > before:
            row = points[top : top + 1]
            values[top] = self.climber.climb(row, POLISH_SWEEPS, self._accuracy)[0]
        if values[top] > before * (1 + _SAME_VALUE_SHARE):
            self.starts = self.hits = 0
        if not polish:  # A chosen start says nothing of the chance to miss a maximum.
            self.starts += len(values)
            self.hits += int((values > max(before, values[top]) * (1 - _SAME_VALUE_SHARE)).sum())
        values, points = np.append(self.values, values), np.concatenate([self.points, points])
        order = np.argsort(-values, kind="stable")[: _COMPARED_PER_KEPT * self._kept]
        order = order[self.climber.distinct(points[order])[: self._kept]]
        self.values, self.points = values[order], points[order]
        if self.best > before:
            self._on_best(self.vectors())
