"""The fingerprint in a stored certificate is the one that docs/certificates.md defines."""

import hashlib

import numpy as np
import pytest
from certificates import arrays_of, named, tensor_of


@pytest.mark.parametrize("name", named("tree"))
def test_the_documented_fingerprint(name):
    entries = np.ascontiguousarray(tensor_of(name)).view(float) + 0.0
    digest = hashlib.sha256(entries.astype("<f8").tobytes()).hexdigest()
    assert digest == arrays_of(name)["fingerprint"]
