"""Telling tensors apart, for a clear message. No bound rests on it."""

import hashlib

from tensornorms._core.arrays import Array

# This many doubles are hashed at a time, so that their copy takes only 8 MiB.
_BATCH_DOUBLES = 2**20


def fingerprint_of(tensor: Array) -> str:
    """The SHA-256 of a checked tensor's little-endian entries, with every zero positive."""
    parts, digest = tensor.reshape(-1).view(float), hashlib.sha256()
    for start in range(0, len(parts), _BATCH_DOUBLES):
        digest.update((parts[start : start + _BATCH_DOUBLES] + 0.0).astype("<f8", copy=False).data)
    return digest.hexdigest()
