"""Between doubles and exact rationals, in which the last steps of some checks are done."""

import math
from fractions import Fraction
from typing import NamedTuple

from tensornorms._core.errors import CertificateError


class Range(NamedTuple):
    """A real number lies between these."""

    low: Fraction
    high: Fraction


def rational(number: float) -> Fraction:
    """The same number. An overflow proves nothing."""
    if not math.isfinite(number):
        raise CertificateError("the certificate's numbers overflow")
    return Fraction(float(number))


def rounded(number: Fraction, towards: float) -> float:
    """The nearest double in the direction of `towards`."""
    value = float(number)
    is_safe = value >= number if towards > 0 else value <= number
    return value if is_safe else math.nextafter(value, towards)
