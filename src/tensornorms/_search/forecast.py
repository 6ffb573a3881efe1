"""Guessing the work of a search before doing it. Guesses steer a run; they never bound anything."""

import math

import numpy as np

from tensornorms._core import monomials
from tensornorms._core.arrays import Array
from tensornorms._core.multilinear import gaussian, transform
from tensornorms._kernels.plan import EXCEEDED
from tensornorms._run.run import Run
from tensornorms._search.job import Job, Task, new_flag
from tensornorms._search.prover import Prover


def seconds_needed(prover: Prover, bound: float, run: Run) -> float:
    """How much longer proving `bound` will take. Progress so far counts, if it is reassuring."""
    speed = 1e9 * prover.threads
    work = prover.work / prover.done if prover.done > 1e-14 else math.inf
    if work > speed * min(run.remaining, 1e5):
        work = min(work, _probed(prover.job, bound, run.rng))
    work = max(work, _nested_dives(prover.job, bound / prover.maxima.best - 1))
    return max(work - prover.work, 0.0) / speed


def _nested_dives(job: Job, slack: float) -> float:
    """The work round the maximiser, which has no volume but multiplies from sphere to sphere."""
    halvings = -math.log(min(max(slack, 1e-16), 1.0), 4)
    return 1e4 * (0.75 * job.parts * halvings) ** (len(job.levels) - 1)


def _probed(job: Job, bound: float, rng: np.random.Generator) -> float:
    """The work of proving `bound`, from the volume that short searches cover.

    Each probe turns the small modes at random, and so starts from another part of the spheres. The
    most hopeful one counts, so the guess errs on the low side.
    """
    return min(_probe(_turned(job, rng), bound, rng) for _ in range(3))


def _turned(job: Job, rng: np.random.Generator) -> Job:
    core = job.core
    turns = [np.linalg.qr(gaussian(rng, (n, n), core))[0] for n in core.shape[:-2]]
    if job.symmetric:
        return Job.of(monomials.symmetrised(transform(core, turns[:1] * core.ndim)), True)
    matrices = [turn.T for turn in turns] + [np.eye(n) for n in core.shape[-2:]]
    return Job.of(transform(core, matrices), False)


def _probe(job: Job, bound: float, rng: np.random.Generator) -> float:
    peaks: Array = np.zeros((0, len(job.slices)), dtype=job.slices.dtype)
    point = gaussian(rng, (sum(job.slices.shape),), job.slices)
    work = max(1e7, 200 * job.cost)
    report = job.run(Task(*job.start(), bound, bound, peaks, point, math.inf, work), new_flag())
    if report.outcome == EXCEEDED:
        return 0.0  # The bound is false, which the real search will soon find too.
    return report.work / report.done if report.done > 1e-14 else math.inf
