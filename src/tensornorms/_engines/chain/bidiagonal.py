"""Solving the normal equations of a chain, whose unknowns are coupled only to their neighbours."""

from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.lazy import imported


class Bidiagonal:
    """The block bidiagonal factor R of Σ MⱼᵀMⱼ, where Mⱼ acts on the bonds j and j + 1.

    Bond j has the unknowns from `offsets[j]` on. The first bond is fixed, so it has no equation.
    `parts` holds each Gram matrix MⱼᵀMⱼ. If `are_roots`, it holds each Mⱼ instead, and R comes from
    orthogonal transformations: that is slower, but loses half as many digits.
    """

    def __init__(self, parts: Sequence[Array], offsets: Array, are_roots: bool = False) -> None:
        self._offsets, self._rows = offsets.tolist(), list[tuple[Array, Array]]()
        first = parts[0][:, 1:] if are_roots else parts[0][1:, 1:]
        carried = np.empty((0, 0))  # The triangle that the links so far leave for the next bond.
        for part in (first, *parts[1:]):
            size = len(carried)
            if are_roots:
                padded = np.pad(carried, ((0, 0), (0, part.shape[1] - size)))
                triangle = np.asarray(np.linalg.qr(np.vstack([padded, part]), "r"))
            else:
                part[:size, :size] += carried.T @ carried
                triangle = np.linalg.cholesky(part).T
            if size:
                self._rows.append(
                    (np.array(triangle[:size, :size], order="F"), triangle[:size, size:].copy())
                )
            carried = triangle[size:, size:]
        self._rows.append((np.array(carried, order="F"), np.empty((len(carried), 0))))

    def solved(self, right: Array) -> Array:
        """The u with RᵀRu = `right`, which is zero on the first bond."""
        solve, ends = imported("scipy.linalg.blas").dtrsv, [*self._offsets[1:], self._offsets[-1]]
        steps, u = list(zip(self._rows, ends, ends[1:], ends[2:], strict=False)), right.copy()
        u[0] = 0.0
        for (diagonal, beside), start, middle, end in steps:
            u[start:middle] = solve(diagonal, u[start:middle], trans=1)
            u[middle:end] -= u[start:middle] @ beside
        for (diagonal, beside), start, middle, end in reversed(steps):
            u[start:middle] = solve(diagonal, u[start:middle] - beside @ u[middle:end])
        return u
