"""Making Hermitian blocks positive semidefinite, within linear constraints and with known nulls.

A sum of squares that proves the exact norm is zero at a maximiser, so each block P has PW = 0 for
known orthonormal columns W, its *pins*. On the rest of the space there is mostly room for P to be
positive definite. So L-BFGS, in single precision, minimises the squared distance to

    {P : PW = 0, and P ⪰ level·I on the complement of W}

along the constraints, and can stop as soon as the least eigenvalue on the complement passes zero.
Only then are the constraints and the pins met in double precision, and the blocks factored.

A block's *shift* is the multiple of I that it still needs to be definite, and that a bound must pay
for. The *hope* is an estimate of the highest least eigenvalue that the constraints allow.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from tensornorms._core.arrays import Array, single
from tensornorms._core.lbfgs import Curvature
from tensornorms._core.workers import ALONE, Workers
from tensornorms._engines.pinned.constraints import Constraints
from tensornorms._engines.pinned.spectrum import LowSpectrum, spectrum_work
from tensornorms._engines.sos.cone import square_views
from tensornorms._proof.multilinear import adjoint

Value = TypeVar("Value")

# The level starts at this multiple of the `unit` of `Descent`, which is the scale of a block.
_FIRST_LEVEL = 0.03
_STORED_PAIRS = 4  # L-BFGS remembers so many steps. Each takes two copies of the blocks.
# The first step is this multiple of the gradient, about half of which lies along the constraints.
_FIRST_STEP = 2.0
# The descent has stalled unless the last so many steps, against as many before them, have cut the
# least squared distance to the first share or the least total shift to the second.
_STALL_STEPS, _STALL_DISTANCE_SHARE, _STALL_SHIFT_SHARE = 4, 0.8, 0.92
_LEVEL_KEPT_SHARE = 0.25  # A level is lowered to hope + 0.25 × (level - hope).
# A lowered level goes halfway back up once the least eigenvalue is below it by less than this share
# of the distance to the level that was too high.
_LEVEL_REACHED_SHARE = 0.05
_THREADED_ENTRIES = 200_000  # Threads share the passes over the blocks from so many entries in all.
# Threads take whole blocks if the largest one's spectrum takes this much work.
_THREADED_WORK = 1e6
_PIN_LOSS_FACTOR = 0.6  # Meeting the pins lowers the least eigenvalue by up to about 0.6 × √2 ‖PW‖.
# Until the pins can be met, a block's shift is what its least eigenvalue lacks, plus √2 ‖PW‖ over
# this divisor, plus this much for the error of single precision.
_PIN_MISS_DIVISOR, _SINGLE_PRECISION_SHIFT = 10, 1e-7
# The pins are met by at most so many steps of conjugate residuals. One pin needs about as many as
# there are modes.
_MOST_PIN_STEPS = 30
# Those steps end once the residual's Rayleigh quotient is below this: no move can then reduce it.
_LEAST_PIN_QUOTIENT = 1e-4
# If a block plus shift × I has no Cholesky factor, max(0.02 × shift, min(8 × shift, 1e-9)) is added
# to the shift. Each further attempt adds 8 times as much as the one before.
_SHIFT_RETRY_SHARE, _TINY_SHIFT, _SHIFT_RETRY_FACTOR = 0.02, 1e-9, 8
_BYTE_WORK = 1.5  # The work of one step's passes over the blocks, for each of their bytes.


def step_work(sizes: Sequence[int], is_complex: bool) -> float:
    """About the work of one step, for blocks of these orders."""
    return sum(spectrum_work(n, is_complex) for n in sizes) + _passes_work(sizes, is_complex)


def _passes_work(sizes: Sequence[int], is_complex: bool) -> float:
    """The modelled work of one step apart from the spectra: L-BFGS and the constraints."""
    return 4e5 + sum(2e5 + _BYTE_WORK * (8 if is_complex else 4) * n * n for n in sizes)


class _Record(NamedTuple):
    """One step's squared `distance`, its blocks' `shift` in all, and its low eigenvalues' `mean`.

    That mean weights each eigenvalue by how far it is below the level. At the distance's minimum,
    no blocks within the constraints have a least eigenvalue above it.
    """

    distance: float
    shift: float
    mean: float


class Descent:
    """Blocks of these `sizes`, end to end, which differ from `start` along the constraints.

    Each entry, times its place in `scales`, adds to the coefficient of the monomial in `numbers`,
    and the constraints keep those coefficients. `unit` is the multiple of I in each block that adds
    up to the constant one. `work` is that of the last step.
    """

    def __init__(
        self,
        sizes: Sequence[int],
        numbers: Array,
        scales: Array,
        start: Array,
        unit: float,
        rng: np.random.Generator,
        workers: Workers,
    ) -> None:
        self.sizes, self._start, self._is_complex = list(sizes), start, start.dtype.kind == "c"
        self.workers = workers if len(start) >= _THREADED_ENTRIES else ALONE
        # Threads take whole blocks, or share each one if there are too few.
        is_shared = len(sizes) < workers.parts
        is_large = spectrum_work(max(sizes), self._is_complex) >= _THREADED_WORK
        self._across = workers if is_large and not is_shared else ALONE
        self._within = self.workers if is_shared else ALONE
        self._constraints = Constraints(numbers, scales, self.workers)
        self.spectra = [LowSpectrum(own, self._within) for own in rng.spawn(len(sizes))]
        self._unit = unit
        self._point = single(start)
        self._gradient, self._last, self._step = (np.zeros_like(self._point) for _ in range(3))
        self._misses = np.zeros(len(sizes))  # For each block, about 2‖PW‖².
        self.steps, self.work = 0, 0.0
        self.pin([np.zeros((n, 0), start.dtype) for n in sizes])

    def pin(self, pins: Sequence[Array]) -> None:
        """Go on with these orthonormal columns as the blocks' pins."""
        self._pins, self._too_high = list(pins), _FIRST_LEVEL * self._unit
        self._aim(self._too_high)

    def restart(self, start: Array) -> None:
        """Go on from the present blocks, moved by as much as the `start` has."""
        self._point += single(start - self._start)
        self._start = start

    @property
    def least(self) -> Array:
        """About the least eigenvalue of each block, on the complement of its pins."""
        return np.array([spectrum.values[0] for spectrum in self.spectra], float)

    @property
    def hope(self) -> float:
        """About the highest least eigenvalue within the constraints. It is too low at first."""
        return max(record.mean for record in self._records[-_STALL_STEPS:])

    @property
    def has_stalled(self) -> bool:
        """Whether neither the distance nor the shifts still fall, so that the level is too high."""
        before, lately = (
            self._records[-2 * _STALL_STEPS : -_STALL_STEPS],
            self._records[-_STALL_STEPS:],
        )
        if len(before) < _STALL_STEPS:
            return False
        distance, shift, _ = np.min(lately, axis=0)
        earlier_distance, earlier_shift, _ = np.min(before, axis=0)
        return bool(
            distance >= _STALL_DISTANCE_SHARE * earlier_distance
            and shift >= _STALL_SHIFT_SHARE * earlier_shift
        )

    def lower_level(self) -> None:
        """Aim most of the way down to the `hope`."""
        self._too_high, hope = self.level, self.hope
        self._aim(hope + _LEVEL_KEPT_SHARE * (self.level - hope))

    def _aim(self, level: float) -> None:
        self.level = level
        self._records: list[_Record] = []
        self._curvature = Curvature(_real(self._point), _FIRST_STEP, _STORED_PAIRS, self.workers)

    def step(self) -> None:
        """Move once, and find the low eigenvalues there."""
        room = self._too_high - self.level
        if (
            room > 0
            and self._records
            and self.least.min() > self.level - _LEVEL_REACHED_SHARE * room
        ):
            self._aim(self.level + room / 2)  # It was lowered too far.
        workers, is_moving = self.workers, bool(self._records)
        point, step = _real(self._point), _real(self._step)
        if is_moving:
            self._curvature.solve(_real(self._gradient), out=step)
            workers.split(lambda s: np.subtract(point[s], step[s], point[s]), len(point))
            self._gradient, self._last = self._last, self._gradient
        blocks, slopes = (square_views(flat, self.sizes) for flat in (self._point, self._gradient))
        distance = sum(self._each(lambda b: self._slope(b, blocks[b], slopes[b])))
        values = np.concatenate([spectrum.values for spectrum in self.spectra]).astype(float)
        weights = (self.level - values).clip(0)
        mean = weights @ values / weights.sum() if weights.any() else self.level
        self._records.append(_Record(distance, self.shifts.sum(), mean))
        self._constraints.release(self._gradient)
        if is_moving:
            last, now = _real(self._last), _real(self._gradient)
            workers.split(lambda s: np.subtract(last[s], now[s], last[s]), len(point))
            self._curvature.learn(step, last)
        self.steps += 1
        self.work = sum(s.work for s in self.spectra) + _passes_work(self.sizes, self._is_complex)

    @property
    def shifts(self) -> Array:
        """About the multiple of I that each block needs to be positive semidefinite."""
        loss = _PIN_LOSS_FACTOR * math.sqrt(self._misses.mean())
        if self.least.min() > loss:
            return np.zeros(len(self.sizes))
        misses = np.sqrt(self._misses) / _PIN_MISS_DIVISOR
        return np.asarray(misses - self.least.clip(None, 0) + _SINGLE_PRECISION_SHIFT)

    def factors(self, room: float) -> tuple[list[Array], Array]:
        """Cholesky factors of the blocks, and the multiple of I that each block needed for that.

        The constraints are first met in double precision. Each multiple is at least `room`.
        """
        flat, shifts = np.empty_like(self._start), self.shifts
        blocks, rough, start = (
            square_views(f, self.sizes) for f in (flat, self._point, self._start)
        )

        def write(b: int) -> None:  # Rounding has left the blocks not quite Hermitian.
            def rows(some: slice) -> None:
                mean = (rough[b][some] + adjoint(rough[b][:, some])) / 2
                np.subtract(mean, start[b][some], blocks[b][some])

            self._within.split(rows, self.sizes[b])

        self._each(write)
        self._constraints.release(flat)
        flat += self._start
        if not shifts.any():
            # A residual r = PW lowers an eigenvalue by about r²/least, and its part along the pins
            # lowers one by that part's own size.
            self._meet_pins(flat, math.sqrt(room * self.least.min()) / 4, between=False)
            self._meet_pins(flat, room / 4, between=True)
        shifts += room
        factors, needed = zip(*self._each(lambda b: _factored(blocks[b], shifts[b])), strict=True)
        return list(factors), np.array(needed)

    def _each(self, function: Callable[[int], Value]) -> list[Value]:
        return self._across.map(function, range(len(self.sizes)))

    def _slope(self, index: int, block: Array, out: Array) -> float:
        """The squared distance of a block from its target. Its gradient, halved, goes to `out`."""
        pins, spectrum = single(self._pins[index]), self.spectra[index]
        images = block @ pins
        inner = adjoint(pins) @ images
        # With Y these images, less half their part along the pins, YWᴴ + WYᴴ is all that the block
        # has outside the complement. The pins get the eigenvalue `unit` in its place.
        images -= pins @ inner / 2
        moved = images - self._unit / 2 * pins
        left, right = np.hstack([moved, pins]), adjoint(np.hstack([pins, moved]))

        def deflated(rows: slice) -> None:
            np.subtract(block[rows], np.matmul(left[rows], right, out[rows]), out[rows])

        self._within.split(deflated, len(block))
        spectrum.update(out, self.level)
        below = spectrum.values[spectrum.values < self.level] - self.level
        rows = spectrum.rows[: len(below)]
        left = np.hstack([images, pins, adjoint(rows) * below])
        right = np.vstack([adjoint(pins), adjoint(images), rows])
        self._within.split(lambda some: np.matmul(left[some], right, out[some]), len(block))
        self._misses[index] = 2 * np.vdot(images, images).real + np.vdot(inner, inner).real / 2
        return float(below @ below + self._misses[index])

    def _meet_pins(self, flat: Array, accuracy: float, between: bool) -> None:
        """Move the blocks along the constraints until PW, or `between` pins WWᴴPW, is that small.

        The move is the part of some YWᴴ + WYᴴ that lies along the constraints. Y comes from
        conjugate residuals, which stay bounded though rounding leaves the system inconsistent.
        """
        pins, move = self._pins, np.empty_like(flat)
        blocks, moves = square_views(flat, self.sizes), square_views(move, self.sizes)
        ends = np.cumsum([own.size for own in pins])

        def images(matrices: list[Array]) -> Array:
            found = self._each(lambda b: matrices[b] @ pins[b])
            if between:
                found = [
                    own @ (adjoint(own) @ image) for own, image in zip(pins, found, strict=True)
                ]
            return np.concatenate([image.ravel() for image in found])

        def spread(vector: Array) -> None:
            def write(b: int) -> None:
                own = vector[ends[b] - pins[b].size : ends[b]].reshape(pins[b].shape)
                left, right = np.hstack([own, pins[b]]), adjoint(np.hstack([pins[b], own]))
                self._within.split(lambda s: np.matmul(left[s], right, moves[b][s]), len(own))

            self._each(write)
            self._constraints.release(move)

        residual = images(blocks)
        direction, change, total, before = 0 * residual, 0 * residual, 0 * residual, math.inf
        for _ in range(_MOST_PIN_STEPS):
            if (length := np.linalg.norm(residual)) < accuracy:
                break
            spread(residual)
            image = images(moves)
            if (energy := float(np.vdot(residual, image).real)) < _LEAST_PIN_QUOTIENT * length**2:
                break
            direction = residual + energy / before * direction
            change = image + energy / before * change
            rate, before = energy / np.vdot(change, change).real, energy
            total, residual = total + rate * direction, residual - rate * change
        if total.any():
            spread(total)
            flat -= move


def _real(flat: Array) -> Array:
    return flat.view(np.float32)


def _factored(block: Array, shift: float) -> tuple[Array, float]:
    """A Cholesky factor of the block plus a multiple of I: `shift`, or more if that is needed."""
    diagonal = np.einsum("ii->i", block)
    diagonal += shift
    more = max(shift * _SHIFT_RETRY_SHARE, min(_SHIFT_RETRY_FACTOR * shift, _TINY_SHIFT))
    while True:
        try:
            return np.linalg.cholesky(block), shift
        except np.linalg.LinAlgError:
            if not np.isfinite(diagonal).all():
                raise
            diagonal += more
            shift, more = shift + more, _SHIFT_RETRY_FACTOR * more
