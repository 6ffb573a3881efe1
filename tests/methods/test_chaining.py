"""The spectral norm along a tensor train: known values, dense tensors, and the work it takes."""

import math
import pickle
import runpy
import warnings
from fractions import Fraction
from functools import reduce
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from checked import overlap, spectral, worked
from lineups import EVERY, only
from scipy.sparse import csr_array, identity, kron
from scipy.sparse.linalg import eigsh
from tensorly.tt_tensor import TTTensor

import tensornorms as tn
from tensornorms import quantum
from tensornorms._core.options import Options
from tensornorms._engines.chain import interior, plans, program
from tensornorms._engines.chain.hermitian import add_congruence, hermitian
from tensornorms._engines.chain.schmidt import dense_train
from tensornorms._input.trains import as_train
from tensornorms._methods.problems.train import TrainNorm
from tensornorms._methods.running import solved_train
from tensornorms._proof.records import Train

STATES = Path(__file__).parents[2] / "benchmarks" / "quantum" / "trains.py"
trains = SimpleNamespace(**runpy.run_path(str(STATES)))


def proved(cores, solver=tn.spectral_norm, **options):
    """The verified result. Any warning is an error."""
    train = Train(tuple(cores))
    with warnings.catch_warnings(action="error"):
        result = solver(train, **options)
    tn.verify(train, result)
    return result


def short(cores, advice, solver=tn.spectral_norm, **options):
    train = Train(tuple(cores))
    with pytest.warns(tn.ConvergenceWarning, match=advice) as caught:
        result = solver(train, **options)
    assert len(caught) == 1
    tn.verify(train, result)
    return result


def on_cores(cores, field="complex", **options):
    """The problem after a run on the cores themselves, however short the train is."""
    problem = TrainNorm(
        as_train(Train(tuple(cores)), field, None), Options(max_time=None, **options)
    )
    result = solved_train(problem)
    tn.verify(Train(tuple(cores)), result)
    return result, problem.budget.work


def holds(result, value):
    """The closed forms are themselves rounded, and so are the cores."""
    return result.lower <= value * (1 + 1e-13) and value * (1 - 1e-13) <= result.upper


def expanded(cores):
    return reduce(lambda left, right: np.tensordot(left, right, 1), cores)[0, ..., 0]


def gauged(cores, gauges):
    ends = [np.eye(1), *gauges, np.eye(1)]
    steps = zip(ends, cores, ends[1:], strict=False)
    return [np.tensordot(left, core, 1) @ np.linalg.inv(right) for left, core, right in steps]


def ground_state(length, terms, is_ring):
    """The ground state of a sum of these products of operators on neighbouring qubits."""
    hamiltonian = csr_array((2**length, 2**length))
    for term in terms:
        for first in range(length if is_ring else length - len(term) + 1):
            factors = [identity(2)] * length
            for offset, operator in enumerate(term):
                factors[(first + offset) % length] = csr_array(operator)
            hamiltonian = hamiltonian + reduce(lambda a, b: kron(a, b, "csr"), factors)
    start = np.random.default_rng(0).standard_normal(2**length)
    return eigsh(hamiltonian, 1, which="SA", v0=start)[1].reshape((2,) * length)


X, Z, IY = np.array([[0.0, 1], [1, 0]]), np.diag([1.0, -1]), np.array([[0.0, 1], [-1, 0]])
ISING, HEISENBERG = [(-Z, Z), (-X,)], [(X, X), (Z, Z), (-IY, IY)]
KNOWN = {
    "W": (trains.dicke(200), trains.dicke_norm(200)),
    "Dicke": (trains.dicke(40, 3), trains.dicke_norm(40, 3)),
    "GHZ": (trains.ghz(200), math.sqrt(0.5)),
    "AKLT": (trains.aklt(100), (2 / 3) ** 50),
    "even cluster": (trains.cluster(40), 2.0**-10),
    "odd cluster": (trains.cluster(41), 2.0**-10),
}


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("name", KNOWN)
def test_long_chains_meet_their_closed_forms(name, field):
    cores, norm = KNOWN[name]
    result = proved(cores, field=field, rtol=1e-6)
    assert result.converged and result.method == "chain" and result.field == field
    assert holds(result, norm) and result.shape == tuple(core.shape[1] for core in cores)


@pytest.mark.parametrize("field", ["real", "complex"])
def test_the_factors_attain_the_weight(field):
    cores = trains.random(np.random.default_rng(0), [2, 3, 1, 4] * 8, 2, field)
    result = proved(cores, rtol=0.1)
    pairs = zip(result.factors, cores, strict=True)
    value = reduce(np.matmul, [factor[:, 0].conj() @ core for factor, core in pairs]).item()
    assert value == pytest.approx(result.value, rel=1e-10) and result.field == field


@pytest.mark.parametrize("seed", range(8))
def test_a_train_and_its_dense_tensor_have_the_same_norm(seed):
    rng, entries = np.random.default_rng(seed), ["real", "complex"][seed % 2]
    cores = trains.random(rng, rng.integers(1, 4, 6).tolist(), 1 + seed % 3, entries)
    field = "real" if seed % 4 == 0 else "complex"
    with only(*EVERY):
        dense = spectral(expanded(cores), field=field)
    result, _ = on_cores(cores, field, rtol=1e-5)
    assert result.converged and overlap(dense, result)


def test_the_field_decides_the_norm_of_real_cores():
    """Each triple is Re (1, i)⊗³, whose real norm is 1 and whose complex norm is √2."""
    turn = np.stack([np.eye(2), IY], axis=1)
    cores = [turn[:1], turn, turn[:, :, :1]] * 10
    assert holds(proved(cores, rtol=1e-6), 1.0)
    assert holds(proved(cores, rtol=1e-6, field="complex"), 2.0**5)


def test_local_unitaries_and_a_gauge_leave_the_norm_as_it_is():
    rng = np.random.default_rng(0)
    turns = [np.linalg.qr(rng.standard_normal((2, 2, 2)) @ [1, 1j])[0] for _ in range(79)]
    cores = [turn @ core for turn, core in zip(turns, trains.dicke(40), strict=False)]
    result = proved(gauged(cores, [turn * [1, 3] for turn in turns[40:]]), rtol=1e-6)
    assert result.converged and holds(result, trains.dicke_norm(40))


def test_bonds_that_are_badly_scaled_or_larger_than_needed_cost_no_digits():
    cores = gauged(trains.dicke(30), [np.diag([1, 2.0 ** (20 * (-1) ** j)]) for j in range(29)])
    padded = [np.pad(core, ((0, j > 0), (0, 0), (0, int(j < 29)))) for j, core in enumerate(cores)]
    result = proved(padded, rtol=1e-6)
    assert result.converged and holds(result, trains.dicke_norm(30))


@pytest.mark.parametrize("condition", [1e3, 1e7])
def test_a_gauge_that_cancels_gets_a_true_interval_and_the_real_cause(condition):
    turn = np.array([[3, 4], [-4, 3]]) / 5
    cores = gauged(trains.dicke(30), [turn * [1, condition] @ turn] * 29)
    result = short(cores, "rounding error .* canonical form", max_time=None)
    assert result.status == "stalled" and result.lower < 0.62 and result.upper > 0.61


def test_margins_that_exceed_the_tolerance_end_the_run(monkeypatch):
    monkeypatch.setattr(program, "_ROOMS", [1e-3])
    result = short(trains.dicke(30), "rounding error", rtol=1e-2, max_time=None)
    assert result.status == "stalled" and holds(result, trains.dicke_norm(30))


def test_a_solver_that_breaks_down_leaves_the_run_to_the_other_methods(monkeypatch):
    def fail(*_):
        failures.append(True)
        raise np.linalg.LinAlgError

    failures = []
    monkeypatch.setattr(program.gauge, "balanced", fail)
    assert short(trains.dicke(30), "rounding error").status == "stalled"
    with only("DenseChain"):
        spectral(expanded(trains.dicke(10)), short=True)
    assert len(failures) == 2


def test_a_train_that_is_zero():
    cores = trains.ghz(30)
    assert proved([*cores[:9], 0 * cores[9], *cores[10:]]).upper == 0
    cores[5], cores[9] = cores[5] * [1, 0], cores[9] * [0, 1]
    result = short(cores, "rounding error")
    assert result.lower == 0 and result.upper < 1e-50


def test_bonds_beyond_reach_are_named_as_the_cause(monkeypatch):
    monkeypatch.setattr(plans, "_MOST_STORED", 10)
    result = short(trains.dicke(30), "too large for a proof")
    assert holds(result, trains.dicke_norm(30)) and result.upper < 1 + 1e-9


@pytest.mark.parametrize("scale", [1e-20, 1e20])
def test_a_norm_outside_double_precision_is_refused_with_advice_that_works(scale):
    cores = [scale * core for core in trains.dicke(50)]
    with pytest.raises(ValueError, match=r"between 2\^-?33\d\d and") as caught:
        tn.spectral_norm(Train(tuple(cores)))
    factor = float(str(caught.value).split("each core by ")[1].split(",")[0])
    assert proved([factor * core for core in cores]).value == pytest.approx(1, rel=1e-3)


def test_cores_may_be_of_any_scale_if_the_norm_is_not():
    cores = [core * 2.0 ** (900 if j < 20 else -900) for j, core in enumerate(trains.dicke(40))]
    assert holds(proved(cores), trains.dicke_norm(40))


def test_negligible_schmidt_values_are_dropped_and_charged():
    rng, cores = np.random.default_rng(0), trains.dicke(30)
    noisy = [
        np.pad(core, ((0, 6 * (j > 0)), (0, 0), (0, 6 * (j < 29)))) for j, core in enumerate(cores)
    ]
    noisy = [core + 1e-6 * rng.standard_normal(core.shape) for core in noisy]
    result = proved(noisy, rtol=1e-2)
    assert result.converged and max(map(len, result.proof.method.train.cores)) == 2
    assert overlap(result, proved(noisy, rtol=1e-7))


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("unused", ["interior", "projecting"])
def test_either_solver_closes_alone(unused, field, monkeypatch):
    monkeypatch.setattr(getattr(plans, unused), "step_work", lambda _: 1e15)
    cores = dense_train(ground_state(8, ISING, is_ring=False), 4)[0].cores
    assert on_cores(cores, field, rtol=1e-5)[0].converged


def test_the_steps_do_not_grow_with_the_length(monkeypatch):
    step, steps = interior.InteriorPoint.step, []
    monkeypatch.setattr(interior.InteriorPoint, "step", lambda self: steps.append(step(self)))
    (_, little), few = on_cores(trains.dicke(40), rtol=1e-6), len(steps)
    result, much = on_cores(trains.dicke(400), rtol=1e-6)
    assert result.converged and 0 < few <= 14 and len(steps) - few <= 17 and much < 15 * little


@pytest.mark.parametrize("terms", [ISING, HEISENBERG])
def test_a_ground_state_needs_one_site_a_link(terms):
    cores = dense_train(ground_state(12, terms, is_ring=False), 6)[0].cores
    result, work = on_cores(cores, rtol=1e-6)
    assert result.converged and {link.sites for link in result.proof.method.links} == {1}
    assert work < 6e8


def test_sites_are_merged_where_one_is_not_enough():
    cores = trains.random(np.random.default_rng(3), [2] * 16, 2)
    result, work = on_cores(cores, rtol=1e-2)
    assert result.converged and max(link.sites for link in result.proof.method.links) > 1
    assert work < 6e9


@pytest.mark.parametrize("field", ["real", "complex"])
def test_a_dense_ring_is_compressed_and_the_rest_is_charged(field):
    state = ground_state(10, ISING, is_ring=True)[:, :, None]
    with only("DenseChain"):
        result = spectral(state, field=field, rtol=1e-2)
    train = result.proof.method.train
    assert result.converged and max(map(len, train.cores)) < 16
    assert overlap(result, spectral(state, field=field, rtol=1e-6))


def test_a_dense_tensor_of_low_bond_gets_the_chain_among_all_methods():
    cores = trains.random(np.random.default_rng(0), [2] * 16, 2)
    result = spectral(expanded(cores), rtol=1e-4)
    assert result.converged and overlap(result, on_cores(cores, rtol=1e-4)[0])


def test_a_large_sum_of_squares_waits_for_quicker_methods():
    problem = worked("spectral", expanded(trains.cluster(8)) + 0j, most=5e8, rtol=1e-8)
    assert problem.interval.verdict == "converged"


def test_a_target_decides_and_a_time_limit_leaves_a_true_interval():
    cores, norm = KNOWN["W"]
    for target in (0.5, 0.7):
        result = proved(cores, target=target)
        assert result.status == "decided" and holds(result, norm)
    assert holds(short(cores, "raise max_time", max_time=1e-9), norm)


def test_a_run_goes_on_from_its_file_and_a_start_is_a_hint(tmp_path):
    cores, path = trains.dicke(30), tmp_path / "w.npz"
    loose = proved(cores, rtol=0.1, field="complex", save=path)
    assert proved(cores, rtol=0.1, resume=path).upper <= loose.upper
    tight = proved(cores, resume=path)
    assert tight.converged and tight.field == "complex"
    started = short(cores, "time_limit", start=tight, field="complex", max_time=1e-9)
    assert started.lower == pytest.approx(tight.lower)
    with pytest.raises(tn.CertificateError, match="another train"):
        tn.spectral_norm(Train(tuple(trains.ghz(30))), resume=path)
    with pytest.raises(tn.CertificateError, match="complex spectral norm"):
        tn.spectral_norm(Train(tuple(cores)), resume=path, field="real")
    with pytest.raises(ValueError, match="train"):
        tn.nuclear_norm(Train(tuple(cores)), resume=path)


def test_ctrl_c_keeps_the_bounds_so_far():
    def interrupt(now):
        if now.upper < 0.9:
            raise KeyboardInterrupt

    train = Train(tuple(trains.dicke(30)))
    with pytest.raises(KeyboardInterrupt) as caught:
        tn.spectral_norm(train, progress=interrupt, rtol=0)
    tn.verify(train, caught.value.result)
    assert caught.value.result.status == "interrupted" and caught.value.result.upper < 0.9


def test_the_measure_of_a_long_chain_keeps_its_digits_in_the_logarithm():
    cores = trains.cluster(120)
    result = proved(cores, quantum.geometric_measure, rtol=1e-6)
    (low, high), (least, most) = result.overlap, result.log_measure
    assert result.converged and result.upper == 1 and result.lower > 1 - 1e-15
    assert low <= 2.0**-60 <= high <= low * (1 + 1.001e-6) and least <= 60 <= most < least + 2e-6
    assert "-log2 overlap [59.99" in repr(result) and "120 modes" in repr(result)
    assert pickle.loads(pickle.dumps(result)).log_measure == result.log_measure
    with pytest.raises(ValueError, match="use vectors"):
        result.state  # noqa: B018


def test_an_overlap_below_double_precision_still_has_a_logarithm():
    pair = [np.eye(4)[None] / 2, np.eye(4)[:, :, None]]
    result = proved(pair * 540, quantum.geometric_measure, rtol=1.0)
    assert result.converged and result.log_measure[0] <= 1080 <= result.log_measure[1]
    assert result.overlap[0] == 0 < result.overlap[1] < 1e-300


def test_the_measure_takes_a_target_and_resumes():
    cores, measure = trains.dicke(30), 1 - trains.dicke_norm(30) ** 2
    for target in (0.5, 0.7):
        result = proved(cores, quantum.geometric_measure, target=target)
        assert result.status == "decided" and result.lower <= measure <= result.upper
    assert proved(cores, quantum.geometric_measure, resume=result).converged
    assert short(cores, "-log2 overlap", quantum.geometric_measure, max_time=1e-9).upper == 1


@pytest.mark.parametrize(("scale", "norm"), [(1.01, "1.8"), (1e20, r"about 2\^39"), (0, "0")])
def test_a_long_ket_must_be_normalised(scale, norm):
    with pytest.raises(ValueError, match=f"squared norm of the ket is {norm}"):
        quantum.geometric_measure(Train(tuple(scale * core for core in trains.ghz(30))))


def test_a_short_train_gets_a_relative_tolerance_too():
    result = quantum.geometric_measure(TTTensor(trains.cluster(8)), rtol=0.05)
    low, high = result.overlap
    assert low <= Fraction(1, 16) <= high <= 1.05 * low
    assert result.log_measure[0] <= 4 <= result.log_measure[1]
    assert not hasattr(quantum.product_maximum(np.eye(4)), "overlap")


@pytest.mark.parametrize("is_complex", [False, True])
def test_a_congruence_in_coordinates_is_the_congruence(is_complex):
    rng, (source, image) = np.random.default_rng(0), (hermitian(n, is_complex) for n in (3, 4))
    matrices = rng.standard_normal((2, 4, 3, 2)) @ [1, 1j if is_complex else 0]
    total, given = np.zeros((2, image.size, source.size)), rng.standard_normal(source.size)
    add_congruence(total, matrices, source, image)
    expected = matrices @ source.matrices(given) @ matrices.conj().swapaxes(1, 2)
    np.testing.assert_allclose(image.matrices(total @ given), expected, atol=1e-12)
    assert np.linalg.norm(source.matrices(given)) == pytest.approx(np.linalg.norm(given))
