"""The best local maxima of |T(x₁, …, x_d)| that are known so far."""

from collections.abc import Callable, Sequence

import numpy as np

from tensornorms._core.arrays import Array, gaussian
from tensornorms._engines.ascent.climber import Climber
from tensornorms._loop.budget import Budget

SURVEY_SWEEPS = 30
POLISH_SWEEPS = 2000
_SAME_VALUE = 1e-4  # Short ascents to one maximum differ by about this much.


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
        accuracy: float = 1e-16,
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
        """Whether several points tie for the best: a sign that a search will be flat."""
        return int(np.count_nonzero(self.values > 0.999 * self.best)) > 2

    def survey(self, work: float, least: int = 0) -> None:
        """Ascend from as many random starts as `work` pays for."""
        count = min(max(int(work / self.start_work), least), 512)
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
        values = self.climber.climb(points, SURVEY_SWEEPS, max(1e-6, self._accuracy))
        top, before = int(values.argmax()), self.best
        if polish or values[top] > before:
            values[top] = self.climber.climb(points[top : top + 1], POLISH_SWEEPS, self._accuracy)[
                0
            ]
        if values[top] > before * (1 + _SAME_VALUE):
            self.starts = self.hits = 0
        if not polish:  # A chosen start says nothing of the chance to miss a maximum.
            self.starts += len(values)
            self.hits += int((values > max(before, values[top]) * (1 - _SAME_VALUE)).sum())
        values, points = np.append(self.values, values), np.concatenate([self.points, points])
        order = np.argsort(-values, kind="stable")[: 8 * self._kept]
        order = order[self.climber.distinct(points[order])[: self._kept]]
        self.values, self.points = values[order], points[order]
        if self.best > before:
            self._on_best(self.vectors())
