"""The spectral norm as the feasibility of a quadratic system (Hu, Jiang and Li, Section 2)."""

from tensornorms.quadratic._bisection import Bisection, bisect, starting_bounds
from tensornorms.quadratic._oracle import Answer, Oracle, Verdict
from tensornorms.quadratic._scip import ScipOracle
from tensornorms.quadratic._system import QuadraticSystem

__all__ = [
    "Answer",
    "Bisection",
    "Oracle",
    "QuadraticSystem",
    "ScipOracle",
    "Verdict",
    "bisect",
    "starting_bounds",
]
