"""Both norms as PyTorch scalars, against finite differences and under PyTorch's transforms."""

from functools import partial

import numpy as np
import pytest
import zoo

import tensornorms as tn

torch = pytest.importorskip("torch")
NORMS = {"spectral_norm": 1e-10, "nuclear_norm": 1e-7}
T, U = torch.tensor(zoo.normal((2, 2, 3, 2)))
func, functional, forward_ad = torch.func, torch.autograd.functional, torch.autograd.forward_ad
checkpoint = pytest.importorskip("torch.utils.checkpoint").checkpoint
make_fx = pytest.importorskip("torch.fx.experimental.proxy_tensor").make_fx


@pytest.mark.parametrize("name", NORMS)
@pytest.mark.parametrize(
    ("entries", "field"), [("real", None), ("complex", None), ("real", "complex")]
)
def test_the_gradient_matches_finite_differences(name, entries, field):
    def norm(tensor):
        return getattr(tn.torch, name)(tensor, rtol=NORMS[name], field=field)

    tensor, *directions = torch.tensor(zoo.normal((4, 2, 3, 2), field=entries))
    (gradient,) = torch.autograd.grad(3 * norm(tensor.requires_grad_()), tensor)
    for direction in directions:
        slope = (norm(tensor + 1e-3 * direction) - norm(tensor - 1e-3 * direction)) / 2e-3
        paired = (gradient.conj() * direction).sum().real / 3
        assert paired.item() == pytest.approx(slope.item(), abs=2e-3)


@pytest.mark.parametrize("name", NORMS)
@pytest.mark.parametrize("dtype", ["float32", "bfloat16", "complex64"])
def test_the_scalar_and_the_gradient_keep_the_precision(name, dtype):
    tensor = torch.tensor(zoo.normal((2, 3, 4))).to(getattr(torch, dtype)).requires_grad_()
    value = getattr(tn.torch, name)(tensor.permute(2, 0, 1))
    value.backward()
    assert (value.shape, value.dtype, value.device) == ((), tensor.real.dtype, tensor.device)
    assert value.item() == pytest.approx(getattr(tn, name)(tensor).value, rel=1e-2)
    assert tensor.grad.dtype == tensor.dtype


@pytest.mark.parametrize("name", NORMS)
def test_zero_has_the_gradient_zero_and_integers_have_none(name):
    norm, zero = getattr(tn.torch, name), torch.zeros(2, 2, 2, requires_grad=True)
    norm(zero).backward()
    assert not zero.grad.any()
    for bad in (torch.ones(2, 2, dtype=torch.int64), np.ones((2, 2))):
        with pytest.raises(TypeError):
            norm(bad)


def test_pytorchs_own_flushing_does_no_harm():
    tensor = torch.full((40, 40, 40), 1e-42)
    torch.set_flush_denormal(True)
    try:
        result = tn.spectral_norm(tensor)
    finally:
        torch.set_flush_denormal(False)
    assert result.value / tensor[0, 0, 0].item() == pytest.approx(40**1.5)


def test_a_flat_vector_gets_a_flat_gradient():
    flat = T.flatten().requires_grad_()
    tn.torch.spectral_norm(flat, shape=T.shape).backward()
    assert torch.allclose(flat.grad, gradient_of(tn.torch.spectral_norm).flatten())


@pytest.fixture(params=[*NORMS, "estimate"])
def norm(request):
    """Each way to a norm of T, and of its positive multiples."""
    if request.param == "estimate":
        torch.manual_seed(0)
        return tn.torch.SpectralNormEstimate(T)
    return partial(getattr(tn.torch, request.param), rtol=NORMS[request.param])


def leaf():
    return T.clone().requires_grad_()


def gradient_of(norm, **options):
    return torch.autograd.grad(norm(tensor := leaf()), tensor, **options)[0]


def tangent_of(function, tensor):
    with forward_ad.dual_level():
        return forward_ad.unpack_dual(function(forward_ad.make_dual(tensor, U))).tangent


def jvp(function, tensor=T, tangent=U):
    return func.jvp(function, (tensor,), (tangent,))[1]


def compiled(function, **options):
    torch.compiler.reset()
    return torch.compile(function, backend="aot_eager", **options)


SLOPES_ALONG_U = {
    "func.grad": lambda f: func.grad(f)(T) * U,
    "jacrev": lambda f: func.jacrev(f)(T) * U,
    "jacfwd": lambda f: func.jacfwd(f)(T) * U,
    "jvp": jvp,
    "dual tensors": lambda f: tangent_of(f, T),
    "jvp by two backward passes": lambda f: functional.jvp(f, T, U)[1],
    "jvp in the tangent of a jvp": lambda f: jvp(lambda u: jvp(f, T, u), U),
    "vectorised jacobian": lambda f: functional.jacobian(f, T, vectorize=True) * U,
    "create_graph": lambda f: gradient_of(f, create_graph=True) * U,
    "checkpoint": lambda f: gradient_of(partial(checkpoint, f, use_reentrant=False)) * U,
    "compile": lambda f: gradient_of(compiled(f)) * U,
    "compiled func.grad": lambda f: compiled(func.grad(f))(T) * U,
    "per sample": lambda f: (
        U * func.vmap(func.grad(lambda t, s: s * f(t)), (None, 0))(T, torch.tensor([0.25, 0.75]))
    ),
}


@pytest.mark.parametrize("way", SLOPES_ALONG_U)
def test_every_first_derivative_is_right(norm, way):
    expected = (gradient_of(norm) * U).sum().item()
    assert abs(expected) > 0.1
    assert SLOPES_ALONG_U[way](norm).sum().item() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("is_estimate", [False, True])
def test_forward_mode_conjugates_a_complex_gradient_and_takes_a_conjugate_view(is_estimate):
    tensor = torch.complex(T, U).conj()
    norm = tn.torch.SpectralNormEstimate(tensor).eval() if is_estimate else tn.torch.spectral_norm
    assert jvp(norm, tensor, tensor).item() == pytest.approx(norm(tensor).item())


SECOND_DERIVATIVES = {
    "hessian": lambda f: functional.hessian(f, T),
    "vectorised hessian": lambda f: functional.hessian(f, T, vectorize=True),
    "hessian of a sum": lambda f: functional.hessian(lambda t: f(t) + t.square().sum(), T),
    "hvp": lambda f: functional.hvp(f, T, U),
    "func.hessian": lambda f: func.hessian(f)(T),
    "reverse over reverse": lambda f: func.jacrev(func.jacrev(f))(T),
    "reverse over forward": lambda f: func.jacrev(func.jacfwd(f))(T),
    "forward over forward": lambda f: func.jacfwd(func.jacfwd(f))(T),
    "backward from a tangent": lambda f: tangent_of(f, leaf()).backward(),
    "tangent of a gradient": lambda f: tangent_of(lambda t: torch.autograd.grad(f(t), t), leaf()),
    "gradient penalty": lambda f: gradient_of(f, create_graph=True).square().sum().backward(),
    "gradgradcheck": lambda f: torch.autograd.gradgradcheck(f, leaf(), fast_mode=True),
}


@pytest.mark.parametrize("way", SECOND_DERIVATIVES)
def test_every_second_derivative_raises(norm, way):
    with pytest.raises(NotImplementedError, match="no second derivatives"):
        SECOND_DERIVATIVES[way](norm)


def test_a_penalty_on_the_gradient_in_the_input_needs_only_first_derivatives(norm):
    weight, data = leaf(), U.clone().requires_grad_()
    (slope,) = torch.autograd.grad((data * norm(weight)).sum(), data, create_graph=True)
    slope.mean().backward()
    assert torch.allclose(weight.grad, gradient_of(norm), atol=1e-5)


class Model(torch.nn.Module):
    def __init__(self, norm):
        super().__init__()
        self.norm = norm

    def forward(self, tensor):
        return self.norm(tensor)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize(
    "record",
    [
        lambda model: torch.jit.trace(model, T),
        lambda model: torch.export.export(model, (T,), strict=False),
        lambda model: torch.fx.symbolic_trace(model),
        lambda model: make_fx(model)(T),
    ],
    ids=["jit.trace", "export", "symbolic_trace", "make_fx"],
)
def test_no_graph_records_a_frozen_value(norm, record):
    with pytest.raises(NotImplementedError, match="cannot be traced or exported"):
        record(Model(norm))


def test_compiled_code_follows_the_tensor_and_one_whole_graph_is_refused(norm):
    model = compiled(lambda tensor: norm(tensor + 0) + 0)
    assert model(3 * T).item() == pytest.approx(3 * model(T).item())
    with pytest.raises(RuntimeError, match="disable"):
        compiled(Model(norm), fullgraph=True)(T)


@pytest.mark.parametrize(
    "mode", [torch.inference_mode, torch.no_grad, partial(torch.autocast, "cpu")]
)
def test_modes_leave_the_value_alone(norm, mode):
    with mode():
        value = norm(T.float())
    assert value.dtype == torch.float32
    assert value.item() == pytest.approx(norm(leaf()).item(), rel=1e-5)


def test_the_value_and_the_tensor_may_change_in_place_before_backward(norm):
    tensor = leaf()
    value = norm(copy := tensor.clone())
    value *= 2
    copy.zero_()
    value.backward()
    assert torch.allclose(tensor.grad, 2 * gradient_of(norm), atol=1e-5)


@pytest.mark.parametrize("name", NORMS)
def test_vmap_solves_each_tensor(name):
    norm, batch = getattr(tn.torch, name), torch.stack([T, U], dim=1)
    gradients, values = func.vmap(func.grad_and_value(norm), 1)(batch)
    assert values.tolist() == [norm(T).item(), norm(U).item()]
    assert torch.equal(gradients[1], func.grad(norm)(U))
    with pytest.raises(NotImplementedError, match="no second derivatives"):
        functional.hessian(lambda tensors: func.vmap(norm, 1)(tensors).sum(), batch)


@pytest.mark.parametrize("name", NORMS)
def test_a_meta_tensor_has_no_norm(name):
    with pytest.raises(TypeError, match="meta"):
        getattr(tn.torch, name)(T.to("meta"))


def test_a_warning_points_at_the_callers_line():
    with pytest.warns(tn.ConvergenceWarning) as caught:
        tn.torch.nuclear_norm(T, max_time=0)
    assert caught[0].filename == __file__
