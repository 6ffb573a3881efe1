"""What the command makes of awkward input, and the words in which it says so."""

import json
from pathlib import Path

import numpy as np
import pytest
import zoo
from click.testing import CliRunner

import tensornorms as tn
from tensornorms._cli.commands import cli
from tensornorms._cli.wording import with_flags


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("flat.npy", zoo.dicke(3, 1).ravel())
    tn.spectral_norm(zoo.dicke(3, 1)).save("w.cert")


def run(line, code=0):
    """The JSON that the command prints, and its lines on standard error."""
    done = CliRunner().invoke(cli, [*line.split(), "--json"], catch_exceptions=False)
    assert done.exit_code == code, done.output
    return json.loads(done.stdout or "null"), done.stderr.splitlines()


def test_a_flat_vector_warns_once_and_names_the_flag():
    answer, (line,) = run("spectral flat.npy")
    assert answer["value"] == pytest.approx(1) and "with --shape," in line
    assert run("spectral flat.npy --shape 8")[1] == []
    answer, lines = run("spectral flat.npy --shape 2,2,2")
    assert answer["value"] == pytest.approx(2 / 3) and lines == []


def test_a_flat_file_verifies_unless_it_is_given_other_modes():
    assert run("verify flat.npy w.cert")[0]["shape"] == [2, 2, 2]
    assert not run("verify flat.npy w.cert --shape 8", code=1)[0]["verified"]


def test_a_table_that_could_be_dense():
    Path("m.csv").write_text("1,2,3\n4,5,6\n7,8,9\n")
    answer, (line,) = run("spectral m.csv")
    assert answer["shape"] == [7, 8] and "pass --dense if" in line and "dense=" not in line
    for flag, shape in (("--dense", [3, 3]), ("--coordinates", [7, 8])):
        answer, lines = run(f"spectral m.csv {flag}")
        assert (answer["shape"], lines) == (shape, [])


@pytest.mark.parametrize(("norm", "value"), [("spectral", 3), ("nuclear", 6)])
def test_a_huge_sparse_file(norm, value):
    Path("s.tns").write_text("1 1 1 1\n70 9 5 2\n15000 15000 10000 3\n")
    for line in (f"{norm} s.tns --save c", f"{norm} s.tns --resume c", "verify s.tns c --exact"):
        answer, lines = run(line)
        assert answer["lower"] <= value <= answer["upper"] < value * 1.01
        assert (answer["shape"], lines) == ([15000, 15000, 10000], [])
    assert "--max-entries" in run(f"{norm} s.tns --max-entries 1000", code=2)[1][0]


def test_swapped_arguments():
    assert "arguments are swapped" in run("verify w.cert flat.npy", code=2)[1][0]
    assert "is a certificate" in run("spectral w.cert", code=2)[1][0]


def test_a_run_that_falls_short_says_which_tolerance_it_reached():
    np.save("t.npy", zoo.normal((20, 20, 20)))
    (line,) = run("spectral t.npy --rtol 0.01 --max-time 0", code=1)[1]
    reached = line.split("That meets --rtol ")[1].split(";")[0]
    assert float(reached) > 0.01 and not run(f"spectral t.npy --rtol {reached} --max-time 0")[1]


def test_a_warning_names_flags():
    np.save("t.npy", zoo.normal((4, 5, 6)))
    (line,) = run("spectral t.npy --max-time 0", code=1)[1]
    assert "--max-time" in line and "--resume" in line and "max_time" not in line


@pytest.mark.parametrize(
    ("message", "expected"),
    [
        ("loosen rtol or atol", "loosen --rtol or --atol"),
        ("try another seed, or more workers", "try another --seed, or more --workers"),
        ("pick one with key (--key)", "pick one with --key"),
        ("field='real' does not fit", "--field real does not fit"),
        ("set max_time=None.", "set --max-time none."),
        ("the file's 'rtol' and \"it's max_time\" stay", None),
        ("the real field, --rtol, and out/rtol", None),
    ],
)
def test_options_become_flags_and_quoted_text_stays(message, expected):
    assert with_flags(message) == (expected or message)
