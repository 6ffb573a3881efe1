"""Carrying a nearby tensor's decomposition and dual over to this one.

An optimal dual is the norm's gradient, so it loses only the square of the change, and its proof
does not depend on the tensor. The terms need one short descent to fit again.
"""

from contextlib import suppress

import numpy as np

from tensornorms._core.errors import CertificateError
from tensornorms._engines.decomposition.atoms import Atoms
from tensornorms._engines.decomposition.lagrangian import Lagrangian
from tensornorms._engines.decomposition.polish import Polisher
from tensornorms._engines.flattening.bounds import cheap_work
from tensornorms._input.start import Start
from tensornorms._methods.decomposition import MOST_EVALUATION_WORK
from tensornorms._methods.problems.nuclear import NuclearProblem
from tensornorms._prepare import offers
from tensornorms._proof.checker import Rounded
from tensornorms._proof.records import tree_of

# The descent evaluates the Lagrangian this many times, with this penalty. The multiplier is good
# already, so the penalty can be small, which makes the fit tight at once.
_EVALUATIONS, _PENALTY = 12, 0.1
# Terms lighter than this share of the heaviest are dropped, since they only took up a residual.
_LEAST_WEIGHT_SHARE = 1e-4
# Random atoms that join too few terms have this share of the norm as their total weight.
_RANDOM_WEIGHT_SHARE = 0.1
# The start's dual is used only if lower / this ratio < its pairing < this ratio × upper.
_PAIRING_RATIO = 1.1


def warm_start(problem: NuclearProblem, start: Start) -> None:
    """Offer the bounds that the start's dual and its terms give for this tensor."""
    _offer_dual(problem, start)
    if problem.interval.verdict is None:
        problem.budget.tick()
        _offer_terms(problem, start)


def _offer_dual(problem: NuclearProblem, start: Start) -> None:
    """Check the proof of the start's dual, and offer its pairing with this tensor.

    A proof with a search tree is passed over, since a new search is quicker than checking it.
    """
    proof, dual = start.proof, start.dual
    if proof is None or dual is None or tree_of(proof.method):
        return
    problem.budget.charge(cheap_work(dual))
    with suppress(CertificateError), np.errstate(all="ignore"):
        if Rounded(problem.tensor, problem.exponent).proved(proof, dual, lambda _: None) <= 1:
            problem.offer(offers.pairing(problem.tensor, dual.transpose(proof.order), proof))


def _offer_terms(problem: NuclearProblem, start: Start) -> None:
    """Fit the start's terms to this tensor, and offer them."""
    reduction, interval = problem.reduction, problem.interval
    dual, norm = problem.best_dual(), interval.lower
    if start.dual is not None:
        given = problem.on_core(start.dual)
        value = float(np.vdot(given, reduction.core).real)
        if norm / _PAIRING_RATIO < value < _PAIRING_RATIO * interval.upper:
            dual, norm, problem.multiplier = given, value, given
    lagrangian = Lagrangian(
        reduction.core, reduction.symmetric, norm, problem.budget, problem.workers
    )
    if lagrangian.evaluation_work(lagrangian.count, rough=True) > MOST_EVALUATION_WORK:
        return
    with suppress(np.linalg.LinAlgError):
        atoms = _atoms(problem, start, lagrangian, norm)
        atoms = lagrangian.minimised(atoms, dual, _PENALTY, _EVALUATIONS, rough=True)
        polisher = Polisher(lagrangian, dual, interval.tolerance(norm) / norm)
        problem.offer_atoms(polisher.polished(atoms, _PENALTY, 0.0))


def _atoms(problem: NuclearProblem, start: Start, lagrangian: Lagrangian, norm: float) -> Atoms:
    """The heaviest terms, scaled to the `norm`; with light random ones, if they are few."""
    spare = lagrangian.random_atoms(problem.rng)
    weights, factors = Atoms.of(start.weights, problem.reduction.project(start.factors))
    heavy = np.flatnonzero(weights >= _LEAST_WEIGHT_SHARE * weights.max())[: 2 * lagrangian.count]
    atoms = Atoms(norm * weights / weights[heavy].sum(), factors[: len(spare.factors)]).only(heavy)
    if start.dual is not None or len(heavy) >= lagrangian.count:
        return atoms
    return atoms.plus(Atoms(_RANDOM_WEIGHT_SHARE * spare.weights, spare.factors))
