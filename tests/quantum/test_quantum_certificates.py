"""Certificates about states: the stored ones, and forgeries of them.

The files in fixtures/format2 stand for those that users have published: never rewrite them.
"""

import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from forgery import assert_rejected, both_modes
from published import ROOT

import tensornorms as tn
from tensornorms._input.fingerprint import fingerprint_of

FOLDER = ROOT / "tests" / "fixtures" / "format2"
KET = np.array([0, 1, 1j, 0, -1, 0, 0, 1 + 0j]) / 2
W = np.array([0, 1, 1, 0, 1, 0, 0, 0])
OPERATOR = np.array([[1, 2j, 0, 3], [-2j, -1, 1, 0], [0, 1, -4, 1j], [3, 0, -1j, 2]])
DATA = {
    "geometric_measure": KET,
    "product_maximum": OPERATOR,
    "product_minimum": OPERATOR,
    "noise_threshold": np.outer(W, W) / 3,
    "separability": (np.eye(4) + np.outer([1, 0, 0, 1j], [1, 0, 0, -1j]) / 2) / 5,
}
EXTREMES = list(DATA)[:3]
each = pytest.mark.parametrize("name", DATA)


def loaded(name):
    return tn.load(FOLDER / f"{name}.npz")


def arrays_in(path):
    with np.load(path) as file:
        return dict(file)


def changed(result, part, **changes):
    return replace(result, **{part: replace(getattr(result, part), **changes)})


@each
@both_modes
def test_stored_certificates_verify(name, exact):
    assert tn.verify(DATA[name], loaded(name), exact=exact) is None


@each
def test_stored_certificates_open_whole_and_survive_pickling(name, tmp_path):
    result = pickle.loads(pickle.dumps(loaded(name)))
    result.save(tmp_path / "again")
    saved, expected = arrays_in(tmp_path / "again"), arrays_in(FOLDER / f"{name}.npz")
    assert saved.keys() == expected.keys() and saved["tensornorms_format"] == 2
    assert all(np.array_equal(saved[key], expected[key]) for key in saved)
    assert result.converged and result.status in result._repr_html_()


def test_checking_imports_no_solver():
    code = f"""import sys, numpy, tensornorms as tn
tn.verify({KET.tolist()}, tn.load({str(FOLDER / "geometric_measure.npz")!r}))
assert not {{"numba", "tensornorms.quantum"}} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("name", [*EXTREMES, "noise_threshold"])
@both_modes
def test_neither_end_can_be_moved_inwards(name, exact):
    result = loaded(name)
    for forged in (
        replace(result, lower=result.lower + 1e-9),
        replace(result, upper=result.upper - 1e-9),
    ):
        assert_rejected(DATA[name], forged, "its end|does not prove", exact)


@pytest.mark.parametrize("name", EXTREMES)
@both_modes
def test_forged_extremes(name, exact):
    data, result = DATA[name], loaded(name)
    assert_rejected(data, replace(result, norm_bound=result.norm_bound * 0.999), "reach", exact)
    factors = (result.factors[0][::-1] * [[1], [-1j]], *result.factors[1:])
    assert_rejected(data, replace(result, factors=factors), "product state misses", exact)
    if result.root is not None:
        for change in ({"shift": result.root.shift + 1e-3}, {"scale": result.root.scale * 0.999}):
            assert_rejected(data, changed(result, "root", **change), "does not give", exact)
        assert_rejected(data, replace(result, root=None), "root", exact)


@both_modes
def test_forged_thresholds(exact):
    data, result = DATA["noise_threshold"], loaded("noise_threshold")
    mixture, witness = result.mixture, result.evidence
    weights = mixture.weights * np.where(mixture.weights == mixture.weights.min(), -1, 1)
    for forged, reason in [
        (changed(result, "mixture", spare=1e-20), "mixture misses"),
        (changed(result, "mixture", spare=-mixture.spare), "negative"),
        (changed(result, "mixture", shift=mixture.shift * 0.99), "mixture misses"),
        (changed(result, "mixture", weights=weights), "negative"),
        (changed(result, "mixture", weights=mixture.weights * np.nan), "NaN"),
        (
            changed(result, "mixture", factors=tuple(f[::-1] for f in mixture.factors)),
            "mixture misses",
        ),
        (changed(result, "evidence", bound=witness.bound * 0.999), "reach"),
        (changed(result, "evidence", tensor=witness.tensor * 1.001), "reach"),
        (changed(result, "evidence", tensor=witness.tensor.reshape(2, 4, -1)), "shape"),
        (replace(result, evidence=None), "needs a witness"),
        (replace(result, verdict="separable"), "more noise"),
        (replace(result, verdict="separable", atol=1.0), "says nothing"),
        (replace(result, verdict="maybe"), "unknown"),
        (replace(result, dims=(2, 4)), "one matrix a party"),
        (replace(result, quantity="product_maximum"), "unknown"),
    ]:
        assert_rejected(data, forged, reason, exact)
    forged = replace(loaded("separability"), verdict="entangled")
    assert_rejected(DATA["separability"], forged, "verdict does not follow", exact)


@both_modes
def test_a_mixture_needs_just_enough_spare_identity_to_cover_its_error(exact):
    data, result = DATA["separability"], loaded("separability")
    needed = 2**0.5 * np.linalg.norm(data - np.eye(4) / 4)
    tn.verify(data, changed(result, "mixture", spare=needed * (1 + 1e-9)), exact=exact)
    forged = changed(result, "mixture", spare=needed * (1 - 1e-9))
    assert_rejected(data, forged, "mixture misses", exact)


@both_modes
def test_no_bound_rests_on_the_fingerprint(exact):
    bell, result = np.array([1, 0, 0, 1j]) / 2**0.5, loaded("separability")
    assert_rejected(bell, result, "entries differ", exact)
    assert_rejected(bell, replace(result, fingerprint=fingerprint_of(bell)), "misses", exact)


@both_modes
def test_a_negative_eigenvalue_is_no_entanglement(exact):
    data = np.diag([1.0001, 0, 0, -0.0001])
    result = tn.quantum.noise_threshold(data)
    assert result.upper < 1 and result.verdict == "unknown"
    assert_rejected(data, replace(result, verdict="entangled"), "does not follow", exact)


@each
def test_a_file_that_lacks_an_array_is_refused(name, tmp_path):
    arrays = arrays_in(FOLDER / f"{name}.npz")
    for lost in arrays:
        np.savez(tmp_path / "c.npz", **{key: arrays[key] for key in arrays if key != lost})
        with pytest.raises(tn.CertificateError):
            tn.verify(DATA[name], tn.load(tmp_path / "c.npz"))
