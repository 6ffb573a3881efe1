"""One run of one method on one tensor."""

import math
import time
import warnings
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

import tensornorms as tn
from tensornorms import fptas
from tensornorms.fptas._program import program_cost
from tensornorms.fptas._scan import scan_cost


class Outcome(NamedTuple):
    """The interval that a run proved, and how long that took."""

    lower: float
    upper: float
    seconds: float
    status: str


@dataclass(frozen=True)
class Run:
    """A method, a norm and a seeded tensor. The grid and random nets take `q` before `rtol`."""

    method: Literal["grid", "random", "fast"]
    norm: str
    family: Literal["normal", "orthogonal", "index sum"]
    shape: tuple[int, ...]
    rtol: float | None = None
    q: tuple[int, ...] | None = None

    @property
    def points(self) -> int:
        """The size of the grid, which the random net shares."""
        dims = self.shape[:-2]
        q = self.q or [fptas.grid_resolution(dim, self.rtol / len(dims)) for dim in dims]
        return math.prod(map(fptas.hemisphere_size, dims, q))

    @property
    def solver(self) -> str:
        """For the paper's nuclear norm: Clarabel's dense blocks are too slow from 20×20 up."""
        return "SCS" if self.shape[-1] >= 20 else "CLARABEL"

    @property
    def expected_seconds(self) -> float:
        """A guess, good enough to order the runs and to leave out the hopeless ones."""
        *dims, m, n = self.shape
        slices = math.prod(dims)
        if self.method == "fast":
            if self.family != "normal":
                return 0.01
            unit = 2e-8 if self.norm == "spectral" else 2e-6
            return unit * 3**slices * m * n * -math.log10(self.rtol)
        if self.norm == "nuclear":
            return self.points * program_cost(slices, m, n, self.solver).seconds
        hull = 5e-5 if self.method == "random" else 0.0
        return self.points * (scan_cost(slices, m, n).seconds + hull)

    def tensor(self) -> np.ndarray:
        if self.family == "normal":
            return np.random.default_rng(0).standard_normal(self.shape)
        if self.family == "orthogonal":
            return fptas.orthogonal_tensor(self.shape).tensor
        return (np.indices(self.shape) + 1.0).sum(axis=0)

    def error(self, outcome: Outcome) -> float:
        """The exact relative error, on an orthogonal tensor, of the bound that factors attain."""
        known = fptas.orthogonal_tensor(self.shape)
        if self.norm == "spectral":
            return 1 - outcome.lower / known.spectral_norm
        return outcome.upper / known.nuclear_norm - 1

    def measure(self, max_time: float | None) -> Outcome:
        """Time the whole call, certificate included, on one thread."""
        norm = getattr(tn if self.method == "fast" else fptas, f"{self.norm}_norm")
        if self.method == "random":
            options = {"net": "random", "points": self.points, "seed": self.points}
        else:
            options = {"q": self.q} if self.q else {"rtol": self.rtol}
        if self.method != "fast" and self.norm == "nuclear":
            options["solver"] = self.solver
        tensor = self.tensor()
        with warnings.catch_warnings(action="ignore", category=tn.ConvergenceWarning):
            started = time.perf_counter()
            result = norm(tensor, max_time=max_time, workers=1, **options)
            seconds = time.perf_counter() - started
        return Outcome(result.lower, result.upper, seconds, str(result.status))
