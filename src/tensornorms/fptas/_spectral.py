"""Algorithm 3.4: the spectral norm from a net."""

import numpy as np

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._result.result import Result
from tensornorms.fptas._certify import certify_spectral
from tensornorms.fptas._checks import as_real_tensor
from tensornorms.fptas._request import Counts, NetChoice, NetRequest
from tensornorms.fptas._scan import scan, scan_cost
from tensornorms.fptas._slices import SliceStack


@ieee
def spectral_norm(
    tensor: object,
    *,
    rtol: float | None = None,
    atol: float = 0.0,
    net: NetChoice = "grid",
    q: Counts = None,
    points: Counts = None,
    max_time: float | None = 60.0,
    seed: int = 0,
    workers: int | None = None,
) -> Result:
    """Bound the spectral norm of a real tensor by visiting every point of a net.

    All modes but the two largest are small, and each gets a net on its unit sphere. `lower` is the
    largest ‖T(x, ·, ·)‖₂ over the net, and `upper` is that over the net's covering constant θ.

    Args:
        tensor: A real array of any order.
        rtol: The gap allowed, relative to `upper`. It is 1e-2 unless `atol` is given.
        atol: The gap allowed, in absolute terms. Meeting either tolerance is enough.
        net: "grid" for H(ℓ, q), "random" for uniform samples, or your own points: a (points, ℓ)
            array, or a list with one for each small mode.
        q: The grid's resolution, or one for each small mode. By default the tolerance sets it.
        points: How many random points, or one count for each small mode. By default as many as
            the grid has, doubled until they cover the sphere as well as it does.
        max_time: Seconds, or None. A net that would take longer, and over a minute, is refused.
        seed: Seeds the random points.
        workers: Threads for the search that certifies the upper bound.

    Raises:
        ValueError: The input is bad, or the net is too large to finish.
    """
    request = NetRequest(
        "spectral",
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
        vectors, upper, converged = _visit(SliceStack(checked), request)
        options, started = request.options, request.started
        return certify_spectral(
            checked, vectors, upper, options=options, started=started, converged=converged
        )


def _visit(slices: SliceStack, request: NetRequest) -> tuple[list[Array], float | None, bool]:
    """The net's maximiser, the upper bound that it implies, and whether `rtol` is met."""
    matrices = slices.matrices
    stacked_norm = float(np.linalg.norm(np.concatenate(matrices), 2))
    error = request.error(stacked_norm, slices.exponent)
    net = request.net(slices.dims, error, scan_cost(*matrices.shape))

    best = scan(matrices, net, stop=lambda: request.time_left <= 0)
    index = np.array([best.point])
    matrix = np.tensordot(net.points(index)[0], matrices, axes=1)
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    factors = slices.as_factors([*net.factors(index), left[:, :1], right[:1].T])

    theta = net.theta if best.complete else 0.0
    converged = request.is_met(theta)
    # An absolute tolerance is met only if `upper` is within the bound from which q was chosen.
    is_claimed = converged or best.value < theta * stacked_norm
    upper = float(slices.unscaled(best.value / theta)) if is_claimed else None
    return [factor[:, 0] for factor in factors], upper, converged
