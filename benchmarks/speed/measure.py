"""Timing one call, and summing up several."""

import resource
import time
import warnings
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from statistics import median
from typing import NamedTuple
from unittest import mock

import numpy as np

import tensornorms as tn
from tensornorms._methods import running

SOLVERS = {"spectral": tn.spectral_norm, "nuclear": tn.nuclear_norm}


class Sample(NamedTuple):
    """One run. Unless it converged and its proof verified, it took infinitely long."""

    seconds: float
    megabytes: float
    result: tn.Result
    checking: float


class Summary(NamedTuple):
    """The median time, the largest peak memory, and how many runs counted."""

    seconds: float
    megabytes: float
    counted: int
    runs: int

    @classmethod
    def of(cls, samples: list[Sample]) -> "Summary":
        times = [sample.seconds for sample in samples]
        peak = max(sample.megabytes for sample in samples)
        return cls(median(times), peak, int(np.isfinite(times).sum()), len(samples))

    def cells(self) -> list[str]:
        return [duration(self.seconds), f"{self.counted}/{self.runs}", f"{self.megabytes:.0f}"]


def timed(call: Callable[[], object]) -> float:
    start = time.perf_counter()
    call()
    return time.perf_counter() - start


def solved(norm: str, tensor: np.ndarray, **options: object) -> tn.Result:
    with warnings.catch_warnings(action="ignore", category=tn.ConvergenceWarning):
        return SOLVERS[norm](tensor, **options)


def sample(norm: str, tensor: np.ndarray, check_all: bool = False, **options: object) -> Sample:
    """Solve, and verify if that converged or `check_all`. A bad proof ends the benchmark."""
    with suppress(OSError):  # Linux can reset the peak; elsewhere it is that of the whole process.
        Path("/proc/self/clear_refs").write_text("5")
    start = time.perf_counter()
    result = solved(norm, tensor, **options)
    seconds = time.perf_counter() - start if result.converged else np.inf
    megabytes = _peak_megabytes()
    is_checked = result.converged or check_all
    checking = timed(lambda: tn.verify(tensor, result)) if is_checked else np.nan
    return Sample(seconds, megabytes, result, checking)


def without(*names: str) -> AbstractContextManager[object]:
    """Spectral runs that lack the methods of these classes."""
    every = running.spectral_methods

    def some(problem):
        return [method for method in every(problem) if type(method).__name__ not in names]

    return mock.patch.object(running, "spectral_methods", some)


def search_alone() -> AbstractContextManager[object]:
    return without("PinnedWhole", "PinnedSplits", "PinnedCorner", "SpectralSquares")


def summary(norm: str, tensors: Iterable[np.ndarray], **options: object) -> Summary:
    return Summary.of([sample(norm, tensor, **options) for tensor in tensors])


def normal(
    rng: np.random.Generator, shape: tuple[int, ...], count: int, field: str = "real"
) -> list[np.ndarray]:
    """Fresh tensors with standard normal entries."""
    real = rng.standard_normal((count, *shape))
    return list(real if field == "real" else real + 1j * rng.standard_normal(real.shape))


def duration(seconds: float) -> str:
    if not np.isfinite(seconds):
        return "not reached"
    value, unit = (seconds * 1000, "ms") if seconds < 0.1 else (seconds, "s")
    return f"{float(f'{value:.2g}'):g} {unit}"


def name(shape: tuple[int, ...]) -> str:
    return "×".join(map(str, shape))


def label(shape: tuple[int, ...], field: str) -> str:
    if field == "real":
        return name(shape)
    return f"{len(shape)} qubits" if set(shape) == {2} else f"complex {name(shape)}"


def power(number: float, digits: int = 0) -> str:
    return f"{number:.{digits}e}".replace("e-0", "e-")


def _peak_megabytes() -> float:
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) / 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
