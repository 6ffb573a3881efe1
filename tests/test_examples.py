"""The examples run and say what is true, and results go back into other libraries."""

import runpy
from fractions import Fraction
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import zoo

import tensornorms as tn

EXAMPLES = Path(__file__).parents[1] / "examples"


@pytest.fixture
def example(capsys):
    def run(name):
        return runpy.run_path(str(EXAMPLES / f"{name}.py")), capsys.readouterr().out

    return run


def test_photograph(example):
    names, out = example("photograph")
    assert names["spectral"].upper < names["frobenius"] < names["nuclear"].lower
    assert out.count("converged") == 2 and names["error"] < 0.5
    assert min(names["photo"].shape[:2]) >= 128


def test_entanglement(example):
    names, _ = example("entanglement")
    assert names["measure"].lower <= Fraction(5, 9) <= names["measure"].upper
    assert names["verdicts"] == {0.17: "separable", 0.19: "entangled"}


def test_lipschitz(example):
    names, _ = example("lipschitz")
    assert names["operator_norm"] <= names["bound"] < 1.5 * names["operator_norm"]


def test_convolution_penalty(example):
    torch = pytest.importorskip("torch")
    names, _ = example("convolution_penalty")
    kernel = torch.fft.fft2(names["layer"].weight.detach(), s=(8, 8)).permute(2, 3, 0, 1)
    assert torch.linalg.matrix_norm(kernel, 2).max() <= names["bounds"][1] < names["bounds"][0]
    assert 0.999 * names["result"].lower < names["unproved"] < 1.000001 * names["result"].upper


def test_random_tensors(example, tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    means = example("random_tensors")[0]["means"]
    assert 1 > means[0] > means[1] > means[2] and (tmp_path / "random_tensors.png").exists()


def test_ising_transition(example, tmp_path, monkeypatch):
    pytest.importorskip("quimb")
    monkeypatch.setattr("sys.argv", ["ising_transition.py", str(tmp_path / "ising.png")])
    names, out = example("ising_transition")
    assert out.count("converged") == len(names["fields"]) and (tmp_path / "ising.png").exists()
    assert 0.95 < names["fields"][names["lower"].argmax()] < 1.25


def test_rank_one_fit(example):
    pytest.importorskip("tensorly")
    _, out = example("rank_one_fit")
    assert "the global optimum" in out and "a local optimum" in out


@pytest.mark.parametrize("field", ["real", "complex"])
def test_results_go_into_tensorly(field):
    tl = pytest.importorskip("tensorly")
    tensor = zoo.normal((3, 2, 4), field=field)
    terms, best = tn.nuclear_norm(tensor, rtol=1e-2), tn.spectral_norm(tensor)
    assert np.allclose(tl.cp_to_tensor((terms.weights, terms.factors)), tensor, atol=1e-3)
    fit = tl.cp_to_tensor((best.weights, best.factors))
    assert np.vdot(fit, tensor) == pytest.approx(best.value**2)


def test_results_go_into_pyttb():
    ttb = pytest.importorskip("pyttb")
    tensor = zoo.normal((3, 2, 4))
    terms = tn.nuclear_norm(tensor, rtol=1e-2)
    kruskal = ttb.ktensor(terms.factors, terms.weights)
    assert np.allclose(kruskal.normalize().full().data, tensor, atol=1e-3)


def test_a_notebook_shows_a_table():
    result = tn.spectral_norm(zoo.dicke(3, 1))
    rows = {name.text: value.text for name, value in ElementTree.fromstring(result._repr_html_())}
    assert (rows["status"], rows["tensor"]) == ("converged", "real 2×2×2")
    lower, upper = map(Fraction, rows["spectral norm"].strip("[]").split(","))
    assert lower <= Fraction(2, 3) <= upper
