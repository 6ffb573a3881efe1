"""Algorithm 3.6: the nuclear norm from a semidefinite program over a net."""

from typing import NamedTuple

import numpy as np

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._proof.multilinear import compose
from tensornorms._result.result import Result
from tensornorms.fptas._certify import certify_nuclear
from tensornorms.fptas._checks import as_real_tensor
from tensornorms.fptas._nets import Net
from tensornorms.fptas._program import installed_solver, program_cost, solve
from tensornorms.fptas._request import Counts, NetChoice, NetRequest
from tensornorms.fptas._scan import scan
from tensornorms.fptas._slices import SliceStack

# The lightest terms of the decomposition are left to the residual, as long as together they have at
# most this share of its total weight.
_DROPPED_WEIGHT_SHARE = 1e-8


@ieee
def nuclear_norm(
    tensor: object,
    *,
    rtol: float | None = None,
    atol: float = 0.0,
    net: NetChoice = "grid",
    q: Counts = None,
    points: Counts = None,
    solver: str = "CLARABEL",
    max_time: float | None = 60.0,
    seed: int = 0,
    workers: int | None = None,
) -> Result:
    """Bound the nuclear norm of a real tensor by a semidefinite program. Needs the "sdp" extra.

    The program maximises ⟨T, Z⟩ subject to ‖Z(x, ·, ·)‖₂ ≤ 1 at each point x of the net. `upper`
    is its value, to the solver's accuracy, and the decomposition comes from its multipliers.
    `lower` is that value times the net's covering constant θ.

    `solver` names any semidefinite solver that CVXPY has installed; only Clarabel and SCS are
    stopped at `max_time`. The other arguments are those of `tensornorms.fptas.spectral_norm`.
    """
    solver = installed_solver(solver)  # imports CVXPY, before the clock starts
    request = NetRequest(
        "nuclear",
        rtol=rtol,
        atol=atol,
        net=net,
        q=q,
        points=points,
        max_time=max_time,
        seed=seed,
        workers=workers,
    )
    checked = as_real_tensor(tensor)
    with request.interruptible(checked):
        claim, converged = _relax(SliceStack(checked), request, solver)
        return certify_nuclear(
            checked, *claim, options=request.options, started=request.started, converged=converged
        )


class _Guarantee(NamedTuple):
    """An inexact decomposition, and a tensor Z with the net's bound on its spectral norm."""

    weights: Array
    factors: list[Array]
    dual: Array
    dual_norm: float | None


def _relax(slices: SliceStack, request: NetRequest, solver: str) -> tuple[_Guarantee, bool]:
    """What the program over the net says about the norm, and whether `rtol` is met."""
    matrices = slices.matrices
    slice_bound = _slice_bound(matrices)
    error = request.error(slice_bound, slices.exponent)
    net = request.net(slices.dims, error, program_cost(*matrices.shape, solver))
    rows = net.points(np.arange(net.size))
    if np.linalg.matrix_rank(rows) < len(matrices):
        raise ValueError("the net does not span the small modes, so the program is unbounded")

    theta = net.theta
    solution = solve(matrices, rows, solver, request.time_left, request.options.threads)
    weights, factors = _decomposition(solution.multipliers, net)
    dual_norm = scan(solution.dual, net).value / theta if theta else 0.0

    residual = matrices - compose(weights, factors).reshape(matrices.shape)
    upper = weights.sum() + _slice_bound(residual)
    lower = np.vdot(matrices, solution.dual) / dual_norm if dual_norm else 0.0
    converged = solution.finished and upper > 0 and request.is_met(lower / upper)
    # An absolute tolerance is met only if `upper` is within the bound from which q was chosen.
    if not converged and upper > slice_bound:
        weights, factors = weights[:0], [factor[:, :0] for factor in factors]  # all is residual
    claim = _Guarantee(
        slices.unscaled(weights),
        slices.as_factors(factors),
        slices.as_tensor(solution.dual),
        dual_norm or None,
    )
    return claim, converged


def _slice_bound(matrices: Array) -> float:
    """Σ ‖Tᵢ‖∗, which is at least the tensor's nuclear norm."""
    return float(np.linalg.svdvals(matrices).sum())


def _decomposition(multipliers: Array, net: Net) -> tuple[Array, list[Array]]:
    """Split Σ xₖ ⊗ Yₖ into rank-one terms, heaviest first, by the singular values of each Yₖ."""
    left, values, right = np.linalg.svd(multipliers, full_matrices=False)
    ascending = np.argsort(values, axis=None)
    kept = np.cumsum(values.flat[ascending]) > _DROPPED_WEIGHT_SHARE * values.sum()
    point, term = np.unravel_index(ascending[kept][::-1], values.shape)
    return values[point, term], [*net.factors(point), left[point, :, term].T, right[point, term].T]
