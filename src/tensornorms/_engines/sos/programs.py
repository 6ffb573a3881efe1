"""The two semidefinite programs: a bound on a spectral norm, and the best dual tensor.

For real entries the best blocks are real over either field, so the arithmetic is real too.
"""

import numpy as np

from tensornorms._core.arrays import Array, real_if_possible
from tensornorms._engines.sos.cone import Cone
from tensornorms._engines.sos.splitting import Splitting
from tensornorms._prepare import symmetry
from tensornorms._proof.multilinear import adjoint
from tensornorms._proof.records import Squares

# These are the step sizes of ADMM, for programs scaled so that their blocks are near the identity.
_SPECTRAL_STEP = 2.0
_NUCLEAR_STEP = 0.35


class SpectralProgram:
    """Minimise t such that t - ‖core(x₁, …, ·)‖² is a sum of squares on the spheres.

    `scale` is roughly the spectral norm. Estimates and bounds are of that norm.
    """

    def __init__(self, cone: Cone, core: Array, scale: float) -> None:
        self._cone, self._core, self._scale = cone, core, scale
        lifted = cone.lifted(cone.ring.coefficients(real_if_possible(core)) / scale)
        self._form = np.zeros(len(cone.identity), dtype=lifted.dtype)
        cone.blocks(self._form)[0][...] = lifted @ adjoint(lifted)
        self._one = cone.smallest(cone.identity)
        self._trace = self._one / (self._one @ self._one)
        cost = _SPECTRAL_STEP * self._trace * np.sqrt(self._one @ self._one)
        self.solver = Splitting(cone.sizes, cost, self._project, cone.identity - self._form)
        self.step = self.solver.step

    def _project(self, flat: Array) -> Array:
        projected: Array = flat - self._cone.smallest(flat + self._form) + self._t(flat) * self._one
        return projected

    def _t(self, flat: Array) -> float:
        return float(self._trace @ (flat + self._form).real)

    def estimates(self) -> tuple[float, float]:
        """Where the program's value seems to be, and the bound that `proof` would give now."""
        t, shortfall = self._t(self.solver.feasible), self._cone.shortfall(self.solver.feasible)
        return self._scale * max(t, 0) ** 0.5, self._scale * (t + shortfall) ** 0.5

    def proof(self) -> tuple[Array, Squares, float]:
        """The core, and a proof and a bound for its spectral norm."""
        flat = self.solver.feasible * self._scale**2
        squared = self._t(self.solver.feasible) * self._scale**2
        return self._core, *self._cone.proof(self._core, squared, flat)


class NuclearProgram:
    """Maximise Re⟨Z, core⟩ such that 1 - ‖Z(x₁, …, ·)‖² is a sum of squares on the spheres.

    With U the lift of Z, the first block is [[X, U], [Uᴴ, I]], whose Schur complement is X - UUᴴ.
    `scale` is roughly the nuclear norm. Estimates and bounds are of that norm.
    """

    def __init__(self, cone: Cone, core: Array, scale: float) -> None:
        self._cone, self._core = cone, core
        entries = real_if_possible(core)
        lifted = cone.lifted(cone.ring.coefficients(entries))
        self._stretch = float(np.vdot(lifted, lifted).real / np.vdot(entries, entries).real)
        self._rows, columns = lifted.shape
        self._side = self._rows + columns
        sizes = [self._side, *cone.sizes[1:]]
        empty = np.zeros(len(cone.identity), dtype=entries.dtype)
        step = _NUCLEAR_STEP * self._side / (scale * self._stretch)
        cost = self._joined(empty, -step * lifted, 0)
        start = self._joined(empty + cone.identity, 0 * lifted, 1)
        self.solver = Splitting(sizes, cost, self._project, start)
        self.step = self.solver.step

    def _joined(self, flat: Array, lifted: Array, corner: float) -> Array:
        rows, side = self._rows, self._side
        joined = np.empty(len(flat) + side**2 - rows**2, dtype=flat.dtype)
        first, joined[side**2 :] = joined[: side**2].reshape(side, side), flat[rows**2 :]
        first[:rows, :rows], first[:rows, rows:] = flat[: rows**2].reshape(rows, rows), lifted
        first[rows:, :rows], first[rows:, rows:] = adjoint(lifted), corner * np.eye(side - rows)
        return joined

    def _parted(self, joined: Array) -> tuple[Array, Array]:
        """The cone's blocks, and the Z whose lift is nearest to the corner U."""
        rows, side, ring = self._rows, self._side, self._cone.ring
        first = joined[: side**2].reshape(side, side)
        dual = self._cone.lowered(first[:rows, rows:]) / self._stretch
        if ring.symmetric:
            dual = symmetry.symmetrised(dual[symmetry.orbits(ring.shape[0], len(ring.shape) - 1)])
        flat = np.concatenate([first[:rows, :rows].ravel(), joined[side**2 :]])
        return flat, dual.reshape(ring.shape)

    def _lifted(self, dual: Array) -> Array:
        return self._cone.lifted(self._cone.ring.coefficients(dual))

    def _project(self, joined: Array) -> Array:
        flat, dual = self._parted(joined)
        flat -= self._cone.smallest(flat - self._cone.identity)
        return self._joined(flat, self._lifted(dual), 1)

    def _squares(self) -> tuple[Array, Array]:
        flat, dual = self._parted(self.solver.feasible)
        lifted = self._lifted(dual)
        self._cone.blocks(flat)[0][...] -= lifted @ adjoint(lifted)
        return flat, dual

    def estimates(self) -> tuple[float, float]:
        """Where the program's value seems to be, and the bound that `proof` would give now."""
        flat, dual = self._squares()
        value = float(np.vdot(dual, self._core).real)
        return value, value / max(1 + self._cone.shortfall(flat), 1e-30) ** 0.5

    def proof(self) -> tuple[Array, Squares, float]:
        """The dual core Z, and a proof and a bound for its spectral norm."""
        flat, dual = self._squares()
        dual = dual.astype(self._core.dtype)
        return dual, *self._cone.proof(dual, 1.0, flat)
