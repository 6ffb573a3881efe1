"""The numbers behind a landscape: ‖T(x)‖₂, the search's cells, and the result's vectors."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from tensornorms._core.arrays import Array
from tensornorms._proof import tree
from tensornorms._proof.records import Tree
from tensornorms._proof.sphere import Sphere
from tensornorms._proof.support import restricted
from tensornorms._result.result import Result

# The cells of a search are drawn only up to this many. More would merge into a solid patch.
_MOST_DRAWN_CELLS = 200_000
# All the heights of one landscape should take about this many multiplications, or one second.
_LANDSCAPE_MULTIPLICATIONS = 4e9
# One height of slices with m rows is counted as (m + 30)³ multiplications. The added rows stand for
# the overhead of a call.
_OVERHEAD_ROWS = 30
# The Gram matrices of one batch of directions have about this many entries in all.
_BATCH_ENTRIES = 2**20


@dataclass(frozen=True)
class Terrain:
    """T(x) = Σ xᵢ · slices[i], where x is in the coordinates of the proof.

    T is the tensor or, for the nuclear norm, the dual. `vectors` has the x of each term as a row.
    """

    slices: Array
    vectors: Array
    search: Tree | None

    @classmethod
    def of(cls, tensor: Array, result: Result) -> "Terrain | None":
        """The terrain, if the tensor is real, of order three, and has a mode of size 2 or 3."""
        if result.field != "real" or tensor.ndim != 3:
            return None
        result = restricted(result)
        proof = result.proof
        search = proof.method if isinstance(proof.method, Tree) else None
        mode = proof.order[0] if search else int(np.argmin(tensor.shape))
        basis = np.eye(tensor.shape[mode])
        if search and proof.compression is not None:
            basis = proof.compression.bases[0] / np.abs(proof.compression.bases[0]).max()
            basis = basis / np.linalg.norm(basis, axis=0)
        if basis.shape[1] not in (2, 3):
            return None
        slices = np.tensordot(basis, tensor if result.dual is None else result.dual, (0, mode))
        if slices.shape[1] > slices.shape[2]:
            slices = slices.swapaxes(1, 2)
        return cls(slices, result.factors[mode].T @ basis, search)

    @property
    def affordable(self) -> float:
        """How many heights take about a second."""
        return _LANDSCAPE_MULTIPLICATIONS / (len(self.slices[0]) + _OVERHEAD_ROWS) ** 3

    def heights(self, points: Array) -> Array:
        """‖T(x)‖₂ in the direction x of each row, from the Gram matrix T(x)T(x)ᵀ."""
        scale = np.abs(self.slices).max() or 1.0
        slices = self.slices / scale
        blocks = slices[:, None] @ slices.swapaxes(1, 2)
        units = points / np.linalg.norm(points, axis=1, keepdims=True)
        step = max(1, _BATCH_ENTRIES // blocks[0, 0].size)
        # On a busy machine, LAPACK's threads wait for each other far longer than they work.
        with threadpool_limits(1, user_api="blas"):
            squares = [
                np.linalg.eigvalsh(np.tensordot(x[:, :, None] * x[:, None], blocks))[:, -1]
                for x in np.split(units, range(step, len(units), step))
            ]
        return np.asarray(scale * np.sqrt(np.concatenate(squares).clip(0)))

    def boxes(self) -> tuple[Array, Array] | None:
        """The leaves' centres and half-widths on the faces xᵢ = 1 of the cube, if few enough."""
        if self.search is None or self.search.cells > _MOST_DRAWN_CELLS:
            return None
        sphere = Sphere(len(self.slices), parts=1)
        tips = tree.tips(self.search.symbols, self.search.cells, [sphere])
        cells = np.concatenate([batch.cells[0] for batch in tips])
        centres = cells[:, 2:].copy()
        centres[np.arange(len(cells)), cells[:, 0].astype(int)] = 1
        return centres, sphere.half_widths(cells)


def on_cube(vectors: Array) -> Array:
    """Each row that is not zero, scaled so that its largest entry is one."""
    vectors = vectors[vectors.any(axis=1)]
    largest = np.take_along_axis(vectors, np.abs(vectors).argmax(axis=1)[:, None], axis=1)
    return np.asarray(vectors / largest)
