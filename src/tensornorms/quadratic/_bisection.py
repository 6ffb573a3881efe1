"""Bisection on α, between the paper's starting bounds."""

import math
import warnings
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._core.errors import ConvergenceWarning, callers_level
from tensornorms.quadratic._oracle import Answer, Oracle, Verdict
from tensornorms.quadratic._scip import ScipOracle
from tensornorms.quadratic._system import QuadraticSystem, as_higher_order, non_negative

# The largest entry's modulus must lie between these, so that a squared norm fits in a double.
_LEAST_SCALE, _MOST_SCALE = 1e-150, 1e150
# With a smaller relative tolerance, the midpoint could round to an end of the interval, and the
# bisection would never stop.
_LEAST_RTOL = 1e-15


@dataclass(frozen=True, eq=False)
class Bisection:
    """An interval for the spectral norm that is as reliable as the oracle: it has no certificate.

    `vectors` holds one unit vector a mode, from the last solution seen. `verdicts` has one entry
    for each call of the oracle.
    """

    lower: float
    upper: float
    converged: bool
    vectors: tuple[Array, ...]
    verdicts: tuple[Verdict, ...]


@ieee
def starting_bounds(tensor: ArrayLike) -> tuple[float, float]:
    """The paper's α₁ ≤ ‖T‖σ² ≤ α₂, to rounding, with slices along the last two modes.

    α₁ is the best value at the leading singular vectors of a slice. α₂ is the squared spectral
    norm of the slices stacked into one matrix.
    """
    checked = as_higher_order(tensor)
    if checked.any() and not _LEAST_SCALE < np.abs(checked).max() < _MOST_SCALE:
        raise ValueError("the squared norm is beyond the range of double precision: rescale first")
    return _best_slice(checked)[0], _stacked_norm(checked) ** 2


@ieee
def bisect(tensor: ArrayLike, oracle: Oracle | None = None, *, rtol: float = 1e-3) -> Bisection:
    """Narrow [α₁, α₂] until the spectral norm is known to `rtol`, or the oracle cannot decide.

    The oracle defaults to `ScipOracle()`. It is shown the systems of the tensor with its modes
    sorted by size and its entries scaled near one. That scaling rounds, so even with `ExactOracle`
    the interval holds only to rounding. `exact_spectral_norm` rounds nothing.
    """
    checked = as_higher_order(tensor)
    if non_negative("rtol", rtol) < _LEAST_RTOL:
        raise ValueError(f"rtol must be at least {_LEAST_RTOL:g}, not {rtol!r}")
    oracle = ScipOracle() if oracle is None else oracle
    if not callable(oracle):
        raise TypeError(f"the oracle must be callable, not {oracle!r}")
    order = np.argsort(checked.shape, kind="stable")
    scale = float(np.abs(checked).max()) or 1.0
    scaled = checked.transpose(order) / scale

    low, vectors = _best_slice(scaled)
    high = max(low, _stacked_norm(scaled) ** 2)
    verdicts: list[Verdict] = []
    while high > low * (1 + rtol) ** 2 and Verdict.unknown not in verdicts:
        system = QuadraticSystem(scaled, (low + high) / 2)
        answer = oracle(system)
        if not isinstance(answer, Answer):
            raise TypeError(f"the oracle must return an Answer, not {answer!r}")
        verdicts.append(Verdict(answer.verdict))
        if answer.verdict == Verdict.infeasible:
            high = system.alpha
        elif answer.verdict == Verdict.feasible:
            low = system.alpha
            if answer.solution is not None:
                vectors = system.vectors(answer.solution)

    converged = Verdict.unknown not in verdicts
    if not converged:
        warnings.warn(
            f"the oracle could not decide, at a relative gap of {math.sqrt(high / low) - 1:.2g}: "
            "give it more time, or use tensornorms.spectral_norm",
            ConvergenceWarning,
            stacklevel=callers_level(),
        )
    vectors = tuple(vectors[position] for position in np.argsort(order))
    lower, upper = scale * math.sqrt(low), scale * math.sqrt(high)
    return Bisection(lower, upper, converged, vectors, tuple(verdicts))


def _best_slice(tensor: Array) -> tuple[float, tuple[Array, ...]]:
    """α₁, and unit vectors at which the tensor attains √α₁.

    Every mode but the first and the last two gets a standard basis vector.
    """
    candidates = []
    for index in np.ndindex(tensor.shape[:-2]):
        left, _, right = np.linalg.svd(tensor[index], full_matrices=False)
        y, z = left[:, 0], right[0]
        candidates.append((tensor[:, *index[1:]] @ z @ y, index, y, z))
    fibre, index, y, z = max(candidates, key=lambda candidate: candidate[0] @ candidate[0])
    axes = [np.eye(1, size, i)[0] for size, i in zip(tensor.shape, index, strict=False)]
    length = float(np.linalg.norm(fibre))
    return length**2, (fibre / length if length else axes[0], *axes[1:], y, z)


def _stacked_norm(tensor: Array) -> float:
    return float(np.linalg.norm(tensor.reshape(-1, tensor.shape[-1]), 2))
