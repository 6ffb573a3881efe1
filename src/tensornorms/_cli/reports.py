"""What the command prints about a result, for people and for programs."""

import decimal
import json
import math
from collections.abc import Mapping

import click

from tensornorms._cli.terminal import plain
from tensornorms._completion.result import Completion
from tensornorms._result.quantum import ExtremeResult, QuantumResult, ThresholdResult
from tensornorms._result.result import Result, Status
from tensornorms._result.text import interval_text, sizes_text

AnyResult = Result | QuantumResult | Completion

# In JSON a bound is rounded outwards to this many significant digits. It is then a true bound as a
# decimal, and still parses to the very same double.
_JSON_DIGITS = 18


def summary(file: str, result: Result, target: float | None) -> str:
    """A run's result, in a few lines."""
    is_done = result.status in (Status.converged, Status.decided)
    status = click.style(result.status, fg="green" if is_done else "yellow")
    rows = {"relative gap": f"{result.gap:.1e}", "status": f"{status}, after {_time(result)}"}
    if target is not None:
        verdict = _against(result, target)
        rows["target"] = f"the norm is {verdict} {target!r}" if verdict else "undecided"
    if result.norm == "nuclear":
        rows["rank-one terms"] = f"{len(result.weights):,}"
    return _table(file, result, rows)


def summary_json(file: str, result: Result, target: float | None) -> str:
    """A run's result, as one line of JSON."""
    fields = {
        "value": result.value,
        "gap": result.gap if math.isfinite(result.gap) else None,
        "status": result.status,
        "terms": len(result.weights),
        "proof": result.method,
        "cells": result.cells,
        "seconds": result.seconds,
    }
    if target is not None:
        fields |= {"target": target, "decision": _against(result, target)}
    return _json(file, result, fields)


def completed(file: str, result: Completion) -> str:
    """A completion, in a few lines."""
    status = click.style(result.status, fg="green" if result.converged else "yellow")
    rows = {"relative gap": f"{result.gap:.1e}", "status": f"{status}, after {_time(result)}"}
    if result.held_out_error is not None:
        rows["held-out error"] = f"{result.held_out_error:.3g}"
    return _table(file, result, rows | {"rank-one terms": f"{len(result.weights):,}"})


def completed_json(file: str, result: Completion) -> str:
    """A completion, as one line of JSON."""
    fields = {
        "gap": result.gap if math.isfinite(result.gap) else None,
        "status": result.status,
        "held_out_error": result.held_out_error,
        "terms": len(result.weights),
        "seconds": result.seconds,
    }
    return _json(file, result, fields)


def answer(file: str, result: QuantumResult, target: float | None) -> str:
    """A result about a state or an operator, in a few lines."""
    rows = {"status": f"{result.status}, after {_time(result)}"}
    if target is not None:
        verdict = _against(result, target)
        rows["target"] = f"the value is {verdict} {target!r}" if verdict else "undecided"
    return _table(file, result, rows)


def answer_json(file: str, result: QuantumResult, target: float | None) -> str:
    """The same, as one line of JSON."""
    fields: dict[str, object] = {"status": result.status, "seconds": result.seconds}
    if target is not None:
        fields |= {"target": target, "decision": _against(result, target)}
    return _json(file, result, fields)


def acceptance(file: str, result: AnyResult, exact: bool) -> str:
    """A verified certificate. Its status and history are not proved, so they are left out."""
    arithmetic = "ball arithmetic" if exact else "double precision, rounding included"
    verified = click.style("verified", fg="green")
    return _table(file, result, {"certificate": f"{verified} in {arithmetic}"})


def acceptance_json(file: str, result: AnyResult, exact: bool) -> str:
    """A verified certificate, as one line of JSON."""
    return _json(file, result, {"verified": True, "exact": exact})


def rejection_json(file: str, reason: str) -> str:
    """A rejected certificate, as one line of JSON: with no bounds, since none is proved."""
    return json.dumps({"file": file, "verified": False, "reason": reason})


def _table(file: str, result: AnyResult, rows: Mapping[str, str]) -> str:
    if isinstance(result, QuantumResult):
        what, found = f"parties {sizes_text(result.dims)}", result.findings
    else:
        what = f"{result.field} {sizes_text(result.shape)}"
        name = "objective" if isinstance(result, Completion) else f"{result.norm} norm"
        found = {name: interval_text(result.lower, result.upper)}
    if isinstance(result, Completion):
        observed = f"{result.mask.sum():,} entries{', under a mask' * result.is_masked}"
        rows = {"observed": observed, "penalty": repr(result.penalty), **rows}
    rows = {**{name: click.style(text, bold=True) for name, text in found.items()}, **rows}
    width = max(16, 2 + max(map(len, rows)))
    lines = (f"  {name:<{width}}{text}" for name, text in rows.items())
    return "\n".join([f"{plain(file)}: {what}", *lines])


def _json(file: str, result: AnyResult, fields: Mapping[str, object]) -> str:
    what: dict[str, object] = {"file": file}
    if isinstance(result, QuantumResult):
        what |= {"quantity": result.quantity, "dims": result.dims}
    elif isinstance(result, Completion):
        what |= {"penalty": result.penalty, "observed": int(result.mask.sum())}
        what |= {"field": result.field, "shape": result.shape}
    else:
        what |= {"norm": result.norm, "field": result.field, "shape": result.shape}
    if isinstance(result, ThresholdResult):
        what |= {"verdict": result.verdict, "noise": result.noise}
    members = {name: json.dumps(value) for name, value in what.items()}
    members["lower"] = _rounded(result.lower, decimal.ROUND_FLOOR)
    members["upper"] = _rounded(result.upper, decimal.ROUND_CEILING)
    if isinstance(result, ExtremeResult) and result.quantity == "geometric_measure":
        members |= {"overlap": _pair(*result.overlap), "log_measure": _pair(*result.log_measure)}
    members |= {name: json.dumps(value) for name, value in fields.items()}
    return "{" + ", ".join(f'"{name}": {text}' for name, text in members.items()) + "}"


def _pair(lower: float, upper: float) -> str:
    """An interval as a JSON list, with null for an upper end that is infinite."""
    high = _rounded(upper, decimal.ROUND_CEILING) if math.isfinite(upper) else "null"
    return f"[{_rounded(lower, decimal.ROUND_FLOOR)}, {high}]"


def _rounded(bound: float, rounding: str) -> str:
    text = f"{decimal.Context(_JSON_DIGITS, rounding).create_decimal_from_float(bound):g}"
    return f"{text}.0" if text.isdigit() else text


def _against(result: Result | QuantumResult, target: float) -> str | None:
    if result.lower > target:
        return "above"
    return "below" if result.upper < target else None


def _time(result: AnyResult) -> str:
    seconds = result.seconds
    return f"{1e3 * seconds:.3g} ms" if seconds < 0.1 else f"{seconds:,.2f} s"
