"""The referee on long trains: its precision keeps up with their length, and it counts the cost."""

from dataclasses import replace

import numpy as np
import pytest
from refereed import assert_referee_rejects, stored

import tensornorms as tn
from tensornorms._proof.records import Chain, Link, Proof, Train
from tensornorms._referee import cost
from tensornorms._referee.verdict import check


def blank(sites, bond):
    """A train of qubits with this bond, and links of one site and one block each."""
    core = np.zeros((bond, 2, bond))
    link = Link(1, 1.0, np.eye(bond), (1,), np.zeros((1, 2 * bond, 2 * bond)))
    return Train((core[:1], *[core] * (sites - 2), core[:, :, :1])), (link,) * sites


def test_a_product_of_many_rotations_keeps_its_digits():
    """The norm is 2⁵⁰⁰. With a fixed precision, the balls would lose half a bit at each site."""
    turn = np.array([[1.0, 1], [-1, 1]])[:, None] * (1 + 2.0**-52)
    train = Train((turn[:1], *[turn] * 998, turn[:, :, :1]))
    claim = replace(
        stored("train-real")[1],
        lower=2.0**500,
        upper=2.0**500 * (1 + 1e-12),
        weights=np.array([2.0**500]),
        factors=(np.ones((1, 1)),) * 1000,
        proof=Proof((), None, Chain(())),
    )
    assert check(train, claim) is None
    assert_referee_rejects(train, replace(claim, upper=2.0**500 * (1 + 1e-13)), "does not reach")


@pytest.mark.parametrize(("sites", "bond"), [(200, 2), (100, 16), (10_000, 2)])
def test_ordinary_chains_are_affordable(sites, bond):
    train, links = blank(sites, bond)
    assert 4 * cost.train_operations(train) + cost.chain_operations(train, links) < 10**9


@pytest.mark.parametrize(("sites", "bond"), [(100_000, 2), (22, 256)])
def test_a_train_that_is_too_large_is_declined_without_a_verdict(sites, bond):
    with pytest.raises(ValueError, match="over the limit of 1e") as caught:
        check(blank(sites, bond)[0], stored("train-real")[1])
    assert not isinstance(caught.value, tn.CertificateError)
