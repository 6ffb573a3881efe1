"""Trains of smaller bonds that approximate a tensor, by dropping its small Schmidt values.

The Schmidt values of a bond are the singular values of the flattening that parts the sites there.
"""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array, real_if_possible
from tensornorms._proof import trains
from tensornorms._proof.multilinear import adjoint
from tensornorms._proof.records import Train

_NOISE_SHARE = 1e-14  # A Schmidt value below this share of the largest is taken for rounding.


def dense_train(tensor: Array, most_bond: int) -> tuple[Train, float]:
    """A normalised train for a dense tensor, and about the Frobenius norm of what it drops."""
    cores, rest, dropped = [], real_if_possible(tensor).reshape(1, -1), 0.0
    for size in tensor.shape[:-1]:
        matrix = rest.reshape(len(rest) * size, -1)
        narrowed = adjoint(np.asarray(np.linalg.qr(adjoint(matrix), "r")))
        vectors, values, _ = np.linalg.svd(narrowed, full_matrices=False)
        bond = min(int(np.count_nonzero(values >= _NOISE_SHARE * values[0])), most_bond)
        dropped += float(values[bond:] @ values[bond:])
        cores.append(vectors[:, :bond].reshape(len(rest), size, bond))
        rest = adjoint(vectors[:, :bond]) @ matrix
    own = (np.array(core, tensor.dtype, order="C") for core in (*cores, rest[:, :, None]))
    return trains.normalised(Train(tuple(own))), math.sqrt(dropped)


class SchmidtForm:
    """A normalised train, with each bond along its Schmidt vectors.

    `log_norm` is the logarithm of its Frobenius norm. Each core keeps about the scale of the one
    that it replaces, so that the two trains can be subtracted bond by bond.
    """

    def __init__(self, train: Train, is_complex: bool) -> None:
        self._train, self._cores, scales, rest = train, list[Array](), [], np.ones((1, 1))
        for core in train.cores:
            rows = np.tensordot(rest, core if is_complex else core.real, 1)
            columns, rest = np.linalg.qr(rows.reshape(-1, core.shape[2]))
            scales.append(float(np.linalg.norm(rest)) + 1e-100)
            rest /= scales[-1]
            self._cores.append(columns.reshape(*rows.shape[:2], -1))
        tails = []
        for site in reversed(range(len(scales))):
            rows = self._cores[site] @ rest
            vectors, values, right = np.linalg.svd(rows.reshape(len(rows), -1), False)
            rest = vectors * values
            self._cores[site] = scales[site] * right.reshape(-1, *rows.shape[1:])
            tails.append(np.append(np.cumsum(values[::-1] ** 2)[::-1], 0.0))
        self._cores[0] *= rest.item()
        # Entry k for a bond is the squared share of the Frobenius norm that a size of k drops.
        self._tails = [*tails[::-1], np.array([1.0, 0.0])]
        self.log_norm = float(np.log(scales).sum()) + train.exponent * math.log(2)

    def bonds(self, share: float) -> list[int]:
        """Sizes for all the bonds, at which together they drop at most this share of the norm."""
        allowed = share**2 / max(sum(len(tail) > 2 for tail in self._tails), 1)
        return [max(int(np.count_nonzero(tail > allowed)), 1) for tail in self._tails]

    def dropped(self, bonds: Sequence[int]) -> float:
        """About the share of the Frobenius norm that bonds of these sizes drop."""
        return math.sqrt(sum(tail[size] for tail, size in zip(self._tails, bonds, strict=True)))

    def truncated(self, bonds: Sequence[int]) -> Train:
        """The train with bonds of these sizes."""
        dtype, triples = (
            self._train.cores[0].dtype,
            zip(bonds, self._cores, bonds[1:], strict=False),
        )
        cores = (
            np.array(core[:left, :, :right], dtype, order="C") for left, core, right in triples
        )
        return Train(tuple(cores), self._train.exponent)
