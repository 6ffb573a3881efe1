"""The pictures show the right numbers, and there is a summary for every kind of result."""

import io
import sys
import warnings
from dataclasses import replace
from unittest import mock

import lineups
import numpy as np
import pytest
import zoo
from matplotlib import pyplot
from matplotlib.collections import PathCollection, PolyCollection, QuadMesh
from matplotlib.figure import Figure

import tensornorms as tn
from tensornorms.plotting._terrain import Terrain

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")


def axes():
    return Figure().add_subplot()


def only(kind, ax):
    (collection,) = (c for c in ax.collections if type(c) is kind)
    return collection


@pytest.fixture(scope="module")
def nuclear():
    return tn.nuclear_norm(zoo.normal((4, 3, 4)))


def test_bounds_follow_the_history(nuclear):
    upper, lower = tn.plotting.bounds(nuclear, axes()).lines
    assert list(lower.get_ydata()) == [now.lower for now in nuclear.history]
    assert list(upper.get_ydata()) == [now.upper for now in nuclear.history]


def test_a_quick_run_is_in_view():
    result = tn.spectral_norm(np.diag([3.0, 4.0]))
    for chart in (tn.plotting.bounds, tn.plotting.gap):
        ax = chart(result, axes())
        x, y = ax.lines[0].get_xydata()[-1]
        assert 0 < x < ax.get_xlim()[1] and ax.get_ylim()[0] < y < ax.get_ylim()[1]


def test_the_gap_chart_ends_at_the_gap_of_the_result(nuclear):
    assert tn.plotting.gap(nuclear, axes()).lines[0].get_ydata()[-1] == nuclear.gap


def test_the_bars_are_the_weights_in_falling_order(nuclear):
    bars = tn.plotting.weights(nuclear, axes()).patches
    assert [bar.get_height() for bar in bars] == sorted(nuclear.weights, reverse=True)


@pytest.mark.parametrize(
    "tensor",
    [
        zoo.normal((5, 3, 4)),
        zoo.normal((5, 4, 2)),
        1e270 * zoo.normal((3, 4, 4)),
        zoo.symmetric_normal(3, 3),
        np.einsum("ai,ijk->ajk", zoo.normal((4, 2)), zoo.normal((2, 5, 5))),
    ],
    ids=["middle mode", "last mode", "huge", "symmetric", "compressed"],
)
@pytest.mark.usefixtures("searching")
def test_the_landscape_peaks_at_the_maximiser_among_the_smallest_cells(tensor):
    result = tn.spectral_norm(tensor)
    terrain = Terrain.of(tensor, result)
    assert terrain.heights(terrain.vectors)[0] == pytest.approx(result.value)
    centres, half_widths = terrain.boxes()
    assert terrain.heights(centres).max() <= result.upper
    smallest = centres[half_widths.sum(axis=1).argmin()]
    assert abs(smallest @ terrain.vectors[0]) / np.linalg.norm(smallest) == pytest.approx(1, 1e-4)


@pytest.mark.usefixtures("searching")
def test_the_cells_tile_the_picture():
    tensor = zoo.normal((3, 4, 4))
    ax = tn.plotting.landscape(tensor, tn.spectral_norm(tensor), axes())
    corners = np.array([path.vertices for path in only(PolyCollection, ax).get_paths()])
    areas = np.abs(np.linalg.det(corners[:, [1, 3]] - corners[:, :1]))
    assert areas.sum() == pytest.approx(6 * np.sqrt(3))  # A hexagon of side 2.


def test_the_dual_reaches_one_at_the_terms(nuclear):
    tensor = zoo.normal((4, 3, 4))
    ax = tn.plotting.landscape(tensor, nuclear, axes())
    highest = max(c.get_array().max() for c in ax.collections if isinstance(c, QuadMesh))
    assert 0.99 < highest <= 1
    assert len(only(PathCollection, ax).get_offsets()) == len(nuclear.weights)
    terrain = Terrain.of(tensor, nuclear)
    assert np.average(terrain.heights(terrain.vectors), weights=nuclear.weights) > 0.998


def test_a_proof_without_a_tree_has_no_cells():
    tensor = zoo.determinant(3)
    with lineups.only("SpectralSquares"):
        result = tn.spectral_norm(tensor)
    ax = tn.plotting.landscape(tensor, result, axes())
    assert ax.get_title() == "Landscape"
    assert len(only(PolyCollection, ax).get_paths()) == 3  # The three faces, undivided.


@pytest.mark.parametrize("tensor", [zoo.normal((4, 4, 4)), zoo.ghz(4), 1j * zoo.ghz(3)])
def test_other_shapes_have_no_landscape(tensor):
    with pytest.raises(ValueError, match="smallest mode 2 or 3"):
        tn.plotting.landscape(tensor, tn.spectral_norm(tensor), axes())


def test_another_tensor_is_refused(nuclear):
    with pytest.raises(ValueError, match="another tensor"):
        tn.plotting.summary(zoo.normal((4, 3, 4), seed=1), nuclear, Figure())


@pytest.mark.parametrize(
    ("norm", "tensor", "options", "panel"),
    [
        (tn.spectral_norm, np.arange(3), {"shape": (3,)}, "Vectors"),
        (tn.spectral_norm, zoo.normal((1, 3, 3)), {}, "Singular"),
        (tn.spectral_norm, zoo.dicke(4, 1), {"field": "complex"}, "Singular"),
        (tn.spectral_norm, 1e-270 * zoo.normal((2, 3, 3)), {}, "Landscape"),
        (tn.nuclear_norm, np.zeros((2, 2, 2)), {}, "Landscape"),
        (tn.nuclear_norm, 1e270 * zoo.normal((3, 25, 25)), {"max_time": 0}, "Landscape"),
    ],
    ids=["vector", "matrix", "complex", "tiny", "zero", "cut short"],
)
def test_every_result_has_a_summary(norm, tensor, options, panel):
    with warnings.catch_warnings(action="ignore", category=tn.ConvergenceWarning):
        result = norm(tensor, **options)
    figure = tn.plotting.summary(tensor, result, Figure())
    figure.savefig(io.BytesIO(), dpi=30)
    assert titles(figure)[-1] == panel and result.status in figure.get_suptitle()


def titles(figure):
    return [ax.get_title().split()[0].rstrip(",") for ax in figure.axes if ax.get_title()]


def test_only_a_gap_that_closed_in_steps_is_drawn(nuclear):
    tensor = zoo.normal((4, 3, 4))
    steps = [tn.Progress(k, nuclear.lower, nuclear.upper + 10 - k, 0) for k in range(1, 11)]
    for history, is_drawn in [(steps[-1:] * 10, False), (steps, True)]:
        figure = tn.plotting.summary(tensor, replace(nuclear, history=tuple(history)), Figure())
        assert ("Relative" in titles(figure)) == is_drawn


def test_a_cap_shows_its_term_and_the_singular_values():
    tensor = 1 + 0.3 * zoo.normal((30, 40, 50))
    with lineups.only("WholeCap"):
        result = tn.spectral_norm(tensor)
    figure = tn.plotting.summary(tensor, result, Figure())
    assert result.method == "cap" and "one cap" in figure.get_suptitle()
    for steps, factor in zip(figure.axes[0].patches, result.factors, strict=True):
        assert np.array_equal(steps.get_data().values, factor[:, 0])
    values = np.linalg.svd(tensor.reshape(30, -1), compute_uv=False)
    assert figure.axes[-1].lines[0].get_ydata() == pytest.approx(values)


def test_a_head_is_marked():
    tensor = zoo.low_rank((40, 40, 40), 1 - 0.01 * np.arange(6), 0.2, shared=0.1)
    with lineups.only("HeadSearch"):
        result = tn.spectral_norm(tensor)
    figure = tn.plotting.summary(tensor, result, Figure())
    slices = len(result.proof.method.basis)
    assert f"a head of {slices} slices" in figure.get_suptitle()
    assert slices < figure.axes[-1].lines[-1].get_xdata()[0] < slices + 1


def test_by_default_pyplot_gets_the_figure(nuclear):
    pyplot.switch_backend("agg")
    figure = tn.plotting.gap(nuclear).figure
    assert figure is pyplot.gcf()
    pyplot.close(figure)


def test_a_missing_extra_is_named(monkeypatch, nuclear):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ImportError, match=r"\.\[plot\]"):
        tn.plotting.bounds(nuclear)


def test_a_script_can_show_a_whole_figure(nuclear):
    pyplot.switch_backend("agg")
    figure = tn.plotting.summary(zoo.normal((4, 3, 4)), nuclear)
    with mock.patch.object(figure.canvas.manager, "show") as show:
        pyplot.show()
    pyplot.close(figure)
    assert show.call_count == 1
