"""A caller's tensor, made ready for the exact methods."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms.quadratic._entries import integer_multiple, unrounded
from tensornorms.quadratic._exact import refusal
from tensornorms.quadratic._exact.arithmetic import flint
from tensornorms.quadratic._exact.deadline import Deadline
from tensornorms.quadratic._exact.decision import Decider


class IntegerTensor(NamedTuple):
    """The tensor is `unit` times `integers`, whose modes are sorted by size and at least two."""

    integers: Array
    unit: Fraction


def spectral_problem(tensor: object) -> IntegerTensor:
    """Check `tensor`, and refuse it if a decision is out of reach."""
    array = unrounded(tensor)
    needs_structure = refusal.check_spectral(array.shape)
    problem = _problem(array)
    if needs_structure:
        refusal.check_factors(array.shape, Decider(problem.integers, Deadline(None)).determinant)
    return problem


def nuclear_problem(tensor: object) -> IntegerTensor:
    """Check `tensor`, and refuse it if the ellipsoid method is out of reach."""
    array = unrounded(tensor)
    refusal.check_nuclear(array.shape)
    return _problem(array)


def _problem(array: Array) -> IntegerTensor:
    flint()  # a missing extra is reported whether or not this tensor needs a decision
    integers, unit = integer_multiple(array)
    integers = np.atleast_2d(integers)
    return IntegerTensor(integers.transpose(np.argsort(integers.shape, kind="stable")), unit)
