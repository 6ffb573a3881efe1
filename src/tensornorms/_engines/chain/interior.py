"""An interior-point method for a chain, with Nesterov-Todd scaling and Mehrotra's corrector.

It takes some 10 to 25 steps whatever the length, and ties among the maxima do not slow it. A step
costs the cube of each link's number of equations, so it is for links of modest size.

Along a long train, a change in the growth of each link makes the ellipsoids grow or shrink
exponentially, which a linear step follows badly. So each ellipsoid keeps its *size*, which is its
pairing with the dual, and the scale of each core is an unknown in its place: a step multiplies core
j by √(1 - tⱼ), and aims to minimise Σ tⱼ. Newton's equations have one vector for both unknowns: the
change of bond j's shape, plus tⱼ times its ellipsoid.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.lazy import imported
from tensornorms._core.workers import Workers
from tensornorms._engines import lapack
from tensornorms._engines.chain.bidiagonal import Bidiagonal
from tensornorms._engines.chain.program import ChainProgram
from tensornorms._engines.chain.stacks import LinkShape, LinkStack
from tensornorms._proof.multilinear import adjoint

_FIRST_SCALE = 1.3  # At the start each core has the norm 1 / this, so that Q = I is feasible.
_BOUNDARY_SHARE = 0.95  # A step goes at most this share of the way to the boundary of the cone.
_MOST_CHANGE = 0.5  # No |tⱼ| of a step exceeds this.
# Below this mean product of primal and dual eigenvalues, the normal equations are too ill
# conditioned for Cholesky's method, and orthogonal factorisations take over.
_CAREFUL_BELOW = 1e-8
_LEAST_PRODUCT = 1e-15  # Below this mean product, rounding leaves nothing to gain.
_STACKS_A_TICK = 4  # Each thread factors so many stacks between two looks at the clock.


def step_work(shape: LinkShape) -> float:
    """One link's share of a step: factoring its equations, forming them, and its eigenproblems."""
    m, q, parts = shape.equations, shape.unknowns, 2 if shape.is_complex else 1
    factoring = (m**3 / 3 + m * m * q + m * q * q + q**3 / 3) / 25
    return (
        1.5e5
        + factoring
        + parts * (8 * m * (shape.blocks * m + q) + 3 * parts * shape.blocks * shape.rows**3)
    )


class _Move(NamedTuple):
    """A change to one stack's `blocks` and `duals`, and both changes in the scaled variables."""

    blocks: Array
    duals: Array
    scaled: Array


class _Linearised:
    """One stack's share of Newton's equations at an iterate.

    `factors` holds for each block Z the F with F⁻¹ZF⁻ᴴ = FᴴY^ΓF = diag(`values`). `shares` has each
    link's part of the normal equations for the ellipsoids, in the form that `Bidiagonal` takes.
    """

    def __init__(
        self,
        stack: LinkStack,
        bonds: Array,
        sizing: Array,
        blocks: Array,
        duals: Array,
        is_careful: bool,
    ) -> None:
        self._stack, self._images = stack, stack.images(bonds)
        lower, dual_lower = np.linalg.cholesky(blocks), np.linalg.cholesky(stack.spread(duals))
        _, self.values, right = np.linalg.svd(adjoint(dual_lower) @ lower)
        self._factors = lower @ adjoint(right) / np.sqrt(self.values)[..., None, :]
        self._lack = stack.forms(bonds) - stack.total(blocks)
        if is_careful:
            triangles = adjoint(np.asarray(np.linalg.qr(stack.weighing_roots(self._factors), "r")))
        else:
            triangles = stack.weighing_matrices(self._factors @ adjoint(self._factors))
        self._triangles = np.ascontiguousarray(triangles)
        roots = []
        for triangle, matrix in zip(
            self._triangles, self._form_matrices(bonds, sizing), strict=True
        ):
            if not is_careful:
                lapack.cholesky_in_place(triangle)
            roots.append(lapack.divided(triangle, matrix))
        self.shares = roots if is_careful else [own.T @ own for own in roots]

    def _form_matrices(self, bonds: Array, sizing: Array) -> Array:
        """The matrices of `change`, for unknowns in which the shape and the scale are joined."""
        stack, matrices = self._stack, self._stack.form_matrices()
        left, right = np.split(matrices, [stack.before.size], axis=2)
        scaling = stack.coefficients(self._images)[:, :, None]
        for part, places, column in ((left, stack.inputs, 0), (right, stack.outputs, scaling)):
            part += (column - part @ bonds[places][:, :, None]) * sizing[places][:, None]
        return matrices

    def change(self, shapes: Array, changes: Array) -> Array:
        """The change to the forms, from these to the ellipsoids' `shapes` and to the scales."""
        scaling = changes[self._stack.links, None, None] * self._images
        return np.asarray(self._stack.forms(shapes) + scaling)

    def pull(self, duals: Array, shapes: Array, changes: Array) -> None:
        """Add the adjoint of `change`."""
        self._stack.pull(duals, shapes)
        changes[self._stack.links] += _paired(duals, self._images)

    def response(self, aim: Array, change: Array | float = 0.0) -> Array:
        """The change to the duals, if the scaled changes add up to `aim` and the forms `change`."""
        stack, solve = self._stack, imported("scipy.linalg.blas").dtrsv
        right = stack.coefficients(stack.total(self._unscaled(aim)) - self._lack - change)
        pairs = zip(self._triangles, right, strict=True)
        return stack.with_coefficients(
            np.array([solve(own.T, solve(own.T, row, trans=1)) for own, row in pairs])
        )

    def move(self, aim: Array, change: Array) -> _Move:
        duals = self.response(aim, change)
        scaled = adjoint(self._factors) @ self._stack.spread(duals) @ self._factors
        return _Move(self._unscaled(aim - scaled), duals, np.array([aim - scaled, scaled]))

    def aim(self, target: float, guess: _Move | None = None) -> Array:
        """The sum of the two scaled changes that makes the product of the blocks `target` · I."""
        values = self.values
        wanted = (2 * (target - values**2))[..., None] * np.eye(values.shape[-1])
        if guess is not None:
            product = guess.scaled[0] @ guess.scaled[1]
            wanted = wanted - product - adjoint(product)
        return np.asarray(wanted / (values[..., None] + values[..., None, :]))

    def strain(self, move: _Move) -> Array:
        """One over the step that reaches the boundary, for the blocks and for the duals."""
        roots = np.sqrt(self.values)
        relative = move.scaled / (roots[..., None] * roots[..., None, :])
        return np.asarray(-np.linalg.eigvalsh(relative).reshape(2, -1).min(axis=1))

    def gap_after(self, move: _Move, lengths: Array) -> float:
        """The sum of the products ⟨Z, Y^Γ⟩ after steps of these two lengths."""
        diagonal = self.values[..., None] * np.eye(self.values.shape[-1])
        primal, dual = diagonal + lengths[:, None, None, None, None] * move.scaled
        return float(np.vdot(primal, dual).real)

    def _unscaled(self, scaled: Array) -> Array:
        matrices = self._factors @ scaled @ adjoint(self._factors)
        return np.asarray((matrices + adjoint(matrices)) / 2)


class InteriorPoint:
    """`gap` estimates how far the logarithm of the squared bound still is above its least."""

    def __init__(self, program: ChainProgram, workers: Workers, tick: Callable[[], None]) -> None:
        self._program, self._workers, self._tick, stacks = program, workers, tick, program.stacks
        program.divide(np.full(len(program.scales), _FIRST_SCALE))
        self._bonds = program.identity.copy()
        self._blocks, self._duals = [], []
        for stack in stacks:
            forms, count = stack.forms(self._bonds), stack.shape.blocks
            identity = np.broadcast_to(np.eye(stack.shape.rows, dtype=forms.dtype), forms.shape)
            share = (1 - _FIRST_SCALE**-2) / count * identity
            self._blocks.append(np.stack([forms - (count - 1) * share, *[share] * (count - 1)], 1))
            self._duals.append(
                identity / _paired(identity, stack.images(self._bonds))[:, None, None]
            )
        self._order = sum(len(s.links) * s.shape.blocks * s.shape.rows for s in stacks)
        self.gap, self._is_careful, self._has_failed = float(self._order), False, False

    def step(self) -> None:
        """Take one step, unless rounding has ended the method."""
        self._is_careful |= self.gap < _CAREFUL_BELOW * self._order
        self._has_failed |= self.gap < _LEAST_PRODUCT * self._order
        while not self._has_failed:
            try:
                self._step()
            except np.linalg.LinAlgError:
                self._is_careful, self._has_failed = True, self._is_careful
            else:
                return

    def estimates(self) -> tuple[float, float]:
        """The logarithms of the program's likely value, and of the best bound so far."""
        bound = self._program.read(self._bonds, self._blocks)
        best = self._program.best.log_bound
        self._has_failed |= math.isinf(bound)
        return (best if self._has_failed else min(bound - self.gap / 2, best)), best

    def tails(self) -> dict[int, Array]:
        """The dual's matrix on each bond between links. It mixes the right parts of maximisers."""
        pairs = zip(self._program.stacks, self._duals, strict=True)
        return self._program.ungauged([stack.marginals(duals) for stack, duals in pairs])

    def _step(self) -> None:
        program, self._sizing = self._program, self._size_weights()
        parts, normal = self._factored()
        gap = sum(float(np.sum(own.values**2)) for own in parts)
        _, _, guesses = self._direction(parts, normal, [own.aim(0.0) for own in parts])
        lengths = self._lengths(parts, guesses, 1.0)
        share = sum(own.gap_after(m, lengths) for own, m in zip(parts, guesses, strict=True)) / gap
        target = min(max(share, 0.0), 1.0) ** 2 * gap / self._order
        aims = [own.aim(target, guess) for own, guess in zip(parts, guesses, strict=True)]
        shapes, changes, moves = self._direction(parts, normal, aims)
        lengths = self._lengths(parts, moves, _BOUNDARY_SHARE)
        lengths[0] = min(lengths[0], _MOST_CHANGE / (np.abs(changes).max() + 1e-300))
        self.gap = sum(own.gap_after(m, lengths) for own, m in zip(parts, moves, strict=True))
        self._bonds = self._bonds + lengths[0] * shapes
        program.divide(1 / np.sqrt(1 - lengths[0] * changes))
        self._blocks = [z + lengths[0] * m.blocks for z, m in zip(self._blocks, moves, strict=True)]
        self._duals = [y + lengths[1] * m.duals for y, m in zip(self._duals, moves, strict=True)]

    def _factored(self) -> tuple[list[_Linearised], Bidiagonal]:
        """Newton's equations at the present iterate. This is most of the work of a step."""
        program, parts = self._program, list[_Linearised]()

        def linearised(k: int) -> _Linearised:
            own = self._blocks[k], self._duals[k], self._is_careful
            return _Linearised(program.stacks[k], self._bonds, self._sizing, *own)

        numbers, count = range(len(program.stacks)), _STACKS_A_TICK * self._workers.parts
        for first in numbers[::count]:
            self._tick()
            parts += self._workers.map(linearised, numbers[first : first + count])
        shares = program.in_order([own.shares for own in parts])
        return parts, Bidiagonal(shares, program.offsets, self._is_careful)

    def _direction(
        self, parts: Sequence[_Linearised], normal: Bidiagonal, aims: Sequence[Array]
    ) -> tuple[Array, Array, list[_Move]]:
        """Newton's changes to the shapes of the ellipsoids, to the scales, and to each stack."""
        program = self._program
        shapes, changes = np.zeros_like(self._bonds), np.full(len(program.scales), -1.0)
        for own, aim, duals in zip(parts, aims, self._duals, strict=True):
            own.pull(duals + own.response(aim), shapes, changes)
        excess = np.append(0.0, changes) - self._by_bond(shapes * self._bonds)
        joined = normal.solved(shapes + self._by_coordinate(excess) * self._sizing)
        changes = self._by_bond(joined * self._sizing)
        shapes, changes = joined - self._by_coordinate(changes) * self._bonds, changes[1:]
        pairs = zip(parts, aims, strict=True)
        return shapes, changes, [own.move(aim, own.change(shapes, changes)) for own, aim in pairs]

    def _size_weights(self) -> Array:
        """The dual's matrix on each bond, as coordinates, scaled to give its ellipsoid size 1."""
        weights = np.ones_like(self._bonds)
        for stack, duals in zip(self._program.stacks, self._duals, strict=True):
            weights[stack.outputs] = stack.after.coordinates(stack.marginals(duals))
        return np.asarray(weights / self._by_coordinate(self._by_bond(weights * self._bonds)))

    def _by_bond(self, coordinates: Array) -> Array:
        """The sum over each bond's coordinates."""
        return np.add.reduceat(coordinates, self._program.offsets[:-1])

    def _by_coordinate(self, numbers: Array) -> Array:
        """Each bond's number, once for each of its coordinates."""
        return np.repeat(numbers, np.diff(self._program.offsets))

    def _lengths(self, parts: Sequence[_Linearised], moves: Sequence[_Move], share: float) -> Array:
        """The primal and the dual length of a step that goes this `share` of the way it could."""
        strains = self._workers.map(
            lambda own: own[0].strain(own[1]), list(zip(parts, moves, strict=True))
        )
        return np.asarray(share / np.maximum(np.max(strains, axis=0), share))


def _paired(left: Array, right: Array) -> Array:
    """⟨L, R⟩ for each pair of Hermitian matrices."""
    return np.asarray(np.einsum("nik,nik->n", left.conj(), right).real)
