"""What the tests of completion share."""

import numpy as np

import tensornorms as tn
from tensornorms._proof.multilinear import compose


def completed(data, **options):
    """The result, once its certificate is verified."""
    result = tn.complete(data, **options)
    tn.verify(data, result, mask=options.get("mask"))
    return result


def low_rank(shape, rank, field="real"):
    rng, parts = np.random.default_rng(0), [1, 1j if field == "complex" else 0]
    return compose(np.ones(rank), [rng.standard_normal((n, rank, 2)) @ parts for n in shape])


def seen(shape, share):
    return np.random.default_rng(1).random(shape) < share
