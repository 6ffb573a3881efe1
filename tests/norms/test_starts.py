"""`start=` saves work, and never changes what is true."""

import dataclasses

import numpy as np
import pytest
import scipy.sparse
import zoo
from checked import NORMS, nuclear, overlap, spectral

import tensornorms as tn
from tensornorms._engines.ascent.maxima import Maxima
from tensornorms._methods.problems.norm import NormProblem

T = zoo.normal((4, 3, 5))
VECTORS = [np.ones(size) for size in T.shape]


@pytest.mark.parametrize(
    ("shape", "field", "most"),
    [((3, 10, 10), "real", 1.9e7), ((12, 3, 14), "real", 2e7), ((3, 4, 4), "complex", 6e7)],
)
def test_after_a_small_change_a_nuclear_norm_takes_little_work(shape, field, most, monkeypatch):
    """`most` is half of what the decomposition needs with no start."""

    def result(problem, otherwise, made=NormProblem.result):
        works.append(problem.budget.work)
        return made(problem, otherwise)

    (tensor, change), works = zoo.normal((2, *shape), field=field), []
    earlier = nuclear(tensor)
    monkeypatch.setattr(NormProblem, "result", result)
    cold, warm = (nuclear(tensor + 0.01 * change, start=start) for start in (None, earlier))
    assert overlap(cold, warm) and works[1] <= most


def test_the_first_ascent_is_from_the_start(monkeypatch):
    best = spectral(T)
    monkeypatch.setattr(Maxima, "survey", lambda *_, **__: None)
    assert spectral(T, start=best).history[0].lower == pytest.approx(best.lower)


def by_tensorly():
    return pytest.importorskip("tensorly.decomposition").parafac(T, 2)


def by_pyttb():
    ttb = pytest.importorskip("pyttb")
    return ttb.cp_als(ttb.tensor(T), 2, printitn=0)


STARTS = {
    "vectors": lambda: VECTORS,
    "lists": lambda: [vector.tolist() for vector in VECTORS],
    "pair": lambda: ([-2.0], [vector[:, None] for vector in VECTORS]),
    "no weights": lambda: (None, VECTORS),
    "zeros": lambda: [0 * vector for vector in VECTORS],
    "huge": lambda: [1e300 * vector for vector in VECTORS],
    "tiny": lambda: [1e-320 * vector for vector in VECTORS],
    "complex": lambda: tn.nuclear_norm(T * 1j, rtol=0.1),
    "spectral": lambda: tn.spectral_norm(T),
    "far": lambda: tn.nuclear_norm(-1e9 * T[::-1]),
    "tensorly": by_tensorly,
    "pyttb": lambda: by_pyttb()[0],
    "all of pyttb's answer": by_pyttb,
}


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("name", STARTS)
def test_any_start_gives_the_same_norm(norm, name):
    result = norm(T, start=STARTS[name]())
    assert result.converged and overlap(result, norm(T))


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize(
    "tensor", [zoo.dicke(4, 2), T[0], T[:1], T[:, :1, :, None], 0 * T, zoo.outer(VECTORS)]
)
def test_tensors_that_are_reduced_take_a_start(norm, tensor):
    first = norm(tensor + 0.01)
    assert overlap(norm(tensor, start=first), norm(tensor))


def test_a_forged_dual_proves_nothing():
    true = nuclear(T)
    forged = dataclasses.replace(true, dual=1.05 * true.dual)
    assert overlap(nuclear(T, start=forged), true)


@pytest.mark.parametrize("norm", [tn.spectral_norm, tn.nuclear_norm])
def test_a_sparse_tensors_start_is_cut_to_its_indices(norm):
    def sparse(block, offset):
        places = tuple(7 * np.argwhere(block).T + offset)
        return scipy.sparse.coo_array((block.ravel(), places), (500, 500, 500))

    for offset in (0, 7, 100):
        result = norm(sparse(T, 0), start=norm(sparse(1.01 * T, offset)))
        tn.verify(sparse(T, 0), result)
        assert result.converged and result.support is not None


@pytest.mark.parametrize(
    ("start", "cause"),
    [
        (VECTORS[:2], "for the shape 4x3"),
        ([np.nan * vector for vector in VECTORS], "NaN"),
        (([1, 2], [vector[:, None] for vector in VECTORS]), "as many columns"),
        ([], "start must be"),
        ("r.npz", "not a str"),
    ],
)
def test_a_bad_start_is_named(start, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        tn.spectral_norm(T, start=start)
