"""Chains: their stored certificates, and forgeries that each checker must reject on its own."""

import math
import pickle
from dataclasses import replace

import chained
import evidence
import numpy as np
import pytest
from forgery import assert_rejected, both_modes, with_method, with_proof

import tensornorms as tn
from tensornorms._input.fingerprint import fingerprint_of, fingerprint_of_train
from tensornorms._proof.records import Chain, Compression, Proof, Slices
from tensornorms._referee.verdict import check

DENSE, LONG = evidence.named("chain"), chained.NAMES
NORMS = [name for name in LONG if name != "measure-complex"]
WITH_TRAIN = [*DENSE, "nearby-real"]
FORMAT2 = chained.path_of("any").parents[1] / "format2"
every_chain = pytest.mark.parametrize("name", [*DENSE, *LONG])
# `verify` checks the form first, so the referee is called directly to show that it needs no help.
each_checker = pytest.mark.parametrize("checker", [tn.verify, check], ids=["fast", "referee"])


def stored(name):
    return (evidence if name in DENSE else chained).stored(name)


def rejects(checker, data, claim, reason=None):
    with pytest.raises(tn.CertificateError, match=reason):
        checker(data, claim)


def with_link(result, place, **changes):
    links = list(result.proof.method.links)
    links[place] = replace(links[place], **changes)
    return with_method(result, links=tuple(links))


def with_train(result, **changes):
    return with_method(result, train=replace(result.proof.method.train, **changes))


def arrays_in(path):
    with np.load(path) as file:
        return dict(file)


def widened(train, bond):
    """The same tensor, with zeros that give its second bond this size."""
    first, second, *others = train.cores
    extra = bond - len(second)
    first, second = (
        np.pad(first, [(0, 0), (0, 0), (0, extra)]),
        np.pad(second, [(0, extra), (0, 0), (0, 0)]),
    )
    return (first, second, *others)


@both_modes
@pytest.mark.parametrize("name", LONG)
def test_the_stored_certificates_verify(name, exact):
    assert tn.verify(*stored(name), exact=exact) is None


@every_chain
def test_they_are_what_their_names_say(name):
    proof = stored(name)[1].proof
    assert proof.is_for_train == (name in LONG) and proof.method.links
    assert (proof.method.train is not None) == (name in WITH_TRAIN)
    assert name != "train-complex" or {link.sites for link in proof.method.links} == {2}
    assert name != "nearby-real" or max(map(len, proof.method.train.cores)) == 2


def test_the_stored_intervals_hold_the_known_values():
    """The cluster state of 2k qubits has the overlap 2⁻ᵏ. The other is close to a product."""
    low, high = stored("measure-complex")[1].log_ends
    assert low <= chained.SITES / 2 <= high
    result = stored("nearby-real")[1]
    assert result.lower <= 1.001 * math.hypot(1000, 200) ** chained.SITES <= 1.001 * result.upper


@pytest.mark.parametrize("name", LONG)
def test_they_open_whole_and_survive_pickling(name, tmp_path):
    train, result = stored(name)
    copy = pickle.loads(pickle.dumps(result))
    tn.verify(train, copy)
    copy.save(tmp_path / "again")
    saved, expected = arrays_in(tmp_path / "again"), arrays_in(chained.path_of(name))
    assert saved.keys() == expected.keys() and saved["tensornorms_format"] == 3
    for key, array in expected.items():
        np.testing.assert_array_equal(saved[key], array, strict=True)


@each_checker
@every_chain
def test_no_part_of_a_link_can_be_changed(name, checker):
    data, result = stored(name)
    links = result.proof.method.links
    for place in (0, len(links) // 2, -1):
        link = links[place]
        lopsided, cornered = link.blocks.copy(), link.blocks.copy()
        cornered[0, [0, -1], [-1, 0]] += 100
        # On one real site and a bond of size one, transposing changes no symmetric block.
        is_idle = link.blocks.shape[1] == 2 and "real" in name
        lopsided[0, 0, -1] += 2.0**-40
        for changes in [
            {"growth": link.growth * 0.7},
            {"growth": link.growth * 1.5},
            {"growth": -link.growth},
            {"growth": math.nan},
            {"ellipsoid": link.ellipsoid / 2},
            {"ellipsoid": link.ellipsoid * 2},
            {"ellipsoid": -link.ellipsoid},
            {"ellipsoid": np.eye(3, dtype=link.ellipsoid.dtype)},
            *([] if is_idle else [{"blocks": cornered}]),
            {"blocks": lopsided},
            {"blocks": link.blocks[:, 1:, 1:]},
            {"blocks": link.blocks[1:]},
            {"cuts": link.cuts[1:]},
            {"cuts": (0, *link.cuts[1:])},
            {"cuts": (2**link.sites, *link.cuts[1:])},
            {"cuts": (1.0, *link.cuts[1:])},
            {"sites": link.sites + 1},
            {"sites": 0},
            {"sites": 10**30},
        ]:
            print(place, changes)  # Pytest shows this if the next line fails.
            rejects(checker, data, with_link(result, place, **changes))


@each_checker
@every_chain
def test_the_links_are_all_needed_and_in_order(name, checker):
    data, result = stored(name)
    links = result.proof.method.links
    for others in [(), links[1:], links[:-1], (*links, links[-1]), links[::-1]]:
        rejects(checker, data, with_method(result, links=others))


@each_checker
@every_chain
def test_the_last_ellipsoid_cannot_take_over_a_growth(name, checker):
    data, result = stored(name)
    last = result.proof.method.links[-1]
    forged = with_link(result, -1, growth=last.growth / 2, ellipsoid=last.ellipsoid * 4)
    rejects(checker, data, forged, "the last ellipsoid")


@each_checker
def test_the_blocks_are_needed_with_their_own_cuts(checker):
    data, result = stored("train-complex")
    link = result.proof.method.links[4]
    for changes in [{"cuts": link.cuts[::-1]}, {"cuts": (), "blocks": link.blocks[:0]}]:
        rejects(checker, data, with_link(result, 4, **changes), "does not take its ellipsoid")


@each_checker
def test_a_complex_block_must_be_definite(checker):
    """A negative multiple of the identity would make up for any growth."""
    data, result = stored("train-complex")
    link = result.proof.method.links[4]
    blocks = link.blocks - 100 * np.eye(len(link.blocks[0]))
    rejects(checker, data, with_link(result, 4, growth=link.growth / 2, blocks=blocks), "a link")


@each_checker
def test_an_ellipsoid_must_be_hermitian(checker):
    data, result = stored("train-real")
    lopsided = result.proof.method.links[4].ellipsoid + np.array([[0, 2.0**-45], [0, 0]])
    rejects(checker, data, with_link(result, 4, ellipsoid=lopsided), "not Hermitian")


@each_checker
@pytest.mark.parametrize("name", WITH_TRAIN)
def test_the_chains_own_train_cannot_be_changed(name, checker):
    data, result = stored(name)
    train = result.proof.method.train
    first, second, *others = train.cores
    rejects(checker, data, with_method(result, train=None))
    for changes in [
        {"cores": (-first, second, *others)},
        {"cores": (first / 2, second, *others)},
        {"cores": (first, second[:1], *others)},
        {"cores": (first, second[:, :1], *others)},
        {"cores": (second, *others)},
        {"cores": ()},
        {"exponent": float(train.exponent)},
        *({"exponent": train.exponent + e} for e in (-1, 1, 2**26, -(2**62), 10**30)),
    ]:
        rejects(checker, data, with_train(result, **changes))


@each_checker
@pytest.mark.parametrize("name", WITH_TRAIN)
def test_numpys_integers_do_not_wrap_around(name, checker):
    data, result = stored(name)
    own = with_train(result, exponent=np.int64(result.proof.method.train.exponent))
    assert checker(data, with_link(own, 0, sites=np.int8(1))) is None


@pytest.mark.parametrize("name", WITH_TRAIN)
def test_a_needless_bond_is_refused_before_its_square_is_allocated(name):
    data, result = stored(name)
    cores = widened(result.proof.method.train, 10**5)
    assert_rejected(data, with_method(with_train(result, cores=cores), links=()), "a bond")


def test_a_link_has_no_more_blocks_than_cuts():
    data, result = stored("train-real")
    forged = with_link(result, 0, cuts=(1, 1), blocks=np.zeros((2, 4, 4)))
    assert_rejected(data, forged, "the cuts of a link")


@pytest.mark.parametrize("name", ["chain-real", "nearby-real"])
def test_parts_of_the_wrong_type_are_refused(name):
    data, result = stored(name)
    for forged in [
        with_method(result, links=None),
        with_method(result, links=(None,)),
        with_method(result, train=()),
        with_link(result, 0, cuts=None),
        with_link(result, 0, blocks=None),
        with_link(result, 0, growth="1"),
        with_train(result, cores=np.zeros((2, 1, 2, 1))),
    ]:
        assert_rejected(data, forged, "malformed|wrong type")


@each_checker
@pytest.mark.parametrize("name", NORMS)
def test_no_claim_about_a_trains_norm_can_be_changed(name, checker):
    train, result = stored(name)
    factors = (np.roll(result.factors[0], 1), *result.factors[1:])
    raised = result.value * (1 + 1e-9)
    for changes, reason in [
        ({"upper": result.upper * (1 - 1e-5)}, "does not reach"),
        ({"lower": raised, "weights": np.array([raised])}, "miss the lower bound"),
        ({"weights": result.weights * (1 + 1e-6)}, "the weight is not"),
        ({"weights": result.weights / 2}, "outside the interval"),
        ({"factors": factors}, "miss the lower bound"),
        ({"factors": (-result.factors[0], *result.factors[1:])}, "the weight is not"),
        ({"factors": result.factors[1:]}, None),
        ({"field": "complex" if "real" in name else "real"}, None),
        ({"norm": "nuclear"}, None),
        ({"support": tuple(np.arange(2) for _ in train.cores)}, None),
    ]:
        rejects(checker, train, replace(result, **changes), reason)


@each_checker
def test_no_claim_about_a_trains_measure_can_be_changed(checker):
    train, result = stored("measure-complex")
    low, high = result.log_ends
    for changes in [
        {"lower": result.lower + 1e-12},
        {"upper": result.upper - 1e-12},
        {"log_ends": (low + 1e-9, high)},
        {"log_ends": (low, high - 1e-9)},
        {"log_ends": (math.nan, high)},
        {"log_ends": (low, math.nan)},
        {"log_ends": (math.inf, math.inf)},
        {"log_ends": (low,)},
        {"factors": (np.eye(2, 1, dtype=complex),) * chained.SITES},
        {"dims": result.dims[1:]},
        {"quantity": "product_maximum"},
    ]:
        rejects(checker, train, replace(result, **changes))
    assert checker(train, replace(result, log_ends=(0.0, math.inf))) is None


def test_a_logarithmic_interval_is_not_negative():
    """Printing the result would raise two to the negative of its lower end."""
    train, result = stored("measure-complex")
    assert_rejected(train, replace(result, log_ends=(-1e300, 20.0)), "empty or negative")


@each_checker
@pytest.mark.parametrize("name", LONG)
def test_a_forged_fingerprint_does_not_pass_another_train(name, checker):
    train, result = stored(name)
    first, *others = train.cores
    other = replace(train, cores=(first * np.array([[3.0], [0.0]]), *others))
    rejects(checker, other, replace(result, fingerprint=fingerprint_of_train(other)))
    for malformed in [
        replace(train, cores=(np.concatenate([first, first]), *others)),
        replace(train, exponent=10**30),
    ]:
        with pytest.raises(ValueError, match=r"bond|shape|exponent"):
            checker(malformed, replace(result, fingerprint=fingerprint_of_train(malformed)))


@each_checker
@pytest.mark.parametrize("name", LONG)
def test_a_proof_for_a_train_is_a_plain_chain(name, checker):
    train, result = stored(name)
    for changes in [
        {"order": tuple(range(chained.SITES))},
        {"method": Slices((), (0,), np.ones(1))},
        {"compression": Compression(np.ones(1), ())},
    ]:
        if checker is check or "order" not in changes:  # `verify` would expand the train.
            rejects(checker, train, with_proof(result, **changes))


@each_checker
@pytest.mark.parametrize("order", [(), []])
def test_it_proves_nothing_of_a_dense_tensor(order, checker):
    tensor, result = stored("chain-real")
    rejects(checker, tensor, with_proof(result, order=order))


def test_it_has_no_place_in_any_other_certificate(tmp_path):
    proof = Proof((), None, Chain(()))
    for name in [
        "completion-penalised-real",
        "support-nuclear-real",
        "product_maximum",
        "noise_threshold",
    ]:
        result = tn.load(FORMAT2 / f"{name}.npz")
        if name == "noise_threshold":
            forged = replace(result, evidence=replace(result.evidence, proof=proof))
        else:
            forged = replace(result, proof=proof)
        assert_rejected(np.ones(2), forged, "not a permutation")
        rejects(check, stored("train-complex")[0], forged)
        forged.save(tmp_path / name)
        with pytest.raises(tn.CertificateError):
            tn.load(tmp_path / name)


def test_a_nuclear_norm_does_not_resume_from_it():
    tensor, result = stored("chain-real")
    forged = replace(with_proof(result, order=()), fingerprint=fingerprint_of(tensor))
    with pytest.raises(tn.CertificateError, match="a train's own cores"):
        tn.nuclear_norm(tensor, resume=forged)


@each_checker
@pytest.mark.parametrize("name", ["chain-complex", "train-complex", "nearby-real"])
def test_a_chain_with_no_links_proves_the_frobenius_norm(name, checker, tmp_path):
    data, result = stored(name)
    if name in DENSE:
        norm = np.linalg.norm(data)
    else:
        gram = np.ones((1, 1))
        for core in data.cores:
            gram = np.einsum("iak,ij,jal->kl", core.conj(), gram, core)
        norm = math.sqrt(gram.real.item())
    replace(with_method(result, links=()), upper=float(norm) * (1 + 1e-5)).save(tmp_path / "bare")
    bare = tn.load(tmp_path / "bare")
    assert checker(data, bare) is None
    rejects(checker, data, replace(bare, upper=float(norm) * (1 - 1e-9)), "does not reach")


@each_checker
def test_the_zero_train_has_the_norm_zero(checker):
    train, result = stored("train-real")
    zero = replace(train, cores=(*train.cores[:-1], 0 * train.cores[-1]))
    claim = replace(with_method(result, links=()), fingerprint=fingerprint_of_train(zero))
    assert checker(zero, replace(claim, lower=0.0, upper=0.0, weights=np.zeros(1))) is None


def damaged(array):
    """Ways to spoil an array of a file."""
    yield array[None]
    yield array.astype(str)
    if array.ndim and array.size:
        yield from (array[:-1], np.concatenate([array, array[:1]]))
    if array.size:
        for value in (-1, 0, 2**62) if array.dtype.kind == "i" else (np.nan, 1e300):
            copy = array.copy()
            copy.flat[-1] = value
            if not np.array_equal(copy, array):
                yield copy


@every_chain
def test_a_damaged_file_is_refused(name, tmp_path):
    data, arrays = stored(name)[0], arrays_in(chained.path_of(name))
    own = ("proof_", "sites", "vectors", "log_lower")
    for key in (key for key in arrays if key.startswith(own) and key != "proof_kind"):
        others = {k: array for k, array in arrays.items() if k != key}
        for change in [{}, *({key: array} for array in damaged(arrays[key]))]:
            np.savez(tmp_path / "bad.npz", **others, **change)
            print(key, change)  # Pytest shows this if the next line fails.
            with pytest.raises(tn.CertificateError):
                tn.verify(data, tn.load(tmp_path / "bad.npz"))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"tensornorms_format": 2}, "more than format 2"),
        ({"sites": np.ones(100_001, int)}, "over 100,000 rows"),
        ({"proof_links": np.array([[1, 1, 10**9, 0]])}, "more blocks"),
    ],
)
def test_a_file_beyond_the_limits_is_refused(changes, reason, tmp_path):
    np.savez(tmp_path / "bad.npz", **arrays_in(chained.path_of("train-real")) | changes)
    with pytest.raises(tn.CertificateError, match=reason):
        tn.load(tmp_path / "bad.npz")
