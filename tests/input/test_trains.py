"""A train from any library is the tensor that the library itself means."""

import time
from fractions import Fraction

import numpy as np
import pytest
import quimb.tensor as qtn
import tensorly
from numpy.testing import assert_allclose, assert_array_equal
from tenpy.algorithms.exact_diag import get_full_wavefunction
from tenpy.networks.mps import MPS
from tenpy.networks.purification_mps import PurificationMPS
from tenpy.networks.site import SpinHalfFermionSite, SpinHalfSite, SpinSite
from tensorly.tr_tensor import TRTensor
from tensorly.tt_tensor import TTTensor

import tensornorms as tn
from tensornorms._core.arrays import MAX_TRAIN_SITES
from tensornorms._input.conversion import as_tensor
from tensornorms._input.cores import opened
from tensornorms._input.factored import from_ring
from tensornorms._input.trains import as_train, long_train
from tensornorms._proof.records import Train

pytestmark = pytest.mark.filterwarnings("ignore:unit_cell_width")


def random_cores(sites, bonds):
    rng = np.random.default_rng(0)
    shapes = zip(bonds, sites, bonds[1:], strict=False)
    return [rng.normal(size=shape) + 1j * rng.normal(size=shape) for shape in shapes]


def ghz(sites):
    core = np.einsum("ij,jk->ijk", np.eye(2), np.eye(2))
    return [core.sum(0)[None] / 2**0.5, *[core] * (sites - 2), core.sum(2)[..., None]]


def assert_means(state, vector):
    """Both the cores and the expansion give this vector, phases included."""
    vector = np.ravel(vector)
    close = {"rtol": 0, "atol": 1e-13 * np.abs(vector).max()}
    assert_allclose(as_tensor(state).ravel(), vector, **close)
    if train := as_train(state, None, None):
        assert_allclose(from_ring(train.cores).ravel() * 2.0**train.exponent, vector, **close)


def test_a_tensorly_train_expands_to_the_same_bits_as_ever():
    cores = random_cores((2, 3, 4, 2), (1, 3, 5, 2, 1))
    assert_array_equal(as_tensor(TTTensor(cores)), from_ring(cores))
    assert as_tensor(TTTensor(ghz(21))).shape == (2,) * 21
    assert long_train(TTTensor(ghz(21)), None, None)
    assert long_train(TTTensor(ghz(20)), None, None) is None
    first, wide, last = np.ones((1, 2, 17)), np.ones((17, 2, 17)), np.ones((17, 2, 1))
    assert long_train(TTTensor([first, *[wide] * 19, last]), None, None) is None
    assert long_train(TTTensor([first, *[wide] * 25, last]), None, None)


def test_cores_from_pytorch():
    torch = pytest.importorskip("torch")
    cores = random_cores((2, 3, 2), (1, 2, 3, 1))
    with tensorly.backend_context("pytorch"):
        train = TTTensor([torch.tensor(core, requires_grad=True) for core in cores])
    assert_means(train, from_ring(cores))
    state = qtn.MPS_rand_state(4, 3, dtype="complex128", seed=0)
    vector = state.to_dense()
    state.apply_to_arrays(torch.tensor)
    assert_means(state, vector)


def test_a_ring_opens_into_the_same_tensor():
    cores = random_cores((2, 3, 4, 2), (3, 2, 4, 2, 3))
    assert_allclose(from_ring(opened(Train(tuple(cores))).cores), tensorly.tr_to_tensor(cores))


def test_a_long_ring_is_solved():
    ring = TRTensor([ghz(3)[1]] * 40)
    result = tn.spectral_norm(ring, rtol=1e-3)
    assert result.lower <= 1 <= result.upper
    tn.verify(ring, result)
    with pytest.raises(ValueError, match="size limit"):
        tn.spectral_norm(TRTensor([np.ones((100, 2, 100))] * 40))


@pytest.mark.parametrize(("sites", "cyclic"), [(1, False), (2, False), (5, False), (3, True)])
@pytest.mark.parametrize("exponent", [0.0, -7.3, 120.5])
def test_quimb_in_any_order_of_indices_and_tensors(sites, cyclic, exponent):
    state = qtn.MPS_rand_state(sites, 3, 3, cyclic=cyclic, dtype="complex128", seed=1)
    rng = np.random.default_rng(0)
    for tensor in state:
        tensor.transpose_(*map(str, rng.permutation(tensor.inds)))
    state |= state.pop_tensor(next(iter(state.tensor_map)))
    state.exponent = exponent
    before = [array.copy() for array in state.arrays]
    assert_means(state, state.to_dense())
    assert all(map(np.array_equal, before, state.arrays))


def test_quimb_with_missing_and_multiple_bonds():
    state = qtn.MPS_computational_state("0110").squeeze()
    state[1].new_bond(state[2], size=2)
    state[1].new_bond(state[2], size=3)
    state.randomize_(seed=0)
    state[2].transpose_(*state[2].inds[::-1])
    assert_means(state, state.to_dense())


def test_a_power_of_ten_beyond_double_precision_is_rounded_once():
    state = qtn.MPS_computational_state("0" * 30)
    state.exponent = -5000.0
    train = as_train(state, None, None)
    ratio = Fraction(train.cores[0][0, 0, 0]) * Fraction(2) ** train.exponent * 10**5000
    assert abs(ratio - 1) <= 2**-53


def test_what_quimb_has_besides_is_refused():
    state = qtn.MPS_rand_state(5, 2, seed=0)
    for other in (qtn.MPO_identity(4), qtn.PEPS.rand(2, 2, 2), state.H & state):
        with pytest.raises(TypeError, match="not a finite matrix product state"):
            tn.spectral_norm(other)
    with pytest.raises(ValueError, match="6 tensors for 5 sites"):
        tn.spectral_norm(state.gate(np.eye(4), (1, 2), contract=False))
    state[1].new_bond(state[3], size=2)
    with pytest.raises(ValueError, match=r"site 1 .* bond to a neighbour"):
        tn.spectral_norm(state)


def tenpy_state(site, length=4):
    """A random complex state of one total charge, and its vector in the unsorted basis."""
    import tenpy.linalg.np_conserved as npc

    rng = np.random.default_rng(0)
    total = site.leg.chinfo.make_valid(site.leg.to_qflat()[[0, -1] * (length // 2)].sum(0))
    full = npc.Array.from_func(
        lambda size: rng.normal(size=size) + 1j * rng.normal(size=size),
        [site.leg] * length,
        dtype=complex,
        qtotal=total,
        labels=[f"p{k}" for k in range(length)],
    )
    state = MPS.from_full([site] * length, full)
    return state, get_full_wavefunction(state)


@pytest.mark.parametrize(
    "site",
    [SpinHalfSite(None), SpinHalfSite("Sz"), SpinSite(1, "parity"), SpinHalfFermionSite()],
    ids=repr,
)
@pytest.mark.parametrize("form", ["A", "B", "C", "G", "Th", ["A", "Th", "G", "C"]])
def test_tenpy_in_any_form_with_any_charges(site, form):
    state, vector = tenpy_state(site)
    state.convert_form(form)
    state.norm = 0.3
    assert_means(state, 0.3 * vector)
    assert np.linalg.norm(as_tensor(state)) ** 2 == pytest.approx(state.overlap(state))


def test_tenpy_with_no_form_is_what_canonical_form_makes_of_it():
    state, _ = tenpy_state(SpinHalfSite("Sz"))
    state.set_B(1, 1.7j * state.get_B(1, "A"), form=None)
    canonical = state.copy()
    canonical.canonical_form(renormalize=False)
    assert_means(state, canonical.norm * get_full_wavefunction(canonical))


@pytest.mark.parametrize("conserve", [None, "Sz"])
def test_the_factors_are_in_the_basis_without_charges(conserve):
    state = MPS.from_product_state([SpinHalfSite(conserve)] * 30, ["up", "up", "down"] * 10)
    result = tn.quantum.geometric_measure(state)
    assert [np.abs(x).argmax() for x in result.vectors] == [0, 0, 1] * 10
    tn.verify(state, result)


def test_what_tenpy_has_besides_is_refused():
    sites = [SpinHalfSite(None)] * 2
    for bc in ("infinite", "segment"):
        with pytest.raises(ValueError, match=f"'finite', not '{bc}'"):
            tn.spectral_norm(MPS.from_product_state(sites, ["up", "up"], bc=bc))
    with pytest.raises(ValueError, match="pure state"):
        tn.spectral_norm(PurificationMPS.from_infiniteT(sites))


@pytest.mark.parametrize("sites", [2, 4])
def test_a_short_state_is_a_ket_with_its_own_parties(sites):
    state = qtn.MPS_rand_state(sites, 2, 4 if sites == 2 else 2, seed=0)
    result = tn.quantum.geometric_measure(state, rtol=1e-2)
    assert result.dims == (state.phys_dim(),) * sites
    tn.verify(state, result)
    assert tn.quantum.separability(state).verdict == "entangled"


def replaced(site, core):
    cores = ghz(30)
    cores[site] = core
    return Train(tuple(cores))


@pytest.mark.parametrize(
    ("train", "cause"),
    [
        (replaced(7, np.ones((2, 2))), "site 7 .* three modes"),
        (replaced(7, np.ones((3, 2, 2))), "site 7 .* left bond has size 3"),
        (replaced(7, np.ones((2, 0, 2))), "site 7 .* empty"),
        (replaced(7, np.full((2, 2, 2), np.nan)), "site 7 .* NaN"),
        (replaced(7, np.full((2, 2, 2), np.inf)), "site 7 .* infinite"),
        (replaced(29, [[[1], [Fraction(1, 10**400)]]] * 2), "site 29 .* beyond the range"),
        (replaced(0, np.ones((2, 2, 2))), "outer bonds"),
        (Train(()), "not 0"),
        (Train((np.ones((1, 2, 1)),) * (MAX_TRAIN_SITES + 1)), "not 100,001"),
        (Train(tuple(ghz(30)), 10**12), "exponent"),
        (Train(tuple(ghz(3)), 2000), "beyond the range"),
        (Train(tuple(ghz(3)), -2000), "beyond the range"),
        (Train((np.array([[[1e200, 1e-200]]]), np.array([[[0.0]], [[1e200]]]))), "balance"),
    ],
)
def test_a_bad_train_is_refused(train, cause):
    with pytest.raises(ValueError, match=cause):
        tn.spectral_norm(train)


def test_a_weight_that_underflows_is_refused():
    state = qtn.MPS_product_state([np.array([1, 1e-320])] * 30)
    assert as_train(state, None, None)
    state.exponent = 0.1
    with pytest.raises(ValueError, match=r"site 0 .* beyond the range"):
        as_train(state, None, None)


@pytest.mark.parametrize(
    "function",
    [
        tn.nuclear_norm,
        tn.complete,
        tn.flattening_bounds,
        tn.slice_bounds,
        lambda train: tn.spectral_norms([train]),
        tn.fptas.spectral_norm,
        tn.quantum.noise_threshold,
        tn.quantum.separability,
        tn.quantum.product_maximum,
    ],
)
def test_what_needs_the_dense_tensor_names_what_does_not(function):
    for train in (TTTensor(ghz(40)), Train(tuple(ghz(200))), qtn.MPS_ghz_state(26)):
        with pytest.raises(ValueError, match=r"needs the dense tensor.*tn\.spectral_norm"):
            function(train)


def test_a_long_train_is_read_quickly():
    for train in (TTTensor(ghz(2000)), qtn.MPS_ghz_state(2000)):
        start = time.process_time()
        assert len(long_train(train, "complex", None).cores) == 2000
        assert time.process_time() - start < 1
