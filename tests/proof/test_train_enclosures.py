"""The fast checker's enclosures for a train hold the values of exact rational arithmetic."""

import math
import sys
from fractions import Fraction

import flint
import numpy as np
import pytest

from tensornorms._proof import trains
from tensornorms._proof.records import Train

KINDS = ["plain", "scaled", "gauged", "cancelling", "sparse"]
every_train = pytest.mark.parametrize(
    ("kind", "field"), [(kind, field) for kind in KINDS for field in ("real", "complex")]
)


def normal(rng, shape, field):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if field == "complex" else 0)


def random_train(rng, kind, field):
    sites = int(rng.integers(2, 6))
    bonds = [1, *rng.integers(1, 4, sites - 1), 1]
    cores = [normal(rng, (bonds[j], rng.integers(1, 4), bonds[j + 1]), field) for j in range(sites)]
    for j, bond in enumerate(bonds[1:-1]):
        if kind == "scaled":  # The entries of one core lie so far apart that some underflow.
            cores[j] *= 2.0 ** rng.choice([-600, -300, -30, 0, 0, 500], cores[j].shape)
        elif kind == "sparse":
            cores[j] *= rng.random(cores[j].shape) < 0.5
        elif kind != "plain":  # A gauge and its inverse, which is diagonal or nearly singular.
            gauge = np.diag(2.0 ** rng.integers(-100, 100, bond))
            if kind == "cancelling":
                gauge = 1 + 10 ** -rng.uniform(1, 9) * normal(rng, (bond, bond), field)
            cores[j] = cores[j] @ gauge
            cores[j + 1] = np.tensordot(np.linalg.inv(gauge), cores[j + 1], 1)
    return Train(tuple(cores), int(rng.integers(-2000, 2000)))


def exactly(train):
    """The real and the imaginary parts of all entries, as rationals."""
    rationals = np.vectorize(Fraction, otypes=[object])
    real, imaginary = np.array([[Fraction(2) ** train.exponent]]), np.array([[Fraction(0)]])
    for core in train.cores:
        a, b = (rationals(part.reshape(len(core), -1)) for part in (core.real, core.imag))
        parts = real @ a - imaginary @ b, real @ b + imaginary @ a
        real, imaginary = (part.reshape(-1, core.shape[2]) for part in parts)
    return np.hstack([real, imaginary])


def squared_overlap(train, vectors):
    real, imaginary = exactly(train).T
    a, b = exactly(Train(tuple(x[None, :, None] for x in vectors))).T
    return (a @ real + b @ imaginary) ** 2 + (a @ imaginary - b @ real) ** 2


@every_train
def test_the_mass_and_the_value_are_enclosed(kind, field):
    rng = np.random.default_rng(KINDS.index(kind))
    for _ in range(15):
        train = random_train(rng, kind, field)
        vectors = [x / np.linalg.norm(x) for x in (normal(rng, n, field) for n in train.shape)]
        own = trains.normalised(train)
        for (low, high), true in [
            (trains.mass(own), (exactly(train) ** 2).sum()),
            (trains.squared_value(own, vectors), squared_overlap(train, vectors)),
        ]:
            assert low <= true <= high
            assert kind != "plain" or high - low <= true / 10**8


@every_train
def test_the_distance_is_bounded(kind, field):
    rng = np.random.default_rng(KINDS.index(kind))
    for change in [0, 1e-16, 1e-12, 1e-8, 1e-4, 1] * 2:
        train = trains.normalised(random_train(rng, kind, field))
        cores = tuple(c * (1 + change * normal(rng, c.shape, field)) for c in train.cores)
        other = Train(cores, train.exponent)
        bound, true = trains.squared_distance(train, other), exactly(train) - exactly(other)
        assert (true**2).sum() <= bound
        assert kind != "plain" or bound - (true**2).sum() <= (exactly(train) ** 2).sum() / 10**8


def test_a_value_that_underflows_is_not_taken_for_zero():
    train, x = Train((np.array([0.5, 1e-200, 0]).reshape(1, 3, 1),)), np.array([0, 1e-200, 1])
    low, high = trains.squared_value(train, [x])
    assert low == 0 < squared_overlap(train, [x]) <= high


def test_a_long_train_keeps_its_digits():
    """Each site multiplies the squared norm by 50, with terms of both signs."""
    core = np.stack([[[3.0, 4], [-4, 3]], [[0, 5], [5, 0]]], axis=1)
    train = Train((core[:1], *[core] * 1999, np.eye(2)[:, :, None]))
    low, high = trains.mass(trains.normalised(train))
    assert low <= 50**2000 <= high <= low * Fraction(1 + 1e-10)


def rationals():
    rng = np.random.default_rng(0)
    yield from (Fraction(2) ** power for power in (-5000, -2148, -1, 0, 1, 2047, 2048))
    yield from (1 + Fraction(sign, 2**200) for sign in (-1, 1))
    for power in rng.integers(-2300, 2300, 100).tolist():
        yield Fraction(*rng.integers(1, 2**62, 2).tolist()) * Fraction(2) ** power


def test_a_root_is_rounded_outwards_to_a_neighbouring_double():
    assert trains.root(Fraction(0), 0.0) == trains.root(Fraction(0), math.inf) == 0
    for squared in rationals():
        low, high = trains.root(squared, 0.0), trains.root(squared, math.inf)
        assert Fraction(low) ** 2 <= squared and high <= low + 2 * math.ulp(low)
        assert low == sys.float_info.max if high == math.inf else squared <= Fraction(high) ** 2


def test_a_logarithm_is_enclosed():
    def ball(number):
        return flint.arb(number.numerator) / number.denominator

    with flint.ctx.workprec(400):
        for number in rationals():
            low, high = trains.log2_range(number)
            assert ball(low) < ball(number).log() / flint.arb(2).log() < ball(high)
            assert high - low < 1e-29
