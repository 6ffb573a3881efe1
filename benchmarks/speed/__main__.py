"""Measure, and write each table between its two markers in docs/performance.md."""

import re
from functools import partial
from pathlib import Path

import click
import numpy as np

import tensornorms as tn
from benchmarks.report import machine
from benchmarks.speed import (
    anytime,
    cluster,
    growth,
    limits,
    loops,
    methods,
    model,
    noise,
    peers,
    real,
    training,
)
from benchmarks.speed.measure import SOLVERS, normal

DOCS = Path(__file__).parents[2] / "docs"
SECTIONS = {
    "machine": lambda _: machine("numba", "tensorly", "pyttb", "cvxpy", "distributed") + ".",
    "local": peers.local,
    "ratios": peers.ratios,
    "misses": peers.misses,
    "kernel": peers.kernel,
    "real-spectral": real.spectral,
    "real-nuclear": real.nuclear,
    "deflations": real.deflations,
    "random": noise.closing,
    "exactness": noise.exactness,
    "methods": methods.needed,
    "model": model.work_against_seconds,
    "gaps": anytime.gaps,
    "quick": limits.quick,
    "table-1": limits.table_1,
    "certificates": limits.certificates,
    "sizes": growth.sizes,
    "memory": growth.memory,
    "tolerances": partial(growth.tolerances, docs=DOCS),
    "reach": growth.reach,
    "cold-start": loops.cold_start,
    "batch": loops.batch,
    "warm-start": loops.warm_start,
    "training-step": training.step,
    "training-shortfall": training.shortfall,
    "cluster": cluster.scaling,
}


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(list(SECTIONS)))
@click.option("--seed", type=int, help="Draw the tensors from this seed, not from a fresh one.")
@click.option(
    "--hangzhou",
    type=click.Path(exists=True, dir_okay=False),
    help="The Hangzhou tensor.mat in a clone of xinychen/transdim. Without it, that is skipped.",
)
def main(sections: tuple[str, ...], seed: int | None, hangzhou: str | None) -> None:
    """Run these SECTIONS of the benchmark, or all. Nothing else should be running."""
    rng, page = np.random.default_rng(seed), DOCS / "performance.md"
    tn.compile()
    for solver in SOLVERS.values():
        for field in ("real", "complex"):
            solver(normal(rng, (3, 4, 5), 1, field)[0])
    for section in sections or SECTIONS:
        text = SECTIONS[section](rng, *[hangzhou] * (section == "deflations"))
        click.echo(f"\n{section}\n\n{text}")
        before, _, after = re.split(f"<!-- /?{section} -->", page.read_text(encoding="utf-8"))
        marked = f"<!-- {section} -->\n{text}\n<!-- /{section} -->"
        page.write_text(before + marked + after, encoding="utf-8")


if __name__ == "__main__":
    main()
