"""The ascent of `kernels.ascent` in plain NumPy, for all the points at once."""

import numpy as np

from tensornorms._core.arrays import Array


def ascend(
    tensor: Array, shape: Array, points: Array, sweeps: int, tolerance: float
) -> tuple[Array, int]:
    """Improve each row of `points` in place, and return the values reached and the sweeps taken.

    Alternating maximisation with Nesterov's momentum, which restarts whenever the value drops.
    """
    values, streaks = np.zeros(len(points)), np.zeros(len(points))
    rows, trials, taken = np.arange(len(points)), points.copy(), 0
    for _ in range(sweeps):
        reached = _sweep(tensor, shape.tolist(), trials)
        taken += len(rows)
        gains, previous = reached - values[rows], points[rows]
        rose = gains > 0
        points[rows[rose]], values[rows[rose]] = trials[rose], reached[rose]
        ahead = trials + (streaks / (streaks + 3))[:, None] * (trials - previous)
        going = np.where(rose, gains > tolerance * reached, streaks >= 2)
        trials = np.where(rose[:, None], ahead, previous)[going]
        rows, streaks = rows[going], np.where(rose, streaks + 1, 0)[going]
        if not len(rows):
            break
    return values, taken


def _sweep(tensor: Array, shape: list[int], points: Array) -> Array:
    """Make each vector in turn the best for the others; return the values then attained.

    `partials[k]` is the tensor contracted with the vectors after mode k, and `prefix` is the
    Kronecker product of those before it.
    """
    count, vectors = len(points), np.split(points, np.cumsum(shape[:-1]), axis=1)
    matrix = tensor.reshape(-1, shape[-1])
    partials = [vectors[-1] @ matrix.T]
    for vector in vectors[-2:0:-1]:
        partials.insert(0, partials[0].reshape(count, -1, vector.shape[1]) @ vector[:, :, None])
    prefix = np.ones((count, 1, 1), points.dtype)
    for vector, partial in zip(vectors[:-1], partials, strict=True):
        _align((prefix @ partial.reshape(count, -1, vector.shape[1]))[:, 0], vector)
        prefix = (prefix.swapaxes(1, 2) * vector[:, None]).reshape(count, 1, -1)
    return _align(prefix[:, 0] @ matrix, vectors[-1])


def _align(gradients: Array, out: Array) -> Array:
    """For each row g, write the unit x that maximises Re Σ gᵢxᵢ, and return ‖g‖."""
    lengths: Array = np.sqrt(np.vecdot(gradients, gradients).real)
    out[...] = gradients.conj() / np.where(lengths > 0, lengths, 1.0)[:, None]
    return lengths
