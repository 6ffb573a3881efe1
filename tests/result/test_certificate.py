"""Stored certificates open and verify; results save, pickle and stay frozen."""

import dataclasses
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
import zoo
from certificates import (
    FOLDER,
    NAMES,
    TIGHT,
    UNFINISHED,
    arrays_of,
    assert_saves_as,
    named,
    path_of,
    stored,
)
from forgery import assert_rejected, both_modes, symbols_of, with_method

import tensornorms as tn
from tensornorms._proof.tree import DESCEND

NAME = "unfinished-nuclear-real-compressed"


@both_modes
@pytest.mark.parametrize("name", NAMES)
def test_format_1_verifies(name, exact):
    assert tn.verify(*stored(name), exact=exact) is None


@pytest.mark.parametrize("name", NAMES)
def test_format_1_opens_whole_and_survives_pickling(name, tmp_path):
    assert_saves_as(pickle.loads(pickle.dumps(stored(name)[1])), name, tmp_path / "again")


def test_the_fixtures_are_what_their_names_say():
    assert sorted(path.stem for path in FOLDER.iterdir()) == sorted(NAMES)
    for name in NAMES:
        (kind, norm, field, form), result = name.split("-"), stored(name)[1]
        method = kind.removeprefix("symmetric_")
        assert result.method == (
            method if method in ("flattening", "slices", "squares") else "search"
        )
        assert (result.norm, result.field) == (norm, field)
        assert (result.proof.compression is None) == (form == "plain")
        assert getattr(result.proof.method, "symmetric", False) == ("symmetric" in kind)
        assert (result.unfinished is not None) == (name in UNFINISHED)
    assert all(DESCEND in symbols_of(stored(name)[1]) for name in named("nested"))
    assert all(stored(name)[1].gap < 1e-13 for name in TIGHT)


@pytest.mark.parametrize(
    ("norm", "tensor", "rtol"),
    [
        (tn.spectral_norm, zoo.normal((3, 3, 3)), 1e-13),
        (tn.spectral_norm, zoo.dicke(3, 1), 1e-13),
        (tn.spectral_norm, zoo.normal((2, 2, 2), field="complex"), 1e-13),
        (tn.spectral_norm, zoo.normal((2, 1, 2, 2, 2)), 1e-8),
        (tn.spectral_norm, zoo.normal((2, 3, 3)) * 1e-300, 1e-8),
        (tn.spectral_norm, zoo.normal((2, 3, 3)) * 1e300, 1e-8),
        (tn.spectral_norm, np.array([2**62 + 1, 3]), 1e-13),
        (tn.nuclear_norm, zoo.ghz(3), 1e-13),
        (tn.nuclear_norm, zoo.normal((2, 3, 3)), 1e-3),
        (tn.nuclear_norm, np.zeros((2, 2, 2)), 1e-3),
    ],
)
def test_fresh_results_verify_exactly(norm, tensor, rtol, tmp_path):
    norm(tensor, rtol=rtol, workers=1).save(tmp_path / "proof")
    result = tn.load(tmp_path / "proof")
    assert result.gap <= rtol
    tn.verify(tensor, result)
    tn.verify(tensor, result, exact=True)


@both_modes
@pytest.mark.parametrize("name", TIGHT)
def test_an_interval_near_rounding_cannot_be_moved_off_the_norm(name, exact):
    tensor, result = stored(name)
    bound = result.proof.method.bound * (1 - 1e-13)
    assert_rejected(tensor, with_method(result, bound=bound), "a leaf of the tree", exact)
    moved = dataclasses.replace(result, lower=result.upper, weights=np.array([result.upper]))
    assert_rejected(tensor, moved, "miss the lower bound", exact)


def test_the_tensor_may_come_in_any_dtype_or_layout():
    tensor, result = stored("tree-spectral-real-plain")
    for same in (tensor.astype(np.int8), tensor + 0j, np.asfortranarray(tensor), tensor.tolist()):
        assert tn.verify(same, result) is None


def test_a_big_endian_file_in_fortran_order_opens(tmp_path):
    arrays = arrays_of(NAME).items()
    swapped = {key: a.astype(a.dtype.newbyteorder(">"), order="F") for key, a in arrays}
    np.savez(tmp_path / "swapped.npz", **swapped)
    assert_saves_as(tn.load(tmp_path / "swapped.npz"), NAME, tmp_path / "again")


def test_an_early_upper_bound_that_overflowed_is_kept(tmp_path):
    result = stored(NAME)[1]
    history = (tn.Progress(0.0, 0.0, np.inf, 0), *result.history)
    dataclasses.replace(result, history=history).save(tmp_path / "proof")
    assert tn.load(tmp_path / "proof").history == history


def test_results_are_frozen_also_after_pickling():
    loaded = stored(NAME)[1]
    for result in (loaded, pickle.loads(pickle.dumps(loaded))):
        for record, field in ((result, "upper"), (result.proof.method, "bound")):
            with pytest.raises(dataclasses.FrozenInstanceError):
                setattr(record, field, 0.0)
        for array in (result.weights, result.dual, *result.factors):
            with pytest.raises(ValueError, match="read-only"):
                array[...] = 0


@pytest.mark.parametrize("file", ["proof", "proof.cert", "é 1.npz", "n" * 255], ids=len)
def test_save_writes_exactly_the_path_given(file, tmp_path):
    (tmp_path / file).write_text("older")
    assert_saves_as(stored(NAME)[1], NAME, str(tmp_path / file))
    assert [path.name for path in tmp_path.iterdir()] == [file]


@pytest.mark.parametrize("error", [OSError(28, "No space left on device"), KeyboardInterrupt()])
def test_a_failed_save_leaves_the_older_file_alone(error, tmp_path, monkeypatch):
    def fail(_):
        raise error

    path = tmp_path / "proof"
    path.write_text("older")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(error)):
        stored(NAME)[1].save(path)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "older"


def test_a_save_that_cannot_work_names_the_path_given(tmp_path):
    (tmp_path / "file").touch()
    for path in (tmp_path, tmp_path / "absent" / "proof", tmp_path / "file" / "proof"):
        with pytest.raises(OSError) as caught:
            stored(NAME)[1].save(path)
        assert caught.value.filename == str(path)


@pytest.mark.skipif(os.name != "posix", reason="needs links and named pipes")
def test_save_follows_a_link_and_does_not_replace_a_pipe(tmp_path):
    link, pipe = tmp_path / "link", tmp_path / "pipe"
    link.symlink_to("proof")
    assert_saves_as(stored(NAME)[1], NAME, link)
    assert link.is_symlink()
    os.mkfifo(pipe)
    with pytest.raises(OSError, match="Not a regular file"):
        stored(NAME)[1].save(pipe)
    assert pipe.is_fifo()


def test_checking_imports_no_solver_kernel_or_compiler(tmp_path):
    names = [name for name in NAMES if name.endswith("nuclear-real-compressed")]
    np.savez(tmp_path / "tensors.npz", **{str(path_of(n).name): stored(n)[0] for n in names})
    script = (
        "import sys, numpy as np, tensornorms as tn\n"
        "for file, tensor in np.load(sys.argv[1]).items():\n"
        "    tn.verify(tensor, tn.load(file))\n"
        "    tn.verify(tensor, tn.load(file), exact=True)\n"
        "print(*sys.modules)"
    )
    command = [sys.executable, "-c", script, tmp_path / "tensors.npz"]
    done = subprocess.run(command, cwd=FOLDER, capture_output=True, text=True, check=True)
    modules = [module.split(".") for module in done.stdout.split()]
    own = {parts[1] for parts in modules if parts[0] == "tensornorms" and parts[1:]}
    assert not own & {"_engines", "_methods", "_loop", "_norms", "_prepare", "quantum"}
    assert not {"numba", "llvmlite", "scipy"} & {parts[0] for parts in modules}
