"""How the cost grows with the shape and the tolerance."""

import tracemalloc
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import tensornorms as tn
from benchmarks.report import table
from benchmarks.speed.measure import (
    duration,
    label,
    name,
    normal,
    power,
    sample,
    search_alone,
    summary,
)

PLOT = Path("images", "time-against-tolerance.png")
_REACH_SECONDS = 3


def sizes(rng):
    rows = [["norm", "shape", "rtol", "time", "counted", "peak MB", "against 3×50×50"]]
    for norm, rtol, shapes in (
        ("spectral", 1e-8, [(3, 50, 50), (3, 50, 500), (3, 500, 500)]),
        ("nuclear", 1e-3, [(3, 50, 50), (3, 50, 500)]),
    ):
        found = {shape: summary(norm, normal(rng, shape, 3), rtol=rtol) for shape in shapes}
        for shape in shapes:
            ratio = f"{found[shape].seconds / found[3, 50, 50].seconds:.1f}×"
            rows.append([norm, name(shape), power(rtol), *found[shape].cells(), ratio])
    return table(rows)


def memory(rng):
    rows = [["shape", "cells", "the proof's symbols, MB", "peak allocated during the run, MB"]]
    for shape in [(7, 20, 20), (9, 20, 20), (11, 20, 20)]:
        tensor = normal(rng, shape, 1)[0]
        tracemalloc.start()
        with search_alone():
            result = tn.spectral_norm(tensor)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        proof = getattr(result.proof.method, "cells", 0) / 4e6
        rows.append([name(shape), f"{result.cells:,}", f"{proof:.2f}", f"{peak / 1e6:.1f}"])
    return table(rows)


def tolerances(rng, docs):
    figure = Figure(figsize=(9, 3.6), layout="constrained")
    panels = (
        ("spectral", range(2, 13, 2), [(3, 10, 10), (3, 50, 50), (5, 20, 20), (7, 10, 10)]),
        ("nuclear", range(1, 6), [(2, 20, 20), (3, 10, 10), (4, 10, 10)]),
    )
    rows = [["spectral norm", *(f"1e-{k}" for k in panels[0][1])]]
    for axes, (norm, digits, shapes) in zip(figure.subplots(1, 2), panels, strict=True):
        rtols = [10.0**-k for k in digits]
        for shape in shapes:
            tensors = normal(rng, shape, 5 if norm == "spectral" else 3)
            times = [summary(norm, tensors, rtol=rtol, max_time=10).seconds for rtol in rtols]
            axes.loglog(rtols, times, "o-", label=name(shape))
            if norm == "spectral":
                rows.append([name(shape), *map(duration, times)])
        axes.set(title=f"{norm} norm", xlabel="relative tolerance", ylabel="seconds")
        axes.invert_xaxis()
        axes.grid(alpha=0.3)
        axes.legend()
    figure.savefig(docs / PLOT, dpi=110)
    return f"![Time against tolerance]({PLOT.as_posix()})\n\n{table(rows)}"


def reach(rng):
    """For each shape, the tightest of some tolerances that one nuclear norm meets in time."""
    rows = [["tensor", "nuclear norm"]]
    real = [(ell, n, n) for n in (10, 50) for ell in (8, 10)]
    for field, shape in [
        *(("real", shape) for shape in [*real, (14, 14, 14), (3, 200, 200), (4, 4, 4, 4)]),
        *(("complex", shape) for shape in [(3, 20, 20), (6, 6, 6), (3, 3, 3, 3)]),
        *(("complex", (2,) * qubits) for qubits in (4, 5, 6, 7)),
    ]:
        tensor, best = normal(rng, shape, 1, field)[0], "none"
        for rtol in (1e-1, 1e-2, 1e-3, 1e-4, 1e-6):
            seconds = sample("nuclear", tensor, rtol=rtol, max_time=_REACH_SECONDS).seconds
            if not np.isfinite(seconds):
                break
            best = f"{power(rtol)} in {duration(seconds)}"
        rows.append([label(shape, field), best])
    return table(rows)
