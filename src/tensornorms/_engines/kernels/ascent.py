"""Local ascent of |T(x₁, …, x_d)| over unit vectors. A heuristic: it proves no upper bound.

A tensor is flat and C-ordered here, and a *point* is its vectors laid end to end.
"""

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.kernels.jit import helper, inlined, kernel

# A matrix of up to so many entries is multiplied by plain loops, as a call to BLAS costs more.
_MOST_LOOPED_ENTRIES = 100


@kernel
def ascend(
    tensor: Array, shape: Array, points: Array, sweeps: int, tolerance: float
) -> tuple[Array, int]:
    """Improve each row of `points` in place, and return the values reached and the sweeps taken.

    Alternating maximisation with Nesterov's momentum, which restarts whenever the value drops.
    """
    values, taken = np.empty(len(points)), 0
    space = np.empty(4 * len(tensor) // shape[-1] + 1, tensor.dtype)
    trial = np.empty(points.shape[1], tensor.dtype)
    for start in range(len(points)):
        point = points[start]
        copy(point, trial)
        best, streak = 0.0, 0
        for _ in range(sweeps):
            value, taken = _sweep(tensor, shape, trial, space), taken + 1
            if not value > best:
                if streak < 2:
                    break
                copy(point, trial)
                streak = 0
                continue
            momentum = streak / (streak + 3)
            for i in range(len(point)):
                point[i], trial[i] = trial[i], trial[i] + momentum * (trial[i] - point[i])
            gain, best = value - best, value
            if gain <= tolerance * value:
                break
            streak += 1
        values[start] = best
    return values, taken


@helper
def _sweep(tensor: Array, shape: Array, point: Array, space: Array) -> float:
    """Make each vector in turn the best for the others; return the value then attained.

    `space` holds the tensor contracted from the right, then the Kronecker products from the left.
    """
    partial, end, used = tensor, len(point), 0
    for mode in range(len(shape) - 1, 0, -1):
        size = shape[mode]
        shorter = space[used : used + len(partial) // size]
        _contract_last(partial, point[end - size : end], shorter)
        partial, end, used = shorter, end - size, used + len(shorter)
    prefix, free = space[used : used + 1], used + 1
    prefix[0] = 1
    start, value = 0, 0.0
    for mode in range(len(shape)):
        size = shape[mode]
        vector = point[start : start + size]
        is_last = mode == len(shape) - 1
        partial = tensor if is_last else space[used - len(prefix) * size : used]
        _contract_first(prefix, partial, vector)
        value = align(vector)
        if not is_last:
            longer = space[free : free + len(partial)]
            for i in range(len(prefix)):
                for k in range(size):
                    longer[i * size + k] = prefix[i] * vector[k]
            prefix, free, used, start = longer, free + len(longer), used - len(longer), start + size
    return value


@helper
def gradient(tensor: Array, shape: Array, point: Array, out: Array) -> None:
    """Write T(·, x₂, …, x_d) into `out`."""
    partial, end = tensor, len(point)
    for mode in range(len(shape) - 1, 0, -1):
        shorter = np.empty(len(partial) // shape[mode], tensor.dtype)
        _contract_last(partial, point[end - shape[mode] : end], shorter)
        partial, end = shorter, end - shape[mode]
    copy(partial, out)


@helper
def _contract_last(matrix: Array, vector: Array, out: Array) -> None:
    """out = matrix · vector, for a flat matrix."""
    if len(matrix) > _MOST_LOOPED_ENTRIES:
        np.dot(matrix.reshape(-1, len(vector)), vector, out)
        return
    for i in range(len(out)):
        total = matrix[i * len(vector)] * vector[0]
        for k in range(1, len(vector)):
            total += matrix[i * len(vector) + k] * vector[k]
        out[i] = total


@helper
def _contract_first(vector: Array, matrix: Array, out: Array) -> None:
    """out = vector · matrix, for a flat matrix."""
    if len(matrix) > _MOST_LOOPED_ENTRIES:
        np.dot(vector, matrix.reshape(-1, len(out)), out)
        return
    for k in range(len(out)):
        total = vector[0] * matrix[k]
        for i in range(1, len(vector)):
            total += vector[i] * matrix[i * len(out) + k]
        out[k] = total


@inlined
def align(vector: Array) -> float:
    """Replace g by the unit x that maximises Re Σ gᵢxᵢ, and return ‖g‖."""
    squared = 0.0
    for i in range(len(vector)):
        squared += vector[i].real ** 2 + vector[i].imag ** 2
    length = float(np.sqrt(squared))
    scale = 1 / length if length > 0 else 0.0
    for i in range(len(vector)):
        vector[i] = vector[i].conjugate() * scale
    return length


@inlined
def copy(source: Array, target: Array) -> None:
    """target[: len(source)] = source, which compiles far sooner as a loop."""
    for i in range(len(source)):
        target[i] = source[i]
