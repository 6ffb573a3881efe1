"""The cell search: its geometry, its kernel, and the work that it takes."""

import numpy as np
import pytest
import zoo
from checked import nuclear, spectral

import tensornorms as tn
from tensornorms._engines.kernels.plan import CLOSED, EXCEEDED, LAPACK_SIDE
from tensornorms._engines.search.job import Job, Task, new_flag
from tensornorms._engines.search.spans import pack
from tensornorms._proof import cells, rounding
from tensornorms._proof.records import Tree
from tensornorms._proof.sphere import Sphere


def searched(core, bound, symmetric=False):
    """The kernel's own verdict on `bound`, with no ascent to guide it."""
    job = Job.of(core, symmetric)
    peaks, point = (
        np.zeros((0, len(job.slices)), core.dtype),
        np.ones(sum(job.slices.shape), core.dtype),
    )
    report = job.run(
        Task(*job.start(), bound, bound * (1 - 1e-9), peaks, point, np.inf), new_flag()
    )
    return report.outcome, Tree(bound, symmetric, len(report.outline), pack(report.outline))


@pytest.mark.parametrize(
    ("core", "symmetric"),
    [
        (zoo.normal((3, 5, 6)), False),
        (zoo.normal((2, 3, 4), field="complex"), False),
        (zoo.normal((7, 5, 7)), False),
        (zoo.normal((4, 5, 3), field="complex"), False),
        (zoo.normal((2, 3, 5, 4)), False),
        (zoo.normal((2, 2, 2, 2), field="complex"), False),
        (zoo.normal((2, 2 * LAPACK_SIDE + 1, 2 * LAPACK_SIDE + 4)), False),
        (zoo.normal((2, LAPACK_SIDE + 1, LAPACK_SIDE + 1), field="complex"), False),
        (zoo.symmetric_normal(3, 5), True),
        (zoo.symmetric_normal(2, 6, field="complex"), True),
    ],
)
def test_the_kernel_closes_just_above_the_norm_and_never_below(core, symmetric):
    value = spectral(core).value
    outcome, proof = searched(core, value * (1 + 1e-6), symmetric)
    assert outcome == CLOSED
    cells.check_leaves(core, proof, lambda _: None)
    assert searched(core, value * (1 - 1e-6), symmetric)[0] == EXCEEDED


@pytest.mark.parametrize("sphere", [Sphere(n, parts) for n in (2, 3, 5) for parts in (1, 2)])
def test_a_cover_reaches_every_point_of_its_box(sphere):
    rng, dtype = np.random.default_rng(0), complex if sphere.parts == 2 else float
    boxes = np.tile(sphere.split(sphere.whole()[None])[0], (200, 1))
    for _ in range(25):
        vectors, reach = sphere.covers(boxes)
        offsets = rng.choice([-1, 1, 0.3], size=vectors.shape) * sphere.half_widths(boxes)
        points = boxes[:, 2:] + offsets
        points[:, 0] = 1
        products = np.abs((vectors.view(dtype).conj() * points.view(dtype)).sum(axis=1))
        assert (products**2 >= reach * (points**2).sum(axis=1) * (1 - 1e-15)).all()
        boxes = np.where(rng.random((200, 1)) < 0.5, *sphere.split(boxes))


def test_nesting_survives_the_counterexample_to_the_product_of_cosines():
    matrix, angle = np.diag([1.0, 0.9]), 0.3
    left, right = (np.array([np.cos(angle), sign * np.sin(angle)]) for sign in (1, -1))
    assert left @ matrix @ right < np.cos(angle) ** 2  # So one cell of both spheres may not use it.
    assert np.linalg.norm(left @ matrix) >= np.cos(angle)  # The nested rule maximises over `right`.
    for seed in range(10):
        core = zoo.turned(np.multiply.outer(matrix, np.diag([1.0, 0.1])), seed)
        assert searched(core, 1 + 1e-6)[0] == CLOSED
        assert all(searched(core, bound)[0] == EXCEEDED for bound in (0.95, 0.99, 1 - 1e-6))


def test_the_symmetric_rule_is_tight_for_chebyshev_forms():
    angles = np.linspace(0.01, 1.5, 50)
    rule = rounding.chebyshev_below(np.cos(angles) ** 2, 3, 2)
    truth = np.where(3 * angles < np.pi / 2, np.cos(3 * angles), 0)
    assert (rule <= truth).all() and np.allclose(rule, truth, atol=1e-12)


def test_the_search_escapes_the_optimum_where_als_stops():
    tensor = zoo.normal((3, 10, 10), 7)
    x, y, z = (
        np.linalg.svd(np.moveaxis(tensor, k, 0).reshape(tensor.shape[k], -1))[0][:, 0]
        for k in range(3)
    )
    for _ in range(2000):
        x = zoo.unit(np.einsum("ijk,j,k", tensor, y, z))
        y = zoo.unit(np.einsum("ijk,i,k", tensor, x, z))
        z = zoo.unit(np.einsum("ijk,i,j", tensor, x, y))
    local = np.einsum("ijk,i,j,k", tensor, x, y, z)
    assert spectral(tensor).lower > 1.01 * local
    assert searched(tensor, 1.01 * local)[0] == EXCEEDED


def test_a_needle_beside_a_plateau_is_found_even_with_no_ascent():
    tensor = np.zeros((2, 60, 60))
    tensor[0, 1:, 1:] = np.eye(59)
    tensor[1, 0, 0] = 1.001
    assert spectral(zoo.turned(tensor)).value == pytest.approx(1.001)
    assert searched(zoo.turned(tensor), 1.0005)[0] == EXCEEDED


@pytest.mark.parametrize(
    ("solver", "shape", "field", "rtol", "most"),
    [
        (tn.spectral_norm, (3, 10, 10), "real", 1e-8, 500),
        (tn.spectral_norm, (3, 50, 50), "real", 1e-8, 1_200),
        (tn.spectral_norm, (5, 20, 20), "real", 1e-8, 9_000),
        (tn.spectral_norm, (7, 10, 10), "real", 1e-8, 60_000),
        (tn.spectral_norm, (2,) * 5, "complex", 1e-8, 200_000),
        (tn.spectral_norm, (3, 3, 16, 16), "complex", 1e-1, 400_000),
        (tn.nuclear_norm, (4, 10, 10), "real", 1e-3, 150_000),
        (tn.nuclear_norm, (2, 3, 8, 10), "real", 1e-3, 250_000),
    ],
)
@pytest.mark.parametrize("is_alone", [True, False], ids=["alone", "among all methods"])
def test_the_cells_stay_few(solver, shape, field, rtol, most, is_alone, request):
    if is_alone:
        request.getfixturevalue("searching")
    results = [solver(zoo.normal(shape, seed, field), rtol=rtol) for seed in range(3)]
    assert all(result.converged for result in results)
    assert np.median([result.cells for result in results]) < most


@pytest.mark.parametrize("digits", [4, 8, 12])
@pytest.mark.usefixtures("searching")
def test_the_cells_grow_at_most_with_the_logarithm_of_the_tolerance(digits):
    result = spectral(zoo.normal((4, 10, 10)), rtol=10.0**-digits)
    assert result.method == "search" and result.cells < 145 * digits


def test_a_flat_dual_is_proved_without_millions_of_cells():
    result = nuclear(zoo.normal((3, 10, 10), 1), rtol=1e-7)
    assert result.converged and result.cells < 1_000_000


@pytest.mark.usefixtures("searching")
def test_a_proof_takes_about_a_bit_a_cell(tmp_path):
    result = spectral(zoo.normal((7, 10, 10)))
    result.save(tmp_path / "proof")
    assert (tmp_path / "proof").stat().st_size < 5000 + 1.2 * result.proof.method.cells / 8


@pytest.mark.parametrize("mode", range(3))
def test_low_rank_in_any_mode_is_used(mode):
    core = np.einsum("ai,ijk->ajk", zoo.normal((30, 2), 1), zoo.normal((2, 20, 20)))
    result = spectral(np.moveaxis(core, 0, mode))
    assert result.proof.compression.core.shape == (2, 20, 20) and result.cells < 300
