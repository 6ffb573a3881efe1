"""Choosing the penalty: halve it, from warm starts, for as long as the held-out error falls."""

import math

from tensornorms._completion.estimate import Estimate
from tensornorms._completion.folds import HELD_OUT_SHARE, folds_of, held_out_error
from tensornorms._completion.problem import CompletionProblem

# The penalty is halved at most so many times. Beyond that, single precision cannot tell the
# residual from rounding.
_MOST_HALVINGS = 14
# Time allowing, it is halved at least so many times, as the error may be level while the penalty
# still shrinks the terms to almost nothing.
_LEAST_HALVINGS = 5
# A smaller penalty costs more terms, so it must lower the held-out error by this share.
_LEAST_GAIN_SHARE = 0.003
# The halving ends after so many in a row with no such gain; or after one, if a fold holds out at
# least so many entries.
_STALL_HALVINGS, _PRECISE_HELD_OUT = 2, 2000
_LEAST_ROUNDS, _MOST_ROUNDS = 2, 4  # Each fold's estimate gets so many rounds at each penalty.
# The halving ends if one more would pass this share of `max_time`. The rest is for the fit to all
# the entries, and its proof.
_PATH_TIME_SHARE = 0.55


def choose_penalty(problem: CompletionProblem) -> None:
    """Fix the problem's penalty, and leave its estimate at the first fold's atoms for that one."""
    budget, folds = (
        problem.budget,
        folds_of(problem.sorted.target, problem.sorted.mask, problem.rng),
    )
    estimates = [problem.estimate_for(fold.mask) for fold in folds]
    most_misses = 1 if len(folds[0].places) >= _PRECISE_HELD_OUT else _STALL_HALVINGS
    least_error, misses = math.inf, 0
    for halvings in range(_MOST_HALVINGS + 1):
        budget.tick()
        budget.expect(budget.work)
        began, penalty = budget.elapsed, math.ldexp(problem.largest_penalty, -halvings)
        for estimate in estimates if halvings else ():
            # The noise that the penalty holds back grows as the root of the number of entries.
            _follow(estimate, penalty * math.sqrt(1 - HELD_OUT_SHARE), problem.least_penalty)
        error = held_out_error(folds, [estimate.atoms for estimate in estimates])
        problem.validation.append((penalty, error))
        misses += 1
        if error < (1 - _LEAST_GAIN_SHARE) * least_error:
            problem.penalty, least_error, misses = penalty, error, 0
            problem.estimate.atoms, problem.estimate.dual = estimates[0].atoms, estimates[0].dual
        is_late = budget.elapsed + (budget.elapsed - began) > _PATH_TIME_SHARE * budget.max_time
        if is_late or (misses >= most_misses and halvings >= _LEAST_HALVINGS):
            break
    problem.is_fixed = True


def _follow(estimate: Estimate, penalty: float, least: float) -> None:
    for rounds in range(1, _MOST_ROUNDS + 1):
        if not estimate.improve(penalty, least) and rounds >= _LEAST_ROUNDS:
            break
