"""The commands `spectral` and `nuclear`: read, bound, print, and write what was asked for."""

import sys
from collections.abc import Callable, Sequence
from typing import Any

import tensornorms as tn
from tensornorms._cli import outputs, reports, terms
from tensornorms._cli.plan import Invocation
from tensornorms._cli.scheduler import connection
from tensornorms._cli.terminal import Exit, Failure, about, reason_for, say, tell
from tensornorms._core.arithmetic import ieee
from tensornorms._core.options import Progress
from tensornorms._input.conversion import as_tensor
from tensornorms._input.readers.read import read_unexpanded
from tensornorms._norms.resume import opened
from tensornorms._proof.records import Norm
from tensornorms._result.result import Result, Status
from tensornorms._result.text import progress_text

# Off a terminal, --progress writes at most one line in this many seconds.
_LOG_INTERVAL_SECONDS = 5.0


def solve_all(norm: Norm, files: Sequence[str], plan: Invocation) -> Exit:
    """Bound the norm of each file."""
    return for_each(files, plan, lambda file, client: _solve(norm, file, plan, client))


def for_each(files: Sequence[str], plan: Invocation, solve: Callable[[str, Any], Exit]) -> Exit:
    """Solve each file, whatever becomes of the others; return the worst exit code."""
    plan.check(files)
    worst = Exit.success
    with connection(plan["scheduler"]) as client:
        for file in files:
            try:
                code = solve(file, client)
            except Failure as failure:
                code = failure.show()
            worst = max(worst, code)
    return worst


@ieee
def _solve(norm: Norm, file: str, plan: Invocation, client: Any) -> Exit:
    is_fptas = plan["method"] == "fptas"
    with about(file):
        tensor = read_unexpanded(file, **plan.reading)
        try:
            result = (
                _by_net(norm, tensor, plan)
                if is_fptas
                else _by_search(norm, tensor, plan, file, client)
            )
        except (Exception, KeyboardInterrupt) as error:
            if hasattr(error, "result"):
                _deliver(file, error.result, plan, is_saved=not is_fptas)
            if isinstance(error, OSError) and error.filename:
                raise Failure(str(error.filename), reason_for(error)) from error
            raise
    _deliver(file, result, plan, is_saved=not is_fptas)
    if plan["plot"]:
        outputs.write_plot(plan["plot"], tensor, result)
    return Exit.success if result.status in (Status.converged, Status.decided) else Exit.unproved


def _deliver(file: str, result: Result, plan: Invocation, *, is_saved: bool) -> None:
    """Print the result and save it, each even if the other fails."""
    report = reports.summary_json if plan["json"] else reports.summary
    try:
        say(report(file, result, plan["target"]))
    finally:
        if plan["save"] and not is_saved:
            with about(plan["save"]):
                result.save(plan["save"])
        if plan["terms"]:
            terms.write_terms(plan["terms"], result)


def _by_search(norm: Norm, tensor: object, plan: Invocation, file: str, client: Any) -> Result:
    options = plan.shared | plan.only("field", "shape", "target", "save", "save_every")
    options["resume"] = resumed(plan)
    solver = tn.spectral_norm if norm == "spectral" else tn.nuclear_norm
    return solver(tensor, **options, client=client, progress=progress_for(file, plan))


def resumed(plan: Invocation) -> Any:
    """The result to go on from, or None."""
    with about(plan["resume"]):
        return opened(plan["resume"], plan["save"], **plan.only("max_bytes"))


def progress_for(file: str, plan: Invocation) -> bool | Callable[[Progress], None]:
    """A live bar on a terminal. Elsewhere nothing, or if asked for, a line now and then."""
    is_terminal = sys.stderr is not None and sys.stderr.isatty()
    shown: bool = plan.given.get("progress", is_terminal)
    due = 0.0

    def log(now: Progress) -> None:
        nonlocal due
        if now.seconds >= due:
            due = now.seconds + _LOG_INTERVAL_SECONDS
            tell(file, f"{now.seconds:.1f} s  {progress_text(now)}")

    return log if shown and not is_terminal else shown


def _by_net(norm: Norm, tensor: object, plan: Invocation) -> Result:
    options = plan.shared | plan.only("net", "solver")
    for name, counts in plan.only("q", "points").items():
        options[name] = counts if len(counts) > 1 else counts[0]
    if plan.net_file:
        with about(plan.net_file):
            options["net"] = tn.read_tensor(plan.net_file)
    solver = tn.fptas.spectral_norm if norm == "spectral" else tn.fptas.nuclear_norm
    return solver(as_tensor(tensor, plan["field"]), **options)
