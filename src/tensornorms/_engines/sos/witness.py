"""The best entanglement witness that a sum of squares proves, for one state ρ of order D.

    minimise tr Qρ   over Hermitian Q with tr Q = D,
    such that ⟨x|Q|x⟩, times powers of the vectors' lengths, is a sum of squares.

tρ + (1 - t)I/D is then entangled for t > 1 / (1 - tr Qρ). This is the dual of the symmetric
extensions with positive partial transposes of Doherty, Parrilo and Spedalieri.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from tensornorms._core.arrays import Array, real_if_possible
from tensornorms._engines.sos.cone import Cone, eigen_work
from tensornorms._engines.sos.splitting import Splitting
from tensornorms._proof import monomials
from tensornorms._proof.monomials import Degrees
from tensornorms._proof.records import Squares
from tensornorms._proof.squares import MAX_ENTRIES, Ring

# The cost is scaled to this multiple of the norm of the identity's blocks, which sets ADMM's step.
_STEP_SIZE = 8.0
# A party's degree is one of these. An odd degree above one doubles the blocks, and gains little.
_DEGREES = (8, 6, 4, 2, 1)
# The blocks have at most so many entries in all, as Anderson acceleration keeps some thirty copies.
_MAX_BLOCK_ENTRIES = 2**20
# A step in each ring takes at least this multiple of the work of the one before.
_RING_WORK_RATIO = 1.5


def balanced_splits(ring: Ring) -> list[Degrees]:
    """The blocks with half of each degree conjugated. The others slow a program, for little."""
    halves = itertools.product(*(sorted({p // 2, (p + 1) // 2}) for p in ring.degrees))
    return [g for g in halves if g <= tuple(p - q for p, q in zip(ring.degrees, g, strict=True))]


def witness_rings(sizes: Sequence[int], is_complex: bool) -> list[tuple[Ring, float]]:
    """The rings to try for parties of rising `sizes`, with the work of one step, cheapest first.

    Degree one throughout is left out: that is the partial transposes. So are degrees that differ
    widely among the parties before the last, since the lowest of them limits the bound.
    """
    found = []
    for degrees in itertools.combinations_with_replacement(_DEGREES, len(sizes)):
        ring = Ring((*sizes, math.prod(sizes)), True, False, degrees)
        rows = [ring.rows(tuple(p // 2 for p in degrees))] * 2 ** max(degrees.count(1) - 1, 0)
        fits = len(rows) * rows[0] ** 2 <= _MAX_BLOCK_ENTRIES and ring.entries(rows) <= MAX_ENTRIES
        if fits and 1 < degrees[0] <= 2 * degrees[-2]:
            found.append((ring, 3e5 + 1.3 * len(rows) * eigen_work(rows[0], is_complex)))
    rings: list[tuple[Ring, float]] = []
    for ring, work in sorted(found, key=lambda pair: pair[1]):
        if not rings or work >= _RING_WORK_RATIO * rings[-1][1]:
            rings.append((ring, work))
    return rings


class OperatorCone(Cone):
    """A cone whose blocks may stand for the polynomial Σ Qᵢⱼ xᵢ conj(xⱼ) of an operator Q."""

    def __init__(self, ring: Ring) -> None:
        super().__init__(ring, balanced_splits(ring))
        rows, weights = ring.lifts()
        self.order = len(rows)
        numbers = ring.numbers(ring.plain)[rows[:, None], rows[None]].reshape(-1, len(weights))
        entries = np.repeat(np.arange(len(numbers)), len(weights))
        self._expansion = scipy.sparse.csr_array(
            (np.tile(weights, len(numbers)).astype(float), (numbers.ravel(), entries)),
            shape=(ring.length, len(numbers)),
        )
        self._reduction = (self._expansion.T @ scipy.sparse.diags_array(1 / self._counts)).tocsr()
        self._normal = scipy.sparse.linalg.splu((self._reduction @ self._expansion).tocsc())

    def of_operator(self, operator: Array) -> Array:
        """The blocks of least Frobenius norm that stand for this operator."""
        polynomial = self._expansion @ operator.ravel()
        return np.asarray(self.scales * (polynomial / self._counts)[self.numbers])

    def operator(self, flat: Array) -> Array:
        """The operator whose polynomial is nearest to that of these blocks."""
        polynomial = monomials.totals(self.numbers, self.scales * flat, self.ring.length)
        return self._solved(self._reduction @ polynomial)

    def pairing(self, state: Array) -> Array:
        """The blocks whose inner product with any others is that of `state` with their operator."""
        return self.of_operator(self._solved(state.ravel()))

    def _solved(self, entries: Array) -> Array:
        parts = self._normal.solve(entries.view(float).reshape(len(entries), -1))
        return np.ascontiguousarray(parts).view(entries.dtype).reshape(self.order, self.order)


class WitnessProgram:
    """The program above, for the parties and the degrees of `ring`."""

    def __init__(self, ring: Ring, state: Array) -> None:
        self._cone = cone = OperatorCone(ring)
        self._state, self._identity = real_if_possible(state), np.eye(len(state))
        cost = cone.pairing(self._state - self._identity / len(state))
        cost *= _STEP_SIZE * np.linalg.norm(cone.identity) / np.linalg.norm(cost)
        self.solver = Splitting(cone.sizes, cost, self._project, cone.identity.astype(cost.dtype))
        self.step = self.solver.step

    def _project(self, flat: Array) -> Array:
        operator = self._cone.operator(flat)
        operator += (1 - np.trace(operator) / len(operator)) * self._identity
        return np.asarray(flat - self._cone.smallest(flat) + self._cone.of_operator(operator))

    def operator(self) -> Array:
        """The present Q."""
        return self._cone.operator(self.solver.feasible)

    def estimates(self) -> tuple[float, float]:
        """Where the program's threshold seems to be, and the bound that `proof` would give now."""
        slope = 1 - float(np.vdot(self._state, self.operator()).real)
        if not slope > 0:
            return math.inf, math.inf
        return 1 / slope, (1 + self._cone.shortfall(self.solver.feasible)) / slope

    def proof(self, core: Array, shift: float) -> tuple[Squares, float]:
        """A proof and a bound for the spectral norm of a `core` L with LLᴴ = shift·I - Q."""
        return self._cone.proof(core, shift, self.solver.feasible)
