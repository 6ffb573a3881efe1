"""What a notebook shows of plots and of progress, in a real kernel that has no ipywidgets."""

import re

import pytest

nbclient = pytest.importorskip("nbclient")
nbformat = pytest.importorskip("nbformat")

SETUP = """
import sys, threading, time
sys.modules["ipywidgets"] = None
import numpy as np, tensornorms as tn
from matplotlib import pyplot
pyplot.rcParams["figure.dpi"] = 20
T = np.random.default_rng(0).standard_normal((2, 3, 3))
r = tn.spectral_norm(T)
filled = tn.complete(np.where(T > 1, np.nan, T), penalty=0.5)
threshold = tn.quantum.noise_threshold(np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2)
"""
PLOTS = {
    "summary": "T, r",
    "completion": "filled",
    "bounds": "r",
    "gap": "r",
    "weights": "r",
    "landscape": "T, r",
    "verdicts": "threshold",
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A function that runs a cell, and returns its outputs."""
    folder = tmp_path_factory.mktemp("notebook")
    notebook = nbformat.v4.new_notebook()
    client = nbclient.NotebookClient(notebook, timeout=120, shutdown_kernel="immediate")

    def outputs(source):
        notebook.cells.append(nbformat.v4.new_code_cell(source))
        return client.execute_cell(notebook.cells[-1], len(notebook.cells) - 1).outputs

    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MPLBACKEND", raising=False)
        for name in ("IPYTHONDIR", "JUPYTER_DATA_DIR"):  # The user's own settings play no part.
            patch.setenv(name, str(folder))
        with client.setup_kernel(cwd=folder):
            outputs(SETUP)
            yield outputs


def pictures(outputs):
    return sum("image/png" in output.get("data", {}) for output in outputs)


def states(outputs):
    """Each text that the line of progress had."""
    assert {output.name for output in outputs} == {"stderr"}
    return "".join(output.text for output in outputs).split("\r")[1:]


def test_every_plot_is_tried():
    from tensornorms import plotting

    assert sorted(PLOTS) == plotting.__all__


@pytest.mark.parametrize("name", PLOTS)
@pytest.mark.parametrize("rest", ["", "\nx = 1"], ids=["last line", "earlier line"])
def test_a_plot_is_drawn_once(run, name, rest):
    assert pictures(run(f"tn.plotting.{name}({PLOTS[name]}){rest}")) == 1


@pytest.mark.parametrize(
    ("cell", "count"),
    [
        ("tn.plotting.summary(T, r);", 1),
        ("tn.plotting.summary(T, r, pyplot.figure())", 1),
        ("tn.plotting.gap(r).figure", 1),
        ("tn.plotting.summary(T, r)\npyplot.show()", 1),
        ("tn.plotting.gap(r)\ntn.plotting.summary(T, r)", 2),
    ],
)
def test_each_figure_is_drawn_once_however_the_cell_shows_it(run, cell, count):
    assert pictures(run(cell)) == count


def test_a_figure_stays_usable(run):
    run("figure = tn.plotting.gap(r).figure\ndisplay(figure)\nassert pyplot.gcf() is figure")
    assert pictures(run("figure")) == 1
    assert pictures(run("import pickle\npickle.loads(pickle.dumps(figure))")) == 1


@pytest.mark.parametrize(
    ("call", "last"),
    [("spectral_norms([T] * 3", "3 of 3 tensors"), ("nuclear_norm(T", r"\[\d\.\d+, \d\.\d+\]")],
)
def test_progress_shows_without_widgets(run, call, last):
    first, *_, final = states(run(f"result = tn.{call}, progress=True)"))
    assert "starting" in first and "█" not in first
    assert re.search(last, final) and final.startswith(16 * "█") and final.endswith("\n")


def test_progress_shows_while_the_work_goes_on_and_ends_with_an_error(run):
    cell = """
from contextlib import suppress
from unittest import mock
from tensornorms._core.display import count_bar

def write(text, real=sys.stderr.write):
    real(text)
    if "1 of 2" in text:
        drawn.set()

drawn, threads = threading.Event(), set(threading.enumerate())
with mock.patch.object(sys.stderr, "write", write), suppress(KeyboardInterrupt):
    with count_bar(2, True) as show:
        show(1)
        assert drawn.wait(60)
        raise KeyboardInterrupt
assert set(threading.enumerate()) <= threads
"""
    *_, during, final = states(run(cell))
    assert during.startswith(8 * "█" + 8 * "░") and final.endswith("1 of 2 tensors\n")
