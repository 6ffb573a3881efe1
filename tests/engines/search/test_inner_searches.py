"""Inner searches are shared out, saved and resumed, and trees are checked in pieces."""

from dataclasses import replace

import numpy as np
import pytest
import zoo
from checked import spectral

from tensornorms._core.errors import CertificateError
from tensornorms._engines.ascent.maxima import Maxima
from tensornorms._engines.search import search as search_module
from tensornorms._engines.search.branch_and_bound import BranchAndBound
from tensornorms._engines.search.job import Job
from tensornorms._engines.search.pools import Threads
from tensornorms._engines.search.spans import pack
from tensornorms._loop.budget import Budget
from tensornorms._proof import cells, tree
from tensornorms._proof.sharing import Sharing

CORE = zoo.normal((2,) * 6, field="complex")


@pytest.fixture
def new_search(monkeypatch):
    """Searches whose tasks are so short that inner ones outlast them, as on a large cluster."""
    monkeypatch.setattr(search_module, "_INLINE_WORK", 1e4)
    monkeypatch.setattr(search_module, "_MOST_LOST_WORK", 0)
    pool = Threads(2)
    pool.budget = 5e4

    def made(starts=20):
        maxima = Maxima(CORE, Budget(None), np.random.default_rng(3))
        maxima.ascend(np.ones((1, 12), complex))
        maxima.survey(0, least=starts)
        return BranchAndBound(Job.of(CORE, False), maxima, Budget(None), pool)

    yield made
    pool.close()


def finished(search, slack=1e-3):
    while not search.pursue(search.maxima.best * (1 + slack), np.inf):
        pass
    cells.check_leaves(CORE, search.tree(), lambda _: None)
    return search


def open_levels(saved):
    batches = tree.tips(saved.symbols, saved.cells, cells.spheres_of(CORE, False))
    return {len(tips.cells) for tips in batches if (tips.symbols == tree.OPEN).any()}


@pytest.mark.parametrize("starts", [0, 20])
def test_a_search_in_many_small_tasks_proves_the_same(new_search, starts):
    search = finished(new_search(starts))
    assert search.bound == pytest.approx(spectral(CORE).value * 1.001)


def test_an_inner_search_is_saved_and_little_is_lost(new_search):
    whole, part = finished(new_search()), new_search()
    part.pursue(whole.bound, 0.6 * whole.work)
    saved = part.tree()
    assert max(open_levels(saved)) > 1
    cells.check_leaves(CORE, saved, lambda _: None, skip_open=True)
    rest = new_search()
    rest.continue_from(saved)
    np.testing.assert_array_equal(rest.tree().symbols, saved.symbols)
    assert finished(rest).work < 0.55 * whole.work


def test_many_workers_all_get_tasks(new_search, monkeypatch):
    search, most = new_search(), []
    search._pool.threads = 100
    monkeypatch.setattr(
        search._budget, "on_tick", lambda: most.append(sum(len(s.cells) > 0 for s in search._spans))
    )
    finished(search, 1e-6)
    assert max(most) > 200


@pytest.mark.parametrize("threads", [1, 2])
def test_a_tree_is_checked_in_pieces(new_search, threads):
    proof, sharing, done = finished(new_search(), 0.03).tree(), Sharing(threads), []
    sharing.cells = 1000
    cells.check_leaves(CORE, proof, done.append, sharing=sharing)
    assert len(done) > 3 and done[-1] == proof.cells
    symbols = tree.unpack(proof.symbols, proof.cells)
    for forged, reason in [
        (replace(proof, cells=proof.cells // 1000 * 1000), "truncated"),
        (replace(proof, cells=2 * proof.cells, symbols=pack(np.tile(symbols, 2))), "beyond"),
        (replace(proof, bound=0.96 * proof.bound), "a leaf"),
    ]:
        with pytest.raises(CertificateError, match=reason):
            cells.check_leaves(CORE, forged, done.append, sharing=sharing)
