"""The geometric measure of entanglement, 1 - max |⟨product state|ψ⟩|², of three-qubit states.

The largest overlap with a product state is the complex spectral norm of the amplitudes.
"""

import math

import numpy as np

import tensornorms as tn

rng = np.random.default_rng(0)
states = {  # The amplitudes of |000⟩, |001⟩, …, |111⟩, and the measure where it is known.
    "GHZ": ([1, 0, 0, 0, 0, 0, 0, 1], "1/2"),
    "W": ([0, 1, 1, 0, 1, 0, 0, 0], "5/9"),
    "random": (rng.standard_normal(8) + 1j * rng.standard_normal(8), "unknown"),
}

print(f"{'state':8}{'geometric measure':26}exactly")
for name, (amplitudes, known) in states.items():
    state = np.reshape(amplitudes, (2, 2, 2)) / np.linalg.norm(amplitudes)
    overlap = tn.spectral_norm(state, field="complex")
    least = math.floor(1e7 * (1 - overlap.upper**2)) / 1e7  # Rounded outwards.
    most = math.ceil(1e7 * (1 - overlap.lower**2)) / 1e7
    print(f"{name:8}[{least:.7f}, {most:.7f}]    {known}")
