"""Finding caps round a local maximiser. Each is checked by `_proof.cap` before it is returned."""

import math
from collections.abc import Sequence

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof import cap, rounding
from tensornorms._proof.records import Cap

# The values that are tried for a cap's multiplier μ. Once one has passed, only it and the next are
# tried at wider angles, so many in all.
_MULTIPLIERS, _MULTIPLIERS_RETRIED = [0.02, 0.05, 0.1, 0.2, 0.35, 0.55, 0.75], 3
# The other multiplier ν takes this share of the slack. The rest is left for the gradient.
_NU_SLACK_SHARE = 0.9
# A cap's angle is found by bisecting its logarithm in so many steps, from this many radians and
# within this factor of it either way. That spans about 0.02 to 1.5 radians.
_ANGLE_STEPS, _FIRST_ANGLE, _ANGLE_RANGE = 6, 0.17, 9.0
WIDENING_TESTS = 16  # That bisection takes about so many Cholesky factorisations.


def factor_work(core: Array) -> float:
    """The work of forming one cap's matrix and factoring it."""
    order = sum(core.shape) * core.itemsize / 8
    return 6e4 + 8 * order**2 + core.itemsize / 8 * order**3 / 40


def form_work(core: Array) -> float:
    """The work of making a `Centre`, the last mode's Gram matrix aside."""
    near = math.prod(core.shape[1:-1]) * sum(core.shape) ** 2 / 30 * (core.ndim > 3)
    return 1e5 * core.ndim + core.itemsize / 8 * (2 * core.size + near)


class Centre:
    """A point of the core, given by its `vectors`. `gram` is the last mode's Gram matrix."""

    def __init__(self, core: Array, vectors: Sequence[Array], gram: Array) -> None:
        self._core, self._length = core, rounding.norm_above(core)
        self.reflectors = tuple(_reflector(vector) for vector in vectors[: core.ndim - 1])
        self._form = cap.Form.of(core, self.reflectors, gram.conj())

    @property
    def least_bound(self) -> float:
        """The least bound that rounding lets a cap here have."""
        value = math.sqrt(self._form.height.real)
        margin = rounding.cap_margins(self._core, self._length / (value or 1.0), 1.0)[0]
        return value * (1 + rounding.HEADROOM * margin)

    def whole(self, bound: float) -> Cap | None:
        """The whole sphere as a cap with this bound, if that holds."""
        whole = Cap(bound, self.reflectors)
        return whole if self._holds(whole) else None

    def widest(self, bound: float) -> Cap | None:
        """Nearly the widest cap with this bound, if there is any."""
        slack = 1 - (self.least_bound / bound) ** 2
        if slack <= 0:
            return None
        best, angle, ratio = None, _FIRST_ANGLE, _ANGLE_RANGE
        multipliers, nu = _MULTIPLIERS[:], _NU_SLACK_SHARE * slack
        for _ in range(_ANGLE_STEPS):
            cotangent = 1 / math.tan(min(angle, math.pi / 2))
            trials = (Cap(bound, self.reflectors, cotangent, (mu, nu)) for mu in multipliers)
            found = next(filter(self._holds, trials), None)
            if found:  # The best μ grows with the angle.
                best, start = found, _MULTIPLIERS.index(found.multipliers[0])
                multipliers = _MULTIPLIERS[start : start + _MULTIPLIERS_RETRIED]
            ratio = math.sqrt(ratio)
            angle = angle * ratio if found else angle / ratio
        return best

    def _holds(self, trial: Cap) -> bool:
        return cap.holds(self._form, trial, self._core, self._length, rounding.HEADROOM)


def _reflector(vector: Array) -> Array:
    """The Householder vector whose reflection has this unit vector as its first row."""
    reflector = np.array(vector.conj())
    reflector[0] += np.sign(reflector[0]) or 1
    return reflector
