"""A chain's program by ADMM, which projects in turn onto the cone and onto the equations.

A step costs one eigendecomposition a block, so it serves links that are far too large for the
interior-point method. But a change spreads only slowly along the chain, so that must be short.
"""

import itertools
import math

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.chain.bidiagonal import Bidiagonal
from tensornorms._engines.chain.program import ChainProgram
from tensornorms._engines.chain.stacks import LinkShape
from tensornorms._engines.sos.cone import eigen_work, positive_part
from tensornorms._engines.sos.splitting import Splitting

_STEP_SIZE = 0.3  # The weight of Qₙ against squared distances, for ellipsoids near the identity.


def step_work(shape: LinkShape) -> float:
    """One link's share of a step: its blocks' eigendecompositions, and its triangular solves."""
    return 2e5 + shape.blocks * eigen_work(shape.rows, shape.is_complex) + shape.unknowns**2


def setup_work(shape: LinkShape) -> float:
    """One link's share of forming and factoring the normal equations, which is done once."""
    return shape.equations * shape.unknowns * (12 + shape.unknowns / 25)


class Projecting:
    """`log_norm` is the logarithm of about the train's norm, by which the cores are scaled."""

    def __init__(self, program: ChainProgram, log_norm: float) -> None:
        self._program, stacks, count = program, program.stacks, len(program.scales)
        program.divide(np.full(count, math.exp((log_norm - program.log_unit) / count)))
        grams = [[own.T @ own / s.shape.blocks for own in s.form_matrices()] for s in stacks]
        self._normal = Bidiagonal(program.in_order(grams), program.offsets)
        self._shapes = [(len(s.links), s.shape.blocks, s.shape.rows, s.shape.rows) for s in stacks]
        self._sizes = [
            rows for links, blocks, rows, _ in self._shapes for _ in range(links * blocks)
        ]
        self._bonds = program.identity
        start = [
            np.broadcast_to(np.eye(own[2]) / (2 * own[1]), own).ravel() for own in self._shapes
        ]
        point = np.concatenate(start).astype(stacks[0].matrices.dtype)
        self._splitting = Splitting(self._sizes, np.zeros(()), self._projected, point)

    def step(self) -> None:
        """Take one step."""
        self._splitting.step()

    def estimates(self) -> tuple[float, float]:
        """The logarithms of the program's likely value, and of the best bound so far."""
        program = self._program
        program.read(
            self._bonds, self._stacked(positive_part(self._splitting.feasible, self._sizes))
        )
        return program.log_unit + math.log(max(self._bonds[-1], 1e-300)) / 2, program.best.log_bound

    def tails(self) -> dict[int, Array]:
        """Nothing is known of the maximisers."""
        return {}

    def _projected(self, flat: Array) -> Array:
        """The blocks that meet the equations, with the least distance plus cost."""
        stacks, moved = self._program.stacks, flat.copy()
        self._bonds, right = np.zeros((2, len(self._bonds)))
        self._bonds[0], right[-1] = 1.0, -_STEP_SIZE
        totals = [s.total(own) for s, own in zip(stacks, self._stacked(flat), strict=True)]
        for stack, total in zip(stacks, totals, strict=True):
            stack.pull(-stack.seen(stack.forms(self._bonds) - total) / stack.shape.blocks, right)
        self._bonds += self._normal.solved(right)
        for stack, total, blocks in zip(stacks, totals, self._stacked(moved), strict=True):
            blocks += stack.spread(
                stack.seen(stack.forms(self._bonds) - total) / stack.shape.blocks
            )
        return moved

    def _stacked(self, flat: Array) -> list[Array]:
        """Views of each stack's blocks."""
        parts = np.split(flat, list(itertools.accumulate(map(math.prod, self._shapes[:-1]))))
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]
