"""Is TensorLy's rank-one fit the best there is? Alternating least squares cannot tell.

The best fit has the spectral norm as its weight, so a proved interval settles the question.
"""

import numpy as np
import tensorly as tl
from tensorly.decomposition import parafac

import tensornorms as tn

print("seed  TensorLy  best     verdict")
for seed in range(6):
    tensor = np.random.default_rng(seed).standard_normal((5, 10, 10))
    fit = tl.cp_to_tensor(parafac(tensor, rank=1, tol=1e-12, n_iter_max=1000))
    weight = np.vdot(fit, tensor) / np.linalg.norm(fit)

    best = tn.spectral_norm(tensor)
    if weight >= (1 - 1e-6) * best.upper:
        verdict = "the global optimum"
    else:
        verdict = f"a local optimum, {1 - weight / best.lower:.1%} short"
    print(f"{seed:<6}{weight:<10.5f}{best.value:<9.5f}{verdict}")

# The best fit goes back into TensorLy as it is.
best_fit = tl.cp_to_tensor((best.weights, best.factors))
assert np.isclose(np.linalg.norm(best_fit), best.value)
