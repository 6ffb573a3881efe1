"""From the caller's tolerance and choice of net to the net that is visited."""

import math
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tensornorms._core.arrays import Array
from tensornorms._core.options import Options
from tensornorms._loop.ending import salvaging
from tensornorms._methods.problems.norm import NormProblem
from tensornorms._norms.solving import problem_for
from tensornorms._proof.records import Norm
from tensornorms._proof.rounding import scaled
from tensornorms.fptas._checks import positive_integer
from tensornorms.fptas._grids import grid_resolution, hemisphere_size
from tensornorms.fptas._nets import Grid, Net, Points
from tensornorms.fptas._points import as_net, hull_is_affordable, random_net
from tensornorms.fptas._refusal import Cost, refuse_if_too_large

NetChoice = Literal["grid", "random"] | ArrayLike | Sequence[ArrayLike]
Counts = int | Sequence[int] | None

# This relative tolerance applies if the caller gives neither `rtol` nor `atol`.
_DEFAULT_RTOL = 1e-2
# However loose the tolerance, a net is chosen for a relative error of at most this. So a grid has a
# covering constant θ ≥ 1/2.
_COARSEST_ERROR = 0.5


class NetRequest:
    """The checked options that both algorithms take, and the clock."""

    def __init__(
        self,
        norm: Norm,
        *,
        rtol: float | None,
        atol: float,
        net: NetChoice,
        q: Counts,
        points: Counts,
        max_time: float | None,
        seed: int,
        workers: int | None,
    ) -> None:
        self.started = time.perf_counter()
        self._norm = norm
        self._kind = net if isinstance(net, str) else "given"
        self._net, self._q, self._points = net, q, points
        if isinstance(net, str) and net not in ("grid", "random"):
            raise ValueError(f"net must be 'grid', 'random' or an array of points, not {net!r}")
        if q is not None and self._kind != "grid":
            raise ValueError("q applies to net='grid' only")
        if points is not None and self._kind != "random":
            raise ValueError("points applies to net='random' only")

        fixed = self._kind == "given" or q is not None or points is not None
        self._has_tolerance = not (fixed and rtol is None and not atol)
        if rtol is None:
            rtol = 0.0 if atol else _DEFAULT_RTOL
        self.options = Options(rtol=rtol, atol=atol, max_time=max_time, seed=seed, workers=workers)
        if not (fixed or rtol or atol):
            raise ValueError("no finite net is exact: rtol or atol must be positive")

    @property
    def time_left(self) -> float:
        """Seconds until `max_time`, negative once it has passed."""
        if self.options.max_time is None:
            return math.inf
        return self.started + self.options.max_time - time.perf_counter()

    def interruptible(self, tensor: Array) -> AbstractContextManager[None]:
        """Give a KeyboardInterrupt a `result`: the cheap bounds, since half a net proves none."""

        def fresh() -> NormProblem:
            problem = problem_for(self._norm, tensor.copy(), self.options)
            problem.start_clock(elapsed=time.perf_counter() - self.started)
            return problem

        return salvaging(fresh)

    def error(self, bound: float, exponent: int) -> float:
        """The relative error ε that is allowed for a norm of at most bound · 2^exponent."""
        if not bound:
            return math.inf
        atol = float(scaled(np.asarray(self.options.atol), -exponent))
        return max(self.options.rtol, atol / bound)

    def is_met(self, ratio: float) -> bool:
        """Whether lower = ratio · upper will do. A fixed net needs no tolerance to be given."""
        return ratio > 0 and (1 - ratio <= self.options.rtol or not self._has_tolerance)

    def net(self, dims: Sequence[int], error: float, cost: Cost) -> Net:
        """The net for small modes of sizes `dims`. It is refused if too large at `cost` a point."""
        # The modes share the error equally, as θ₁⋯θₖ ≥ 1 − Σ (1 − θᵢ).
        share = min(error, _COARSEST_ERROR) / max(1, sum(dim > 1 for dim in dims))
        resolutions = [grid_resolution(dim, max(share, math.ulp(0.0))) for dim in dims]
        if self._kind == "given":
            net = Net(_given_points(self._net, dims))
        elif self._kind == "grid":
            resolutions = resolutions if self._q is None else _counts("q", self._q, dims)
            net = Net([Grid(dim, q) for dim, q in zip(dims, resolutions, strict=True)])
        else:
            if self._points is None:
                counts, theta = list(map(hemisphere_size, dims, resolutions)), 1 - share
            else:
                counts, theta = _counts("points", self._points, dims), 0.0
            refuse_if_too_large(math.prod(counts), cost, self.options.max_time, self._norm)
            rng = np.random.default_rng(self.options.seed)
            sizes = zip(dims, counts, strict=True)
            net = Net([self._sample(dim, count, theta, rng) for dim, count in sizes])
        refuse_if_too_large(net.size, cost, self.options.max_time, self._norm)
        return net

    def _sample(self, dim: int, count: int, theta: float, rng: np.random.Generator) -> Points:
        """Draw `count` points, then twice as many while their hull shows less than `theta`."""
        points = Points(random_net(dim, count, seed=rng))
        while hull_is_affordable(dim, 2 * points.size) and points.theta < theta:
            if self.time_left <= 0:
                break
            points = Points(random_net(dim, 2 * points.size, seed=rng))
        return points


def _counts(name: str, value: object, dims: Sequence[int]) -> list[int]:
    """One positive integer for each small mode; a mode of size one needs a single point."""
    values = list(value) if isinstance(value, list | tuple) else [value] * len(dims)
    if len(values) != len(dims):
        raise ValueError(f"{name} needs one entry for each small mode, of sizes {tuple(dims)}")
    counts = [positive_integer(name, entry) for entry in values]
    return [count if dim > 1 else 1 for dim, count in zip(dims, counts, strict=True)]


def _given_points(net: object, dims: Sequence[int]) -> list[Points]:
    """The caller's points: one array for each small mode, or one array for all of them."""
    if isinstance(net, list | tuple) and net and np.ndim(net[0]) == 2:
        arrays = [as_net(entry) for entry in net]
    else:
        points = as_net(net)
        arrays = [points if dim > 1 or max(dims) == 1 else np.ones((1, 1)) for dim in dims]
    if (sizes := tuple(array.shape[1] for array in arrays)) != tuple(dims):
        raise ValueError(
            f"the net's points have sizes {sizes}, but the small modes have sizes {tuple(dims)}"
        )
    return [Points(array) for array in arrays]
