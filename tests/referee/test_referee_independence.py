"""A mistake planted in the fast checker's mathematics passes a false claim, but not the referee."""

from dataclasses import replace

import numpy as np
import pytest
from forgery import assert_rejected, overclaimed, with_bound_times
from refereed import stored

import tensornorms as tn
from tensornorms._input.fingerprint import fingerprint_of
from tensornorms._proof import cap, chain, completion, monomials, rounding, tiles
from tensornorms._proof.quantum import inequalities
from tensornorms._proof.records import Cap, Chain, Link, Proof, Squares, Tiles, Train


def claiming(tensor, upper, evidence):
    """A result for `tensor`, whose largest entry is in [½, 1), that is sound up to its evidence."""
    return replace(
        stored("tree-spectral-real-plain")[1],
        field="complex" if tensor.dtype.kind == "c" else "real",
        lower=0.0,
        upper=upper,
        weights=np.abs(tensor.flat[:1]),
        factors=tuple(np.eye(n, 1, dtype=tensor.dtype) for n in tensor.shape),
        proof=Proof(tuple(range(tensor.ndim)), None, evidence),
        fingerprint=fingerprint_of(tensor),
    )


def a_cover_that_reaches_too_far(monkeypatch):
    true = rounding.cover
    monkeypatch.setattr(rounding, "cover", lambda *box: (true(*box)[0], 4 * true(*box)[1]))
    tensor, result = stored("tree-spectral-real-plain")
    forged, factor = overclaimed(tensor, result, 1e-3)
    return tensor, with_bound_times(forged, factor * (1 - 1e-9))


def a_cap_that_forgets_the_entries_it_eliminates(monkeypatch):
    """The norm is 0.9, at the corner opposite to the centre."""
    true = cap.Form.of
    monkeypatch.setattr(cap.Form, "of", lambda *parts: true(*parts)._replace(far=np.zeros((2, 2))))
    tensor, e0 = np.zeros((2, 2, 2)), np.array([1.0, 0.0])
    tensor[0, 0, 0], tensor[1, 1, 1] = 0.5, 0.9
    return tensor, claiming(tensor, 0.61, Cap(0.6, (e0, e0)))


def monomials_without_their_multiplicities(monkeypatch):
    """T(x, x, ·) = (2x₀x₁, x₀²)/2 has length 1/√3 at most, but (x₀x₁, x₀²)/2 only ½."""
    monkeypatch.setattr(monomials, "coefficients", lambda t, _: t[[0, 0, 1], [0, 1, 1]])
    tensor = np.zeros((2, 2, 2))
    tensor[0, 0, 1] = tensor[0, 1, 0] = tensor[1, 0, 0] = 0.5
    return tensor, claiming(
        tensor, 0.51, Squares(0.5, True, (2,), ((0,),), (np.eye(3)[:, 1:] / 2,))
    )


def tiles_that_take_complex_vectors_for_real_ones(monkeypatch):
    """Half of complex multiplication has the real norm ½, but the complex norm 1/√2."""
    true = tiles.form_of
    monkeypatch.setattr(tiles, "form_of", lambda grams, sizes, _: true(grams, sizes, False))
    left = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 1, 0, 0], [-1, 0, 0, 0]], complex)
    right = np.eye(4, 2, dtype=complex) / 2
    tensor = (left @ right).reshape(2, 2, 2)
    return tensor, claiming(tensor, 0.51, Tiles(0.501, (2, 2), left[None, None], right[None]))


def a_chain_that_takes_complex_vectors_for_real_ones(monkeypatch):
    """The tensor is half of complex multiplication again, and the block has both signs."""
    true = chain.holds

    def holds(cores, before, link):
        parts = {"ellipsoid": link.ellipsoid.real, "blocks": link.blocks.real}
        return true([core.real for core in cores], before.real, replace(link, **parts))

    monkeypatch.setattr(chain, "holds", holds)
    tensor = np.array([[[1, 0], [0, 1]], [[0, 1], [-1, 0]]], complex) / 2
    one, two = np.eye(1, dtype=complex), np.eye(2, dtype=complex)
    train = Train((two[None] / 2, tensor, two[:, :, None] / 2), 2)
    turn = np.array([[0, 1], [-1, 0]], complex)
    blocks = np.kron(turn, turn)[None] / 8
    links = (
        Link(1, 0.501, two, (1,), blocks),
        Link(1, 0.501, two, (1,), blocks),
        Link(1, 0.501, one, (), np.zeros((0, 2, 2), complex)),
    )
    return tensor, claiming(tensor, 0.51, Chain(links, train))


def a_dual_objective_without_its_square(monkeypatch):
    true = completion.objective_below
    monkeypatch.setattr(completion, "objective_below", lambda y, d, t, _: true(y, d, t, False))
    data, result = stored("completion-penalised-real")
    too_high = result.upper * (1 + 1e-6)
    return np.where(result.mask, data, np.nan), replace(result, lower=too_high, upper=too_high)


def a_separable_ball_that_is_too_large(monkeypatch):
    """A Bell state is passed off as separable, with the mixture of another state."""
    monkeypatch.setattr(inequalities, "ball_ratio", lambda _: 0)
    bell, result = np.array([1, 0, 0, 1j]) / 2**0.5, stored("separability")[1]
    return bell, replace(result, fingerprint=fingerprint_of(bell))


@pytest.mark.parametrize(
    ("plant", "reason"),
    [
        (a_cover_that_reaches_too_far, "a leaf of the tree"),
        (a_cap_that_forgets_the_entries_it_eliminates, "a cap does not"),
        (monomials_without_their_multiplicities, "does not reach"),
        (tiles_that_take_complex_vectors_for_real_ones, "does not reach"),
        (a_chain_that_takes_complex_vectors_for_real_ones, "a link"),
        (a_dual_objective_without_its_square, "dual misses"),
        (a_separable_ball_that_is_too_large, "mixture misses"),
    ],
)
def test_a_planted_mistake_fools_only_the_fast_checker(plant, reason, monkeypatch):
    data, false = plant(monkeypatch)
    assert tn.verify(data, false) is None
    assert_rejected(data, false, reason, exact=True)
    monkeypatch.undo()
    assert_rejected(data, false, reason)
