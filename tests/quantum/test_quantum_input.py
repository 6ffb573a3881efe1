"""States as people have them: arrays, other libraries' objects, and files on the command line."""

import json
import re

import numpy as np
import pytest
from click.testing import CliRunner
from published import ROOT, holds, proved, states

import tensornorms as tn
from tensornorms._cli.commands import cli

BELL = states.isotropic(2).rho
SPLIT = np.kron([0.6, 0, 0.8j], [0.8, 0.6])  # A product on 3×2, and entangled on 2×3.


@pytest.mark.parametrize(
    ("question", "data", "dims", "reason"),
    [
        ("separability", 1.01 * BELL, None, "trace of the state is 1.01, which is off by 0.01"),
        ("separability", np.diag([0.6, 0.5, -0.1, 0]), None, "eigenvalue -0.1"),
        ("separability", BELL + 0.02 * np.eye(4, k=1), None, "not Hermitian.* by 0.02"),
        ("product_maximum", 1e-9 * np.eye(4, k=1), None, "not Hermitian.* by 1 of the largest"),
        ("geometric_measure", [1, 0, 0, 1], None, "squared norm of the ket is 2"),
        ("geometric_measure", BELL, None, "density matrix"),
        ("geometric_measure", BELL, (2, 2), "density matrix"),
        ("separability", np.eye(9) / 9, None, "give the parties with dims"),
        ("separability", BELL, (2, 3), "dimension 4"),
        ("separability", BELL, (4, 1), "two parties"),
        ("separability", BELL, (2, 2.0), "positive integers"),
        ("separability", BELL.reshape(2, 2, 2, 2), None, "square matrix"),
        ("separability", BELL * np.nan, None, "NaN"),
        ("separability", np.eye(1, 4096)[0], None, "over the limit"),
        ("product_minimum", 1e308 * np.eye(4), None, "scale it"),
    ],
)
def test_bad_input(question, data, dims, reason):
    with pytest.raises(ValueError, match=reason):
        getattr(tn.quantum, question)(data, dims)


def test_slight_errors_stand_for_the_normalised_hermitian_part():
    skew = 5e-4 * (np.eye(4, k=3) - np.eye(4, k=-3))
    for data in (1.001 * BELL + skew, BELL.astype(np.float32), BELL.reshape(2, 2, 2, 2)):
        result = proved("noise_threshold", data, (2, 2))
        assert holds(result, 1 / 3) and result.verdict == "entangled"
        tn.verify(data, result, exact=True)


def test_qutip_objects_bring_their_parties():
    qutip = pytest.importorskip("qutip")
    ket = qutip.Qobj(SPLIT, dims=[[3, 2], [1, 1]])
    for data in (ket, ket.dag(), ket.proj()):
        result = proved("separability", data)
        assert result.dims == (3, 2) and result.verdict == "separable"
    assert abs(np.vdot(proved("geometric_measure", ket.dag()).state, SPLIT)) == pytest.approx(1)
    assert holds(proved("product_minimum", qutip.tensor(qutip.sigmax(), qutip.num(3))), -2)
    with pytest.raises(tn.CertificateError, match="parties"):
        tn.verify(qutip.Qobj(SPLIT, dims=[[2, 3], [1, 1]]).proj(), result)
    with pytest.raises(TypeError, match="super"):
        tn.quantum.separability(qutip.to_super(ket.proj()))


def test_qiskit_objects_bring_their_parties_slowest_first():
    info = pytest.importorskip("qiskit.quantum_info")
    ket = info.Statevector(SPLIT, dims=(2, 3))
    for data in (ket, info.DensityMatrix(ket)):
        result = proved("separability", data)
        assert result.dims == (3, 2) and result.verdict == "separable"
    with pytest.raises(ValueError, match="slowest index first"):
        tn.quantum.separability(ket, ket.dims())
    heisenberg = info.SparsePauliOp(["XX", "YY", "ZZ"])
    for data in (heisenberg, heisenberg.to_operator(), info.Pauli("XZ")):
        assert holds(proved("product_minimum", data, rtol=1e-4), -1)


def test_a_proof_for_joined_parties_is_none_for_the_parts():
    info = pytest.importorskip("qiskit.quantum_info")
    rho = np.kron(BELL, np.eye(2) / 2)
    joined = proved("separability", info.DensityMatrix(rho), (4, 2))
    assert joined.verdict == "separable" and joined.regrouped == (2, 2, 2)
    with pytest.raises(tn.CertificateError, match="parties"):
        tn.verify(info.DensityMatrix(rho), proved("separability", rho, (4, 2)))
    with pytest.raises(tn.CertificateError, match="parties"):
        tn.verify(rho, joined, shape=(2, 2, 2))


def command(*arguments):
    done = CliRunner().invoke(cli, list(map(str, arguments)))
    return done.exit_code, done.output


def test_each_question_has_a_command(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    np.savetxt("tiles.csv", states.tiles().rho, "%.5f", ",")
    code, out = command(
        "separability", "tiles.csv", "--dims", "3,3", "--save", "c", "--plot", "p.svg"
    )
    assert code == 0 and re.search("verdict +entangled", out) and (tmp_path / "p.svg").exists()
    code, out = command("verify", "tiles.csv", "c", "--json")
    assert (
        code == 0 and {"verified": True, "verdict": "entangled"}.items() <= json.loads(out).items()
    )
    code, out = command("separability", "tiles.csv", "--dims", "3,3", "--max-time", 0)
    assert code == 1 and "unknown" in out
    code, out = command("separability", "tiles.csv")
    assert code == 2 and "--dims" in out

    np.savetxt("ket.txt", [0.7071, 0, 0, 0.7071])
    np.savetxt("h.txt", np.diag([1, 0, 0, 2]), "%d")
    for name, file, known in [
        ("noise-threshold", "ket.txt", 1 / 3),
        ("geometric-measure", "ket.txt", 1 / 2),
        ("product-maximum", "h.txt", 2),
        ("product-minimum", "h.txt", 0),
    ]:
        code, out = command(name, file, "--json")
        assert code == 0 and json.loads(out)["lower"] <= known <= json.loads(out)["upper"]
    assert "above -1.0" in command("product-minimum", "h.txt", "--target", -1)[1]


def test_the_plot_ends_at_the_interval():
    figure = pytest.importorskip("matplotlib.figure").Figure()
    result = proved("noise_threshold", BELL)
    bands = tn.plotting.verdicts(result, figure.add_subplot()).collections
    across = {band.get_label(): band.get_paths()[0].vertices[:, 0] for band in bands}
    assert across["separable"].max() == result.lower and across["entangled"].min() == result.upper


def test_the_guide_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "entanglement.md").read_text("utf-8"), {}
    for snippet in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(snippet, names)
    assert names["r"].verdict == "entangled" and names["s"].verdict == "separable"
