"""The NumPy forms of the ascent and the search agree with the kernels, and can replace them."""

import numpy as np
import pytest
import zoo
from checked import nuclear, overlap, spectral

import tensornorms as tn
from tensornorms._core.arrays import gaussian
from tensornorms._engines.ascent import reference as plain_ascent
from tensornorms._engines.kernels import ascent
from tensornorms._engines.kernels.plan import CLOSED, EXCEEDED, PAUSED
from tensornorms._engines.search import reference
from tensornorms._engines.search.job import Job, Task, new_flag
from tensornorms._engines.search.spans import pack
from tensornorms._prepare import symmetry
from tensornorms._proof.cells import check_leaves
from tensornorms._proof.multilinear import contract
from tensornorms._proof.records import Tree

CORES = {
    "real": (zoo.normal((4, 5, 6)), False),
    "large": (zoo.normal((3, 20, 18)), False),
    "complex": (zoo.normal((3, 3, 4), field="complex"), False),
    "nested": (zoo.normal((2, 3, 3, 3)), False),
    "nested twice": (zoo.normal((2,) * 5), False),
    "nested complex": (zoo.normal((2, 2, 3, 3), field="complex"), False),
    "symmetric": (symmetry.symmetrised(zoo.normal((3,) * 5)), True),
}


@pytest.mark.parametrize("name", CORES)
def test_the_ascents_take_the_same_steps(name):
    core = CORES[name][0]
    points = gaussian(np.random.default_rng(0), (6, sum(core.shape)), core)
    ends = points.copy(), points.copy()
    (ours, taken), (theirs, also) = (
        form.ascend(core.reshape(-1), np.array(core.shape), end, 30, 1e-6)
        for form, end in zip((plain_ascent, ascent), ends, strict=True)
    )
    assert taken == also and np.allclose(ours, theirs, rtol=1e-10) and np.allclose(*ends)


def posed(name, factor):
    core, symmetric = CORES[name]
    job, bound = Job.of(core, symmetric), factor * tn.spectral_norm(core).upper
    point = np.full(sum(core.shape), 0.1, core.dtype)
    peaks = np.zeros((1, len(job.slices)), core.dtype)
    return job, Task(*job.start(), bound, bound * 0.999, peaks, point, np.inf)


@pytest.mark.parametrize("name", CORES)
def test_a_true_bound_gets_a_tree_that_checks_however_often_it_pauses(name):
    job, task = posed(name, 1.01)
    task, limit = task._replace(budget=500), 500
    while (report := reference.explore(job, task._replace(limit=limit), new_flag())).cells.size:
        assert report.outcome == PAUSED
        task, limit = task._replace(outline=report.outline, cells=report.cells), 1.5 * limit
    assert report.outcome == CLOSED and limit > 500
    proof = Tree(task.bound, job.symmetric, len(report.outline), pack(report.outline))
    check_leaves(job.core, proof, lambda _: None)


@pytest.mark.parametrize("name", CORES)
def test_a_false_bound_gets_a_point_above_the_ceiling(name):
    job, task = posed(name, 0.999)
    report = reference.explore(job, task, new_flag())
    assert report.outcome == EXCEEDED
    assert np.linalg.norm(contract(job.core, job.violator(report.point)), 2) > task.ceiling


def test_whole_runs_need_no_kernel(request, monkeypatch):
    cases = [(spectral, zoo.normal((7, 9, 9))), (nuclear, zoo.normal((3, 3, 4), field="complex"))]
    compiled = [solver(tensor) for solver, tensor in cases]
    request.getfixturevalue("uncompiled")
    monkeypatch.delattr(Job, "run")
    monkeypatch.delattr(ascent, "ascend")
    for (solver, tensor), theirs in zip(cases, compiled, strict=True):
        assert overlap(theirs, solver(tensor))
