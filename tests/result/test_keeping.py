"""Unfinished work is not overwritten, nor taken on trust, in silence."""

import warnings
from dataclasses import replace

import evidence
import numpy as np
import pytest
import zoo
from lineups import only

import tensornorms as tn
from tensornorms._core.options import Options
from tensornorms._methods.running import solved
from tensornorms._norms import resume
from tensornorms._norms.solving import problem_for

TENSOR = zoo.normal((4, 6, 6))
pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def path(tmp_path):
    with warnings.catch_warnings(action="ignore"):
        tn.spectral_norm(TENSOR, max_time=0, save=tmp_path / "run.npz")
    return tmp_path / "run.npz"


def names(path):
    return sorted(file.name for file in path.parent.iterdir())


def test_a_run_that_does_not_resume_keeps_the_old_certificate_each_time(path):
    old = path.read_bytes()
    for kept in ("run.unfinished-1.npz", "run.unfinished-2.npz"):
        path.write_bytes(old)
        with pytest.warns(UserWarning, match=f"kept as .*{kept}.*resume") as caught:
            tn.spectral_norm(TENSOR, save=path)
        assert len(caught) == 1 and caught[0].filename == __file__
        assert path.with_name(kept).read_bytes() == old and tn.load(path).converged


def test_no_copy_is_kept_of_a_certificate_that_is_resumed_or_finished(path):
    tn.spectral_norm(TENSOR, save=path, resume=path, save_every=0)
    assert tn.load(path).converged
    tn.nuclear_norm(TENSOR[:2], save=path)
    assert names(path) == ["run.npz"] and tn.load(path).norm == "nuclear"


def test_a_result_replaces_only_what_it_improves_on(path):
    old = path.read_bytes()
    tn.spectral_norm(TENSOR).save(path)
    assert names(path) == ["run.npz"] and tn.load(path).converged
    path.write_bytes(old)
    with pytest.warns(UserWarning, match="kept as"):
        tn.spectral_norm(TENSOR / 2).save(path)
    assert names(path) == ["run.npz", "run.unfinished-1.npz"]


@pytest.mark.usefixtures("searching")
def test_resuming_says_what_it_takes_on_trust(monkeypatch):
    earlier = tn.spectral_norm(zoo.normal((6, 8, 8)))
    tn.spectral_norm(zoo.normal((6, 8, 8)), resume=earlier)
    monkeypatch.setattr(resume, "_RECHECKED_CELLS", 10)
    with pytest.warns(UserWarning, match="cells of the earlier search are taken on trust"):
        tn.spectral_norm(zoo.normal((6, 8, 8)), resume=earlier)


@pytest.mark.parametrize("name", evidence.named("capped", "confined", "head"))
def test_a_tree_within_any_record_is_checked_or_warned_of(name, monkeypatch):
    tensor, earlier = evidence.stored(name)
    method = earlier.proof.method
    trees = [getattr(method, "tree", method)]
    trees += [cap.confinement.tree for cap in trees[0].caps if cap.confinement]
    monkeypatch.setattr(resume, "_RECHECKED_CELLS", 0)
    with pytest.warns(UserWarning, match=f"{sum(tree.cells for tree in trees):,} cells of the"):
        tn.spectral_norm(tensor, resume=earlier, rtol=2 * earlier.gap)


@pytest.mark.usefixtures("searching")
def test_a_run_resumes_wherever_the_clock_stopped():
    tensor, stopped = zoo.normal((9, 10, 10)), []
    problem = problem_for("spectral", tensor.copy(), Options(rtol=1e-8))
    problem.budget.tick = lambda: stopped.append(problem.result(tn.Status.time_limit))
    whole = solved(problem)
    assert any(earlier.unfinished and earlier.unfinished.method.caps for earlier in stopped)
    for earlier in stopped:
        with warnings.catch_warnings(action="ignore"):
            result = tn.spectral_norm(tensor, resume=earlier, max_time=0)
        assert earlier.lower <= result.lower <= whole.upper and whole.lower <= result.upper


def test_a_checkpoint_whose_cap_is_above_its_tree_resumes():
    """Version 0.2.0 could stop between adding a cap and raising the bound of the tree."""
    tensor, result = evidence.stored("capped-real")
    tree = result.proof.method
    caps = tuple(replace(cap, bound=1.01 * cap.bound) for cap in tree.caps)
    with warnings.catch_warnings(action="ignore"):
        earlier = tn.spectral_norm(tensor, max_time=0)
    unfinished = replace(result.proof, method=replace(tree, caps=caps))
    with only("CellSearch"):
        resumed = tn.spectral_norm(tensor, resume=replace(earlier, unfinished=unfinished))
    assert resumed.converged
    tn.verify(tensor, resumed)


OPERATOR = -np.eye(4) - np.diag([0.0, 1, 2, 3])
KINDS = {
    "spectral": lambda **options: tn.spectral_norm(TENSOR, **options),
    "nuclear": lambda **options: tn.nuclear_norm(TENSOR[:2], **options),
    "minimum": lambda **options: tn.quantum.product_minimum(OPERATOR, **options),
    "threshold": lambda **options: tn.quantum.noise_threshold([1, 0, 0, 1] / np.sqrt(2), **options),
}


@pytest.mark.parametrize("kind", KINDS)
def test_saving_one_unfinished_result_again_leaves_one_file(kind, tmp_path):
    result = replace(KINDS[kind](), status=tn.Status.interrupted)
    for _ in range(4):
        result.save(tmp_path / "run.npz")
    assert names(tmp_path / "run.npz") == ["run.npz"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_requeued_job_starts_afresh_and_then_resumes(kind, tmp_path):
    path = tmp_path / "run.npz"
    with pytest.raises(FileNotFoundError):
        KINDS[kind](resume=path, save=tmp_path / "other.npz")
    with pytest.warns(UserWarning, match="starts afresh"):
        first = KINDS[kind](resume=path, save=str(path))
    again = KINDS[kind](resume=path, save=path)
    assert first.lower <= again.lower <= again.upper <= first.upper and names(path) == ["run.npz"]


@pytest.mark.parametrize("kind", [*KINDS, "completion"])
def test_a_failed_save_says_where_the_unfinished_certificate_is(kind, path, monkeypatch):
    def full_disk(*_, **__):
        raise OSError(28, "the disk is full")

    result = KINDS.get(kind, lambda: tn.complete([[1, 2], [2, np.nan]], penalty=0.1))()
    result = replace(result, fingerprint="another") if kind == "spectral" else result
    old = path.read_bytes()
    monkeypatch.setattr("os.replace", full_disk)
    with pytest.warns(UserWarning, match="kept as"), pytest.raises(OSError, match="full"):
        result.save(path)
    assert path.with_name("run.unfinished-1.npz").read_bytes() == old
