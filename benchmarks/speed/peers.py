"""Ratios within one run: against local methods, the paper's methods, dgemm and one thread."""

import contextlib
import io
from functools import partial
from statistics import median

import numba
import numpy as np
import pyttb
import tensorly
from tensorly.decomposition import parafac
from threadpoolctl import threadpool_limits

import tensornorms as tn
from benchmarks.report import table
from benchmarks.speed.measure import (
    Summary,
    duration,
    label,
    name,
    normal,
    power,
    sample,
    search_alone,
    solved,
    timed,
)
from tensornorms._engines.kernels.definite import last_pivots, workspace
from tensornorms._engines.kernels.lanes import LANES
from tensornorms._engines.search.job import Job

LOCAL_SHAPES = [(3, 10, 10), (3, 50, 50), (5, 20, 20)]


def local(rng):
    rows = [["shape", "ours", "`parafac(T, 1)`", "ratio, in a loop", "ratio, taking turns"]]
    for shape in LOCAL_SHAPES:
        tensors = normal(rng, shape, 100)
        turns = [(sample("spectral", tensor).seconds, _parafac([tensor])[0]) for tensor in tensors]
        ours = np.array([timed(partial(tn.spectral_norm, tensor)) for tensor in tensors])
        theirs = _parafac(tensors)
        ratios = median(theirs / ours), median(peer / own for own, peer in turns)
        times = duration(median(ours)), duration(median(theirs))
        rows.append([name(shape), *times, *(f"{ratio:.1f}×" for ratio in ratios)])
    return table(rows)


def ratios(rng):
    rows = [["work", "ours", "counted", "peak MB", "beside", "theirs", "ratio"]]

    def compare(work, beside, ours, theirs, tensors):
        samples, times = zip(*((ours(t), theirs(t)) for t in tensors), strict=True)
        own = Summary.of(samples)
        ratio = median(theirs / ours.seconds for ours, theirs in zip(samples, times, strict=True))
        text = f"{ratio:,.0f}×" if ratio > 30 else f"{ratio:.2f}×"
        rows.append([work, *own.cells(), beside, duration(median(times)), text])

    compare(
        "spectral 4×10×10 at 1e-3",
        "the paper's grid, by batched NumPy SVD",
        partial(sample, "spectral", rtol=1e-3),
        lambda tensor: timed(lambda: _grid(tensor, 1e-3)),
        normal(rng, (4, 10, 10), 9),
    )
    compare(
        "nuclear 3×10×10 at 1e-2",
        "the paper's program, by CVXPY with Clarabel",
        partial(sample, "nuclear", rtol=1e-2),
        lambda tensor: timed(lambda: tn.fptas.nuclear_norm(tensor, rtol=1e-2, max_time=None)),
        normal(rng, (3, 10, 10), 3),
    )
    for norm, method, shape, field, rtol, count in [
        ("spectral", "search", (12, 20, 20), "real", 1e-8, 5),
        ("spectral", "squares", (36, 36, 36), "real", 1e-8, 5),
        ("spectral", "squares", (2,) * 10, "complex", 1e-8, 3),
        ("nuclear", "", (5, 50, 50), "real", 1e-3, 1),
    ]:
        with search_alone() if method == "search" else contextlib.nullcontext():
            compare(
                f"{norm} {label(shape, field)} at {power(rtol)}{method and f' by {method}'}",
                "one thread in place of two",
                partial(sample, norm, rtol=rtol, workers=2),
                lambda t, n=norm, r=rtol: solved(n, t, rtol=r, workers=1, max_time=200).seconds,
                normal(rng, shape, count, field),
            )
    return table(rows)


def misses(rng):
    rows = [["shape", "TensorLy `parafac`", "pyttb `cp_als`"]]
    for shape in LOCAL_SHAPES:
        tensors = normal(rng, shape, 100)
        optima = np.array([tn.spectral_norm(tensor).lower for tensor in tensors])
        found = (np.array([fit(tensor) for tensor in tensors]) for fit in (_by_tensorly, _by_pyttb))
        rows.append([name(shape), *(f"{np.mean(v < 0.999 * optima):.0%}" for v in found)])
    return table(rows)


def kernel(rng):
    square, slices = rng.standard_normal((1000, 1000)), (3, 4, 5)
    rows = [["m", "dgemm, Gflop/s", *(f"kernel, ℓ = {ell}" for ell in slices)]]
    for m in (10, 20, 50):
        with threadpool_limits(1):
            dgemm = 2e9 / median(timed(lambda: square @ square) for _ in range(9))
        shares = [_kernel_rate(rng.standard_normal((ell, m, m))) / dgemm for ell in slices]
        cells = [f"{share:.0%}" for share in shares]
        rows.append([str(m), f"{dgemm / 1e9:.0f}", *cells])
    return table(rows)


def _parafac(tensors):
    """Its times with BLAS threads as they come or with one, whichever is faster."""
    usual = [timed(partial(parafac, tensor, 1)) for tensor in tensors]
    with threadpool_limits(1):
        return np.minimum(usual, [timed(partial(parafac, tensor, 1)) for tensor in tensors])


def _grid(tensor, rtol):
    points = tn.fptas.hemisphere_grid(len(tensor), tn.fptas.grid_resolution(len(tensor), rtol))
    batches = (np.tensordot(part, tensor, 1) for part in np.array_split(points, 50))
    return max(np.linalg.svd(batch, compute_uv=False).max() for batch in batches)


def _attained(tensor, fit):
    return abs(np.vdot(fit, tensor)) / np.linalg.norm(fit)


def _by_tensorly(tensor):
    return _attained(tensor, tensorly.cp_to_tensor(parafac(tensor, 1)))


def _by_pyttb(tensor):
    with contextlib.redirect_stdout(io.StringIO()):
        return _attained(tensor, pyttb.cp_als(pyttb.tensor(tensor), 1)[0].double())


def _kernel_rate(tensor):
    """Flops a second, counting one triangle's assembly and the m³/3 of a Cholesky."""
    (ell, m, _), blocks = tensor.shape, Job.of(tensor, symmetric=False).blocks
    flops = ell * (ell + 1) / 2 * m * (m + 1) + m**3 / 3
    repeats = int(2e8 / flops)
    call = partial(_test_cells, blocks, m // 2, np.full((ell, 1, LANES), 0.5), repeats)
    assert call() > 0
    return flops * LANES * repeats / median(timed(call) for _ in range(7))


@numba.njit
def _test_cells(blocks, side, coefficients, repeats):
    space, shifts = workspace(side, 0, blocks.shape[1]), np.empty(LANES)
    for _ in range(repeats):
        shifts[:] = 1e4
        last_pivots(blocks, side, 0, coefficients, shifts, LANES, space)
    return shifts.min()
