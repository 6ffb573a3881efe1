"""What the three pinned programs have in common."""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array, gaussian
from tensornorms._engines.ascent.starts import leading_vectors
from tensornorms._engines.pinned.descent import Descent
from tensornorms._prepare.offers import Proved
from tensornorms._proof.monomials import Degrees
from tensornorms._proof.multilinear import mode_gram

Point = Sequence[Array]  # A unit vector for each mode of the core.

# The span of the pins leaves out singular values below this, which is far above the error of a
# computed maximiser.
_PIN_RANK_TOLERANCE = 1e-5


class Program(ABC):
    """Blocks that prove a bound on the core's spectral norm, once they are positive semidefinite.

    Adding multiples of I makes any blocks so. With none added, the bound is the pinned `value`.
    """

    descent: Descent
    value: float

    @abstractmethod
    def bound(self, shifts: Array) -> float:
        """About the bound that the blocks prove, with these multiples of I added."""

    @abstractmethod
    def proof(self, factors: list[Array], shifts: Array) -> Proved:
        """The checked bound from the Cholesky factors of the blocks, with those multiples added."""

    @abstractmethod
    def starts(self, count: int, rng: np.random.Generator) -> list[Point]:
        """Points near the low eigenvectors. If the pins are at no global maximum, one is near."""


class Pinnable(Program):
    """A program whose pins can change as it goes."""

    _pinned = 0  # The number of pins in all the blocks.

    def pin(self, value: float, points: Sequence[Point]) -> None:
        """Aim at this value of the maximisers `points`, from the blocks as they are."""
        pins = self._pins(points)
        count, is_higher = sum(own.shape[1] for own in pins), value != self.value
        if is_higher:
            self.value = value
            self.descent.restart(self._start())
        if is_higher or count != self._pinned:
            self._pinned = count
            self.descent.pin(pins)

    @abstractmethod
    def _pins(self, points: Sequence[Point]) -> list[Array]:
        """For each block, orthonormal columns that it must take to zero at these maximisers."""

    @abstractmethod
    def _start(self) -> Array:
        """Blocks that meet the constraints for the present `value`."""


def span_of(vectors: Sequence[Array], order: int, like: Array) -> Array:
    """Orthonormal columns of the type of `like` that span the vectors, or both their parts."""
    columns = np.reshape(vectors, (len(vectors), order)).T
    if like.dtype.kind != "c":
        columns = np.hstack([columns.real, columns.imag])
    basis, values, _ = np.linalg.svd(columns, full_matrices=False)
    return np.array(basis[:, values > _PIN_RANK_TOLERANCE], like.dtype)


def low_mixtures(descent: Descent, count: int, rng: np.random.Generator, like: Array) -> Array:
    """Random combinations of the first block's lowest eigenvectors, conjugated, as rows."""
    spectrum = descent.spectra[0]
    rows = spectrum.rows[:count]
    depths = (descent.level - spectrum.values[: len(rows)]).clip(1e-9)
    mixtures = (gaussian(rng, (count, len(rows)), like) * depths) @ rows
    mixtures[: count // 2] = rows[np.arange(count // 2) % len(rows)]
    return np.asarray(mixtures)


def nearest_product(tensor: Array) -> list[Array]:
    """Unit vectors whose outer product is near a multiple of the tensor."""
    vectors = leading_vectors(tensor, mode_gram(tensor, tensor.ndim - 1))
    return [vector.conj() for vector in vectors]


def spread_cuts(modes: int, count: int) -> list[Degrees]:
    """Up to `count` ways to conjugate some of the modes, each as unlike the others as can be.

    Each pair of modes must be parted by some way, so those that part more new pairs go first. A way
    and its mirror image give the same squares, so the first mode is never conjugated.
    """
    ways = np.array([(0, *bits) for bits in itertools.product((0, 1), repeat=modes - 1)])
    parts = (ways[:, :, None] != ways[:, None]).reshape(len(ways), -1)
    chosen, crowding = [0], np.zeros(len(ways))
    while len(chosen) < min(count, len(ways)):
        distances = (ways != ways[chosen[-1]]).sum(axis=1)
        crowding += 0.5 ** np.minimum(distances, modes - distances)
        crowding[chosen[-1]] = np.inf
        new_pairs = parts[:, ~parts[chosen].any(axis=0)].sum(axis=1)
        chosen.append(int(np.lexsort((crowding, -new_pairs))[0]))
    return [tuple(way) for way in ways[chosen].tolist()]
