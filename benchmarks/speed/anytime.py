"""Runs that cannot close in their time, beside runs that ask for less and do."""

from contextlib import nullcontext

from benchmarks.report import table
from benchmarks.speed.measure import duration, normal, power, search_alone, solved
from benchmarks.speed.real import photograph


def gaps(rng):
    rows = [["norm", "tensor", "looser run", "gap of a run at 1e-8 in thrice that time"]]
    for norm, label, tensor, rtols in [
        ("spectral", "40×40×40", normal(rng, (40, 40, 40), 1)[0], [1e-1, 3e-2]),
        ("spectral", "14×20×20, by search", normal(rng, (14, 20, 20), 1)[0], [1e-1, 5e-2]),
        ("nuclear", "7×24×24", normal(rng, (7, 24, 24), 1)[0], [3e-2, 2e-2]),
        ("nuclear", "photograph 128×128×3", photograph(128), [1e-2, 1e-3]),
    ]:
        for rtol in rtols:
            with search_alone() if label.endswith("search") else nullcontext():
                seconds = solved(norm, tensor, rtol=rtol).seconds
                gap = solved(norm, tensor, rtol=1e-8, max_time=3 * seconds).gap
            rows.append([norm, label, f"{power(rtol)} in {duration(seconds)}", power(gap, 1)])
    return table(rows)
