"""The maximisers that tie for the best value, as conjugates and symmetries give."""

import numpy as np

from tensornorms._core.arrays import Array, gaussian
from tensornorms._engines.ascent.maxima import POLISH_SWEEPS, SURVEY_SWEEPS, Maxima

_NEAR = 1e-3  # A short ascent that ends within this share of the best value is taken to its end.
_TIED = 1e-5  # Single precision cannot tell a maximum within this share from the best.
_MOST_POINTS = 512  # That are remembered. A continuum of maximisers would give new ones for ever.


class Ties:
    """Follows the best of the `maxima`, which it tells of any higher point that it finds."""

    def __init__(self, maxima: Maxima, rng: np.random.Generator) -> None:
        self._maxima, self._climber, self._rng = maxima, maxima.climber, rng
        self._points, self._values = maxima.points[:0], maxima.values[:0]

    def points(self) -> list[list[Array]]:
        """The vectors of each maximiser that is known."""
        maxima = self._maxima
        self._take(maxima.points, maxima.values)
        others = self._points[self._values > maxima.best * (1 - _TIED)]
        points = np.vstack([maxima.points[:1], others])
        return [self._climber.vectors(point) for point in points[self._climber.distinct(points)]]

    def climb_from(self, points: Array) -> None:
        """Ascend from each row."""
        self._take(points, self._climber.climb(points, 2 * SURVEY_SWEEPS, 1e-6))

    def survey(self, count: int) -> None:
        """Ascend from so many random starts."""
        self.climb_from(gaussian(self._rng, (count, self._points.shape[1]), self._points))

    def _take(self, points: Array, values: Array) -> None:
        """Finish the ascents that have come near the best value, and to no point that is known."""
        maxima, order = self._maxima, np.argsort(-values)
        known = np.vstack([maxima.points[:1], self._points])
        points = np.vstack([known, points[order[values[order] > maxima.best * (1 - _NEAR)]]])
        distinct = self._climber.distinct(points)
        new = points[distinct[distinct >= len(known)]]
        if not len(new):
            return
        reached = self._climber.climb(new, POLISH_SWEEPS, 1e-16)
        self._points = np.vstack([self._points, new])[-_MOST_POINTS:]
        self._values = np.append(self._values, reached)[-_MOST_POINTS:]
        if reached.max() > maxima.best * (1 + 1e-12):
            maxima.ascend(new[[reached.argmax()]], polish=True)
