"""Damaged, newer and oversized files raise `CertificateError`, and nothing else."""

import io
import zipfile

import numpy as np
import pytest
from certificates import NAMES, UNFINISHED, arrays_of, named, path_of, tensor_of
from numpy.lib import format as npy

import tensornorms as tn

NAME = "unfinished-nuclear-real-compressed"
EVERY_ARRAY = [NAME, "squares-spectral-real-plain", "slices-spectral-real-plain"]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.npz"


def assert_refused(path, reason=None, **options):
    with pytest.raises(tn.CertificateError, match=reason):
        tn.load(path, **options)


def write_with_member(path, key, content, method=zipfile.ZIP_STORED):
    np.savez(path, **{k: array for k, array in arrays_of(NAME).items() if k != key})
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr(f"{key}.npy", content, method)


def header(shape, descr="<f8"):
    file = io.BytesIO()
    npy.write_array_header_1_0(file, {"descr": descr, "fortran_order": False, "shape": shape})
    return file.getvalue()


@pytest.mark.parametrize("name", [n for n in NAMES if "nuclear-real" in n] + named("tight"))
def test_nan_or_infinity_anywhere(name, path):
    arrays = arrays_of(name)
    keys = [key for key, array in arrays.items() if array.dtype.kind in "fc" and array.size]
    assert len(keys) >= 8
    for count, key in enumerate(keys):
        for value in (np.nan, np.inf)[: 1 + count % 2]:
            spoilt = arrays[key].copy()
            spoilt.flat[-1] = value
            np.savez(path, **{**arrays, key: spoilt})
            assert_refused(path, "NaN or infinity")


@pytest.mark.parametrize("name", EVERY_ARRAY)
def test_any_array_missing_or_of_another_type(name, path):
    arrays = arrays_of(name)
    for key, array in arrays.items():
        np.savez(path, **{k: other for k, other in arrays.items() if k != key})
        assert_refused(path)
        for wrong in (array[None], array.astype(object)):
            np.savez(path, **{**arrays, key: wrong})
            assert_refused(path)


@pytest.mark.parametrize(
    ("key", "value", "reason"),
    [
        ("tensornorms_format", 4, "version 4, not 1 to 3: it is newer"),
        ("tensornorms_format", 0, "version 0, not 1 to 3$"),
        ("norm", "frobenius", "unknown"),
        ("status", "proved", "unknown"),
        ("proof_kind", "trust", "unknown"),
        ("fingerprint", "0" * 1000, "limit of 256 characters"),
        ("history", np.zeros((0, 4)), "history"),
        ("lower", 1e9, "interval is empty"),
        ("weights", np.ones(3, np.float32), "wrong shape or type"),
        ("proof_order", np.arange(100), "limit of 64"),
        ("proof_cells", 2**60, "cells, over the limit"),
        ("unfinished_cells", 2**60, "cells, over the limit"),
        ("unfinished_cells", 1, "wrong length"),
        ("remark", "trust me", "no part of this certificate"),
    ],
)
def test_a_bad_value(key, value, reason, path):
    np.savez(path, **{**arrays_of(NAME), key: value})
    assert_refused(path, reason)


def test_a_newer_format_is_named_whatever_else_it_holds(path):
    np.savez(path, tensornorms_format=7, novelty=np.ones(3))
    assert_refused(path, "upgrade")


@pytest.mark.parametrize(
    ("content", "reason"),
    [
        (header((10**6,) * 3), "over the limit of 1,073,741,824"),
        (header((0, 10**15)), "over the limit"),
        (header((10**8,)), "not of its stated size"),
        (header((-1, -1)) + bytes(8), "damaged"),
        (b"\x93NUMPY\x02\x00\xff\xff\xff\xff", "damaged"),
        (b"", "damaged"),
    ],
    ids=["huge", "huge but empty", "hollow", "negative", "huge header", "no header"],
)
def test_an_array_that_is_not_what_it_declares(content, reason, path):
    write_with_member(path, "dual", content)
    assert_refused(path, reason)


def test_max_bytes_counts_unpacked_bytes(path):
    write_with_member(path, "dual", header((10**6,)) + bytes(8 * 10**6), zipfile.ZIP_DEFLATED)
    assert path.stat().st_size < 10**5
    assert_refused(path, "over the limit of 1,000,000: raise max_bytes", max_bytes=10**6)


@pytest.mark.parametrize(("limit", "error"), [(None, TypeError), (float("nan"), ValueError)])
def test_a_bad_max_bytes_is_not_blamed_on_the_file(limit, error):
    with pytest.raises(error, match="max_bytes must"):
        tn.load(path_of(NAME), max_bytes=limit)


def test_a_compression_method_whose_output_cannot_be_capped(path):
    write_with_member(path, "dual", header((1,)) + bytes(8), zipfile.ZIP_BZIP2)
    assert_refused(path, "other than by deflate")


def test_too_many_arrays(path):
    np.savez(path, *[0] * 1001)
    assert_refused(path, "over 1000 arrays")


def test_files_that_are_no_certificate(path):
    for content in (b"", b"1 2 3\n", header((1,)) + bytes(8)):
        path.write_bytes(content)
        assert_refused(path, "no certificate")
    np.savez(path, tensor=np.ones((2, 2, 2)))
    assert_refused(path, "lacks 'tensornorms_format'")
    with pytest.raises(FileNotFoundError):
        tn.load(path.with_name("absent"))


def test_a_file_cut_short(path):
    content = path_of(NAME).read_bytes()
    for length in [*range(0, len(content), 199), len(content) - 1]:
        path.write_bytes(content[:length])
        assert_refused(path, "damaged")


@pytest.mark.parametrize("name", UNFINISHED)
def test_a_flipped_bit_is_refused_or_changes_nothing(name, path):
    content, original = path_of(name).read_bytes(), tn.load(path_of(name))
    rng, refused = np.random.default_rng(0), 0
    for bit in rng.integers(8 * len(content), size=100):
        damaged = bytearray(content)
        damaged[bit // 8] ^= 1 << bit % 8
        path.write_bytes(damaged)
        try:
            result = tn.load(path)
        except tn.CertificateError:
            refused += 1
            continue
        assert (result.lower, result.upper) == (original.lower, original.upper)
        assert result.unfinished.method.cells == original.unfinished.method.cells
        tn.verify(tensor_of(name), result)
    assert refused > 50
