"""The Lagrangian's objective and gradient, on several threads.

Column r of K is the Kronecker product of the factors' columns r. For a target V and a diagonal M,
the objective is ½ tr Vᴴ(KKᴴ + M)⁻¹V + ½‖K‖², and its gradient in K is K - ZCᴴ, with
Z = (KKᴴ + M)⁻¹V and C = KᴴZ. The products are cut into parts that depend on the size
of the problem alone, so the result is the same on any number of threads.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.workers import Workers
from tensornorms._engines.decomposition.cholesky import Cholesky
from tensornorms._proof.multilinear import adjoint, khatri_rao


@dataclass(frozen=True)
class Ridge:
    """V is `target` and M is `diagonal`, a column. The work is cut into so many `parts`."""

    target: Array
    diagonal: Array
    workers: Workers
    parts: int

    def evaluated(self, factors: Sequence[Array], units: Array) -> tuple[float, list[Array]]:
        """The objective for K times the diagonal `units`, and its gradient in each factor."""
        prefixes = [factors[0] * units]
        for factor in factors[1:-1]:
            prefixes.append(khatri_rao([prefixes[-1], factor]))
        atoms = khatri_rao([prefixes[-1], factors[-1]])
        is_wide = len(units) >= len(atoms)
        multiplier = self._wide(atoms) if is_wide else self._tall(atoms)[0]

        def slopes_of(cut: slice) -> list[Array]:
            slope, slopes = multiplier @ (adjoint(multiplier) @ atoms[:, cut]), []
            np.subtract(atoms[:, cut], slope, out=slope)
            for factor, prefix in zip(factors[:0:-1], prefixes[::-1], strict=True):
                slope = slope.reshape(len(prefix), len(factor), -1)
                slopes.append(np.einsum("ijr,ir->jr", slope, prefix[:, cut].conj()))
                slope = np.einsum("ijr,jr->ir", slope, factor[:, cut].conj())
            return [slope * units[cut], *slopes[::-1]]

        parts = self.workers.map(slopes_of, _cuts(len(units), self.parts))
        value = (_inner(self.target, multiplier) + _inner(atoms, atoms)) / 2
        return value, parts[0] if len(parts) == 1 else list(
            map(np.hstack, zip(*parts, strict=True))
        )

    def solved(self, atoms: Array) -> tuple[Array, Array]:
        """Z and C for K = `atoms`, by way of the smaller Gram matrix."""
        if atoms.shape[1] < len(atoms):
            return self._tall(atoms)
        multiplier, cuts = self._wide(atoms), _cuts(atoms.shape[1], self.parts)
        last = self.workers.map(lambda cut: adjoint(atoms[:, cut]) @ multiplier, cuts)
        return multiplier, np.vstack(last)

    def _wide(self, atoms: Array) -> Array:
        return self._solution(Cholesky(self._gram(atoms), self.diagonal[:, 0]), self.target)

    def _gram(self, rows: Array) -> Array:
        """The upper triangle of the rows' Gram matrix.

        Each thread's part is one long panel of rows and one short one, which evens out the work.
        """
        if self.parts == 1:
            return np.asarray(rows @ adjoint(rows))
        gram, others = np.zeros((len(rows), len(rows)), rows.dtype), adjoint(rows)
        panels = _cuts(len(rows), 2 * self.parts)

        def fill(part: int) -> None:
            for own in (panels[part], panels[-1 - part]):
                np.matmul(rows[own], others[:, own.start :], out=gram[own, own.start :])

        self.workers.map(fill, range(-(-len(panels) // 2)))
        return gram

    def _tall(self, atoms: Array) -> tuple[Array, Array]:
        root = np.sqrt(self.diagonal)
        weighted = atoms / root
        right = adjoint(weighted) @ (self.target / root)
        last = self._solution(Cholesky(self._gram(adjoint(weighted)), 1.0), right)
        return (self.target - atoms @ last) / self.diagonal, last

    def _solution(self, factor: Cholesky, right: Array) -> Array:
        solution = np.array(right, order="F")
        self.workers.map(
            lambda cut: factor.solve(solution[:, cut]), _cuts(right.shape[1], self.parts)
        )
        return solution


def _cuts(length: int, parts: int) -> list[slice]:
    parts = min(parts, length)
    ends = [length * part // parts for part in range(parts + 1)]
    return [slice(start, stop) for start, stop in itertools.pairwise(ends)]


def _inner(first: Array, second: Array) -> float:
    """Re⟨first, second⟩, with the rows' sums added in double precision."""
    return float(np.einsum("ij,ij->i", first.conj(), second).real.sum(dtype=float))
