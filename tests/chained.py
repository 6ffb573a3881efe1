"""The stored certificates for long trains, and those trains, whose cores are small integers.

A name is kind-field. The files stand for those that users have published: never rewrite them.
"""

from functools import cache, reduce
from pathlib import Path

import numpy as np

import tensornorms as tn
from tensornorms._proof.records import Train

NAMES = ["train-real", "train-complex", "nearby-real", "measure-complex"]
SITES = 22  # A train of qubits is expanded if it has at most 20.


def integer_train(sites, field):
    """A train of qubits with bonds of size two."""
    cores = []
    for site in range(sites):
        n = np.arange(8).reshape(2, 2, 2) + 8 * site
        core = (7 * n * n + 3 * n + 2) % 11 - 5.0
        if field == "complex":
            core = core + 1j * ((5 * n * n + n + 4) % 7 - 3)
        cores.append(core[: 1 if site == 0 else 2, :, : 1 if site == sites - 1 else 2].copy())
    return Train(tuple(cores))


def expanded(train):
    whole = reduce(lambda left, right: np.tensordot(left, right, 1), train.cores)
    return whole.reshape(train.shape) * 2.0**train.exponent


def train_of(name):
    kind, field = name.split("-")
    if kind == "train":
        return integer_train(SITES, field)
    if kind == "nearby":  # A sum of three product vectors, of which the third is faint.
        core = np.zeros((3, 2, 3))
        core[0, 0, 0], core[1, 1, 1], core[2, :, 2] = 1000, 1000, (1, 1)
        core[0, 1, 0], core[1, 0, 1] = 200, -100
        first, last = core.sum(axis=0, keepdims=True), core.sum(axis=2, keepdims=True)
        return Train((first, *[core] * (SITES - 2), last))
    # A cluster state with a phase of i on each one. Its squared norm is 2 to the number of sites.
    core = np.zeros((2, 2, 2), complex)
    core[:, 0, 0], core[:, 1, 1] = (1, 1), (1j, -1j)
    return Train((core[:1], *[core] * (SITES - 2), core.sum(axis=2, keepdims=True)), -SITES // 2)


def path_of(name):
    return Path(__file__).parent / "fixtures" / "format3" / f"{name}.npz"


@cache
def stored(name):
    return train_of(name), tn.load(path_of(name))
