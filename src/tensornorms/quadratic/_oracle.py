"""What the bisection asks of a feasibility test."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import StrEnum

from tensornorms._core.arrays import Array
from tensornorms.quadratic._system import QuadraticSystem


class Verdict(StrEnum):
    """Whether a system has a solution."""

    feasible = "feasible"
    infeasible = "infeasible"
    unknown = "unknown"


@dataclass(frozen=True, eq=False)
class Answer:
    """An oracle's verdict, with a solution if it found one."""

    verdict: Verdict
    solution: Array | None = None


Oracle = Callable[[QuadraticSystem], Answer]
