"""The low end of the spectrum of a Hermitian matrix that changes a little at each step.

If few eigenvalues are low, the last step's eigenvectors are refined by a Chebyshev filter and a
Rayleigh–Ritz projection. That takes only matrix products, which threads can share. Otherwise the
matrix is decomposed in full.
"""

import math
from contextlib import suppress

import numpy as np

from tensornorms._core.arrays import Array, gaussian, single
from tensornorms._core.workers import Workers
from tensornorms._engines.pinned.lapack import eigenrows
from tensornorms._proof.multilinear import adjoint

_FILTER_FROM = 200  # The least order of a matrix for which the filter is ever quicker.
_DEGREE = 4  # Of the filter's polynomial. Each degree takes one product with the matrix.
_MOST_GAIN = 100  # The factor by which the filter may magnify an eigenvector, in single precision.
_LANCZOS_STEPS = 10  # For a rough view of the whole spectrum.
_MOST_NEW = 0.25  # A refinement is repeated if more than this share of its vectors were random.
_FLOPS = 80  # Operations of a matrix product in single precision, for each unit of work.

# The descent leaves a pile of eigenvalues just above the level, and any that is not followed can
# sink unseen. So the eigenvectors followed are those up to this share of the mean eigenvalue above
# the level, but at least this multiple of those below it, and this share of the last step's; and
# then so many more.
_GUARD, _LEAST_RATIO, _KEPT, _SPARE_VECTORS = 0.1, 1.2, 0.9, 16


def spectrum_work(order: int, is_complex: bool) -> float:
    """About the work of one update. A quarter of the eigenvectors are usually followed."""
    whole = _decomposition_work(order, is_complex)
    return (
        whole if order < _FILTER_FROM else min(whole, _filter_work(order, order // 4, is_complex))
    )


def _decomposition_work(order: int, is_complex: bool) -> float:
    return 3e4 + order**2 * (130 + 0.35 * order if is_complex else 55 + 0.06 * order)


def _filter_work(order: int, count: int, is_complex: bool) -> float:
    products = (4 if is_complex else 1) * (2 * (_DEGREE + 1) * order + 6 * count) * order * count
    return 5e5 + products / _FLOPS + 1.5 * _decomposition_work(count, is_complex)


class LowSpectrum:
    """The least `values`, rising, and `rows` r with rA ≈ λr. `work` is that of the last update."""

    def __init__(self, rng: np.random.Generator, workers: Workers) -> None:
        self._rng, self._workers = rng, workers
        self.values: Array = np.empty(0, np.float32)
        self.rows: Array = np.empty((0, 0), np.float32)
        self.work, self._count = 0.0, 3 * _SPARE_VECTORS

    def update(self, matrix: Array, level: float) -> None:
        """Find the eigenvalues below `level`, and a few more. The matrix may be overwritten."""
        order, is_complex = len(matrix), matrix.dtype.kind == "c"
        self.work, whole = 0.0, _decomposition_work(order, is_complex)
        sharing = min(self._workers.parts, 2)  # A full decomposition has no use for threads.
        with suppress(np.linalg.LinAlgError):  # The filtered vectors may be dependent.
            if order >= _FILTER_FROM and self._is_followed(matrix, level, whole * sharing):
                return
        self.values, self.rows = eigenrows(matrix)
        self.work += whole

    def _is_followed(self, matrix: Array, level: float, most_work: float) -> bool:
        """Refine the eigenvectors, unless so many are needed that this takes too much work."""
        order, is_complex = len(matrix), matrix.dtype.kind == "c"
        nodes, weights, highest = _lanczos(matrix, self._rng)
        below, near = np.searchsorted(self.values, [level, level + _GUARD * float(weights @ nodes)])
        # A long step can lower more eigenvalues than are followed. Only Lanczos sees that.
        if (sketched := order * weights[nodes < level].sum()) > len(self.values):
            below = sketched
        wanted = max(near, _LEAST_RATIO * below)
        self._count = int(max(wanted + _SPARE_VECTORS, _KEPT * self._count))
        while self._count < order / 2:
            is_new = len(self.values) < (1 - _MOST_NEW) * self._count
            if (1 + is_new) * (work := _filter_work(order, self._count, is_complex)) > most_work:
                break
            for _ in range(1 + is_new):
                self._refine(matrix, level, min([nodes[0], *self.values[:1]]), highest)
                self.work += work
            if self.values[-_SPARE_VECTORS // 2] > level:
                return True
            self._count += self._count // 2
        return False

    def _refine(self, matrix: Array, level: float, lowest: float, highest: float) -> None:
        order, count, workers = len(matrix), self._count, self._workers
        basis, known = np.empty((count, order), matrix.dtype), min(count, len(self.values))
        basis[known:] = gaussian(self._rng, (count - known, order), matrix) / math.sqrt(order)
        if known:
            basis[:known] = self.rows[:known]
        # The filter damps the eigenvalues from `edge` to `highest`, and magnifies those below.
        edge = min(max(self.values[known - 1], level) if known else math.inf, highest / 2)
        centre, radius = float(highest + edge) / 2, float(highest - edge) / 2
        growth = math.acosh(max((centre - lowest) / radius, 1.001))
        degree = min(max(int(math.acosh(_MOST_GAIN) / growth), 1), _DEGREE)
        images = np.empty_like(basis)

        def filtered(some: slice) -> None:
            before, now = np.zeros(1, matrix.dtype), basis[some]
            for power in range(degree):
                after = now @ matrix
                after -= centre * now
                after *= (2 if power else 1) / radius
                after -= before
                before, now = now, after
            basis[some] = now / np.sqrt(np.vecdot(now, now).real)[:, None]
            np.matmul(basis[some], matrix, images[some])

        workers.split(filtered, count)
        columns = adjoint(basis)
        self.values, mix = eigenrows(*workers.map(lambda rows: rows @ columns, [images, basis]))
        workers.split(lambda some: np.matmul(mix[some], basis, images[some]), count)
        self.rows = images


def _lanczos(matrix: Array, rng: np.random.Generator) -> tuple[Array, Array, float]:
    """Nodes and weights that sketch the eigenvalues' distribution, and a number above them all."""
    vector = single(gaussian(rng, (len(matrix),), matrix))
    basis, images = np.zeros((2, _LANCZOS_STEPS, len(matrix)), matrix.dtype)
    for step in range(_LANCZOS_STEPS):
        for _ in range(2):  # Once does not make it orthogonal in single precision.
            vector = vector - (basis @ vector.conj()).conj() @ basis
        basis[step] = vector / (np.linalg.norm(vector) + 1e-30)
        vector = images[step] = np.dot(basis[step], matrix)
    nodes, mix = eigenrows(images @ adjoint(basis))
    doubt = np.linalg.norm(mix[-1] @ images - nodes[-1] * (mix[-1] @ basis))
    return nodes, np.abs(mix[:, 0]) ** 2, float(nodes[-1] + doubt)
