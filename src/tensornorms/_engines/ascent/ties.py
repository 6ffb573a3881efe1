"""The maximisers that tie for the best value, as conjugates and symmetries give."""

import numpy as np

from tensornorms._core.arrays import Array, gaussian
from tensornorms._engines.ascent.maxima import POLISH_SWEEPS, SURVEY_GAIN, SURVEY_SWEEPS, Maxima
from tensornorms._engines.kernels.plan import POLISH_GAIN

# A short ascent that ends within this share of the best value is taken to its end.
_PROMISING_SHARE = 1e-3
# A maximum within this share of the best is a tie, as single precision cannot tell them apart.
_TIED_SHARE = 1e-5
_HIGHER_SHARE = 1e-12  # A value that exceeds the best by more than this share is a new best.
# Only the latest so many points are kept, since a continuum of maximisers gives new ones for ever.
_MOST_POINTS = 512


class Ties:
    """The points that tie with the best of the `maxima`. A higher point is passed on to those."""

    def __init__(self, maxima: Maxima, rng: np.random.Generator) -> None:
        self._maxima, self._climber, self._rng = maxima, maxima.climber, rng
        self._points, self._values = maxima.points[:0], maxima.values[:0]

    def points(self) -> list[list[Array]]:
        """The vectors of each maximiser that is known."""
        maxima = self._maxima
        self._take(maxima.points, maxima.values)
        others = self._points[self._values > maxima.best * (1 - _TIED_SHARE)]
        points = np.vstack([maxima.points[:1], others])
        return [self._climber.vectors(point) for point in points[self._climber.distinct(points)]]

    def climb_from(self, points: Array) -> None:
        """Ascend from each row."""
        self._take(points, self._climber.climb(points, 2 * SURVEY_SWEEPS, SURVEY_GAIN))

    def survey(self, count: int) -> None:
        """Ascend from so many random starts."""
        self.climb_from(gaussian(self._rng, (count, self._points.shape[1]), self._points))

    def _take(self, points: Array, values: Array) -> None:
        """Finish the ascents that have come near the best value, and to no point that is known."""
        maxima, order = self._maxima, np.argsort(-values)
        known = np.vstack([maxima.points[:1], self._points])
        points = np.vstack(
            [known, points[order[values[order] > maxima.best * (1 - _PROMISING_SHARE)]]]
        )
        distinct = self._climber.distinct(points)
        new = points[distinct[distinct >= len(known)]]
        if not len(new):
            return
        reached = self._climber.climb(new, POLISH_SWEEPS, POLISH_GAIN)
        self._points = np.vstack([self._points, new])[-_MOST_POINTS:]
        self._values = np.append(self._values, reached)[-_MOST_POINTS:]
        if reached.max() > maxima.best * (1 + _HIGHER_SHARE):
            maxima.ascend(new[[reached.argmax()]], polish=True)
