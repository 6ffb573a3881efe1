"""What a search will cost, judged by the searches before it. No bound rests on this.

A search proves a bound that exceeds the largest known maximum by the relative `slack`. It visits
*cells*, which are boxes on the unit spheres of the small modes, and a *cap* spares it the many
small cells round a maximum. Its work is modelled as scale · curve(slack)^exponent. There is one
curve for a tensor with a few isolated maxima, and one for a dual tensor, which is near its maximum
everywhere.
"""

import math
from collections.abc import Callable

from tensornorms._core.arrays import Array
from tensornorms._engines.search.levels import cell_work
from tensornorms._proof.cells import spheres_of

# The two curves were fitted to standard normal tensors, and to their duals.
# Without caps, a search at a slack of 1e-8 visits about 30 × 3.4^dimension × 3^(spheres - 1) cells.
_BASE_CELLS, _DIMENSION_FACTOR, _SPHERE_FACTOR = 30, 3.4, 3
_PEAK_SLACK = 0.03  # Below this slack, only the number of cells round the maxima still grows.
# Let r be the order of the matrices over 1.5 × the spheres' dimension, or 1 if that is more. Above
# this slack times √r, most of a sphere is discarded in a few large cells.
_BULK_SLACK = 0.1
_CAP_EDGE_SLACK = 5e-5  # With caps, a search costs as if its slack were larger by this much.
# With several spheres, the number of cells is multiplied by r^(0.4 × dimension).
_SIZE_RATIO_POWER = 0.4
_LEAST_EXPONENT, _MOST_EXPONENT = 0.6, 4.0  # The exponent is kept in this range.
# The exponent is fitted anew only if the curve's logarithm differs by more than this between the
# last two searches.
_LEAST_LOG_RISE = 0.2
_SLACK_BISECTIONS = 12  # `slack_for` bisects the logarithm of the slack so many times.


class CostModel:
    """work = scale · curve(slack)^exponent, through the last two observations."""

    def __init__(self, curve: Callable[[float], float], scale: float) -> None:
        self._curve, self._exponent = curve, 1.0
        self._anchor = 1.0, scale  # A value of the curve, and the work there.
        self._is_guess = True
        self._seen: list[tuple[float, float]] = []  # The slack and the work of each search.
        self.offset = 0.0

    @classmethod
    def for_isolated_maxima(cls, core: Array, symmetric: bool) -> "CostModel":
        """Each sphere's cells grow like log(1/slack), until a cap takes over."""
        dimension, spheres = dimensions_of(core, symmetric)
        power = max(0.7, 0.45 * spheres)
        # The larger the matrices, the less their norm varies over the spheres.
        size_ratio = max(min(core.shape[-2:]) / (1.5 * dimension), 1.0)
        bulk = _BULK_SLACK * math.sqrt(size_ratio)

        def curve(slack: float) -> float:
            peaks = math.log1p(_PEAK_SLACK / slack) ** power
            return float(peaks * (1 + (slack / bulk) ** 2) ** (-dimension / 8))

        cells = _BASE_CELLS * _DIMENSION_FACTOR**dimension * _SPHERE_FACTOR ** (spheres - 1)
        cells *= size_ratio ** (0.85 if spheres == 1 else _SIZE_RATIO_POWER * dimension)
        model = cls(curve, cells * cell_work(core, symmetric) / curve(1e-8))
        # A cap seldom exists for several real spheres, so none is expected there.
        model.expect_caps(spheres == 1 or core.dtype.kind == "c")
        return model

    @classmethod
    def for_flat_maxima(cls, core: Array, symmetric: bool) -> "CostModel":
        """Where the tensor is near its maximum everywhere, every cell has radius about √slack."""
        dimension, _ = dimensions_of(core, symmetric)

        def curve(slack: float) -> float:
            return float((1 + 0.05 * dimension / slack) ** (0.4 * dimension))

        return cls(curve, 2 * len(core) * cell_work(core, symmetric))

    def expect_caps(self, is_capped: bool) -> None:
        """Say whether caps close the cells next to the maxima."""
        self.offset = _CAP_EDGE_SLACK if is_capped else 0.0

    def work(self, slack: float) -> float:
        """The likely work of a search with this slack."""
        value, work = self._anchor
        return work * math.exp(min(self._exponent * math.log(self._at(slack) / value), 300))

    def observe(self, slack: float, work: float) -> None:
        """Learn from a search that took this much work."""
        (before, earlier), value = self._anchor, self._at(slack)
        if not self._is_guess and abs(rise := math.log(value / before)) > _LEAST_LOG_RISE:
            self._exponent = min(
                max(math.log(work / earlier) / rise, _LEAST_EXPONENT), _MOST_EXPONENT
            )
        self._anchor, self._is_guess = (value, work), False
        self._seen.append((slack, work))

    def suppose(self, slack: float, work: float) -> None:
        """Go by a guess at a search's work, which says nothing of the exponent."""
        self._anchor, self._is_guess = (self._at(slack), work), True

    def slack_for(self, work: float, least: float, most: float) -> float:
        """The least slack in this range that `work` pays for; `most` if none."""
        for _ in range(_SLACK_BISECTIONS):
            middle = math.sqrt(least * most)
            least, most = (middle, most) if self._careful_work(middle) > work else (least, middle)
        return most

    def _careful_work(self, slack: float) -> float:
        """The curve can level off too soon, so this leans halfway to a power law."""
        work = self.work(slack)
        if len(self._seen) < 2 or self._is_guess:
            return work
        (wider, less), (last, more) = self._seen[-2:]
        if not (wider > last > slack and more > less):
            return work
        power = min(math.log(more / less) / math.log(wider / last), _MOST_EXPONENT)
        return max(work, math.sqrt(work * more * (last / slack) ** power))

    def _at(self, slack: float) -> float:
        return self._curve(max(slack, 1e-16) + self.offset)


def dimensions_of(core: Array, symmetric: bool) -> tuple[int, int]:
    """The total real dimension of the spheres that are searched, and their number."""
    spheres = spheres_of(core, symmetric)
    return sum(sphere.dimension for sphere in spheres), len(spheres)
