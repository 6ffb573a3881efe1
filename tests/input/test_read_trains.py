"""A train's cores in a file are read in their order, with their axes, or not at all."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import tensornorms as tn
from tensornorms._input.factored import from_ring

pytestmark = pytest.mark.filterwarnings("error::tensornorms.AmbiguityWarning")


def random_cores(sites, bond=3, size=2):
    rng, bonds = np.random.default_rng(0), [1, *[bond] * (sites - 1), 1]
    return [rng.normal(size=(bonds[k], size, bonds[k + 1])) for k in range(sites)]


def arranged(cores, axes, *, matrix_ends=False):
    arrays = [np.einsum(f"lsr->{axes}", core) for core in cores]
    if matrix_ends:
        arrays[0] = arrays[0].squeeze(axes.index("l"))
        arrays[-1] = arrays[-1].squeeze(axes.index("r"))
    return arrays


def as_in_matlab(array):
    return array[..., 0] if array.shape[2:] == (1,) else array


def npz(path, arrays, name="arr_{}", first=0, **others):
    named = {name.format(k): array for k, array in enumerate(arrays, first)}
    with path.open("wb") as file:
        np.savez(file, **dict(sorted(named.items())), **others)


def mat_variables(path, arrays):
    savemat(path, {f"G{k}": as_in_matlab(a) for k, a in enumerate(arrays, 1)}, appendmat=False)


def mat_cell(path, arrays):
    savemat(path, {"G": np.fromiter(map(as_in_matlab, arrays), object)}, appendmat=False)


def mat73(path, arrays, *, in_cell=False):
    with h5py.File(path, "w", userblock_size=512) as root:
        group = root.create_group("#refs#") if in_cell else root
        nodes = [
            group.create_dataset(f"G{k}", data=as_in_matlab(a).T) for k, a in enumerate(arrays)
        ]
        for node in nodes:
            node.attrs["MATLAB_class"] = np.bytes_("double")
        if in_cell:
            cell = root.create_dataset("G", data=[[n.ref] for n in nodes], dtype=h5py.ref_dtype)
            cell.attrs["MATLAB_class"] = np.bytes_("cell")
    path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM" + path.read_bytes()[128:])


def mat73_cell(path, arrays):
    mat73(path, arrays, in_cell=True)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "train"


@pytest.mark.parametrize("write", [npz, mat_variables, mat_cell, mat73, mat73_cell])
@pytest.mark.parametrize("axes", ["lsr", "slr", "lrs"])
@pytest.mark.parametrize("matrix_ends", [False, True])
def test_every_layout(path, write, axes, matrix_ends):
    cores = random_cores(12)
    write(path, arranged(cores, axes, matrix_ends=matrix_ends))
    assert_allclose(tn.read_tensor(path, core_axes=axes), from_ring(cores), atol=1e-9)
    if axes == "lsr":
        tensor = tn.read_tensor(path)
    else:
        with pytest.warns(tn.AmbiguityWarning, match=f"to {axes} to confirm"):
            tensor = tn.read_tensor(path)
    assert_allclose(tensor, from_ring(cores), atol=1e-9)


@pytest.mark.parametrize(("name", "first"), [("core_{}", 0), ("A{:03}", 1), ("psi2[{}]", 0)])
def test_a_long_train_keeps_its_cores(path, name, first):
    npz(path, cores := random_cores(120), name, first, title="a chain", length=120)
    for own, core in zip(tn.read_tensor(path).cores, cores, strict=True):
        assert_array_equal(own, core)


def test_axes_that_the_bonds_leave_open_are_asked_for(path):
    cores = random_cores(5, bond=2)
    npz(path, arranged(cores, "lrs", matrix_ends=True))
    with pytest.raises(ValueError, match=r"several orders.*core_axes"):
        tn.read_tensor(path)
    assert_allclose(tn.read_tensor(path, core_axes="lrs"), from_ring(cores))


def test_matrices_alone_are_a_train_only_on_request(path):
    mat_cell(path, cores := random_cores(4, bond=1))
    with pytest.raises(ValueError, match="core_axes"):
        tn.read_tensor(path)
    assert_allclose(tn.read_tensor(path, core_axes="lsr"), from_ring(cores))


@pytest.mark.parametrize("shape", [(3, 3), (3, 3, 3)])
def test_several_tensors_are_no_train(path, shape):
    npz(path, [np.ones(shape)] * 3)
    with pytest.raises(ValueError, match=r"several variables.*pick one with key"):
        tn.read_tensor(path)


def test_key_picks_one_core_or_a_family(path):
    npz(path, cores := random_cores(4), "B{}", S0=np.ones(3), S1=np.ones(3))
    with pytest.raises(ValueError, match=r"'S0' would be left out.*'B\*'"):
        tn.read_tensor(path)
    assert_array_equal(tn.read_tensor(path, key="B1"), cores[1])
    assert_allclose(tn.read_tensor(path, key="B*"), from_ring(cores))


def test_a_scale_beside_the_cores_is_not_dropped_in_silence(path):
    npz(path, random_cores(4), exponent=2.0)
    with pytest.warns(tn.AmbiguityWarning, match="without the variable 'exponent'"):
        tn.read_tensor(path)


def test_faults_are_named(path):
    first, inner, last = random_cores(3)
    npz(path, [first, inner], "G{}", G3=last)
    with pytest.raises(ValueError, match="'G3' comes where the number 2 is due"):
        tn.read_tensor(path)
    npz(path, [first, inner, inner[:2], last])
    with pytest.raises(ValueError, match=r"site 2 .* left bond has size 2"):
        tn.read_tensor(path)
    npz(path, [first, inner * np.nan, last])
    with pytest.raises(ValueError, match=r"site 1 .* NaN"):
        tn.read_tensor(path)
    npz(path, random_cores(40))
    with pytest.raises(ValueError, match="size limit"):
        tn.read_tensor(path, max_entries=100)
    with pytest.raises(ValueError, match="cannot regroup"):
        tn.read_tensor(path, shape=(4, 4))
