"""Results pickled by a release open, whole, although their classes may have moved since.

Each file holds the results of some stored certificates, by name, as that version pickled them. That
of 0.2.0 also has one of every other kind of answer, for `SMALL`. Never rewrite them.
"""

import dataclasses
import pickle
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pytest
from certificates import FOLDER, assert_saves_as, stored

import tensornorms as tn

FIXTURES = FOLDER.parent
FIRST = pickle.loads((FIXTURES / "results-0.1.0.pickle").read_bytes())
SECOND = pickle.loads((FIXTURES / "results-0.2.0.pickle").read_bytes())
SMALL = np.array([[[3, 0], [0, 1]], [[0, 2], [1, 0]]])


def parts(value):
    """The value itself, and everything within it."""
    yield value
    if dataclasses.is_dataclass(value):
        value = tuple(getattr(value, field.name) for field in dataclasses.fields(value))
    if isinstance(value, tuple):
        for each in value:
            yield from parts(each)


@pytest.mark.parametrize("name", FIRST)
def test_a_pickle_of_the_first_release_opens_whole(name, tmp_path):
    tensor, result = stored(name)[0], FIRST[name]
    assert type(result) is tn.Result and result.status is stored(name)[1].status
    assert type(result.history[0]) is tn.Progress and not result.weights.flags.writeable
    assert repr(result) == repr(stored(name)[1])
    assert_saves_as(result, name, tmp_path / "again")
    tn.verify(tensor, result)


@pytest.mark.parametrize("name", SECOND["results"])
def test_a_pickle_of_the_second_release_is_its_certificate(name, tmp_path):
    result, loaded = SECOND["results"][name], tn.load(FIXTURES / f"{name}.npz")
    assert repr(result) == repr(loaded)
    for own, expected in zip(parts(result), parts(loaded), strict=True):
        assert type(own) is type(expected)
        if isinstance(own, np.ndarray):
            np.testing.assert_array_equal(own, expected, strict=True)
            assert not own.flags.writeable
        elif isinstance(own, str | int | float):
            assert own == expected
    result.save(tmp_path / "again")
    assert repr(tn.load(tmp_path / "again")) == repr(loaded)


def test_the_other_answers_of_the_second_release_open():
    others, norm = SECOND["others"], tn.spectral_norm(SMALL)
    for name in ("bounds", "exact", "bisection"):
        assert others[name].lower <= norm.upper and norm.lower <= others[name].upper
    assert others["exact"].converged and isinstance(others["exact"].lower, Fraction)
    assert tn.quadratic.ExactOracle()(others["system"]).verdict is others["answer"].verdict
    orthogonal = others["orthogonal"]
    assert tn.spectral_norm(orthogonal.tensor).value == pytest.approx(orthogonal.spectral_norm)


def test_the_pickles_hold_every_kind_of_record():
    assert {r.method for r in FIRST.values()} == {"flattening", "slices", "search", "squares"}
    assert any(r.unfinished for r in FIRST.values())
    assert any(r.proof.compression for r in FIRST.values())
    kinds = {type(part).__name__ for r in SECOND["results"].values() for part in parts(r)}
    assert kinds >= {"Result", "Completion", "ExtremeResult", "ThresholdResult", "Progress"}
    assert kinds >= {"Slices", "Cap", "Confinement", "Tree", "Head", "Squares", "Tiles"}
    assert kinds >= {"Compression", "Root", "Mixture", "Witness"}


@pytest.mark.parametrize("version", ["0.1.0", "0.2.0"])
def test_a_pickle_opens_before_the_package_is_imported(version):
    script = "import pickle, sys; print(len(pickle.load(open(sys.argv[1], 'rb'))))"
    command = [sys.executable, "-c", script, FIXTURES / f"results-{version}.pickle"]
    assert int(subprocess.run(command, capture_output=True, check=True).stdout) > 1
