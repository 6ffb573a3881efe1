"""The command, run inside this process."""

import inspect
import json
import math
import sys
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
import zoo
from click.testing import CliRunner
from PIL import Image

import tensornorms as tn
from tensornorms._cli.commands import cli
from tensornorms._cli.options import RTOL

TENSOR = zoo.normal((3, 4, 5))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("t.npy", TENSOR)
    np.save("w.npy", zoo.dicke(3, 1))
    tn.spectral_norm(TENSOR).save("t.cert")


def run(line, *more, **settings):
    return CliRunner().invoke(cli, [*line.split(), *more], catch_exceptions=False, **settings)


def answer(line, code=0, **settings):
    done = run(f"{line} --json", **settings)
    assert done.exit_code == code, done.output
    return json.loads(done.stdout)


def assert_refused(done, *words):
    assert (done.exit_code, done.stdout) == (2, "")
    (line,) = done.stderr.splitlines()
    assert all(word in line for word in words), line


@pytest.mark.parametrize("command", ["", "spectral", "nuclear", "verify"])
def test_help_is_ascii_and_lists_every_option(command):
    done = run(f"{command} --help")
    assert done.exit_code == 0 and done.stdout.isascii()
    params = cli.commands.get(command, cli).params
    assert all(p.opts[0] in done.stdout for p in params if p.param_type_name == "option")


def test_version():
    assert run("--version").stdout == f"tensornorms {tn.__version__}\n"


def test_no_arguments_show_the_help():
    done = run("")
    assert done.exit_code == 2 and "Exit status" in done.stderr


@pytest.mark.parametrize("norm", RTOL)
def test_help_states_the_default_tolerance(norm):
    default = inspect.signature(getattr(tn, f"{norm}_norm")).parameters["rtol"].default
    assert f"relative gap. [{default:g}]" in run(f"{norm} --help").stdout


def test_summary_is_plain_and_rounded_outwards():
    done = run("spectral w.npy")
    assert (done.exit_code, done.stderr) == (0, "")
    assert done.stdout.startswith("w.npy: real 2×2×2\n") and "\x1b" not in done.stdout
    assert "relative gap" in done.stdout and "converged, after" in done.stdout
    lower, upper = map(Fraction, done.stdout.split("[")[1].split("]")[0].split(","))
    assert lower <= Fraction(2, 3) <= upper


@pytest.mark.parametrize("scale", [0, 1, 1e-270, 1e270])
@pytest.mark.parametrize("norm", ["spectral", "nuclear"])
def test_json_bounds_are_outward_decimals_of_the_same_doubles(norm, scale):
    np.save("s.npy", scale * TENSOR)
    text = run(f"{norm} s.npy --json --save s.cert").stdout
    doubles, decimals = json.loads(text), json.loads(text, parse_float=Fraction)
    result = tn.load("s.cert")
    assert [doubles[name] for name in ("lower", "upper", "value", "status", "field")] == [
        result.lower, result.upper, result.value, "converged", "real",
    ]  # fmt: skip
    assert (doubles["file"], doubles["norm"], doubles["shape"]) == ("s.npy", norm, [3, 4, 5])
    assert decimals["lower"] <= Fraction(result.lower)
    assert decimals["upper"] >= Fraction(result.upper)


@pytest.mark.parametrize(("field", "norm"), [("real", math.sqrt(3)), ("complex", 1.5)])
def test_the_field_option_chooses_the_norm(field, norm):
    found = answer(f"nuclear w.npy --field {field}")
    assert found["field"] == field and found["lower"] <= norm <= found["upper"]


def test_options_reach_the_solver():
    found = answer("spectral t.npy --rtol 0 --atol 1e-3 --seed 5 --workers 1 --max-time none")
    result = tn.spectral_norm(TENSOR, rtol=0, atol=1e-3, seed=5, workers=1)
    assert (found["lower"], found["upper"]) == (result.lower, result.upper)


@pytest.mark.parametrize(("target", "decision"), [(0.0, "above"), (1.0, "above"), (99.0, "below")])
def test_a_target_is_reported_as_above_or_below(target, decision):
    assert answer(f"nuclear t.npy --target {target}")["decision"] == decision
    assert f"{decision} {target}" in run(f"nuclear t.npy --target {target}").stdout


def test_falling_short_warns_in_one_line_and_exits_with_one():
    done = run("nuclear t.npy --max-time 0 --json")
    assert done.exit_code == 1 and json.loads(done.stdout)["status"] == "time_limit"
    (line,) = done.stderr.splitlines()
    assert line.startswith("t.npy: warning: ") and "short of the tolerance" in line


def test_progress_in_a_pipe_comes_only_on_request_and_as_plain_lines():
    assert run("nuclear t.npy").stderr == run("nuclear t.npy --no-progress").stderr == ""
    log = run("nuclear t.npy --progress").stderr
    assert log.startswith("t.npy: ") and "gap" in log and "\x1b" not in log


def test_a_bad_file_does_not_stop_the_others():
    np.save("nan.npy", [[1, math.nan]])
    done = run("nuclear missing.npy t.npy nan.npy w.npy --json --max-time 0")
    assert done.exit_code == 2
    assert [json.loads(line)["file"] for line in done.stdout.splitlines()] == ["t.npy", "w.npy"]
    assert "missing.npy: error: No such file" in done.stderr
    assert "nan.npy: error: the tensor has NaN" in done.stderr


def test_standard_input():
    found = answer("spectral - --shape 2x2", input="3\n0\n0\n4\n")
    assert found["lower"] <= 4 <= found["upper"]


def write_inputs():
    np.savez("two.npz", a=TENSOR, b=np.ones((2, 2)))
    Path("flat.txt").write_text("1\n1\n1\n0\n0\n0\n")
    Path("sparse.tns").write_text("1 1 5\n2 2 1\n")
    Path("comma.tsv").write_text("1\t1\t1,234\n2\t2\t1,000\n")
    Image.new("RGBA", (1, 1), (3, 4, 0, 255)).save("alpha.png")


@pytest.mark.parametrize(
    ("reading", "shape", "norm"),
    [
        ("two.npz --key b", [2, 2], 2),
        ("flat.txt --shape 2,3", [2, 3], math.sqrt(3)),
        ("flat.txt --shape 2,3 --order F", [2, 3], (1 + math.sqrt(5)) / 2),
        ("sparse.tns --index-base 0", [3, 3], 5),
        ("comma.tsv --decimal ,", [2, 2], 1.234),
        ("alpha.png --drop-alpha --max-entries 1e3", [1, 1, 3], 5),
    ],
)
def test_reading_options_serve_solving_and_verifying(reading, shape, norm):
    write_inputs()
    found = answer(f"spectral {reading} --save c")
    assert found["shape"] == shape and found["value"] == pytest.approx(norm)
    assert answer(f"verify {reading} c")["verified"]


def test_an_ambiguous_file_warns_each_time():
    Path("m.txt").write_text("matrix\n2\n2 3\n1\n2\n3\n4\n5\n6\n")
    done = run("spectral m.txt m.txt")
    first, second = done.stderr.splitlines()
    assert done.exit_code == 0 and first == second
    assert first.startswith("m.txt: warning: ") and "--order" in first


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("spectra t.npy", "No such command"),
        ("spectral", "FILE"),
        ("spectral t.npy --tol 1", "--tol"),
        ("spectral t.npy --rtol nan", "--rtol"),
        ("spectral t.npy --atol -1", "--atol"),
        ("spectral t.npy --max-time soon", "'none'"),
        ("spectral t.npy --workers 0", "--workers"),
        ("spectral t.npy --seed -1", "--seed"),
        ("spectral t.npy --shape 2,0", "--shape"),
        ("spectral t.npy --max-entries inf", "--max-entries"),
        ("spectral t.npy --max-entries 10", "t.npy: error"),
        ("spectral t.npy --scheduler=", "--scheduler"),
        ("spectral .", "directory"),
        ("spectral t.npy w.npy --save c", "single FILE"),
        ("spectral t.npy w.npy --plot p.png", "single FILE"),
        ("spectral t.npy w.npy --resume t.cert", "single FILE"),
        ("spectral t.npy --save-every 1", "needs --save"),
        ("spectral t.npy --save nowhere/c", "nowhere/c: error"),
        ("spectral t.npy --save .", "not a folder"),
        ("spectral t.npy --save -", "stream"),
        ("spectral t.npy --plot nowhere/p.png", "nowhere/p.png: error"),
        ("spectral t.npy --plot p.doc", ".png"),
        ("spectral t.npy --plot p.png --save ./p.png", "overwrite"),
        ("spectral w.npy --resume t.cert", "another tensor"),
        ("nuclear t.npy --resume t.cert", "spectral norm"),
        ("spectral t.npy --resume missing", "missing: error"),
        ("spectral t.npy --resume w.npy", "w.npy: error"),
        ("spectral t.npy --resume t.cert --max-bytes 10", "--max-bytes"),
        ("spectral t.npy --net random", "needs --method fptas"),
        ("spectral t.npy --method fptas --target 1", "--target"),
        ("spectral t.npy --method fptas --field complex", "real"),
        ("spectral t.npy --method fptas --rtol 1e-14", "too large"),
        ("spectral t.npy --method fptas --net missing", "missing: error"),
        ("nuclear t.npy --method fptas --solver abacus", "abacus"),
        ("verify missing t.cert", "missing: error"),
        ("verify t.npy missing", "missing: error"),
    ],
)
def test_bad_usage_or_input_takes_one_line(line, cause):
    assert_refused(run(line), cause)


@pytest.mark.parametrize("option", ["--save", "--plot"])
@pytest.mark.parametrize("alias", ["t.npy", "./t.npy", "soft.png", "hard.png"])
def test_the_input_is_never_overwritten(option, alias):
    Path("soft.png").symlink_to("t.npy")
    Path("hard.png").hardlink_to("t.npy")
    assert_refused(run(f"spectral t.npy {option} {alias}"), "overwrite")
    assert np.array_equal(np.load("t.npy"), TENSOR)


@pytest.mark.parametrize(
    ("line", "module", "extra"),
    [
        ("spectral t.npy --plot p.png", "matplotlib", "plot"),
        ("spectral t.npy --scheduler 127.0.0.1:1", "distributed", "dask"),
        ("nuclear t.npy --method fptas", "cvxpy", "sdp"),
        ("verify t.npy t.cert --exact", "flint", "exact"),
    ],
)
def test_a_missing_extra_is_named(monkeypatch, line, module, extra):
    monkeypatch.setitem(sys.modules, module, None)
    for loaded in [name for name in sys.modules if name.startswith("tensornorms._referee.")]:
        monkeypatch.delitem(sys.modules, loaded)
    assert_refused(run(line), f'".[{extra}]"')


def full_disk(*_, **__):
    raise OSError(28, "No space left on device", "c")


@pytest.mark.parametrize("method", ["auto", "fptas"])
def test_a_failed_save_still_gives_the_bounds(monkeypatch, method):
    monkeypatch.setattr(tn.Result, "save", full_disk)
    done = run(f"spectral w.npy --save c --method {method}")
    assert done.exit_code == 2 and "c: error: No space left" in done.stderr
    assert "[0.66" in done.output


def test_a_failed_plot_keeps_the_result_and_the_certificate(monkeypatch):
    monkeypatch.setattr(tn.plotting, "summary", full_disk)
    assert answer("spectral t.npy --save c --plot p.png", code=2)["upper"] == tn.load("c").upper


def test_a_plot_with_no_ending_is_a_png():
    assert answer("spectral w.npy --plot picture")["status"] == "converged"
    with Image.open("picture") as picture:
        assert picture.format == "PNG"


def test_file_names_stay_text():
    name = "[bold red]\x1b[2J\n{0}%s.npy"
    np.save(name, TENSOR)
    shown = r"[bold red]\x1b[2J\n{0}%s.npy"
    assert run("spectral", name).stdout.startswith(f"{shown}: real")
    assert json.loads(run("spectral --json", name).stdout)["file"] == name
    assert_refused(run("spectral", name + "?"), shown)


def test_a_stream_that_lacks_some_letters():
    np.save("σ.npy", TENSOR)
    done = CliRunner(charset="ascii").invoke(cli, ["spectral", "σ.npy"])
    assert done.stdout.startswith(r"\u03c3.npy: real 3x4x5")


@pytest.mark.parametrize("command", ["spectral t.npy", "geometric-measure w.npy"])
def test_a_requeued_job_starts_afresh_and_says_so(command):
    first, second = (run(f"{command} --save c --resume c") for _ in range(2))
    assert first.exit_code == second.exit_code == 0
    assert "starts afresh" in first.stderr and not second.stderr


def test_resume_tightens_in_place():
    loose = answer("spectral t.npy --max-time 0 --save c", code=1)
    middle = answer("spectral t.npy --rtol 1e-2 --resume c --save c")
    tight = answer("spectral t.npy --resume c --save c")
    assert loose["lower"] <= middle["lower"] <= tight["lower"]
    assert tight["upper"] <= middle["upper"] < loose["upper"]
    assert tight["upper"] - tight["lower"] <= 1e-8 * tight["lower"]
    assert answer("verify t.npy c")["upper"] == tight["upper"]


@pytest.mark.parametrize(
    ("options", "arguments"),
    [
        ("", {}),
        ("--q 9", {"q": 9}),
        ("--net random --points 50 --seed 3", {"net": "random", "points": 50, "seed": 3}),
        ("--net net.npy", {"net": tn.fptas.hemisphere_grid(3, 6)}),
    ],
)
def test_the_papers_spectral_method(options, arguments):
    np.save("net.npy", tn.fptas.hemisphere_grid(3, 6))
    found = answer(f"spectral t.npy --method fptas --save c {options}")
    result = tn.fptas.spectral_norm(TENSOR, **arguments)
    assert (found["lower"], found["upper"]) == (result.lower, result.upper)
    assert answer("verify t.npy c")["upper"] == result.upper


def test_the_papers_nuclear_method():
    found = answer("nuclear w.npy --method fptas --solver clarabel")
    assert found["lower"] <= math.sqrt(3) <= found["upper"] <= 1.02 * found["lower"]


@pytest.mark.parametrize("exact", ["", "--exact"])
def test_verify(exact):
    done = run(f"verify t.npy t.cert {exact}")
    assert done.exit_code == 0 and "verified" in done.stdout
    assert ("ball arithmetic" in done.stdout) == bool(exact)


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("w.npy t.cert", "another tensor"),
        ("t.npy cut.cert", "damaged"),
        ("t.npy narrow.npz", "upper bound"),
        ("t.npy t.cert --max-bytes 100", "--max-bytes"),
    ],
)
def test_a_rejection_gives_its_reason_and_no_bounds(line, reason):
    Path("cut.cert").write_bytes(Path("t.cert").read_bytes()[:-100])
    with np.load("t.cert") as arrays:
        np.savez("narrow.npz", **{**arrays, "upper": arrays["weights"][0]})
    done = run(f"verify {line}")
    assert (done.exit_code, done.stdout) == (1, "")
    assert "rejected" in done.stderr and reason in done.stderr
    found = answer(f"verify {line}", code=1)
    assert not found["verified"] and reason in found["reason"] and "upper" not in found
