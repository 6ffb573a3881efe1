"""The spectral norm of standard normal tensors with no small mode, and where it stops closing."""

from statistics import median

import numpy as np

from benchmarks.report import table
from benchmarks.speed.measure import Summary, duration, label, name, normal, power, sample
from tensornorms._prepare.symmetry import symmetrised

_COUNT = 5
_CLOSING = {
    "real": [(20,) * 3, (32,) * 3, (40,) * 3, (14, 20, 20), (14, 50, 50), (8,) * 4],
    "complex": [(4,) * 4, (16,) * 3, (2,) * 8, (2,) * 9, (2,) * 10],
}
_BEYOND = {
    "real": [(42,) * 3, (50,) * 3, (20, 100, 100), (13,) * 4],
    "complex": [(20,) * 3, (24,) * 3],
}


def closing(rng):
    cases = [
        (label(shape, field), normal(rng, shape, _COUNT, field), 1e-8)
        for field, shapes in _CLOSING.items()
        for shape in shapes
    ]
    cases.append(("symmetric 30×30×30", map(symmetrised, normal(rng, (30,) * 3, _COUNT)), 1e-8))
    kernels = [tensor + 0j for tensor in normal(rng, (64, 64, 3, 3), _COUNT)]
    cases.append((f"{name(kernels[0].shape)}, over the complex numbers", kernels, 1e-2))
    rows = [["tensor", "rtol", "time", "closed", "peak MB", "checking"]]
    for title, tensors, rtol in cases:
        samples = [sample("spectral", tensor, True, rtol=rtol) for tensor in tensors]
        checking = duration(median(one.checking for one in samples))
        rows.append([title, power(rtol), *Summary.of(samples).cells(), checking])
        print(*rows[-1], flush=True)
    return table(rows)


def exactness(rng):
    rows = [["tensor", "closed", "widest gap"]]
    for field, shapes in _BEYOND.items():
        for shape in shapes:
            results = [sample("spectral", t).result for t in normal(rng, shape, 2, field)]
            closed, gap = np.sum([r.converged for r in results]), max(r.gap for r in results)
            rows.append([label(shape, field), f"{closed}/{len(results)}", power(gap)])
            print(*rows[-1], flush=True)
    return table(rows)
