"""The proofs of formats 2 and 3: their stored certificates, and forgeries of them."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from evidence import NAMES, format_of, named, path_of, stored
from forgery import (
    assert_rejected,
    both_modes,
    overclaimed,
    with_method,
    with_poor_terms,
    with_proof,
)

import tensornorms as tn
from tensornorms._engines.search.spans import pack
from tensornorms._proof.records import Cap, Corner, Head, Splits, Tiles, caps_of
from tensornorms._proof.tree import LEAF, SPLIT


def with_tree(result, **changes):
    method = result.proof.method
    if isinstance(method, Head):
        return with_method(result, tree=replace(method.tree, **changes))
    return with_method(result, **changes)


def with_caps(result, **changes):
    if isinstance(result.proof.method, Cap):
        return with_method(result, **changes)
    caps = caps_of(result.proof.method)
    return with_tree(result, caps=tuple(replace(cap, **changes) for cap in caps))


def with_confinement(result, **changes):
    (cap,) = caps_of(result.proof.method)
    return with_caps(result, confinement=replace(cap.confinement, **changes))


def arrays_in(path):
    with np.load(path) as file:
        return dict(file)


@both_modes
@pytest.mark.parametrize("name", NAMES)
def test_the_stored_certificates_verify(name, exact):
    assert tn.verify(*stored(name), exact=exact) is None


@pytest.mark.parametrize("name", NAMES)
def test_they_open_whole_and_survive_pickling(name, tmp_path):
    pickle.loads(pickle.dumps(stored(name)[1])).save(tmp_path / "again")
    saved, expected = arrays_in(tmp_path / "again"), arrays_in(path_of(name))
    assert saved.keys() == expected.keys() and saved["tensornorms_format"] == format_of(name)
    for key, array in expected.items():
        np.testing.assert_array_equal(saved[key], array, strict=True)


@pytest.mark.parametrize("name", NAMES)
def test_they_are_what_their_names_say(name):
    kind, method = name.split("-")[0], stored(name)[1].proof.method
    assert isinstance(method, Tiles) == kind.startswith("tile")
    assert isinstance(method, Head) == (kind == "head")
    assert isinstance(method, Cap) == (kind in ("cap", "cap4"))
    assert isinstance(method, Corner) == kind.startswith("corner")
    assert isinstance(method, Splits) == (kind == "splits")
    assert any(cap.confinement for cap in caps_of(method)) == (kind == "confined")
    assert getattr(method, "mirrored", False) == (kind == "mirrored")
    assert kind != "tiles" or len(method.left) > 1


@pytest.mark.parametrize("name", NAMES)
def test_a_file_of_an_earlier_format_cannot_hold_them(name, tmp_path):
    earlier = format_of(name) - 1
    np.savez(tmp_path / "old.npz", **arrays_in(path_of(name)) | {"tensornorms_format": earlier})
    with pytest.raises(tn.CertificateError, match=f"more than format {earlier}"):
        tn.load(tmp_path / "old.npz")


@pytest.mark.parametrize("name", NAMES)
def test_no_array_of_a_proof_may_be_missing_or_misshapen(name, tmp_path):
    tensor, arrays = stored(name)[0], arrays_in(path_of(name))
    for key in (key for key in arrays if key.startswith("proof_")):
        damaged = (
            [{}, {key: arrays[key][..., :-1]}] if arrays[key].ndim and arrays[key].size else [{}]
        )
        for change in damaged:
            np.savez(tmp_path / "bad.npz", **{k: a for k, a in arrays.items() if k != key} | change)
            with pytest.raises(tn.CertificateError):
                tn.verify(tensor, tn.load(tmp_path / "bad.npz"))


@both_modes
@pytest.mark.parametrize("excess", [1e-9, 1e-2])
@pytest.mark.parametrize("name", named("cap", "cap4", "capped", "confined", "head"))
def test_no_cap_holds_below_its_own_centre(name, excess, exact):
    tensor, result = stored(name)
    forged, factor = overclaimed(tensor, result, excess)
    bound = factor * caps_of(result.proof.method)[0].bound
    forged = with_method(with_caps(forged, bound=bound), bound=bound)
    assert_rejected(tensor, forged, "a cap does not|the tail", exact)


@both_modes
@pytest.mark.parametrize("name", named("capped", "confined", "head"))
def test_a_tree_needs_its_caps_and_their_bounds_count(name, exact):
    tensor, result = stored(name)
    assert_rejected(tensor, with_tree(result, caps=()), "a leaf of the tree", exact)
    assert_rejected(tensor, with_caps(result, cotangent=1e3), "a leaf of the tree", exact)
    higher = with_caps(result, bound=1.001 * caps_of(result.proof.method)[0].bound)
    assert_rejected(tensor, higher, "does not reach", exact)


@both_modes
@pytest.mark.parametrize("name", named("confined", "head"))
def test_a_cap_cannot_be_widened(name, exact):
    tensor, result = stored(name)
    assert_rejected(tensor, with_caps(result, cotangent=0.01), "a cap", exact)


@both_modes
@pytest.mark.parametrize("name", named("confined"))
def test_a_confinement_must_confine(name, exact):
    tensor, result = stored(name)
    own = caps_of(result.proof.method)[0].confinement
    for changes, reason in [
        ({"cotangent": 10 + own.cotangent}, "near their centres"),
        ({"stretch": 1.001}, "near their centres"),
        ({"tree": replace(own.tree, bound=1.1 * own.tree.bound)}, "near their centres"),
        ({"tree": replace(own.tree, bound=0.99 * own.tree.bound)}, "a leaf of the tree"),
        ({"tree": replace(own.tree, cells=3, symbols=pack(np.uint8([SPLIT, LEAF, LEAF])))}, "leaf"),
        ({"core": own.core[:, :, :2]}, "does not fit"),
        ({"stretch": 1.0}, "out of range"),
    ]:
        assert_rejected(tensor, with_confinement(result, **changes), reason, exact)


@pytest.mark.parametrize("name", named("confined", "head"))
def test_a_stored_core_must_be_the_true_one(name):
    tensor, result = stored(name)
    if isinstance(method := result.proof.method, Head):
        assert_rejected(tensor, with_method(result, core=0.999 * method.core), "the tail")
    else:
        core = 0.9 * method.caps[0].confinement.core
        assert_rejected(tensor, with_confinement(result, core=core), "near their centres")


@both_modes
@pytest.mark.parametrize("name", named("head"))
def test_a_head_must_account_for_its_tail(name, exact):
    tensor, result = stored(name)
    head, result = result.proof.method, with_poor_terms(tensor, result)
    for changes in [
        {"bound": head.bound * 0.999},
        {"tail": head.tail * 0.5},
        {"weight": 0.99 * head.weight, "core": 0.99 * head.core},
        {"basis": 1.01 * head.basis, "core": 1.01 * head.core},
        {"tree": replace(head.tree, bound=1.01)},
    ]:
        assert_rejected(tensor, with_method(result, **changes), "the tail", exact)
    assert_rejected(tensor, with_tree(result, bound=0.01), "a leaf of the tree", exact)
    assert_rejected(tensor, with_method(result, tail=head.bound), "the tail is not between", exact)


@pytest.mark.parametrize("name", named("cap"))
@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"cotangent": 0.5}, "whole sphere"),
        ({"multipliers": (1.0, 0.0)}, "multiplier"),
        ({"multipliers": (0.0, -1.0)}, "multiplier"),
        ({"multipliers": (np.nan, 0.0)}, "NaN"),
        ({"bound": 0.0}, "out of range"),
        ({"reflectors": ()}, "do not fit"),
    ],
)
def test_a_malformed_cap(name, changes, reason):
    tensor, result = stored(name)
    assert_rejected(tensor, with_method(result, **changes), reason)


@both_modes
@pytest.mark.parametrize("name", named("tile", "tiles"))
def test_tiles_cannot_prove_a_larger_dual(name, exact):
    tensor, result = stored(name)
    forged, factor = overclaimed(tensor, result, 1e-6)
    first, *others = result.proof.compression.bases
    tiles, core = result.proof.method, result.proof.compression.core / factor
    compression = replace(result.proof.compression, core=core, bases=(first, *others))
    forged = with_proof(forged, compression=compression)
    for changes in [{}, {"left": tiles.left / factor}, {"right": tiles.right / factor}]:
        assert_rejected(tensor, with_method(forged, **changes), "at most one|exceeds", exact)


@both_modes
def test_complex_tiles_need_their_further_squares(exact):
    tensor, result = stored("tile-complex")
    left = np.array(result.proof.method.left[:, :1])
    assert_rejected(tensor, with_method(result, left=left), "at most one", exact)


@both_modes
def test_only_real_entries_may_leave_out_conjugates(exact):
    tensor, result = stored("mirrored-complex")
    assert_rejected(tensor, with_method(result, mirrored=False), "a leaf of the tree", exact)
    for name in named("confined"):
        tensor, result = stored(name)
        assert_rejected(tensor, with_method(result, mirrored=True), "real entries", exact)


@pytest.mark.parametrize("sizes", [(), (9, 9), (0, 3), (3, 2), (2, 3, 4)])
def test_tiles_must_fit(sizes):
    tensor, result = stored("tile-real")
    assert_rejected(tensor, with_method(result, sizes=sizes), "tiles")


@both_modes
@pytest.mark.parametrize("excess", [1e-9, 1e-2])
@pytest.mark.parametrize("name", named("corner", "corner4"))
def test_no_corner_holds_below_the_norm(name, excess, exact):
    tensor, result = stored(name)
    forged, factor = overclaimed(tensor, result, excess)
    corner = result.proof.method
    assert_rejected(tensor, with_method(forged, bound=factor * corner.bound), "not cover", exact)
    # A larger small tensor covers the rest again, but its own norm is then charged.
    larger = with_method(forged, bound=factor * corner.bound, tensor=corner.tensor / factor**2)
    assert_rejected(tensor, larger, "not cover|does not reach", exact)


@both_modes
@pytest.mark.parametrize("name", named("corner", "corner4"))
def test_a_corner_needs_all_its_parts(name, exact):
    tensor, result = stored(name)
    corner = result.proof.method
    without = replace(corner.squares, conjugated=(), factors=())
    for changes, reason in [
        ({"tensor": 0.999 * corner.tensor}, "not cover"),
        ({"tensor": corner.tensor[..., :-1]}, "not cover"),
        ({"tensor": corner.tensor[0]}, "does not fit"),
        ({"tensor": np.concatenate([corner.tensor] * 4)}, "does not fit"),
        ({"squares": without}, "does not reach"),
        ({"squares": None}, "no sum of squares"),
        ({"bound": 0.0}, "out of range"),
    ]:
        assert_rejected(tensor, with_method(result, **changes), reason, exact)


@both_modes
@pytest.mark.parametrize("name", named("splits"))
def test_splits_must_add_up_to_the_core(name, exact):
    tensor, result = stored(name)
    first, *others = terms = result.proof.method.terms
    (left, right), (own, other) = first.halves, first.squares
    smaller = replace(own, bound=0.99 * own.bound, factors=tuple(0.99 * f for f in own.factors))
    for term, reason in [
        (replace(first, halves=(0.99 * left, right), squares=(smaller, other)), "does not reach"),
        (replace(first, squares=(smaller, other)), "does not reach"),
        (replace(first, halves=(left, -right)), "does not reach"),
        (replace(first, halves=(left[..., 1:], right)), "do not fit"),
        (replace(first, rows=(0, 0)), "do not fit"),
        (replace(first, rows=(0, -1)), "do not fit"),
        (replace(first, rows=(0,)), "do not fit"),
        (replace(first, squares=(own,)), "malformed"),
    ]:
        assert_rejected(tensor, with_method(result, terms=(term, *others)), reason, exact)
    assert_rejected(tensor, with_method(result, terms=terms[1:]), "does not reach", exact)
    assert_rejected(tensor, with_method(result, terms=()), "1 to 16 splits", exact)


@pytest.mark.parametrize("name", NAMES)
def test_they_resume(name):
    tensor, result = stored(name)
    again = getattr(tn, f"{result.norm}_norm")(
        tensor, resume=result, rtol=max(result.gap / 2, 1e-9)
    )
    assert result.lower <= again.lower <= again.upper <= result.upper and again.converged
    tn.verify(tensor, again)
