"""A program on the leading singular vectors alone, for a core with more rows than one can hold.

Each mode is turned so that the maximiser comes first, and the other singular vectors follow in
falling order. `_proof.corner` then replaces the core by a small tensor on the leading indices. What
lies outside that corner is charged to every point but the maximiser, so it must be light.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array, single
from tensornorms._engines.pinned.program import Point, Program
from tensornorms._engines.pinned.whole import Whole
from tensornorms._prepare.offers import Proved
from tensornorms._prepare.reduction import Reduction
from tensornorms._proof import corner, rounding
from tensornorms._proof.multilinear import adjoint, contract
from tensornorms._proof.records import Corner

_JUDGED_COLUMNS = 32  # The weight outside a corner is judged on so many of the last mode's indices.
_SIZE_RATIO = 1.25  # The sizes that are compared for one mode of the corner grow by this factor.
_LAST_MODES_TRIED = 4  # Only so many of the largest modes are tried as the last.
# This much is kept back on the diagonal of the form, whose entries are of order one, to allow for
# rounding. The first row, that of the maximiser, has a smaller margin of its own.
_DIAGONAL_MARGIN = 1e-5


class Choice(NamedTuple):
    """The core's `modes` in a new order, and the `sizes` of a corner in all but the last of them.

    The rows outside it have a squared spectral norm of up to about `outside`, over the maximum's.
    """

    outside: float
    modes: tuple[int, ...]
    sizes: tuple[int, ...]


class Turned:
    """The core in bases that begin with the vectors of `point`, where it has this `value`."""

    def __init__(self, reduction: Reduction, point: Point, value: float) -> None:
        self.value = value
        self._matrices = [_basis(reduction.gram(mode), x) for mode, x in enumerate(point)]
        self.reduction = reduction.turned(self._matrices)
        modes = range(len(point))
        self._choices = [
            choice for last in modes[-_LAST_MODES_TRIED:] for choice in self._grown(last)
        ]

    def best(self, rows: int) -> Choice | None:
        """The corner of up to so many rows that leaves least outside it."""
        return min((c for c in self._choices if math.prod(c.sizes) <= rows), default=None)

    def unturned(self, choice: Choice, point: Point) -> Point:
        """The point of the original core that has these vectors in the corner."""
        core = self.reduction.core.transpose(choice.modes)
        vectors = [*point[:-1], contract(core[tuple(map(slice, choice.sizes))], point[:-1]).conj()]
        pairs = sorted(zip(choice.modes, vectors, strict=True), key=lambda pair: pair[0])
        return [vector @ self._matrices[mode][: len(vector)] for mode, vector in pairs]

    def _grown(self, last: int) -> Iterator[Choice]:
        """Ever larger corners. The mode that grows is the one that gains most for its rows."""
        core = self.reduction.core
        others = [mode for mode in range(core.ndim) if mode != last]
        columns = single(np.moveaxis(core, last, -1)[..., :_JUDGED_COLUMNS] / self.value)
        tails = [_tails(np.moveaxis(columns, axis, 0)) for axis in range(len(others))]
        sizes = [2] * len(others)
        while True:
            outside = sum(tail[size] for tail, size in zip(tails, sizes, strict=True))
            yield Choice(outside, (*others, last), tuple(sizes))
            gains = [
                ((tail[size] - tail[larger]) / math.log(larger / size), axis)
                for axis, (tail, size) in enumerate(zip(tails, sizes, strict=True))
                for larger in tail
                if larger > size
            ]
            if not gains:
                return
            axis = max(gains)[1]
            sizes[axis] = min(larger for larger in tails[axis] if larger > sizes[axis])


def _basis(gram: Array, vector: Array) -> Array:
    """A unitary matrix whose rows are `vector`, then the mode's singular vectors across it."""
    reflection = np.linalg.qr(vector.conj()[:, None], mode="complete")[0]
    across = reflection[:, 1:]
    across = across @ np.linalg.eigh(adjoint(across) @ gram @ across)[1][:, ::-1]
    return np.vstack([vector, adjoint(across)])


def _tails(slices: Array) -> dict[int, float]:
    """For some sizes r: the squared norm of the slices from r on, with the last mode as columns."""
    sizes = [2]
    while sizes[-1] < len(slices):
        sizes.append(min(math.ceil(sizes[-1] * _SIZE_RATIO), len(slices)))
    gram, tails = np.zeros((slices.shape[-1],) * 2, slices.dtype), {len(slices): 0.0}
    for start, stop in zip(sizes[-2::-1], sizes[:0:-1], strict=True):
        rows = slices[start:stop].reshape(-1, slices.shape[-1])
        gram += adjoint(rows) @ rows
        tails[start] = float(np.linalg.eigvalsh(gram)[-1])
    return tails


def small_tensor(core: Array, sizes: Sequence[int], bound: float) -> Array | None:
    """The least tensor that can stand in for this corner at this `bound`; None if there is none.

    Its Gram matrix is what the form lacks on the corner, once the other variables are eliminated.
    """
    matrix, rows = core.reshape(-1, core.shape[-1]) / bound, math.prod(sizes)
    is_complex = core.dtype.kind == "c"
    hermitian, bilinear = corner.form_of(matrix, core.shape[:-1], sizes)
    spare = np.full(len(hermitian), _DIAGONAL_MARGIN)
    spare[0] = 2 * rounding.HEADROOM * rounding.corner_margins(matrix, np.eye(1, rows))[0]
    form = corner.matrix_of(hermitian - np.diag(spare), bilinear, is_complex)
    is_inside = np.arange(len(form)) % len(hermitian) < rows
    try:
        root = np.linalg.cholesky(form[np.ix_(~is_inside, ~is_inside)])
        coupling = np.linalg.solve(root, form[np.ix_(~is_inside, is_inside)])
        lack = adjoint(coupling) @ coupling - form[np.ix_(is_inside, is_inside)]
        gram = lack[:rows, :rows]
        if is_complex:  # Re vᵀBv is at most vᴴ|B|v. In the first row, B holds only the gradient.
            vectors, values, _ = np.linalg.svd(lack[1:rows, rows + 1 :])
            gram[1:, 1:] += (vectors * values) @ adjoint(vectors)
        gram[np.arange(1, rows), np.arange(1, rows)] += _DIAGONAL_MARGIN
        return np.linalg.cholesky(gram.conj()).reshape(*sizes, rows)
    except np.linalg.LinAlgError:
        return None


class Cornered(Program):
    """The `inner` program, for the `small` tensor of this `choice`. Its pin is the first index."""

    def __init__(self, turned: Turned, choice: Choice, small: Array, inner: Whole) -> None:
        self._turned, self._choice, self._small, self._inner = turned, choice, small, inner
        self.descent, self.value = inner.descent, turned.value
        inner.pin(inner.value, [[np.eye(1, n, dtype=small.dtype)[0] for n in small.shape]])

    def bound(self, shifts: Array) -> float:
        return self.value * self._inner.bound(shifts) / self._inner.value

    def proof(self, factors: list[Array], shifts: Array) -> Proved:
        reduction = self._turned.reduction.permuted(self._choice.modes)
        proof = Corner(self.value, self._small, self._inner.squares(factors, shifts))
        return reduction.proved(
            proof,
            corner.corner_bound(reduction.core, proof, rounding.HEADROOM, self.descent.workers),
        )

    def starts(self, count: int, rng: np.random.Generator) -> list[Point]:
        return [self._turned.unturned(self._choice, p) for p in self._inner.starts(count, rng)]
