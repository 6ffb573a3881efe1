"""The referee accepts genuine certificates, reports progress, and declines what is too large."""

from contextlib import contextmanager
from dataclasses import replace
from typing import get_args

import flint
import numpy as np
import pytest
import zoo
from forgery import with_method
from refereed import EVERY, FORMAT2, NORMS, stored

import tensornorms as tn
from tensornorms._proof.records import Evidence, tree_of
from tensornorms._referee.verdict import check
from tensornorms._verify import checkers


@pytest.mark.parametrize("name", EVERY)
def test_a_stored_certificate_is_accepted(name):
    assert check(*stored(name)) is None


def test_the_stored_certificates_are_all_there_are_and_have_every_kind_of_evidence():
    assert {path.stem for path in FORMAT2.parent.glob("format[123]/*.npz")} <= set(EVERY)
    assert {type(stored(name)[1].proof.method) for name in NORMS} == set(get_args(Evidence))


@pytest.mark.parametrize(
    ("shape", "field"), [((12, 12, 12), "real"), ((6, 6, 6), "complex"), ((30, 40), "complex")]
)
def test_a_fresh_tight_result_is_accepted(shape, field):
    tensor = zoo.normal(shape, field=field)
    result = tn.spectral_norm(tensor, rtol=1e-9)
    assert result.gap <= 1e-9 and check(tensor, result) is None


@pytest.mark.parametrize("name", ["nested-spectral-real-plain", "head-real", "confined-real"])
def test_progress_rises_to_the_cells_of_the_tree(name):
    (tensor, result), counts = stored(name), []
    check(tensor, result, counts.append)
    assert counts == sorted(set(counts)) and counts[-1] == tree_of(result.proof.method).cells


def test_verify_passes_the_referees_progress_to_the_bar(monkeypatch):
    (tensor, result), totals, counts = stored("tree-spectral-real-plain"), [], []

    @contextmanager
    def bar(cells, least):
        totals.append(cells)
        yield counts.append

    monkeypatch.setattr(checkers, "cells_bar", bar)
    tn.verify(tensor, result, exact=True, progress=True)
    assert totals == counts[-1:] == [result.proof.method.cells]


def test_the_callers_precision_is_neither_used_nor_changed():
    with flint.ctx.workprec(10):
        check(*stored("tight-spectral-real-plain"))
        assert flint.ctx.prec == 10


def with_many_terms(result):
    return replace(result, mixture=replace(result.mixture, weights=np.broadcast_to(0.0, 10**8)))


@pytest.mark.parametrize(
    ("name", "enlarged"),
    [
        ("tree-spectral-real-plain", lambda r: with_method(r, cells=10**7)),
        ("squares-nuclear-complex-plain", lambda r: with_method(r, factors=(np.eye(1100),))),
        ("corner-real", lambda r: with_method(r, tensor=np.zeros((30, 30, 1)))),
        ("head-real", lambda r: with_method(r, weight=np.eye(1100))),
        ("tile-real", lambda r: with_method(r, left=np.eye(1100)[None, None])),
        ("noise_threshold", with_many_terms),
    ],
)
def test_a_check_that_is_too_large_is_declined_without_a_verdict(name, enlarged):
    data, result = stored(name)
    with pytest.raises(ValueError, match="over the limit of 1e") as caught:
        check(data, enlarged(result))
    assert not isinstance(caught.value, tn.CertificateError)
