"""The commands on a file of a train's cores."""

import json

import numpy as np
import pytest
import scipy.io
from click.testing import CliRunner

from tensornorms._cli.commands import cli


def ghz(sites):
    core = np.einsum("ij,jk->ijk", np.eye(2), np.eye(2))
    return [core.sum(0)[None] / 2**0.5, *[core] * (sites - 2), core.sum(2)[..., None]]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("long.npz", *ghz(200))
    np.savez("short.npz", *ghz(4))


def run(line, code=0):
    done = CliRunner().invoke(cli, line.split(), catch_exceptions=False)
    assert done.exit_code == code, done.output
    return done


@pytest.mark.parametrize("file", ["long.npz", "short.npz"])
@pytest.mark.parametrize("command", ["spectral", "spectral --field complex", "geometric-measure"])
def test_save_resume_and_verify(command, file):
    report = run(f"{command} {file} --rtol 1e-2 --save c").stdout
    assert max(map(len, report.splitlines())) < 80
    run(f"{command} {file} --rtol 1e-3 --resume c --save c")
    assert "verified" in run(f"verify {file} c").stdout
    np.savez("other.npz", *(ghz(201 if "long" in file else 5)))
    run("verify other.npz c", 1)


def test_the_measure_comes_with_the_overlap_and_its_logarithm():
    report = run("geometric-measure long.npz --rtol 1e-3 --save c").stdout
    assert "(200 modes)" in report and "-log2 overlap" in report
    for line in ("geometric-measure long.npz --rtol 1e-3", "verify long.npz c"):
        found = json.loads(run(f"{line} --json").stdout)
        assert found["overlap"][0] <= 0.5 <= found["overlap"][1]
        assert found["log_measure"][0] <= 1 <= found["log_measure"][1]


def test_the_terms_and_the_plot_of_a_long_train():
    run("spectral long.npz --rtol 1e-3 --terms t.npz --plot t.png")
    _, *factors = np.load("t.npz").values()
    assert [factor.shape for factor in factors] == [(2, 1)] * 200
    run("spectral long.npz --rtol 1e-3 --terms t.mat")
    assert scipy.io.loadmat("t.mat")["factors"].shape == (200, 1)


@pytest.mark.parametrize(
    "command", ["nuclear", "complete", "separability", "product-maximum", "spectral --method fptas"]
)
def test_the_other_commands_refuse_a_long_train(command):
    assert "`geometric-measure`" in run(f"{command} long.npz", 2).stderr


def test_the_other_commands_expand_a_short_train():
    run("nuclear short.npz --rtol 0.1")
    assert "entangled" in run("separability short.npz").stdout


def test_the_axes_are_asked_for_by_their_flag():
    first, *inner, last = ghz(30)
    np.savez("open.npz", first[0], *inner, np.arange(8.0).reshape(2, 2, 2), last[..., 0])
    assert "set --core-axes to lsr" in run("spectral open.npz", 2).stderr
    run("spectral open.npz --core-axes lrs --rtol 1e-2")
