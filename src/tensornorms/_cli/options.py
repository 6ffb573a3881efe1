"""The commands' options. Their help is ASCII, so that it prints on any stream."""

import copy
import math
from collections.abc import Callable, Sequence
from typing import Any

import click
from click import Choice

from tensornorms._input.readers.request import CORE_AXES
from tensornorms._input.sizes import MAX_ENTRIES
from tensornorms._proof.records import Norm
from tensornorms._verify.load import MAX_BYTES

# These are the library's default relative tolerances, repeated here only for the help text.
RTOL: dict[Norm, float] = {"spectral": 1e-8, "nuclear": 1e-3}


class Option(click.Option):
    """An option that `--help` lists under a heading."""

    heading = "Options"


def _option(flag: str, metavar: str | None, text: str, **settings: Any) -> Option:
    return Option([flag], metavar=metavar, help=text, **settings)


def _flag(flag: str, text: str) -> Option:
    return Option([flag], is_flag=True, help=text)


def _under(heading: str, *options: Option) -> list[click.Parameter]:
    copies = [copy.copy(option) for option in options]
    for option in copies:
        option.heading = heading
    return [*copies]


def _parser(expected: str, parse: Callable[[str], Any], holds: Callable[[Any], object]) -> Any:
    """An option's type: `parse` the text, and insist that the value `holds`."""

    def convert(text: str) -> Any:
        try:
            if holds(value := parse(text)):
                return value
        except (ValueError, OverflowError):
            pass
        raise ValueError(f"{text!r} is not {expected}.")

    return convert


def _integers(text: str) -> Sequence[int]:
    return tuple(map(int, text.lower().replace("x", ",").replace("×", ",").split(",")))


def _seconds(text: str) -> float:
    return math.inf if text.lower() == "none" else float(text)


# These parse and check the values of options.
_AMOUNT = _parser("a finite number, zero or more", float, lambda x: 0 <= x < math.inf)
_DURATION = _parser("a number of seconds, or 'none'", _seconds, lambda x: x >= 0)
_POSITIVE_COUNT = _parser("a positive number", lambda text: int(float(text)), lambda n: n >= 1)
_SIZES = _parser("a list of positive integers, like 2,3,4", _integers, lambda ns: min(ns) >= 1)
_NUMBER = _parser("a finite number", float, math.isfinite)
_NAME = _parser("a name", str, str.strip)

# Several commands share these options.
_JSON_OPTION = _flag("--json", "Print one JSON object a line.")
_WORKERS_OPTION = _option("--workers", "N", "Threads. [every core]", type=int)
_MAX_BYTES_OPTION = _option(
    "--max-bytes",
    "N",
    f"Refuse a certificate that unpacks to more. [{MAX_BYTES:,}]",
    type=_POSITIVE_COUNT,
)
_MASK_OPTION = _option(
    "--mask", "FILE", "1 or white where an entry is observed, else 0.", type=_NAME
)
_PROGRESS_OPTION = Option(
    ["--progress/--no-progress"], default=None, help="Show progress. [only on a terminal]"
)

# fmt: off
READING = _under(
    "Reading FILE",
    _option("--key", "NAME", "The variable to read, if the file holds several; or a train's, "
            "as in 'core_*'."),
    _option("--shape", "N,N,...", "The modes of a flat vector or a sparse file.", type=_SIZES),
    _option("--index-base", None, "A text file's first index. [0 if a 0 occurs]",
            type=Choice([0, 1])),
    _option("--order", None, "C: a flat vector's last index runs fastest. F: its first. [C]",
            type=Choice(["C", "F"])),
    _option("--decimal", None, "A text file's decimal mark.", type=Choice([".", ","])),
    Option(["--dense/--coordinates"], default=None,
           help="A table is a matrix, or has indices and a value on each line. [coordinates]"),
    _flag("--drop-alpha", "Leave out an image's alpha channel."),
    _option("--core-axes", None, "The order of left bond, site and right bond in a train's cores. "
            "[the one that fits]", type=Choice(CORE_AXES)),
    _option("--max-entries", "N", f"Refuse a larger tensor. [{MAX_ENTRIES:,}]",
            type=_POSITIVE_COUNT),
)


def for_norm(norm: Norm) -> list[click.Parameter]:
    """The parameters of the command that bounds `norm`."""
    terms = _option("--terms", "FILE", "Write the rank-one terms, as .npz or .mat.", type=_NAME)
    solver = _option("--solver", "NAME", "Any semidefinite solver that CVXPY has. [CLARABEL]")
    return [
        click.Argument(["files"], nargs=-1, required=True, metavar="FILE..."),
        *_under(
            "What to prove",
            _option("--rtol", "R", f"Stop at this relative gap. [{RTOL[norm]:g}]", type=_AMOUNT),
            _option("--atol", "A", "Stop at this absolute gap. [0]", type=_AMOUNT),
            _option("--target", "X", "Stop once the norm is proved above or below X.",
                    type=_AMOUNT),
            _option("--field", None, "The vectors' field. [that of the entries]",
                    type=Choice(["real", "complex"])),
        ),
        *_running("Draw the run, as .png, .pdf or .svg.", terms),
        *READING,
        *_under(
            "The paper's method",
            _option("--method", None, "fptas visits every point of a net: far slower, for real "
                    "tensors, with --rtol 0.01 by default. [auto]", type=Choice(["auto", "fptas"])),
            _option("--net", "grid|random|FILE", "A FILE has one point a row. [grid]", type=_NAME),
            _option("--q", "N,...", "The grid's resolution. [from the tolerance]", type=_SIZES),
            _option("--points", "N,...", "How many random points. [from the tolerance]",
                    type=_SIZES),
            *([solver] if norm == "nuclear" else []),
        ),
    ]


def for_question(name: str) -> list[click.Parameter]:
    """The parameters of the command for this function of `tensornorms.quantum`."""
    dims = _option("--dims", "N,N,...", "The parties' sizes, slowest index first. [qubits]",
                   type=_SIZES)
    is_extreme = name not in ("separability", "noise_threshold")
    stops = [
        _option("--rtol", "R", "Stop at this gap, relative to the operator's norm. [1e-08]"
                if is_extreme else "Stop at this relative gap. [0]", type=_AMOUNT),
        _option("--atol", "A", f"Stop at this absolute gap. [{0 if is_extreme else 1e-3}]",
                type=_AMOUNT),
        _option("--target", "X", "Stop once the value is proved above or below X.",
                type=_NUMBER if is_extreme else _AMOUNT),
    ]
    noise = _option("--atol", "A", "The most noise that 'separable' may need. [1e-06]",
                    type=_AMOUNT)
    return [
        click.Argument(["files"], nargs=-1, required=True, metavar="FILE..."),
        *_under("What to prove", dims, *([noise] if name == "separability" else stops)),
        *_running(None if is_extreme else "Draw the verdicts, as .png, .pdf or .svg."),
        *READING,
    ]


def _running(plot: str | None, *outputs: Option) -> list[click.Parameter]:
    """The options of every run. `plot` says what --plot draws, if there is such an option."""
    return [
        *_under(
            "Running",
            _option("--max-time", "SECONDS", "For each file; 'none' sets no limit. [60]",
                    type=_DURATION),
            _option("--seed", "N", "The same seed gives the same result. [0]", type=int),
            _WORKERS_OPTION,
            _option("--scheduler", "ADDRESS", "Search on this Dask cluster.", type=_NAME),
            _option("--resume", "CERT", "Go on from this certificate.", type=_NAME),
            _MAX_BYTES_OPTION,
        ),
        *_under(
            "Output",
            _JSON_OPTION,
            _option("--save", "CERT", "Write the certificate, also during the run.", type=_NAME),
            _option("--save-every", "SECONDS", "The time between saves. [10]", type=_DURATION),
            *outputs,
            *([_option("--plot", "PNG", plot, type=_NAME)] if plot else []),
            _PROGRESS_OPTION,
        ),
    ]


def for_complete() -> list[click.Parameter]:
    """The parameters of the command that fills in missing entries."""
    shared = {option.name: option for option in for_norm("nuclear") if isinstance(option, Option)}
    return [
        click.Argument(["file"]),
        *_under(
            "What to fit",
            _MASK_OPTION,
            _option("--penalty", "X", "0 matches the observed entries. [chosen on held-out ones]",
                    type=_AMOUNT),
            _flag("--refit", "Write a few terms fitted with no penalty, not the estimate."),
            _option("--rtol", "R", "Stop at this relative gap. [0.01]", type=_AMOUNT),
            shared["atol"], shared["field"],
        ),
        *_under("Running", shared["max_time"], shared["seed"], shared["workers"]),
        *_under(
            "Output",
            Option(["-o", "--output"], metavar="OUT", type=_NAME,
                   help="Write the estimate: .npy, .mat, .tns, .csv, .tsv or an image."),
            *(shared[name] for name in ("json", "save", "save_every", "plot", "progress")),
        ),
        *READING,
    ]
# fmt: on


def for_verify() -> list[click.Parameter]:
    """The parameters of the command that checks a certificate."""
    exact = _flag("--exact", "Use ball arithmetic, and so trust no analysis of rounding.")
    scheduler = _option("--scheduler", "ADDRESS", "Check on this Dask cluster.", type=_NAME)
    return [
        click.Argument(["file"]),
        click.Argument(["cert"]),
        *_under("Checking", exact, _MASK_OPTION, _WORKERS_OPTION, scheduler, _MAX_BYTES_OPTION),
        *_under("Output", _JSON_OPTION, _PROGRESS_OPTION),
        *READING,
    ]


def for_compile() -> list[click.Parameter]:
    """The parameters of the command that fills the cache."""
    text = "Only for this field. [both]"
    return _under("Options", _option("--field", None, text, type=Choice(["real", "complex"])))
