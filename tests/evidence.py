"""The stored certificates for the proofs of formats 2 and 3, and their tensors of small integers.

A name is kind-field. The files stand for those that users have published: never rewrite them.
"""

from functools import cache
from pathlib import Path

import chained
import numpy as np
import zoo

import tensornorms as tn

# The shape, and the weights of the planted terms.
KINDS = {
    "cap": ((3, 4, 5), [9]),
    "cap4": ((2, 3, 3, 4), [9]),
    "capped": ((2, 4, 4), []),
    "confined": ((2, 2, 2, 3), []),
    "head": ((4, 4, 8), [21, 20]),
    "tile": ((2, 3, 4), []),
    "tiles": ((3, 7, 4, 5), []),
    "corner": ((5, 6, 7), [21, 20]),
    "corner4": ((3, 4, 4, 5), [21, 20]),
    "splits": ((2, 3, 3, 4), []),
}
NAMES = [f"{kind}-{field}" for kind in KINDS for field in ("real", "complex")] + [
    "mirrored-complex",
    "chain-real",
    "chain-complex",
]


def named(*kinds):
    return [name for name in NAMES if name.split("-")[0] in kinds]


def tensor_of(name):
    kind, field = name.split("-")
    if kind == "mirrored":
        return tensor_of("confined-real") + 0j
    if kind == "chain":
        return chained.expanded(chained.integer_train(7, field))
    shape, weights = KINDS[kind]
    n = np.arange(np.prod(shape)).reshape(shape)
    tensor = (7 * n * n + 3 * n + 2) % 19 - 9.0
    if field == "complex":
        tensor = tensor + 1j * ((5 * n * n + n + 4) % 17 - 8)
    for term, weight in enumerate(weights):
        signs = [np.where((np.arange(size) + 1) >> term & 1, 1, -1) for size in shape]
        tensor = tensor + weight * zoo.outer(signs)
    return tensor


def format_of(name):
    return 3 if name in named("corner", "corner4", "splits", "chain") else 2


def path_of(name):
    return Path(__file__).parent / "fixtures" / f"format{format_of(name)}" / f"{name}.npz"


@cache
def stored(name):
    return tensor_of(name), tn.load(path_of(name))
