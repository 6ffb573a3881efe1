"""Holding observed entries out, to judge a fit on entries that it has not seen."""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._completion.estimate import squared
from tensornorms._core.arrays import Array
from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._proof.multilinear import compose

HELD_OUT_SHARE = 0.1  # One fold holds out this share of the observed entries.
# Fewer held-out entries (or whole fibres) than this give a noisy error, so folds are added until
# they hold out so many, up to this number of folds.
_ENOUGH_HELD_OUT, _MOST_FOLDS = 1000, 5
# A further fold is made only while the folds' copies of the tensor have at most so many entries.
_MOST_FOLD_ENTRIES = 200_000


class Fold:
    """`mask` has the entries to fit, with their `data`. The other observed ones are held out."""

    def __init__(self, data: Array, mask: Array, held_out: Array) -> None:
        self.mask = mask.copy()
        self.mask.flat[held_out] = False
        self.data = data * self.mask
        self.places, self.values = held_out, data.flat[held_out]


def folds_of(data: Array, mask: Array, rng: np.random.Generator) -> list[Fold]:
    """Folds that hold out different entries; none if a single entry is observed."""
    places = rng.permutation(_groups(mask))
    if len(places) < 2:
        return []
    size = math.ceil(HELD_OUT_SHARE * len(places))
    count = min(math.ceil(_ENOUGH_HELD_OUT / size), _MOST_FOLDS, len(places) // size)
    count = max(min(count, _MOST_FOLD_ENTRIES // mask.size), 1)
    return [Fold(data, mask, places[k * size : (k + 1) * size].ravel()) for k in range(count)]


def _groups(mask: Array) -> Array:
    """The flat indices of the observed entries, with a row for those that go missing together.

    Where a pixel's channels are all missing, one would be too easy to predict from the others.
    """
    whole = [k for k in range(mask.ndim) if (mask == mask.take([0], k)).all()]
    whole = whole if mask.ndim - len(whole) > 1 else []
    order = [*(k for k in range(mask.ndim) if k not in whole), *whole]
    places = np.arange(mask.size).reshape(mask.shape).transpose(order)[mask.transpose(order)]
    groups = places.reshape(-1, math.prod(mask.shape[k] for k in whole))
    return groups if len(groups) > 1 else places[:, None]


def held_out_error(folds: Sequence[Fold], fits: Sequence[Atoms]) -> float:
    """The norm of the errors on the held-out entries, over that of their values unless it is 0."""
    pairs = zip(folds, fits, strict=True)
    errors = sum(squared(compose(*atoms).flat[fold.places] - fold.values) for fold, atoms in pairs)
    return math.sqrt(errors / (sum(squared(fold.values) for fold in folds) or 1.0))
