"""Matrix product states with known overlaps, as lists of cores (left bond, site, right bond)."""

import math

import numpy as np


def _uniform(core, length, first, last):
    """A chain of one core, between these two boundary vectors."""
    ends = np.tensordot([first], core, 1), core @ np.array(last, float)[:, None]
    return [ends[0], *[core] * (length - 2), ends[1]]


def dicke(length, ones=1):
    """The bond counts the ones so far. With a single one, this is the W state."""
    counts = np.eye(ones + 1)
    core = np.stack([counts, np.eye(ones + 1, k=1)], axis=1)
    return _uniform(core, length, counts[0] / math.sqrt(math.comb(length, ones)), counts[-1])


def dicke_norm(length, ones=1):
    share = ones / length
    return math.sqrt(math.comb(length, ones) * share**ones * (1 - share) ** (length - ones))


def ghz(length):
    core = np.einsum("ia,ak->iak", np.eye(2), np.eye(2))
    return _uniform(core, length, [math.sqrt(0.5)] * 2, [1, 1])


def cluster(length):
    """The bond holds the last qubit. The squared norm is 2^-⌊length/2⌋."""
    core = np.einsum("ia,ak->iak", [[1, 1], [1, -1]], np.eye(2)) / math.sqrt(2)
    return _uniform(core, length, [1, 0], [1, 1])


def aklt(length):
    """Spins one, unnormalised. For an even length, Néel order attains the norm (2/3)^(length/2)."""
    up = np.array([[0, math.sqrt(2 / 3)], [0, 0]])
    core = np.stack([up, np.diag([-1, 1]) / math.sqrt(3), -up.T], axis=1)
    return _uniform(core, length, [1, 0], [1, 0])


def random(rng, sizes, bond, field="complex"):
    """Standard normal cores."""
    bonds = [1, *[bond] * (len(sizes) - 1), 1]
    shapes = list(zip(bonds, sizes, bonds[1:], strict=False))
    real, imaginary = ([rng.standard_normal(shape) for shape in shapes] for _ in range(2))
    return real if field == "real" else [a + 1j * b for a, b in zip(real, imaginary, strict=True)]
