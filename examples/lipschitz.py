"""A proved Lipschitz bound for a convolution layer, which holds for inputs of every size.

At each frequency the layer acts as the matrix K(·, ·, u, v), where u and v have h and w entries of
modulus one. So its operator norm is at most √(hw) times the kernel's complex spectral norm.
"""

import math

import numpy as np

import tensornorms as tn

outputs, inputs, h, w = shape = (8, 8, 3, 3)
kernel = np.random.default_rng(0).standard_normal(shape) / math.sqrt(inputs * h * w)

result = tn.spectral_norm(kernel, field="complex", rtol=1e-2)
bound = math.sqrt(h * w) * result.upper

# The layer as a matrix, on an image of 8×8 pixels that is padded with zeros.
side = 8
layer = sum(
    np.kron(kernel[:, :, i, j], np.kron(np.eye(side, k=i - h // 2), np.eye(side, k=j - w // 2)))
    for i, j in np.ndindex(h, w)
)
operator_norm = np.linalg.norm(layer, 2)
assert operator_norm <= bound

print(f"operator norm on {side} by {side} pixels   {operator_norm:.3f}")
print(f"proved bound, for every size     {math.ceil(1e3 * bound) / 1e3:.3f}")
