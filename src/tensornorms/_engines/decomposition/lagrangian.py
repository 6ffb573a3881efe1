"""The augmented Lagrangian that finds a decomposition and a dual tensor together. A heuristic.

Let U flatten the core with its last mode as columns, and let K be the Khatri–Rao product of the
other factors. The nuclear norm is the least ½‖K‖² + ½‖C‖² with KC = U. With a multiplier Z and a
diagonal penalty M⁻¹, the last factor C drops out, which leaves

    minimise  ½ tr Vᴴ(KKᴴ + M)⁻¹V + ½‖K‖²,  where V = U + MZ;  then  Z ← (KKᴴ + M)⁻¹V.

`ridge` evaluates that, and its gradient.
"""

import itertools
import math
from collections.abc import Callable

import numpy as np

from tensornorms._core.arrays import Array, gaussian, single
from tensornorms._core.lbfgs import minimise
from tensornorms._core.workers import Workers
from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._engines.decomposition.ridge import Ridge
from tensornorms._loop.budget import Budget
from tensornorms._proof import monomials
from tensornorms._proof.multilinear import khatri_rao, unfold

# A descent ends once the gradient's norm is this share of its first value.
_GRADIENT_REDUCTION = 0.05
# The diagonal model of KKᴴ is floored, so that its least entry is about this share of its largest
# or more.
_MODEL_RANGE = 1e-7
# KKᴴ is nearly singular, so the preconditioner takes its inverse as this multiple of the model's.
_CURVATURE_FACTOR = 15
# A descent starts with this multiple of the number of atoms that have as many free parameters as
# the core. That number could fit the core, but not at the least total weight.
_ATOMS_PER_FREEDOM = 3
# An atom's variables are scaled as if it had at least this share of the median weight, which lets
# light atoms grow.
_LIGHT_ATOM_SHARE = 0.1
# Single precision is used only if an evaluation takes more work than this. A shorter one is mostly
# Python's overhead.
_SINGLE_PRECISION_WORK = 4e5
# An evaluation of this much work is cut into two parts for the threads. The number of parts doubles
# each time the work grows 16-fold, up to `_MOST_PARTS`.
_THREADED_WORK, _MOST_PARTS = 1e6, 16


def atom_count(shape: tuple[int, ...], symmetric: bool) -> int:
    """How many atoms to start with."""
    freedom = math.prod(shape) / (sum(shape) - len(shape) + 1)
    if symmetric:
        freedom = monomials.count(shape[:1], [len(shape)]) / shape[0]
    return math.ceil(_ATOMS_PER_FREEDOM * freedom)


def evaluation_work(shape: tuple[int, ...], dtype: np.dtype, count: int, rough: bool) -> float:
    """The work of one evaluation for a core of this shape; in single precision if `rough`."""
    rows, columns = math.prod(shape[:-1]), shape[-1]
    short = min(rows, count)
    flops = rows * count * (short + 4 * columns) + short**2 * (short / 2 + 3 * columns)
    passes = count * (4 * rows + 20 * sum(shape[:-1]))
    arithmetic = (3.5 if dtype.kind == "c" else 1) * (flops / 35 + passes) / (2 if rough else 1)
    return 3e4 * (3 + len(shape)) + arithmetic


class Lagrangian:
    """The problem for one core, whose modes are along their singular vectors.

    KKᴴ is then roughly diagonal, and roughly the Kronecker product of the modes' `profiles`. That
    model shapes the penalty and preconditions the descent, so badly scaled data converges too.
    """

    def __init__(
        self, core: Array, symmetric: bool, norm: float, budget: Budget, workers: Workers
    ) -> None:
        """`norm` is roughly the nuclear norm, which is the trace of KKᴴ."""
        self.core, self.count = core, atom_count(core.shape, symmetric)
        self._norm, self._budget, self._workers = norm, budget, workers
        self._data = core.reshape(-1, core.shape[-1])
        self._repeat = core.ndim - 1 if symmetric else 1
        self._sizes = core.shape[: 1 if symmetric else -1]
        norms = [np.linalg.norm(unfold(core, mode), axis=1) for mode in range(len(self._sizes))]
        floor = _MODEL_RANGE ** (1 / (core.ndim - 1))
        norms = [values + floor * values.max() for values in norms]
        self.profiles = [(values / values.sum())[:, None] for values in norms]
        self._unit = (
            norm * len(self._data) / monomials.count(self._sizes, [self._repeat] * len(norms))
        )
        self._model = self._unit * khatri_rao(self.profiles * self._repeat)

    def evaluation_work(self, count: int, rough: bool) -> float:
        """The work of one evaluation with `count` atoms."""
        return evaluation_work(self.core.shape, self.core.dtype, count, rough)

    def random_atoms(self, rng: np.random.Generator) -> Atoms:
        """Atoms of equal weight, whose KKᴴ is near the model."""
        count = self.count
        factors = [np.sqrt(p) * gaussian(rng, (len(p), count), self.core) for p in self.profiles]
        return Atoms(np.full(count, self._norm / count), Atoms.of(np.ones(count), factors).factors)

    def solved(self, atoms: Atoms, multiplier: Array, penalty: float) -> tuple[Array, Atoms]:
        """The next multiplier, and the atoms with the last factor that best fits the core."""
        roots, factors = np.sqrt(atoms.weights), atoms.factors * self._repeat
        ridge = self._ridge(multiplier, penalty, len(roots), np.asarray)
        multiplier, last = ridge.solved(khatri_rao(factors) * roots)
        self._budget.charge(self.evaluation_work(len(roots), rough=False))
        self._budget.tick()
        dual = np.ascontiguousarray(multiplier).reshape(self.core.shape)
        return dual, Atoms.of(roots, [*factors, last.T])

    def minimised(
        self, atoms: Atoms, multiplier: Array, penalty: float, steps: int, rough: bool = False
    ) -> Atoms:
        """The atoms after some `steps` of descent, in single precision if a `rough` one will do."""
        count = len(atoms.weights)
        rough &= self.evaluation_work(count, rough=False) > _SINGLE_PRECISION_WORK
        cast: Callable[[Array], Array] = single if rough else np.asarray
        ridge, work = (
            self._ridge(multiplier, penalty, count, cast),
            self.evaluation_work(count, rough),
        )
        # Column r of K is units[r] times a product of factors.
        units = np.sqrt(np.maximum(atoms.weights, _LIGHT_ATOM_SHARE * np.median(atoms.weights)))
        lengths = (np.sqrt(atoms.weights) / units) ** (1 / (len(self._sizes) * self._repeat))
        scales = units * np.sqrt(self._curvatures(atoms))
        start = cast(np.ascontiguousarray(np.vstack(atoms.factors) * lengths * scales))
        modes = list(itertools.pairwise(itertools.accumulate(self._sizes, initial=0)))
        inverse, real, short = cast(1 / scales), start.real.dtype, cast(units)

        def factors_of(point: Array) -> list[Array]:
            stacked = point.view(start.dtype).reshape(scales.shape) * inverse
            return [stacked[first:stop] for first, stop in modes]

        def objective(point: Array) -> tuple[float, Array]:
            self._budget.charge(work)
            self._budget.tick()
            value, slopes = ridge.evaluated(factors_of(point) * self._repeat, short)
            slope = np.vstack(slopes) if self._repeat == 1 else np.sum(slopes, axis=0)
            return value, (slope * inverse).view(real).reshape(-1)

        flat = start.view(real).reshape(-1)
        point = minimise(objective, flat, steps, _GRADIENT_REDUCTION, float(penalty))
        moved = Atoms.of(np.ones(count), [f.astype(self.core.dtype) for f in factors_of(point)])
        return Atoms((units * moved.weights**self._repeat) ** 2, moved.factors)

    def _ridge(
        self, multiplier: Array, penalty: float, count: int, cast: Callable[[Array], Array]
    ) -> Ridge:
        diagonal = penalty * self._model
        target = self._data + diagonal * multiplier.reshape(self._data.shape)
        work = self.evaluation_work(count, rough=cast is single)
        parts = min(
            2 ** math.floor(math.log(max(work / _THREADED_WORK, 1 / 16), 16) + 1), _MOST_PARTS
        )
        return Ridge(cast(target), cast(diagonal), self._workers, max(parts, 1))

    def _curvatures(self, atoms: Atoms) -> Array:
        """The Hessian's diagonal in each factor, about I + weight·(KKᴴ + M)⁻¹ under the model."""
        pairs = zip(atoms.factors, self.profiles, strict=True)
        spreads = [(np.abs(factor) ** 2 / profile).sum(axis=0) for factor, profile in pairs]
        whole = atoms.weights * math.prod(spreads) ** self._repeat / self._unit
        pairs = zip(spreads, self.profiles, strict=True)
        shares = np.vstack([whole / spread / profile for spread, profile in pairs])
        return np.asarray(1 + _CURVATURE_FACTOR * shares)
