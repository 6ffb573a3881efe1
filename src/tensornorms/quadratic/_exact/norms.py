"""The spectral norm by bisection and the nuclear norm by the ellipsoid method, both exactly."""

import math
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._core.errors import ConvergenceWarning, callers_level
from tensornorms._result.result import Status
from tensornorms.fptas._checks import positive_integer
from tensornorms.quadratic._exact.arithmetic import square_root
from tensornorms.quadratic._exact.deadline import Deadline
from tensornorms.quadratic._exact.decision import Decider, outer
from tensornorms.quadratic._exact.ellipsoid import Ellipsoid
from tensornorms.quadratic._exact.problem import IntegerTensor, nuclear_problem, spectral_problem

# Square roots and the ellipsoid's grid are finer than the tolerance by at least this many bits.
_GUARD_BITS = 16


@dataclass(frozen=True)
class ExactBounds:
    """Rationals with lower ≤ norm ≤ upper, after `decisions` answers of the exact oracle."""

    lower: Fraction
    upper: Fraction
    status: Status
    decisions: int

    @property
    def converged(self) -> bool:
        """Whether the bounds agree to the digits that were asked for."""
        return self.status == Status.converged


@ieee
def exact_spectral_norm(
    tensor: object, digits: int = 30, *, max_time: float | None = 60.0
) -> ExactBounds:
    """Rational bounds on ‖T‖σ, by bisection on its square. Needs the `exact` extra.

    Args:
        tensor: Real integers, fractions or floats, each taken exactly. Any order will do.
        digits: The run has converged once upper - lower <= lower / 10**digits.
        max_time: Seconds, after which the bounds so far are returned. None sets no limit.

    Warns:
        ConvergenceWarning: If the time runs out. The bounds still hold.

    Raises:
        ValueError, TypeError: For bad input, or a tensor that is plainly too large.
        KeyboardInterrupt: On Ctrl-C, with the bounds so far as its `result`.
    """
    deadline = Deadline(max_time)
    return _narrowed("spectral", _bisection, spectral_problem(tensor), digits, deadline)


@ieee
def exact_nuclear_norm(
    tensor: object, digits: int = 6, *, max_time: float | None = 60.0
) -> ExactBounds:
    """Rational bounds on ‖T‖∗, by the ellipsoid method. It suits some twenty entries or fewer.

    Arguments, warnings and errors are as for `exact_spectral_norm`.
    """
    deadline = Deadline(max_time)
    return _narrowed("nuclear", _ellipsoid_method, nuclear_problem(tensor), digits, deadline)


class _Bracket(NamedTuple):
    lower: Fraction
    upper: Fraction
    decisions: int


# A method takes a tensor of integers and the relative tolerance in bits, and yields ever narrower
# brackets. It yields the first without calling the oracle.
_Method = Callable[[Array, int, Deadline], Iterator[_Bracket]]


def _narrowed(
    norm: str, method: _Method, problem: IntegerTensor, digits: int, deadline: Deadline
) -> ExactBounds:
    power = 10 ** positive_integer("digits", digits)
    brackets = method(problem.integers, power.bit_length(), deadline)
    bracket = next(brackets)

    def result(status: Status) -> ExactBounds:
        lower, upper, decisions = bracket
        return ExactBounds(problem.unit * lower, problem.unit * upper, status, decisions)

    try:
        while (bracket.upper - bracket.lower) * power > bracket.lower:
            deadline.check()
            bracket = next(brackets)
    except KeyboardInterrupt as interrupt:
        vars(interrupt)["result"] = result(Status.interrupted)
        raise
    except TimeoutError:
        reached = math.log10(max(bracket.lower // (bracket.upper - bracket.lower), 1))
        warnings.warn(
            f"the exact {norm} norm has {int(reached)} of {digits} digits, and its time is up: "
            f"raise max_time, or use tensornorms.{norm}_norm",
            ConvergenceWarning,
            stacklevel=callers_level(),
        )
        return result(Status.time_limit)
    return result(Status.converged)


def _bisection(tensor: Array, bits: int, deadline: Deadline) -> Iterator[_Bracket]:
    """Halve an interval for ‖T‖σ², which lies between a fibre's squared length and the tensor's.

    The midpoints are those of an interval from 0 to a power of two, because an α with few bits
    is cheaper to decide.
    """
    fibres = (tensor * tensor).sum(axis=-1)
    low, high, decisions = Fraction(fibres.max()), Fraction(fibres.sum()), 0
    decider = Decider(tensor, deadline)
    alpha = step = Fraction(1 << int(high).bit_length(), 2)
    bits += _GUARD_BITS
    while True:
        yield _Bracket(square_root(low, bits)[0], square_root(high, bits)[1], decisions)
        while not low < alpha < high:
            step /= 2
            alpha += step if alpha <= low else -step
        low, high = (low, alpha) if decider.exceeding(alpha) is None else (alpha, high)
        decisions += 1


def _ellipsoid_method(tensor: Array, bits: int, deadline: Deadline) -> Iterator[_Bracket]:
    """Maximise ⟨T, Z⟩ over ‖Z‖σ ≤ 1, with Z counted in units of 1/`one`.

    The ellipsoid always holds the maximisers, so its reach along T is an upper bound. A centre that
    the oracle finds no longer than `radius`, a little over one, gives a lower bound. A longer one
    comes with a rank-one tensor that cuts it off.
    """
    t, size = tensor.ravel(), tensor.size
    # A cut by the objective may pass 1/`shallow` of the width behind the centre. The radius is so
    # near one that each accepted centre allows such a cut, until the tolerance is met.
    shallow = 4 * size
    one = 1 << (bits + 4 * size.bit_length() + _GUARD_BITS)
    radius = one + (one >> bits) // (4 * shallow)
    bits += _GUARD_BITS

    # No fibre of Z is longer than one, and T/‖T‖ is feasible.
    ellipsoid = Ellipsoid(size, size // tensor.shape[-1] * one**2)
    lower, upper = square_root(int(t @ t), bits)[0], ellipsoid.width(t, bits) / one
    decisions = 0
    while True:
        value, width = int(t @ ellipsoid.centre), ellipsoid.width(t, bits)
        upper = min(upper, (value + width) / one)
        yield _Bracket(lower, upper, decisions)
        if (value - lower * one) * shallow > width:
            decider = Decider(ellipsoid.centre.reshape(tensor.shape), deadline)
            witness = decider.exceeding(Fraction(radius**2))
            decisions += 1
            if witness is not None:
                atom = outer(decider.completed(witness))
                ellipsoid.cut(atom, one * square_root(int(atom @ atom), bits + _GUARD_BITS)[1])
                continue
            lower = max(lower, Fraction(value, radius))
        ellipsoid.cut(-t, -lower * one)
