"""Compile the kernels for both fields into the cache."""

import numpy as np

import tensornorms as tn

if __name__ == "__main__":
    for field in ("real", "complex"):
        tn.spectral_norm(np.ones((2, 2, 2)), field=field)
