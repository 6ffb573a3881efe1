"""The semidefinite program of Algorithm 3.6, solved through CVXPY."""

import math
import warnings
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.extras import require
from tensornorms.fptas._refusal import Cost

# A solver gets at least this many seconds, even if time is up: to SCS, zero means no limit.
_LEAST_SOLVER_SECONDS = 1e-3


class Solution(NamedTuple):
    """The program's Z, and one m×n multiplier Yₖ a point, with T ≈ Σ xₖ ⊗ Yₖ."""

    dual: Array
    multipliers: Array
    finished: bool


def installed_solver(name: object) -> str:
    """CVXPY's spelling of the solver `name`, once it is known to be installed."""
    if not isinstance(name, str):
        raise TypeError(f"solver must be the name of a CVXPY solver, not {name!r}")
    if name.upper() not in (installed := _cvxpy().installed_solvers()):
        raise ValueError(f"solver {name!r} is not installed: CVXPY has {', '.join(installed)}")
    return name.upper()


def program_cost(slices: int, m: int, n: int, solver: str) -> Cost:
    """What one point's constraint adds to a whole solve, by a rough empirical model.

    The constraint's symmetric matrix has `block` distinct entries. Clarabel factorises a dense
    matrix of that order at each step, so its time is a fixed part plus a price for each flop of one
    step. Other solvers are taken to be linear in `block`. Prices are in seconds and in bytes.
    """
    block, variables = (m + n) * (m + n + 1) // 2, slices * m * n
    if solver == "CLARABEL":
        flops = block * (block**2 / 3 + block * variables + variables**2)
        return Cost(seconds=3e-3 + 1e-9 * flops, memory=25 * block * (block + variables))
    return Cost(seconds=2e-3 + 2e-4 * block, memory=200 * (block + variables))


def solve(matrices: Array, points: Array, solver: str, seconds: float, threads: int) -> Solution:
    """Maximise ⟨T, Z⟩ subject to [[I, Z(x)], [Z(x)ᵀ, I]] ⪰ 0 for each row x of `points`.

    T has the slices `matrices`. The answer is inexact, and far off if `seconds` run out.
    """
    from scipy import fft, sparse

    cvxpy = _cvxpy()
    slices, m, n = matrices.shape
    side = m + n

    # Left with the entries of Z as variables, Clarabel eliminates them first, which couples all
    # the constraints in one dense matrix. In a dense basis of the last mode they go last.
    basis = fft.dct(np.eye(n), type=4, norm="ortho") if solver == "CLARABEL" else np.eye(n)
    dual = cvxpy.Variable((slices, m * n)) @ sparse.kron(sparse.eye_array(m), basis, format="csr")

    # The linear map from an m×n matrix A to [[0, A], [Aᵀ, 0]], both flattened.
    row, column = np.divmod(np.arange(m * n), n)
    unit = sparse.eye_array(side * side, format="csr")
    dilate = unit[row * side + m + column] + unit[(m + column) * side + row]

    blocks = points @ (dual @ dilate) + np.eye(side).reshape(1, -1)
    constraint = cvxpy.PSD(cvxpy.reshape(blocks, (len(points), side, side), order="C"))
    scale = float(np.linalg.norm(matrices)) or 1.0
    if solver == "CLARABEL":  # It loses digits when the multipliers of a large net are all tiny.
        scale /= len(points)
    objective = cvxpy.sum(cvxpy.multiply(matrices.reshape(slices, -1) / scale, dual))
    problem = cvxpy.Problem(cvxpy.Maximize(objective), [constraint])

    settings = _settings(solver, seconds, threads)
    try:
        with warnings.catch_warnings():
            # The caller measures how inaccurate the answer is.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            problem.solve(solver=solver, canon_backend="SCIPY", **settings)
    except cvxpy.SolverError as error:
        if problem.compilation_time is None:
            raise ValueError(f"solver {solver!r} cannot solve semidefinite programs") from error
    if dual.value is None or constraint.dual_value is None:
        return Solution(matrices, np.zeros((len(points), m, n)), finished=False)
    corners = constraint.dual_value.reshape(-1, side, side)[:, :m, m:]
    finished = problem.status in (cvxpy.OPTIMAL, cvxpy.OPTIMAL_INACCURATE)
    return Solution(dual.value.reshape(matrices.shape), -2 * scale * corners, finished)


def _settings(solver: str, seconds: float, threads: int) -> dict[str, Any]:
    seconds = max(seconds, _LEAST_SOLVER_SECONDS)
    if solver == "CLARABEL":
        return {
            "time_limit": seconds,
            "max_threads": threads,
            "chordal_decomposition_enable": False,
        }
    if solver == "SCS" and math.isfinite(seconds):
        return {"time_limit_secs": seconds}
    return {}


def _cvxpy() -> ModuleType:
    return require("cvxpy", extra="sdp", purpose="The paper's nuclear norm")
