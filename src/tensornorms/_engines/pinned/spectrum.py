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
from tensornorms._engines.lapack import eigenrows
from tensornorms._proof.multilinear import adjoint

# A matrix with fewer rows is always decomposed in full, which is quicker.
_LEAST_FILTERED_ROWS = 200
# The filter's polynomial has at most this degree. Each takes one matrix product.
_FILTER_DEGREE = 4
# The degree is lowered so that no eigenvector is magnified by more than this factor, which would
# swamp the others in single precision.
_MOST_MAGNIFICATION = 100
_LANCZOS_STEPS = 10  # So many steps of Lanczos give a rough view of the whole spectrum.
# A refinement is repeated if more than this share of its vectors were random.
_MOST_RANDOM_SHARE = 0.25
# A matrix product in single precision does so many operations in a unit of work.
_FLOPS_PER_WORK = 80

# The descent leaves many eigenvalues just above the level, and one that is not followed can sink
# below it unseen. So the next four constants make the filter follow more than are below the level.
_GUARD_BAND_SHARE = 0.1  # It follows the eigenvalues up to level + 0.1 × the mean eigenvalue.
_LEAST_FOLLOWED_RATIO = 1.2  # It follows at least this multiple of the number below the level.
_EXTRA_VECTORS = 16  # It follows so many more than the larger of those two numbers.
# It follows at least this share of the number that it followed in the last step.
_KEPT_VECTORS_SHARE = 0.9


def spectrum_work(order: int, is_complex: bool) -> float:
    """About the work of one update. A quarter of the eigenvectors are usually followed."""
    whole = _decomposition_work(order, is_complex)
    return (
        whole
        if order < _LEAST_FILTERED_ROWS
        else min(whole, _filter_work(order, order // 4, is_complex))
    )


def _decomposition_work(order: int, is_complex: bool) -> float:
    """The modelled work of a full eigendecomposition in single precision."""
    return 3e4 + order**2 * (130 + 0.35 * order if is_complex else 55 + 0.06 * order)


def _filter_work(order: int, count: int, is_complex: bool) -> float:
    """The modelled work of filtering `count` vectors, and of their Rayleigh–Ritz projection."""
    products = (
        (4 if is_complex else 1) * (2 * (_FILTER_DEGREE + 1) * order + 6 * count) * order * count
    )
    return 5e5 + products / _FLOPS_PER_WORK + 1.5 * _decomposition_work(count, is_complex)


class LowSpectrum:
    """The least `values`, rising, and `rows` r with rA ≈ λr. `work` is that of the last update."""

    def __init__(self, rng: np.random.Generator, workers: Workers) -> None:
        self._rng, self._workers = rng, workers
        self.values: Array = np.empty(0, np.float32)
        self.rows: Array = np.empty((0, 0), np.float32)
        self.work, self._count = 0.0, 3 * _EXTRA_VECTORS

    def update(self, matrix: Array, level: float) -> None:
        """Find the eigenvalues below `level`, and a few more. The matrix may be overwritten."""
        order, is_complex = len(matrix), matrix.dtype.kind == "c"
        self.work, whole = 0.0, _decomposition_work(order, is_complex)
        sharing = min(self._workers.parts, 2)  # A full decomposition has no use for threads.
        with suppress(np.linalg.LinAlgError):  # The filtered vectors may be dependent.
            if order >= _LEAST_FILTERED_ROWS and self._is_followed(matrix, level, whole * sharing):
                return
        self.values, self.rows = eigenrows(matrix)
        self.work += whole

    def _is_followed(self, matrix: Array, level: float, most_work: float) -> bool:
        """Refine the eigenvectors, unless so many are needed that this takes too much work."""
        order, is_complex = len(matrix), matrix.dtype.kind == "c"
        nodes, weights, highest = _lanczos(matrix, self._rng)
        below, near = np.searchsorted(
            self.values, [level, level + _GUARD_BAND_SHARE * float(weights @ nodes)]
        )
        # A long step can lower more eigenvalues than are followed. Only Lanczos sees that.
        if (sketched := order * weights[nodes < level].sum()) > len(self.values):
            below = sketched
        wanted = max(near, _LEAST_FOLLOWED_RATIO * below)
        self._count = int(max(wanted + _EXTRA_VECTORS, _KEPT_VECTORS_SHARE * self._count))
        while self._count < order / 2:
            is_new = len(self.values) < (1 - _MOST_RANDOM_SHARE) * self._count
            if (1 + is_new) * (work := _filter_work(order, self._count, is_complex)) > most_work:
                break
            for _ in range(1 + is_new):
                self._refine(matrix, level, min([nodes[0], *self.values[:1]]), highest)
                self.work += work
            if self.values[-_EXTRA_VECTORS // 2] > level:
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
        degree = min(max(int(math.acosh(_MOST_MAGNIFICATION) / growth), 1), _FILTER_DEGREE)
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
