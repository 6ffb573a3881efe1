"""NumPy and MATLAB files, pipes, the size limit, and damage."""

import gzip
import io
import os
import subprocess
import sys
import tracemalloc
from contextlib import suppress

import h5py
import ml_dtypes
import numpy as np
import pytest
import safetensors.numpy
import scipy.io
import scipy.sparse
import sparse
from numpy.testing import assert_array_equal
from PIL import Image
from scipy.io.matlab import MatlabObject

from tensornorms._input.readers import read_tensor

T = np.arange(1.0, 25.0).reshape(2, 3, 4)
Z = T + 1j * T[::-1]


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "data").write_bytes(content)
        return read_tensor(tmp_path / "data", **options)

    return read


def written(save, *arguments, **keywords):
    save(file := io.BytesIO(), *arguments, **keywords)
    return file.getvalue()


def mat5(compress=False, **variables):
    return written(scipy.io.savemat, variables, do_compression=compress)


def toolbox(kind, fields):
    record = np.empty((1, 1), [(name, object) for name in fields])
    record[0, 0] = tuple(fields.values())
    return MatlabObject(record, kind)


def ktensor(weights, factors):
    cell = np.empty(len(factors), object)
    cell[:] = factors
    return toolbox("ktensor", {"lambda": weights, "u": cell})


def sptensor(subs, vals, size):
    return toolbox("sptensor", {"subs": subs, "vals": vals, "size": size})


def mat73(**variables):
    """Each variable is a MATLAB class and an array, a shape to leave unwritten, or None."""
    with h5py.File(file := io.BytesIO(), "w", userblock_size=512) as root:
        for name, (kind, value) in variables.items():
            if value is None:
                node = root.create_group(name)
            elif isinstance(value, tuple):
                node = root.create_dataset(name, value, "f8", chunks=True)
            else:
                node = root.create_dataset(name, data=value.T)
            node.attrs["MATLAB_class"] = np.bytes_(kind)
    return b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM" + file.getvalue()[128:]


def hdf5(datasets, attributes=(), **settings):
    with h5py.File(file := io.BytesIO(), "w", **settings) as root:
        root.update(datasets)
        for path, name, value in attributes:
            root[path].attrs[name] = value
    return file.getvalue()


def npy_header(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    return written(np.lib.format.write_array_header_1_0, header)


def tiff(file, pages):
    first, *rest = map(Image.fromarray, pages)
    first.save(file, "TIFF", save_all=True, append_images=rest)


FILES = {
    "npy": written(np.save, np.asfortranarray(T, ">f4")),
    "npz": written(np.savez_compressed, T=T, title="a cube", rank=3),
    "mat": mat5(T=T, title="a cube", rank=3),
    "compressed mat": mat5(True, T=T),
    "tensor": mat5(X=toolbox("tensor", {"data": T, "size": np.uint8([2, 3, 4])})),
    "struct": mat5(X={"data": T, "size": [2, 3, 4]}),
    "sptensor": mat5(X=sptensor(np.argwhere(T) + 1, T.reshape(-1, 1), [2, 3, 4])),
    "v7.3": mat73(T=("double", T), title=("char", np.uint16([[65, 66]]))),
    "hdf5": hdf5({"run/1/T": T, "title": "a cube", "rank": 3}),
    "safetensors": safetensors.numpy.save({"conv.weight": T, "step": np.ones(1)}, {"a": "b"}),
    "tiff": written(tiff, T.astype(np.uint8)),
    "gzip": gzip.compress(written(np.save, T)),
    "json": str(T.tolist()).encode(),
}


@pytest.mark.parametrize("kind", FILES)
def test_a_file_or_standard_input(read, monkeypatch, kind):
    assert_array_equal(read(FILES[kind]), T)
    reading, writing = os.pipe()
    with os.fdopen(writing, "wb") as pipe:
        pipe.write(gzip.compress(FILES[kind]) if kind in ("v7.3", "hdf5") else FILES[kind])
    with os.fdopen(reading) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        assert_array_equal(read_tensor("-"), T)


def test_complex_matlab_arrays(read):
    compound = np.rec.fromarrays([Z.real, Z.imag], names="real,imag")
    assert_array_equal(read(mat5(Z=Z)), Z)
    assert_array_equal(read(mat73(Z=("double", compound))), Z)


def test_matlab_ktensor_sparse_matrix_and_small_integers(read):
    factors = [np.arange(2.0 * n).reshape(n, 2) + n for n in T.shape]
    expected = np.einsum("r,ir,jr,kr->ijk", [2, -3], *factors)
    assert_array_equal(read(mat5(K=ktensor([[2], [-3]], factors))), expected)
    assert_array_equal(read(mat5(S=scipy.sparse.csc_array(T[0]))), T[0])
    twice = sptensor(np.uint8([[20, 30]] * 2), np.uint8([[200], [100]]), np.uint8([20, 30]))
    assert read(mat5(S=twice))[19, 29] == 300
    empty = sptensor(np.zeros((0, 0)), np.zeros((0, 0)), [2, 3, 4])
    assert_array_equal(read(mat5(S=empty)), 0 * T)


@pytest.mark.parametrize(
    "content",
    [
        written(np.savez, a=T, b=-T),
        mat5(a=T, b=-T),
        mat73(a=("double", T), b=("double", -T)),
        hdf5({"a": T, "b": -T}),
        safetensors.numpy.save({"a": T, "b": -T}),
    ],
    ids=["npz", "mat", "v7.3", "hdf5", "safetensors"],
)
def test_key_picks_a_variable(read, content):
    assert_array_equal(read(content, key="b"), -T)
    with pytest.raises(ValueError, match=r"'a', 'b'.*--key"):
        read(content)
    with pytest.raises(ValueError, match=r"'c'.*'a', 'b'"):
        read(content, key="c")


def test_an_order_lets_shape_regroup_a_matrix(read):
    matrix = T[:, 0]
    for order in "CF":
        expected = matrix.reshape((2, 2, 2), order=order)
        for stored in (matrix, scipy.sparse.csc_array(matrix)):
            assert_array_equal(read(mat5(M=stored), shape=(2, 2, 2), order=order), expected)
    with pytest.raises(ValueError, match=r"its own, 2x4.*--order"):
        read(mat5(M=matrix), shape=(2, 2, 2))


def test_hdf5_paths_user_blocks_and_complex_types(read):
    assert_array_equal(read(hdf5({"a/x": T, "b/x": -T}), key="/b/x"), -T)
    assert_array_equal(read(hdf5({"T": T}, userblock_size=1024)), T)
    for stored in (Z, np.rec.fromarrays([Z.real, Z.imag], names="re,im")):
        assert_array_equal(read(hdf5({"Z": stored})), Z)


def test_hdf5_as_octave_and_netcdf_write_it(read):
    octave = hdf5({"M/value": T.T, "M/type": "matrix"}, [("M", "OCTAVE_NEW_FORMAT", 1)])
    assert_array_equal(read(octave), T)
    assert_array_equal(read(octave, key="M"), T)
    with h5py.File(file := io.BytesIO(hdf5({"T": T, "x": [5, 6]})), "r+") as root:
        root["x"].make_scale()
        root["T"].attrs["_FillValue"] = -999.0
    assert_array_equal(read(file.getvalue()), T)


@pytest.mark.parametrize("dtype", ["f2", "f4", "i1", "u2", "i8", "?", "c8", ml_dtypes.bfloat16])
def test_safetensors_types(read, dtype):
    weight = T.reshape(2, 3, 2, 2).astype(dtype)
    content = safetensors.numpy.save({"conv.bias": np.ones(2), "conv.weight": weight})
    assert_array_equal(read(content, key="conv.weight"), weight.astype(complex))


@pytest.mark.parametrize("dtype", [ml_dtypes.float8_e4m3fn, ml_dtypes.float8_e5m2])
def test_every_eight_bit_float(read, dtype):
    every = np.arange(256, dtype=np.uint8).view(dtype)
    assert_array_equal(read(safetensors.numpy.save({"x": every})), every.astype(np.float32))


def test_archives_of_a_sparse_array(read):
    for layout in ("coo", "csr", "csc", "dia", "bsr"):
        matrix = scipy.sparse.coo_array(T[0]).asformat(layout)
        assert_array_equal(read(written(scipy.sparse.save_npz, matrix)), T[0])
    listed = sparse.COO(np.argwhere(T).T, T.ravel(), T.shape, sorted=True, has_duplicates=False)
    assert_array_equal(read(written(sparse.save_npz, listed)), T)


BAD = {
    "is a certificate": written(np.savez, tensornorms_format=1, dual=T),
    "is scaled": hdf5({"T": T}, [("T", "scale_factor", 0.5)]),
    "missing entries": hdf5({"T": T}, [("T", "_FillValue", 7.0)]),
    "it holds nothing": hdf5({"T": h5py.ExternalLink("other.h5", "T")}),
    "type 'F99'": FILES["safetensors"].replace(b"F64", b"F99"),
    "pickled": written(np.save, np.array([{}, 1])),
    "must be numeric": written(np.save, ["a", "b"]),
    "goes on after": FILES["npy"] * 2,
    "no NumPy array": written(np.savez),
    "empty": written(np.save, np.zeros((2, 0))),
    "no array of numbers": mat5(title="a cube"),
    "not a numeric array": mat5(X=toolbox("symktensor", {"lambda": 1, "u": T[0], "m": 3})),
    "subscripts": mat5(S=sptensor([[0, 1]], [[1]], [2, 2])),
    "out of order": mat5(S=scipy.sparse.csc_array(T[0])).replace(
        np.int32([6, 9, 12]).tobytes(), np.int32([6, 9, 0]).tobytes()
    ),
    "unknown type of data": mat5(T=T).replace(b"\x09\0\0\0\xc0", b"\x63\0\0\0\xc0"),
    "-v7": mat73(X=("sptensor", None)),
    "neither text nor": bytes(range(256)),
}


@pytest.mark.parametrize("cause", BAD)
def test_errors_name_the_cause(read, cause):
    with pytest.raises(ValueError, match=cause):
        read(BAD[cause])


@pytest.mark.parametrize(
    "options",
    [
        {"shape": (4, 3, 2)},
        {"shape": (-1, 2)},
        {"shape": "2,3,4"},
        {"shape": 24},
        {"index_base": 2},
        {"order": "K"},
        {"decimal": ";"},
        {"dense": "yes"},
        {"key": 1},
        {"max_entries": 0},
    ],
)
def test_bad_options_are_named(read, options):
    with pytest.raises(ValueError, match=next(iter(options))):
        read(FILES["npy"], **options)


def test_a_missing_extra_says_how_to_install_it(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "h5py", None)
    with pytest.raises(ImportError, match="hdf5"):
        read(FILES["v7.3"])


def test_heavy_libraries_wait_for_their_format():
    heavy = {"scipy.io", "PIL", "h5py", "tifffile", "imagecodecs"}
    code = f"import sys, tensornorms._input.readers; print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


HUGE = {
    "npy": npy_header((10**4,) * 3),
    "gzipped npy": gzip.compress(npy_header((10**4,) * 3)),
    "frostt": b"1 1 1 1\n1000000000 1 1 1\n",
    "sptensor text": b"sptensor\n2\n1000000000 1000000000\n1\n1 1 1\n",
    "ktensor text": b"ktensor\n3\n1000 1000 1000\n1\n1\n",
    "sptensor": mat5(S=sptensor([[1, 1]], [[1]], [1e9, 1e9])),
    "ktensor": mat5(K=ktensor([[1]], [np.ones((n, 1)) for n in (999, 1000, 1001)])),
    "sparse matrix": mat5(S=scipy.sparse.csc_array((10**9, 2))),
    "v7.3": mat73(T=("double", (10**4,) * 3)),
}


@pytest.mark.parametrize("kind", HUGE)
def test_the_size_limit_acts_before_allocating(read, kind):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=r"size limit.*--max-entries"):
            read(HUGE[kind])
        assert tracemalloc.get_traced_memory()[1] < 10**7
    finally:
        tracemalloc.stop()


def test_the_size_limit_stops_unpacking(read):
    with pytest.raises(ValueError, match="size limit"):
        read(gzip.compress(b"0\n" * 2**19) * 10_000, max_entries=1000)
    inflating = toolbox("tensor", {"data": np.zeros(2**21 + 10**4), "size": [1, 1]})
    with pytest.raises(ValueError, match="MB of data"):
        read(mat5(True, X=inflating), max_entries=1000)


@pytest.mark.parametrize("kind", [kind for kind in FILES if kind != "sptensor"])
def test_the_size_limit_is_adjustable(read, kind):
    assert_array_equal(read(FILES[kind], max_entries=24), T)
    with pytest.raises(ValueError, match="size limit"):
        read(FILES[kind], max_entries=23)


@pytest.mark.parametrize("kind", FILES)
def test_a_file_cut_short_is_refused_or_still_right(read, kind):
    content = FILES[kind]
    for length in range(8, len(content), len(content) // 20):
        with suppress(ValueError):
            assert_array_equal(read(content[:length]), T)


@pytest.mark.parametrize("kind", FILES)
def test_damage_raises_nothing_but_a_one_line_value_error(read, kind):
    rng, messages = np.random.default_rng(0), []
    for _ in range(30):
        content = bytearray(FILES[kind])
        content[rng.integers(len(content))] = rng.integers(256)
        try:
            read(content, max_entries=10**5)
        except ValueError as error:
            messages.append(str(error))
    assert messages and all(message.isprintable() for message in messages)
