"""Guessing the work of a search before doing it. Guesses steer a run; they never bound anything."""

import math

import numpy as np

from tensornorms._core import monomials
from tensornorms._core.arrays import Array
from tensornorms._core.multilinear import gaussian, transform
from tensornorms._kernels.plan import EXCEEDED
from tensornorms._run.run import Run
from tensornorms._search.job import Job, Task, new_flag
from tensornorms._search.search import Search


def seconds_needed(search: Search, run: Run) -> float:
    """How much longer a search will take. Its own progress counts, if that is reassuring."""
    speed = 1e9 * search.threads
    work = search.work / search.done if search.done > 1e-14 else math.inf
    if work > speed * min(run.remaining, 1e5):
        work = min(work, forecast(search.job, search.bound, run.rng))
    return max(work - search.work, 0.0) / speed


def next_stage(lower: float, upper: float) -> float:
    """A bound between the two. It cuts a wide gap by less, as each cut then costs the most."""
    gap = math.log(upper / lower)
    return lower * math.exp(gap * min(0.55, 0.1 + 4 * gap))


def affordable_bound(job: Job, lower: float, upper: float, work: float, run: Run) -> float | None:
    """About the least bound between the two that `work` would prove, if there is one."""
    found, most = None, max(upper - lower, 0.0)
    least = 1e-4 * most
    for _ in range(7):
        run.tick()
        gap = math.sqrt(least * most)
        if forecast(job, lower + gap, run.rng, probes=1) < work / 2:
            found, most = lower + gap, gap
        else:
            least = gap
    return found


def forecast(job: Job, bound: float, rng: np.random.Generator, probes: int = 3) -> float:
    """The work of proving `bound`, from the volume that short searches cover.

    Each probe turns the small modes at random, and so starts from another part of the spheres. The
    most hopeful one counts, so the guess errs on the low side.
    """
    return min(_probe(_turned(job, rng), bound, rng) for _ in range(probes))


def _turned(job: Job, rng: np.random.Generator) -> Job:
    core = job.core
    turns = [np.linalg.qr(gaussian(rng, (n, n), core))[0] for n in core.shape[:-2]]
    if job.symmetric:
        return Job.of(monomials.symmetrised(transform(core, turns[:1] * core.ndim)), True)
    for turn in turns:
        core = core.reshape(len(turn), -1).T @ turn
    rows, columns = job.core.shape[-2:]
    return Job.of(core.reshape(rows * columns, -1).T.reshape(job.core.shape), False)


def _probe(job: Job, bound: float, rng: np.random.Generator) -> float:
    peaks: Array = np.zeros((0, len(job.slices)), dtype=job.slices.dtype)
    point = gaussian(rng, (sum(job.slices.shape),), job.slices)
    work = max(1e7, 200 * job.cost)
    report = job.run(Task(*job.start(), bound, bound, peaks, point, math.inf, work), new_flag())
    if report.outcome == EXCEEDED:
        return 0.0  # The bound is false, which the real search will soon find too.
    return report.work / report.done if report.done > 1e-14 else math.inf
