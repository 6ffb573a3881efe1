"""A completion's certificate: the stored ones, and forgeries of them.

The files in fixtures/format2 stand for those that users have published: never rewrite them.
"""

import pickle
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import tensornorms as tn

FOLDER = Path(__file__).parents[1] / "fixtures" / "format2"
FULL = (np.arange(36).reshape(3, 3, 4) ** 2 % 11 - 5).astype(float)
MASK = np.arange(36).reshape(3, 3, 4) % 5 != 2
DATA = {
    "penalised-real": np.where(MASK, FULL, np.nan),
    "matched-complex": np.where(MASK, FULL + 1j * FULL[::-1], np.nan)[:2],
    "masked-real": FULL[0],
}
each = pytest.mark.parametrize("name", DATA)
both = pytest.mark.parametrize("exact", [False, True])


def loaded(name):
    return tn.load(FOLDER / f"completion-{name}.npz")


def changed(array, index, value):
    copy = array.copy()
    copy[index] = value
    return copy


@each
@both
def test_the_stored_certificates_verify(name, exact):
    r = loaded(name)
    assert isinstance(r, tn.Completion) and r.converged and r.lower > 0
    tn.verify(DATA[name], r, exact=exact)


@each
def test_saving_and_pickling_keep_everything(name, tmp_path):
    r = loaded(name)
    r.save(tmp_path / "again")
    for copy in (tn.load(tmp_path / "again"), pickle.loads(pickle.dumps(r))):
        assert (repr(copy), copy.history, copy.is_masked) == (repr(r), r.history, r.is_masked)
        for part in ("tensor", "data", "mask", "weights", "factors", "direction", "validation"):
            np.testing.assert_equal(getattr(copy, part), getattr(r, part))
        assert (copy.lower, copy.upper, copy.penalty) == (r.lower, r.upper, r.penalty)
        assert_array_equal(copy.refit(1)[0], r.refit(1)[0])
        assert not (copy.tensor.flags.writeable or copy.mask.flags.writeable)
        tn.verify(DATA[name], copy)


FORGERIES = {
    "a higher lower bound": lambda r: {"lower": r.lower * (1 + 1e-9)},
    "a lower upper bound": lambda r: {"upper": r.upper * (1 - 1e-9)},
    "a larger penalty": lambda r: {"penalty": 1.1 * r.penalty or 100.0},
    "a smaller penalty": lambda r: {"penalty": 0.99 * r.penalty or 1e-3},
    "a longer dual": lambda r: {"scale": 1.001 * r.scale},
    "a longer direction": lambda r: {"direction": 1.02 * r.direction},
    "the opposite direction": lambda r: {"direction": -r.direction},
    "a dual on a hole": lambda r: {"direction": r.direction + 1e-200 * ~r.mask},
    "lighter terms": lambda r: {"weights": 0.9 * r.weights},
    "other terms": lambda r: {"factors": (r.factors[0][::-1], *r.factors[1:])},
    "a negative scale": lambda r: {"scale": -r.scale, "direction": -r.direction},
    "a NaN scale": lambda r: {"scale": np.nan},
    "a negative penalty": lambda r: {"penalty": -1.0},
    "a mask of integers": lambda r: {"mask": r.mask.astype(int)},
    "a full mask": lambda r: {"mask": np.ones_like(r.mask)},
    "other data": lambda r: {"data": 2 * r.data},
}


@each
@both
@pytest.mark.parametrize("forgery", FORGERIES)
def test_a_forgery_is_rejected(name, exact, forgery):
    r = loaded(name)
    with pytest.raises(tn.CertificateError):
        tn.verify(DATA[name], replace(r, **FORGERIES[forgery](r)), exact=exact)


@pytest.mark.parametrize(
    ("data", "mask", "reason"),
    [
        (changed(DATA["penalised-real"], (0, 0, 0), 1.0), None, "entries differ"),
        (DATA["penalised-real"] + 1e-9j, None, "entries differ"),
        (changed(DATA["penalised-real"], (0, 0, 0), np.nan), None, "another set"),
        (FULL * MASK, None, "another set"),
        (FULL, changed(MASK, (0, 0, 2), True), "another set"),
        (FULL[:2], None, "of shape"),
    ],
)
def test_other_data_is_rejected(data, mask, reason):
    with pytest.raises(tn.CertificateError, match=reason):
        tn.verify(data, loaded("penalised-real"), mask=mask)


def test_a_given_mask_overrules_the_recorded_one():
    tn.verify(FULL, loaded("penalised-real"), mask=MASK)
    tn.verify(FULL[0], loaded("masked-real"), mask=MASK[0])
    with pytest.raises(tn.CertificateError, match="another set"):
        tn.verify(FULL[0], loaded("masked-real"), mask=np.ones((3, 4)))
    with pytest.raises(tn.CertificateError, match="no mask"):
        tn.verify(FULL[0], tn.spectral_norm(FULL[0]), mask=MASK[0])


def test_a_norm_does_not_resume_from_a_completion():
    with pytest.raises(TypeError, match="not a Completion"):
        tn.nuclear_norm(FULL, resume=FOLDER / "completion-penalised-real.npz")


def test_a_file_that_lacks_an_array_or_has_a_wrong_one_is_rejected(tmp_path):
    with np.load(FOLDER / "completion-masked-real.npz") as file:
        arrays = dict(file)
    variants = [{k: v for k, v in arrays.items() if k != name} for name in arrays]
    variants += [arrays | {name: np.full((2, 5), np.nan)} for name in arrays]
    variants += [arrays | extra for extra in ({"x": 1}, {"tensornorms_format": 1})]
    variants += [arrays | {"result_kind": "other"}, arrays | {"data": arrays["data"] + 1}]
    for variant in variants:
        np.savez(tmp_path / "forged.npz", **variant)
        with pytest.raises(tn.CertificateError):
            tn.load(tmp_path / "forged.npz")


def test_verifying_imports_no_solver():
    code = (
        "import sys, tensornorms as tn; r = tn.load(sys.argv[1]); tn.verify(r.data, r);"
        "assert not {'numba', 'tensornorms._engines', 'tensornorms._methods'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, FOLDER / "completion-masked-real.npz"], check=True)
