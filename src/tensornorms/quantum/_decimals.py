"""Whether rounding to a few decimals could be all that makes some data look entangled.

Rounded data can happen to stay positive with trace one, so that no error shows in it. This is
caution, on which no bound rests: it only ever withholds a verdict.
"""

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.multilinear import adjoint
from tensornorms._proof.quantum.enclosures import hermitian
from tensornorms._proof.quantum.records import Witness

# Data whose last digit is at one of these decimal places may have been rounded. Data with fewer
# places, such as ½, or with more, is taken to be exact.
_PLACES = range(2, 11)
_DECIMAL_ERROR = 1e-15  # An entry within this absolute distance of a decimal counts as equal to it.


def survives_rounding(data: Array, witness: Witness) -> bool:
    """Whether the witness detects every matrix, or ket, that rounds to `data`."""
    parts = data.view(float)
    fitting = (
        n for n in range(_PLACES.stop) if np.abs(parts - parts.round(n)).max() < _DECIMAL_ERROR
    )
    if (places := next(fitting, None)) not in _PLACES:
        return True
    assert places is not None
    root, error = witness.tensor.reshape(len(data), -1), 10.0**-places / 2
    operator = witness.bound**2 * np.eye(len(data)) - root @ adjoint(root)
    if data.ndim == 2:
        doubt = error * np.abs(operator.view(float)).sum()
    else:
        linear = np.abs((operator @ data).view(float)).sum()
        doubt = 2 * error * linear + 2 * error**2 * np.abs(operator).sum()
    return bool(np.vdot(operator, hermitian(data)).real + doubt < 0)
