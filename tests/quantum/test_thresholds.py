"""Noise thresholds and verdicts, against published values and the partial transpose."""

import numpy as np
import pytest
from published import holds, proved, states

import tensornorms as tn
from tensornorms._proof.multilinear import khatri_rao
from tensornorms.quantum import _extensions, _mixtures

SMALL = [n for n, s in states.STATES.items() if s.threshold and len(s.rho) < 16 and "Horo" not in n]
W = states.STATES["W, 3 qubits"]


def transposed_threshold(rho, dims):
    flipped = rho.reshape(2 * dims).swapaxes(1, 3).reshape(rho.shape)
    return min(1 / (1 - len(rho) * min(np.linalg.eigvalsh(flipped)[0], 0)), 1)


def product_kets(dims, count, seed):
    rng = np.random.default_rng(seed)
    kets = khatri_rao([rng.standard_normal((size, count, 2)) @ [1, 1j] for size in dims])
    return kets / np.linalg.norm(kets, axis=0)


@pytest.mark.parametrize("name", [*SMALL, "Werner 4×4"])
def test_published_thresholds_after_local_unitaries(name):
    state = states.STATES[name]
    result = proved("noise_threshold", states.turned(state.rho, state.dims, 0), state.dims)
    assert result.converged and result.upper - result.lower <= 1e-3
    assert holds(result, state.threshold, state.error)


@pytest.mark.parametrize(
    "name", ["Horodecki 3×3, a = 0.25", "Tiles", "W, 3 qubits", "GHZ, 5 qubits"]
)
@pytest.mark.parametrize(("offset", "verdict"), [(-0.01, "separable"), (0.01, "entangled")])
def test_verdicts_to_either_side_of_a_threshold(name, offset, verdict):
    state = states.STATES[name]
    result = proved("separability", states.noisy(state.rho, state.threshold + offset), state.dims)
    assert result.verdict == verdict and result.converged
    assert verdict == "entangled" or result.noise == 0


@pytest.mark.parametrize("dims", [(2, 2), (2, 3), (3, 2)])
@pytest.mark.parametrize("rank", [1, 2, 3, 4, 6, 12])
def test_small_systems_agree_with_the_partial_transpose(dims, rank):
    rho = states.random_state(dims, rank, seed=rank).rho
    result = proved("noise_threshold", rho, dims)
    assert result.converged and holds(result, transposed_threshold(rho, dims), 1e-14)


@pytest.mark.parametrize(("dims", "count"), [((2, 2), 1), ((2, 2), 3), ((3, 3), 4), ((2,) * 5, 1)])
def test_a_boundary_state_needs_a_little_noise(dims, count):
    kets = product_kets(dims, count, seed=0)
    result = proved("separability", kets @ kets.conj().T / count, dims)
    assert result.verdict == "separable" and 0 < result.noise <= 1e-6


def test_faint_entanglement_is_found():
    assert proved("separability", [1, 0, 0, 1e-9]).verdict == "entangled"


@pytest.mark.filterwarnings("ignore::tensornorms.ConvergenceWarning")
@pytest.mark.parametrize("decimals", [4, 6, 8])
def test_rounding_a_product_state_does_not_entangle_it(decimals):
    for ket in product_kets((2, 2), 40, seed=decimals).T:
        for data in (ket, np.outer(ket, ket.conj())):
            assert tn.quantum.separability(data.round(decimals), atol=0.05).verdict == "separable"


@pytest.mark.filterwarnings("ignore::tensornorms.ConvergenceWarning")
def test_rounding_that_leaves_a_true_state_does_not_entangle_it():
    rng, found = np.random.default_rng(0), 0
    for seed in range(400):
        kets = product_kets((2, 2), 3, seed)
        rho = ((kets * rng.dirichlet(np.ones(3))) @ kets.conj().T).round(4)
        is_state = abs(rho.trace() - 1) < 1e-12 and np.linalg.eigvalsh(rho)[0] >= 0
        if is_state and transposed_threshold(rho, (2, 2)) < 1:
            assert tn.quantum.separability(rho).verdict != "entangled"
            found += 1
    assert found >= 10


def test_rounded_entangled_states_stay_entangled():
    for state in (W.rho, 0.35 * np.outer([1, 0, 0, 1], [1, 0, 0, 1]) / 2 + 0.65 * np.eye(4) / 4):
        assert proved("separability", state.round(4)).verdict == "entangled"


def test_no_tolerance_makes_a_bell_state_separable():
    assert proved("separability", [0.5**0.5, 0, 0, 0.5**0.5], atol=1).verdict == "entangled"


def test_too_few_digits_give_no_verdict_and_say_why():
    ket = product_kets((2, 2), 1, seed=0)[:, 0]
    with pytest.warns(tn.ConvergenceWarning, match="errors in the data"):
        result = proved("separability", np.outer(ket, ket.conj()).round(4))
    assert result.verdict == "unknown" and result.status == "stalled"
    assert 0.99 < result.lower <= result.upper < 1
    with pytest.raises(TypeError, match="compare its verdict"):
        bool(result)


def test_the_mixture_and_the_witness_are_what_they_claim():
    result = proved("noise_threshold", W.rho)
    kets, weights = khatri_rao(result.factors), result.weights
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1)
    assert np.allclose(
        (kets * weights) @ kets.conj().T, states.noisy(W.rho, result.lower), atol=1e-4
    )
    assert np.vdot(result.witness, states.noisy(W.rho, result.upper + 1e-6)).real < 0
    kets = np.hstack([kets, product_kets(W.dims, 1000, seed=0)])
    assert (kets.conj() * (result.witness @ kets)).sum(axis=0).real.min() >= 0


def test_parties_of_any_size_and_order():
    rho = states.horodecki_2x4(0.25).rho.reshape(2, 4, 2, 4).transpose(1, 0, 3, 2).reshape(8, 8)
    assert proved("separability", rho, (4, 1, 2)).verdict == "entangled"


def test_the_search_proves_a_witness_where_no_square_is_affordable(monkeypatch):
    monkeypatch.setattr(_extensions, "witness_rings", lambda *_: [])
    monkeypatch.setattr(_mixtures, "_STALL_ROUNDS", 2)
    result = proved("separability", states.shifts().rho, workers=1)
    assert result.verdict == "entangled" and result.history[-1].cells


def test_a_run_recovers_from_a_guess_of_the_threshold_that_is_too_low(monkeypatch):
    propose, calls = _mixtures.Mixtures._propose, []

    def with_a_missed_maximum(self, witness, maximum):
        propose(self, witness, maximum)
        if not calls:
            self._problem.ceiling = 0.176
        calls.append(maximum)

    monkeypatch.setattr(_mixtures.Mixtures, "_propose", with_a_missed_maximum)
    result = proved("noise_threshold", W.rho)
    assert calls and result.converged and holds(result, W.threshold, W.error)


def test_a_run_with_no_time_holds_the_known_thresholds():
    for state in states.STATES.values():
        with pytest.warns(tn.ConvergenceWarning):
            result = proved("noise_threshold", state.rho, state.dims, atol=0, max_time=0)
        assert 0 < result.lower <= result.upper <= 1
        assert not state.threshold or holds(result, state.threshold, state.error)


def test_white_noise_needs_no_work():
    result = proved("noise_threshold", np.eye(6) / 6, (2, 3), atol=0, max_time=0)
    assert (result.lower, result.upper, result.verdict) == (1, 1, "separable")


def test_a_decided_run_reports_repeats_and_resumes_and_refuses_what_does_not_fit(tmp_path):
    seen = []
    options = {"target": 0.2, "atol": 0}
    rough = proved("noise_threshold", W.rho, **options, progress=seen.append, save=tmp_path / "c")
    assert rough.status == "decided" and rough.upper < 0.2 and seen[-1].upper == rough.upper
    again = proved("noise_threshold", W.rho, **options)
    assert (again.lower, again.upper) == (rough.lower, rough.upper)
    resumed = proved("noise_threshold", W.rho, resume=tmp_path / "c", **options, max_time=0)
    assert (resumed.lower, resumed.upper) == (rough.lower, rough.upper)
    with pytest.raises(tn.CertificateError, match="other data"):
        tn.quantum.noise_threshold(states.ghz(3).rho, resume=rough)
    with pytest.raises(TypeError, match="'rtol'"):
        tn.quantum.separability(W.rho, rtol=0.1)


def test_an_unfinished_certificate_is_not_overwritten(tmp_path):
    with pytest.warns(tn.ConvergenceWarning):
        short = proved("noise_threshold", W.rho, max_time=0, save=tmp_path / "c.npz")
    with pytest.warns(UserWarning, match="unfinished"):
        proved("noise_threshold", np.eye(4) / 4, save=tmp_path / "c.npz")
    assert tn.load(tmp_path / "c.unfinished-1.npz").lower == short.lower


def test_an_interrupt_carries_the_result():
    def interrupt(now):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as caught:
        tn.quantum.noise_threshold(W.rho, atol=0, progress=interrupt)
    assert caught.value.result.status == "interrupted"
    tn.verify(W.rho, caught.value.result)
