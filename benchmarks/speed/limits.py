"""Runs against a limit in seconds: the paper's Table 1, and what lies beyond it."""

import tempfile
from pathlib import Path

import numpy as np
import skimage.data

from benchmarks.paper.printed import TABLE_1
from benchmarks.report import table
from benchmarks.speed.measure import duration, name, normal, power, sample, summary, verdict

# The norm, shape, field of the entries, tolerance, target in seconds, and number of tensors.
_RANDOM = [
    ("spectral", (3, 50, 50), "real", 1e-8, 0.01, 21),
    ("spectral", (7, 50, 50), "real", 1e-8, 2, 3),
    ("spectral", (10, 20, 20), "real", 1e-8, 5, 3),
    ("spectral", (2,) * 5, "complex", 1e-8, 0.2, 9),
    ("spectral", (2,) * 6, "complex", 1e-8, 10, 3),
    ("spectral", (64, 64, 3, 3), "real", 1e-6, 1, 3),
    ("nuclear", (4, 20, 20), "real", 1e-3, 10, 5),
    ("nuclear", (3, 50, 50), "real", 1e-6, 10, 15),
    ("nuclear", (4, 10, 10), "real", 1e-4, 10, 5),
    ("nuclear", (7, 10, 10), "real", 1e-2, 10, 3),
    ("nuclear", (7, 50, 50), "real", 1e-1, 10, 3),
    ("nuclear", (2, 3, 8, 10), "real", 1e-3, 2, 5),
    ("nuclear", (2,) * 4, "complex", 1e-3, 2, 9),
]


def beyond(rng):
    rows = [["norm", "tensor", "rtol", "time", "counted", "peak MB", "target", ""]]

    def run(norm, label, tensors, rtol, target, **options):
        found = summary(norm, tensors, rtol=rtol, max_time=max(target, 10), **options)
        outcome = [duration(target), verdict(found.seconds <= target)]
        rows.append([norm, label, power(rtol), *found.cells(), *outcome])

    for norm, shape, field, rtol, target, count in _RANDOM:
        label = f"{len(shape)} qubits" if field == "complex" else name(shape)
        run(norm, label, normal(rng, shape, count, field), rtol, target)
    kernels = normal(rng, (64, 64, 3, 3), 1)
    run("spectral", "64×64×3×3, complex field", kernels, 1e-1, 30, field="complex")
    photograph = skimage.data.astronaut()
    small = photograph.reshape(128, 4, 128, 4, 3).mean(axis=(1, 3)).round()
    run("spectral", "photograph 512×512×3", [photograph] * 3, 1e-8, 0.5)
    run("nuclear", "photograph 128×128×3", [small], 1e-3, 60)
    return table(rows)


def table_1(rng):
    """For each row, its slowest filled cell and the spectral norm at 1e-8, as medians of three."""
    header = ["shape", "spectral at 1e-8"]
    for norm in TABLE_1:
        header += [f"slowest {norm} cell", "the paper's time for it"]
    rows, runs = [header], {"cell": [], "row": []}
    for ell, n in TABLE_1["spectral"]:
        runs["row"].append(summary("spectral", normal(rng, (ell, n, n), 3)))
        row = [name((ell, n, n)), duration(runs["row"][-1].seconds)]
        for norm, printed in TABLE_1.items():
            cells = {
                rtol: summary(norm, normal(rng, (ell, n, n), 3), rtol=rtol, max_time=10)
                for rtol in printed.get((ell, n), {})
            }
            runs["cell"] += cells.values()
            if not cells:
                row += ["", ""]
                continue
            rtol = max(cells, key=lambda rtol: cells[rtol].seconds)
            ours = f"{duration(cells[rtol].seconds)} at {power(rtol)}"
            row += [ours, f"{printed[ell, n][rtol]:,g} s"]
        rows.append(row)
    lines = [table(rows), ""]
    for kind, what, target in (("cell", "filled cells", 10), ("row", "rows at 1e-8", 5)):
        seconds, peak, counted, total = zip(*runs[kind], strict=True)
        lines.append(
            f"- The slowest of the {len(seconds)} {what} takes {duration(max(seconds))}, against a"
            f" target of {target} s: {verdict(max(seconds) <= target)}. {sum(counted)} of"
            f" {sum(total)} runs counted; peak memory was {max(peak):.0f} MB."
        )
    return "\n".join(lines)


def certificates(rng):
    rows = [["norm", "tensor", "rtol", "proof", "cells in it", "solving", "checking", "file"]]
    for norm, shape, field, rtol in [
        ("spectral", (3, 50, 50), "real", 1e-8),
        ("spectral", (7, 50, 50), "real", 1e-8),
        ("spectral", (10, 20, 20), "real", 1e-8),
        ("spectral", (2,) * 5, "complex", 1e-8),
        ("nuclear", (4, 20, 20), "real", 1e-3),
        ("nuclear", (2, 50, 50), "real", 1e-7),
    ]:
        seconds, _, result, checking = sample(norm, normal(rng, shape, 1, field)[0], rtol=rtol)
        with tempfile.TemporaryDirectory() as folder:
            result.save(path := Path(folder, "certificate"))
            size = f"{np.ceil(path.stat().st_size / 1000):,.0f} kB"
        cells = f"{getattr(result.proof.method, 'cells', 0):,}"
        times = [duration(seconds), duration(checking)]
        rows.append(
            [norm, f"{field} {name(shape)}", power(rtol), result.method, cells, *times, size]
        )
    return table(rows)
