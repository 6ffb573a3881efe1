"""The options of a run, checked once."""

import math
import numbers
import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from tensornorms._core.cores import usable_cores


class Progress(NamedTuple):
    """The proved interval `seconds` into a run, after `cells` cells of search."""

    seconds: float
    lower: float
    upper: float
    cells: int


class Underway(Progress):
    """`Progress` of a run that goes on, with a guess at the `seconds_left` until it converges."""

    seconds_left: float = math.inf


@dataclass(frozen=True, kw_only=True)
class Options:
    """What `spectral_norm` and `nuclear_norm` document, less the tensor and its field."""

    rtol: float = 0.0
    atol: float = 0.0
    target: float | None = None
    max_time: float | None = None
    seed: int = 0
    workers: int | None = None
    client: Any = None
    progress: bool | Callable[[Any], None] = False
    save: str | os.PathLike[str] | None = None
    save_every: float = 10.0
    # Whether the run warns if it ends short of its tolerance. A run that is one of many does not,
    # and leaves the warning to its caller.
    warns: bool = True

    def __post_init__(self) -> None:
        for name in ("rtol", "atol", "target", "max_time", "save_every"):
            value = getattr(self, name)
            if value is not None or name not in ("target", "max_time"):
                object.__setattr__(self, name, _amount(name, value))
        _check_count("seed", self.seed, least=0)
        if self.workers is not None:
            _check_count("workers", self.workers, least=1)
        if not (isinstance(self.progress, bool) or callable(self.progress)):
            raise TypeError(f"progress must be True, False or a function, not {self.progress!r}")
        if not isinstance(self.save, str | os.PathLike | None):
            raise TypeError(f"save must be a path, not {self.save!r}")
        if self.save is not None:
            _check_writable(Path(self.save))

    @property
    def threads(self) -> int:
        """How many threads search: `workers`, or else every core this process may use."""
        return usable_cores() if self.workers is None else int(self.workers)


def _amount(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)):
        raise TypeError(f"{name} must be a number, not {value!r}")
    amount = float(value)
    if not amount >= 0:
        raise ValueError(f"{name} must be zero or more, not {amount}")
    if math.isinf(amount) and name not in ("max_time", "save_every"):
        raise ValueError(f"{name} must be finite")
    return amount


def _check_count(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, (int, numbers.Integral)):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if int(value) < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")


def _check_writable(path: Path) -> None:
    """Find out before a long run, not after it."""
    if path.is_dir():
        raise ValueError(f"cannot save to {str(path)!r}: it is a folder")
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
        raise ValueError(f"cannot save to {str(path)!r}: its folder is missing or not writable")
