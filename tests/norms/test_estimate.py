"""The module that estimates a spectral norm during training, against the proved norm."""

import copy
import io

import numpy as np
import pytest
import zoo

import tensornorms as tn

torch = pytest.importorskip("torch")
Estimate = tn.torch.SpectralNormEstimate
FIELDS = [("real", None), ("complex", None), ("real", "complex")]


@pytest.fixture(autouse=True)
def seeded_on_one_thread():
    """On a busy machine, PyTorch's threads wait for each other far longer than they work."""
    threads = torch.get_num_threads()
    torch.manual_seed(0)
    torch.set_num_threads(1)
    yield
    torch.set_num_threads(threads)


def normal(shape=(3, 5, 2, 4), seed=0, field="real"):
    return torch.tensor(zoo.normal(shape, seed, field))


def two_peaks(first, second):
    """A tensor whose only peaks have these heights, at the first and the second basis vectors."""
    tensor = torch.zeros(2, 2, 2)
    tensor[0, 0, 0], tensor[1, 1, 1] = first, second
    return tensor


def stuck(**options):
    """An estimate with all its starts on the first of those peaks."""
    estimate = Estimate(two_peaks(1, 0), **options)
    estimate.vectors[:] = estimate.vectors[:, :1].clone()
    return estimate


@pytest.mark.parametrize(("entries", "field"), FIELDS)
@pytest.mark.parametrize("shape", [(4, 6), (2, 5, 3), (3, 4, 1, 2), (2, 2, 3, 2, 2)])
def test_the_value_and_the_gradient_are_those_of_the_proved_norm(shape, entries, field):
    weight = normal(shape, field=entries).requires_grad_()
    values = Estimate(weight, field=field, starts=32)(weight)
    proved = tn.torch.spectral_norm(weight, field=field)
    assert values.item() == pytest.approx(proved.item(), rel=1e-7)
    assert torch.allclose(*(torch.autograd.grad(v, weight)[0] for v in (values, proved)), atol=1e-3)


@pytest.mark.parametrize("field", ["real", "complex"])
def test_a_vector_has_its_length(field):
    weight = torch.tensor([3.0, 4.0], requires_grad=True)
    (value := Estimate(torch.ones(2), field=field)(weight)).backward()
    assert [value.item(), *weight.grad.tolist()] == pytest.approx([5, 0.6, 0.8])


def test_the_complex_norm_of_a_real_weight_can_be_larger():
    weight = torch.tensor([[[1.0, 0], [0, -1]], [[0, -1], [-1, 0]]])
    assert Estimate(weight)(weight).item() == pytest.approx(1)
    assert Estimate(weight, field="complex")(weight).item() == pytest.approx(2**0.5)


@pytest.mark.parametrize(("entries", "field"), FIELDS)
def test_far_from_a_peak_the_value_is_still_reached_by_the_gradient(entries, field):
    estimate = Estimate(normal(field=entries), field=field, sweeps=1)
    weight = normal(seed=1, field=entries).requires_grad_()
    (value := estimate(weight)).backward()
    assert value.item() == pytest.approx((weight.grad.conj() * weight).sum().real.item())
    assert value.item() < tn.spectral_norm(weight, field=field, rtol=1e-3).lower


def test_it_climbs_from_call_to_call():
    estimate, weight = Estimate(normal(), sweeps=1), normal(seed=1)
    values = [estimate(weight).item() for _ in range(100)]
    assert np.diff(values).min() > -1e-12 and values[0] < 0.99 * values[-1]
    assert values[-1] == pytest.approx(tn.spectral_norm(weight).value)


def test_new_starts_find_a_peak_that_has_grown():
    estimate, weight = stuck(), two_peaks(1, 2)
    values = [estimate(weight).item() for _ in range(10)]
    assert (values[0], values[-1]) == pytest.approx((1, 2))


def test_eval_mode_ascends_but_changes_nothing():
    estimate, weight = Estimate(normal()), normal(seed=1)
    trained = copy.deepcopy(estimate)(weight)
    vectors, generator = estimate.vectors.clone(), torch.get_rng_state()
    assert estimate.eval()(weight) == estimate(weight) == trained
    assert torch.equal(estimate.vectors, vectors) and torch.equal(torch.get_rng_state(), generator)


@pytest.mark.parametrize(("entries", "field"), FIELDS)
def test_a_proof_verifies(entries, field):
    weight = normal((3, 4, 2), field=entries).requires_grad_()
    estimate = Estimate(weight, field=field)
    result = estimate.prove(weight, rtol=1e-6)
    tn.verify(weight, result)
    assert result.converged and result.field == (field or entries)
    assert result.lower - 1e-9 <= estimate(weight).item() <= result.upper


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("starts", [2, 8])
def test_a_proof_hands_back_a_higher_peak(field, starts):
    estimate, weight = stuck(field=field, starts=starts).eval(), two_peaks(1, 2)
    assert estimate(weight).item() == pytest.approx(1)
    assert estimate.prove(weight).value == pytest.approx(2)
    assert estimate(weight).item() == pytest.approx(2)


def test_a_proof_starts_from_the_kept_vectors(monkeypatch):
    weight, solve, starts = normal(field="complex"), tn.spectral_norm, []

    def watched(tensor, start, **options):
        starts.append([vector.numpy() for vector in start])
        return solve(tensor, start=start, **options)

    monkeypatch.setattr(tn.torch._estimate.single, "spectral_norm", watched)
    estimate = Estimate(weight)
    value = estimate(weight).item()
    estimate.prove(weight, rtol=0.1)
    assert np.vdot(zoo.outer(starts[0]), weight.numpy()) == pytest.approx(value)


@pytest.mark.parametrize(("entries", "field"), FIELDS)
def test_the_tensors_of_a_batch_are_separate(entries, field):
    scales = torch.tensor([1e-200, 0, 1e200], dtype=torch.float64)
    weights = (normal((3, 2, 4, 3), field=entries) * scales[:, None, None, None]).requires_grad_()
    estimate = Estimate(weights, field=field, batched=True)
    values, results = estimate(weights), estimate.prove(weights)
    assert values.tolist() == pytest.approx([r.value for r in results], rel=1e-6, abs=0)
    (values * torch.tensor([2, 3, 4])).sum().backward()
    paired = (weights.grad.conj() * weights).real.sum((1, 2, 3))
    assert torch.allclose(paired, values * torch.tensor([2, 3, 4]), atol=0)
    assert torch.allclose(estimate(weights), values, atol=0)
    with pytest.raises(TypeError, match="one tensor"):
        estimate.prove(weights, save="proof.npz")


def test_several_calls_may_come_before_one_backward():
    weight = normal().requires_grad_()
    estimate = Estimate(weight)
    total = estimate(weight) + estimate(2 * weight)
    estimate.prove(weight, rtol=0.1)
    total.backward()
    assert (weight.grad * weight).sum().item() == pytest.approx(total.item())


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("entry", [0, np.nan, np.inf])
def test_a_weight_without_a_peak_does_not_spoil_the_vectors(entry, field):
    estimate = Estimate(weight := normal(), field=field)
    before, bad = estimate(weight).item(), torch.full_like(weight, entry).requires_grad_()
    (value := estimate(bad)).backward()
    assert (value == 0 and not bad.grad.any()) if entry == 0 else value.isnan()
    assert estimate(weight).item() == pytest.approx(before)


def test_a_weight_may_begin_at_zero():
    estimate = Estimate(zero := torch.zeros(2, 2, 2))
    assert estimate.prove(zero).upper == estimate(zero) == 0
    assert estimate(two_peaks(1, 2)).item() == pytest.approx(2)


@pytest.mark.parametrize("field", ["real", "complex"])
@pytest.mark.parametrize("dtype", ["float16", "bfloat16", "float32", "float64"])
def test_it_follows_a_model_into_another_precision(dtype, field):
    dtype, weight = getattr(torch, dtype), 1000 * normal().float()
    estimate = Estimate(weight, field=field, sweeps=1)
    before, weight = estimate(weight).item(), weight.to(dtype).requires_grad_()
    (value := estimate.to(dtype)(weight)).backward()
    assert value.dtype == weight.grad.dtype == estimate.vectors.dtype == dtype
    assert value.item() == pytest.approx(before, rel=1e-2)
    assert estimate.prove(weight, rtol=0.1).upper > 0.99 * before


@pytest.mark.parametrize("field", ["real", "complex"])
def test_autocast_changes_neither_the_value_nor_the_gradient(field):
    estimate = Estimate(weight := normal().float(), field=field).eval()
    with torch.autocast("cpu"):
        cast = torch.func.grad_and_value(estimate)(weight)
    assert all(map(torch.equal, cast, torch.func.grad_and_value(estimate)(weight)))


@pytest.mark.filterwarnings("ignore:Complex modules")
def test_it_follows_a_model_that_becomes_complex():
    estimate = Estimate(weight := normal(), field="complex")
    before = estimate(weight).item()
    assert estimate.to(torch.complex128)(1j * weight).item() == pytest.approx(before)


def test_saved_and_copied_modules_go_on_alike():
    estimate, weight = Estimate(normal(), field="complex", sweeps=1), normal(seed=1)
    torch.save(estimate, file := io.BytesIO())
    loaded = Estimate(weight.to("meta"), field="complex", sweeps=1).to_empty(device="cpu")
    loaded.load_state_dict(estimate.state_dict())
    unpickled = torch.load(io.BytesIO(file.getvalue()), weights_only=False)
    modules = [estimate, loaded, unpickled, copy.deepcopy(estimate)]
    assert len({module(weight).item() for module in modules}) == 1
    assert not list(estimate.parameters())


@pytest.mark.parametrize("field", ["real", "complex"])
def test_a_step_reads_no_value_on_the_host(field):
    """The meta device has no values, so reading one raises, as does mixing in a CPU tensor."""
    estimate = Estimate(normal(), field=field, batched=True).to("meta")
    weight = normal().to("meta").requires_grad_()
    estimate(weight).sum().backward()
    assert weight.grad.is_meta and weight.grad.shape == weight.shape


def test_func_grad_keeps_the_vectors_that_it_is_given():
    estimate, weight = Estimate(normal()), normal(seed=1)
    state = {"vectors": estimate.vectors.clone()}
    torch.manual_seed(1)
    torch.func.grad(lambda w, s: torch.func.functional_call(estimate, s, (w,)))(weight, state)
    torch.manual_seed(1)
    estimate(weight)
    assert torch.equal(state["vectors"], estimate.vectors)


def test_vmap_needs_vectors_for_each_weight():
    weights = normal((2, 3, 3, 2))
    estimates = [Estimate(weight) for weight in weights]
    with pytest.raises(NotImplementedError, match="batched=True"):
        torch.vmap(estimates[0])(weights)
    _, states = torch.func.stack_module_state(estimates)
    ensemble = torch.vmap(lambda s, w: torch.func.functional_call(estimates[0], s, (w,)))
    expected = [tn.spectral_norm(weight).value for weight in weights]
    assert ensemble(states, weights).tolist() == pytest.approx(expected)


@pytest.mark.parametrize("method", ["forward", "prove"])
@pytest.mark.parametrize(
    ("weight", "error", "reason"),
    [
        (torch.ones(3, 2), ValueError, r"shape \(2, 3\), not \(3, 2\)"),
        (torch.ones(2, 3, device="meta"), ValueError, "move the estimate"),
        (1j * torch.ones(2, 3), ValueError, "field='complex'"),
        (torch.ones(2, 3, dtype=torch.int64), TypeError, "floating-point"),
        (np.ones((2, 3)), TypeError, "torch.Tensor"),
    ],
)
def test_a_weight_that_does_not_fit_is_refused(method, weight, error, reason):
    with pytest.raises(error, match=reason):
        getattr(Estimate(torch.ones(2, 3)), method)(weight)


@pytest.mark.parametrize(
    ("shape", "options", "reason"),
    [
        ((2, 2), {"field": "rational"}, "field must be"),
        ((2, 2), {"starts": 1}, "starts must be"),
        ((2, 2), {"sweeps": 0}, "sweeps 1"),
        ((2,), {"batched": True}, "needs a mode"),
        ((2, 0), {}, "an entry"),
    ],
)
def test_bad_options_are_refused(shape, options, reason):
    with pytest.raises(ValueError, match=reason):
        Estimate(torch.ones(shape), **options)
