"""What matters inside other people's scripts: the first answer, many tensors, and warm starts."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from PIL import Image
from skimage import data
from tensorly.decomposition import parafac
from threadpoolctl import threadpool_limits

import tensornorms as tn
from benchmarks.report import table
from benchmarks.speed.measure import duration, name, normal, timed

_BOTH_NORMS = """
import numpy as np, tensornorms as tn
normal = np.random.default_rng({seed}).standard_normal
assert tn.spectral_norm(normal((3, 20, 20))).converged
assert tn.nuclear_norm(normal((2, 2, 2)) + 1j * normal((2, 2, 2))).converged
"""


def cold_start(rng):
    def seconds(arguments, **variables):
        command, environment = [sys.executable, *arguments], os.environ | variables
        return timed(
            lambda: subprocess.run(command, env=environment, check=True, capture_output=True)
        )

    def from_nothing(arguments, cache):
        taken = seconds(arguments, NUMBA_CACHE_DIR=cache)
        seconds(["-m", "tensornorms", "compile"], NUMBA_CACHE_DIR=cache)  # Its compilers end.
        return taken

    rows = [["whole process", "empty cache", "full cache"]]
    with tempfile.TemporaryDirectory() as folder:
        Image.fromarray(data.astronaut()).save(photograph := Path(folder, "astronaut.png"))
        script = ["-c", _BOTH_NORMS.format(seed=rng.integers(2**32))]
        command = ["-m", "tensornorms", "spectral", photograph]
        for work, arguments in {
            "spectral 3×20×20, then nuclear complex 2×2×2": script,
            "`tensornorms spectral` on a 512×512 photograph": command,
        }.items():
            caches = (tempfile.mkdtemp(dir=folder) for _ in range(3))
            cold = median(from_nothing(arguments, cache) for cache in caches)
            warm = median(seconds(arguments) for _ in range(3))
            rows.append([work, duration(cold), duration(warm)])
        compiling = seconds(["-m", "tensornorms", "compile"], NUMBA_CACHE_DIR=folder)
    return table([*rows, ["`tensornorms compile`, both fields", duration(compiling), ""]])


def batch(rng):
    tensors = np.array(normal(rng, (3, 4, 4), 2000))
    with threadpool_limits(1):
        theirs = 10 * timed(lambda: [parafac(tensor, 1) for tensor in tensors[:200]])
    rows = [["2,000 real 3×4×4 tensors", "time", "sooner than `parafac`"]]
    rows.append(
        ["a loop of TensorLy's `parafac(T, 1)`, from a tenth of them", duration(theirs), ""]
    )
    for work, call in {
        "a loop of `spectral_norm`": lambda: [tn.spectral_norm(tensor) for tensor in tensors],
        "`spectral_norms`, one core": lambda: tn.spectral_norms(tensors, workers=1),
        "`spectral_norms`": lambda: tn.spectral_norms(tensors),
    }.items():
        ours = median(timed(call) for _ in range(3))
        rows.append([work, duration(ours), f"{theirs / ours:.0f}×"])
    for tensor, result in zip(tensors, tn.spectral_norms(tensors), strict=True):
        tn.verify(tensor, result)
        assert result.converged
    return table(rows)


def warm_start(rng):
    rows = [["nuclear at 1e-3, after a 1% change", "afresh", "with `start`", "share of the time"]]
    for shape in [(3, 10, 10), (3, 20, 20), (3, 40, 40), (4, 10, 10)]:
        times = []
        for tensor in normal(rng, shape, 5):
            solve = partial(_nuclear, tensor + 0.01 * rng.standard_normal(shape))
            times.append((solve(None), solve(tn.nuclear_norm(tensor))))
        share = median(warm / cold for cold, warm in times)
        rows.append([name(shape), *map(duration, np.median(times, axis=0)), f"{share:.0%}"])
    return table(rows)


def _nuclear(tensor, start):
    results = []
    seconds = timed(lambda: results.append(tn.nuclear_norm(tensor, start=start)))
    tn.verify(tensor, results[0])
    return seconds if results[0].converged else np.inf
