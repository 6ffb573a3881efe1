"""What `SpectralNormEstimate` costs in a step of training, and how far it is below the norm.

Both sections need the "torch" extra, which is imported only when they run.
"""

import warnings
from copy import deepcopy
from functools import partial
from statistics import median

from skimage import data

import tensornorms as tn
from benchmarks.report import table
from benchmarks.speed.measure import duration, name, timed

_STEPS = 300  # A network is trained for this many steps.
_PROVE_EVERY = 100  # The estimate is compared with a proof after every so many steps.


def step(rng):
    torch = _seeded(rng)
    rows = [["forward and backward", "real", "complex"]]
    for shape in [(64, 64, 3, 3), (256, 256, 3, 3), (16, 64, 64, 3, 3)]:
        weight, batched = torch.randn(shape, requires_grad=True), len(shape) == 5
        row = [f"a batch of {shape[0]}, each {name(shape[1:])}" if batched else name(shape)]
        for field in ("real", "complex"):
            estimate = tn.torch.SpectralNormEstimate(weight, field=field, batched=batched)
            times = [timed(partial(_step, estimate, weight)) for _ in range(200)]
            row.append(duration(median(times)))
        rows.append(row)
    return table(rows)


def shortfall(rng):
    rows = [["penalty", "step", "estimate", "below the proved interval by", "proof"]]
    for penalty in (0.0, 0.001, 0.03):
        for count, estimate, weight in _training(_seeded(rng), penalty):
            value = estimate(weight).item()
            # A copy runs the proof, so that the training gains nothing from its vectors.
            with warnings.catch_warnings(action="ignore", category=tn.ConvergenceWarning):
                result = deepcopy(estimate).prove(weight, rtol=1e-3)
            tn.verify(weight, result)
            least, most = (max(1 - value / bound, 0) for bound in (result.lower, result.upper))
            cells = [f"{value:.3f}", f"{least:.1%} to {most:.1%}", duration(result.seconds)]
            rows.append([f"{penalty:g}", str(count), *cells])
    return table(rows)


def _seeded(rng):
    import torch

    torch.manual_seed(int(rng.integers(2**32)))
    return torch


def _step(estimate, weight):
    weight.grad = None
    estimate(weight).sum().backward()


def _training(torch, penalty):
    """Train three convolutions to denoise patches of a photograph, and penalise the middle one."""
    photograph = torch.tensor(data.astronaut()) / 255 - 0.5
    patches = photograph.unfold(0, 8, 8).unfold(1, 8, 8).flatten(0, 1)
    first, middle, last = (torch.nn.Conv2d(*n, 3, padding=1) for n in [(3, 64), (64, 64), (64, 3)])
    network = torch.nn.Sequential(first, torch.nn.ReLU(), middle, torch.nn.ReLU(), last)
    estimate = tn.torch.SpectralNormEstimate(middle.weight, field="complex")
    optimiser = torch.optim.Adam(network.parameters(), lr=1e-3)
    for count in range(1, _STEPS + 1):
        clean = patches[torch.randint(len(patches), (32,))]
        error = (network(clean + 0.1 * torch.randn_like(clean)) - clean).square().mean()
        optimiser.zero_grad()
        (error + penalty * estimate(middle.weight)).backward()
        optimiser.step()
        if count % _PROVE_EVERY == 0:
            yield count, estimate, middle.weight
