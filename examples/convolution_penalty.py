"""Train a small convolution with its spectral norm as a penalty, then prove a Lipschitz bound.

The operator norm of a circular convolution is at most √(hw) times the spectral norm of its
h×w kernel over the complex numbers, whatever the size of the image. Training uses a cheap and
unproved lower estimate of that norm, and only the proof at the end bounds it. It needs PyTorch.
"""

import torch

import tensornorms as tn
from tensornorms.torch import SpectralNormEstimate

torch.manual_seed(0)
images = torch.randn(64, 2, 8, 8)
shape = {"in_channels": 2, "out_channels": 3, "kernel_size": 2, "bias": False}
circular = {"padding": "same", "padding_mode": "circular"}
targets = 3 * torch.nn.Conv2d(**shape, **circular)(images).detach()
bounds = []

for penalty in (0.0, 0.5):
    layer = torch.nn.Conv2d(**shape, **circular)
    estimate = SpectralNormEstimate(layer.weight, field="complex")
    optimiser = torch.optim.Adam(layer.parameters(), lr=0.05)
    for _ in range(60):
        optimiser.zero_grad()
        error = torch.nn.functional.mse_loss(layer(images), targets)
        (error + penalty * estimate(layer.weight)).backward()
        optimiser.step()
    unproved = estimate(layer.weight).item()
    result = estimate.prove(layer.weight, rtol=1e-4)
    tn.verify(layer.weight, result)
    bounds.append(2 * result.upper)
    print(f"penalty {penalty}: error {error.item():.3f}, estimated norm {unproved:.4f}")
    print(f"  proved Lipschitz constant at most {bounds[-1]}")
