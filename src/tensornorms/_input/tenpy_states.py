"""The cores of TeNPy's finite `MPS`, with its Schmidt values and its norm multiplied in.

The first core is rounded the most, which is eight times: once to double precision, three times for
each of its bonds, and once for the norm.
"""

import math
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._input import cores
from tensornorms._proof.records import Train

_LEGS = "vL", "p", "vR"  # These are TeNPy's labels for the left bond, the site and the right bond.


def read(state: Any) -> Train:
    """The train, with each site in the basis that it has without charge conservation."""
    if state.bc != "finite":
        raise ValueError(f"a TeNPy MPS must have the boundary condition 'finite', not {state.bc!r}")
    tensors = [state.get_B(site, form=None) for site in range(state.L)]
    cores.check_total(sum(math.prod(tensor.shape) for tensor in tensors))
    arrays = []
    for site, tensor in enumerate(tensors):
        with cores.at_site(site):
            arrays.append(_unsorted(tensor, state.sites[site].perm))
    own = list(cores.checked(arrays).cores)
    # A site's form holds the powers of its two bonds' Schmidt values that its tensor includes. If
    # any site has no form, TeNPy takes the tensors alone for the state.
    if None not in state.form:
        lefts = [left for left, _ in state.form] + [0]
        with cores.at_site(0):
            own[0] = _with_bond(own[0].T, state.get_SL(0), 1 - lefts[0]).T
        for site, (_, right) in enumerate(state.form):
            with cores.at_site(site):
                own[site] = _with_bond(own[site], state.get_SR(site), 1 - right - lefts[site + 1])
    norm = complex(state.norm)
    if norm.imag or not math.isfinite(norm.real):
        raise ValueError(f"the norm of the MPS must be real and finite, not {state.norm}")
    half, exponent = math.frexp(norm.real)
    with cores.at_site(0):
        own[0] = cores.weighted(own[0], 2 * half)
    return Train(tuple(own), exponent - 1)


def _unsorted(tensor: Any, permutation: Array) -> Array:
    """The dense core, with the sorting of its site's basis by charge undone."""
    labels = tensor.get_leg_labels()
    if len(labels) != len(_LEGS) or set(labels) != set(_LEGS):
        raise ValueError(f"the tensor has the legs {labels}, but a pure state's has {list(_LEGS)}")
    core = tensor.to_ndarray().transpose([labels.index(leg) for leg in _LEGS])
    if core.shape[1] != len(permutation):
        raise ValueError(f"the site has {len(permutation)} states, but its tensor {core.shape[1]}")
    return np.asarray(core[:, np.argsort(permutation)])


def _with_bond(core: Array, values: Any, power: float) -> Array:
    """The core with its last mode weighted by this power of the Schmidt values."""
    if power == 0:
        return core
    is_listed = isinstance(values, np.ndarray) and values.shape == core.shape[2:]
    if not is_listed or abs(power) not in (0.5, 1) or np.iscomplexobj(values):
        raise ValueError("the Schmidt values or the form are unusual: call canonical_form() first")
    weights = np.asarray(values, np.float64)
    with np.errstate(all="ignore"):  # `weighted` refuses whatever is not finite.
        weights = np.sqrt(weights) if abs(power) == 0.5 else weights
        return cores.weighted(core, weights if power > 0 else 1 / weights)
