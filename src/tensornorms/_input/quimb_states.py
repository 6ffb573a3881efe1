"""The cores of quimb's `MatrixProductState`, found by the names of their indices."""

import decimal
import math
from collections import Counter
from collections.abc import Callable
from typing import Any

from tensornorms._core.arrays import Array
from tensornorms._input import cores
from tensornorms._proof.records import Train

_DIGITS = 60  # A power of ten is worked out to this many decimal digits before its one rounding.


def read(state: Any, as_array: Callable[[object], Array]) -> Train:
    """The train, or the ring if the state is cyclic. It is the tensor that `to_dense` lists.

    A missing bond has size one, and several bonds between two neighbours are joined.
    """
    names = list(state.site_inds_present)
    tensors = _by_site(state, names)
    uses = Counter(name for tensor in tensors for name in tensor.inds)
    # `bonds[j]` lists the indices on the left of site j. Two sites have only one place for a bond.
    bonds = [
        [name for name in tensor.inds if name in tensors[site - 1].inds and uses[name] == 2]
        if site or len(tensors) > 2
        else []
        for site, tensor in enumerate(tensors)
    ]
    arrays = []
    for site, tensor in enumerate(tensors):
        with cores.at_site(site):
            groups = bonds[site], [names[site]], bonds[(site + 1) % len(bonds)]
            arrays.append(_grouped(as_array(tensor.data), tensor.inds, groups))
    factor, exponent = _in_binary(float(state.exponent))
    first, *rest = cores.checked(arrays, exponent, may_be_ring=True).cores
    with cores.at_site(0):
        return Train((cores.weighted(first, factor), *rest), exponent)


def _by_site(state: Any, names: list[str]) -> list[Any]:
    """The tensor of each site."""
    owners = [list(state.ind_map.get(name, ())) for name in names]
    for site, own in enumerate(owners):
        with cores.at_site(site):
            if len(own) != 1:
                raise ValueError(f"{len(own)} tensors have the index {names[site]!r}, not one")
    if not len({own[0] for own in owners}) == len(names) == len(state.tensor_map):
        raise ValueError(
            f"the MatrixProductState has {len(state.tensor_map)} tensors for {len(names)} sites, "
            "but needs one for each: contract or split them, as gates do with contract='swap+split'"
        )
    return [state.tensor_map[own[0]] for own in owners]


def _grouped(array: Array, names: tuple[str, ...], groups: tuple[list[str], ...]) -> Array:
    """The array, whose axes have these names, with one mode for each group of names."""
    if array.ndim != len(names):
        raise TypeError("the tensor's data does not convert to a dense array")
    listed = [name for group in groups for name in group]
    for name in names:
        if name not in listed or names.count(name) > 1:
            raise ValueError(f"the index {name!r} is neither the site's nor a bond to a neighbour")
    sizes = [math.prod(array.shape[names.index(name)] for name in group) for group in groups]
    return array.transpose([names.index(name) for name in listed]).reshape(sizes)


def _in_binary(power: float) -> tuple[float, int]:
    """A factor between 1 and 2, rounded once, and an integer e with 10^power = factor · 2^e."""
    if not math.isfinite(power):
        raise ValueError(f"the exponent of the MatrixProductState is {power}")
    with decimal.localcontext(decimal.Context(_DIGITS, decimal.ROUND_HALF_EVEN)):
        log_two = decimal.Decimal(2).ln()
        bits = decimal.Decimal(power) * decimal.Decimal(10).ln() / log_two
        exponent = math.floor(bits)
        return float(((bits - exponent) * log_two).exp()), exponent
