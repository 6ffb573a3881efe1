"""Standard normal tensors against the clock: the paper's Table 1, and what lies beyond it."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.paper.printed import TABLE_1
from benchmarks.report import table
from benchmarks.speed.measure import duration, label, name, normal, power, sample, summary
from benchmarks.speed.real import photograph

# The norm, shape, field of the entries, tolerance, and number of tensors.
_QUICK = [
    ("spectral", (3, 50, 50), "real", 1e-8, 21),
    ("spectral", (7, 50, 50), "real", 1e-8, 3),
    ("spectral", (10, 20, 20), "real", 1e-8, 3),
    ("spectral", (2,) * 5, "complex", 1e-8, 9),
    ("spectral", (2,) * 6, "complex", 1e-8, 5),
    ("spectral", (2,) * 7, "complex", 1e-8, 3),
    ("spectral", (64, 64, 3, 3), "real", 1e-6, 3),
    ("nuclear", (4, 20, 20), "real", 1e-3, 5),
    ("nuclear", (3, 50, 50), "real", 1e-6, 5),
    ("nuclear", (4, 10, 10), "real", 1e-4, 5),
    ("nuclear", (7, 10, 10), "real", 1e-2, 3),
    ("nuclear", (7, 50, 50), "real", 1e-1, 3),
    ("nuclear", (5, 50, 50), "real", 1e-3, 1),
    ("nuclear", (2, 3, 8, 10), "real", 1e-3, 5),
    ("nuclear", (2,) * 4, "complex", 1e-3, 9),
]
_SECONDS = 10


def quick(rng):
    rows = [["norm", "tensor", "rtol", "time", "counted", "peak MB"]]
    for norm, shape, field, rtol, count in _QUICK:
        found = summary(norm, normal(rng, shape, count, field), rtol=rtol)
        rows.append([norm, label(shape, field), power(rtol), *found.cells()])
    found = summary("spectral", [photograph(512)] * 3)
    rows.append(["spectral", "photograph 512×512×3", "1e-8", *found.cells()])
    return table(rows)


def table_1(rng):
    """Each cell on one tensor. A row ends at the first tolerance that is not reached in time."""
    rtols, parts = [10.0**-k for k in range(1, 8)], []
    for norm, printed in TABLE_1.items():
        rows, closed = [[f"{norm} norm", *map(power, rtols)]], 0
        for ell, n in TABLE_1["spectral"]:
            tensor, row = normal(rng, (ell, n, n), 1)[0], [name((ell, n, n))]
            for rtol in rtols:
                seconds = sample(norm, tensor, rtol=rtol, max_time=_SECONDS).seconds
                if not np.isfinite(seconds):
                    break
                is_filled = any(np.isclose(rtol, own, 0.1, 0) for own in printed.get((ell, n), {}))
                row.append(duration(seconds) if is_filled else f"**{duration(seconds)}**")
            closed += len(row) - 1
            rows.append(row + [""] * (1 + len(rtols) - len(row)))
        filled = sum(map(len, printed.values()))
        parts += [table(rows), f"That is {closed} of 126 cells; the paper fills {filled}."]
    return "\n\n".join(parts)


def certificates(rng):
    rows = [["norm", "tensor", "rtol", "proof", "cells in it", "solving", "checking", "file"]]
    for norm, shape, field, rtol in [
        ("spectral", (3, 50, 50), "real", 1e-8),
        ("spectral", (7, 50, 50), "real", 1e-8),
        ("spectral", (10, 20, 20), "real", 1e-8),
        ("spectral", (2,) * 5, "complex", 1e-8),
        ("spectral", (32, 32, 32), "real", 1e-8),
        ("spectral", (2,) * 9, "complex", 1e-8),
        ("nuclear", (4, 20, 20), "real", 1e-3),
        ("nuclear", (2, 50, 50), "real", 1e-7),
    ]:
        seconds, _, result, checking = sample(norm, normal(rng, shape, 1, field)[0], rtol=rtol)
        with tempfile.TemporaryDirectory() as folder:
            result.save(path := Path(folder, "certificate"))
            size = f"{np.ceil(path.stat().st_size / 1000):,.0f} kB"
        cells = f"{_cells(result):,}"
        times = [duration(seconds), duration(checking)]
        rows.append(
            [norm, f"{field} {name(shape)}", power(rtol), result.method, cells, *times, size]
        )
    return table(rows)


def _cells(result):
    return getattr(result.proof.method, "cells", 0)
