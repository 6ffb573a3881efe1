"""Telling tensors apart, for a clear message. No bound rests on it."""

import hashlib

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.records import Train

# This many doubles are hashed at a time, so that their copy takes only 8 MiB.
_BATCH_DOUBLES = 2**20


def fingerprint_of(tensor: Array) -> str:
    """The SHA-256 of a checked tensor's little-endian entries, with every zero positive."""
    parts, digest = tensor.reshape(-1).view(float), hashlib.sha256()
    for start in range(0, len(parts), _BATCH_DOUBLES):
        digest.update((parts[start : start + _BATCH_DOUBLES] + 0.0).astype("<f8", copy=False).data)
    return digest.hexdigest()


def fingerprint_of_train(train: Train) -> str:
    """The fingerprint of one list of doubles: the exponent, then each core's shape and entries."""
    parts = [own for core in train.cores for own in (core.shape, core.reshape(-1).view(float))]
    return fingerprint_of(np.concatenate([[float(train.exponent)], *parts]))
