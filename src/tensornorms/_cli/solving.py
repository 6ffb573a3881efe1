"""The commands `spectral` and `nuclear`: read, bound, print, and write what was asked for."""

from collections.abc import Sequence
from typing import Any

import tensornorms as tn
from tensornorms._certificate.result import Norm, Result, Status, interval_text
from tensornorms._cli import outputs, progress, reports
from tensornorms._cli.options import RTOL
from tensornorms._cli.plan import Plan
from tensornorms._cli.scheduler import connection
from tensornorms._cli.terminal import Exit, Failure, about, reason_for, say
from tensornorms._core.arrays import Array, as_tensor
from tensornorms._core.options import Progress


def solve_all(norm: Norm, files: Sequence[str], plan: Plan) -> Exit:
    """Bound the norm of each file, whatever becomes of the others; return the worst exit code."""
    plan.check(files)
    worst = Exit.success
    with connection(plan["scheduler"]) as client:
        for file in files:
            try:
                code = _solve(norm, file, plan, client)
            except Failure as failure:
                code = failure.show()
            worst = max(worst, code)
    return worst


def _solve(norm: Norm, file: str, plan: Plan, client: Any) -> Exit:
    is_fptas = plan["method"] == "fptas"
    try:
        with about(file):
            tensor = tn.read_tensor(file, **plan.reading)
            if is_fptas:
                result = _by_net(norm, tensor, plan)
            else:
                result = _by_search(norm, tensor, plan, file, client)
    except KeyboardInterrupt as interrupt:
        if hasattr(interrupt, "result"):
            _deliver(file, interrupt.result, plan, is_saved=not is_fptas)
        raise
    _deliver(file, result, plan, is_saved=not is_fptas)
    if plan["plot"]:
        outputs.write_plot(plan["plot"], tensor, result)
    return Exit.success if result.status in (Status.converged, Status.decided) else Exit.unproved


def _deliver(file: str, result: Result, plan: Plan, *, is_saved: bool) -> None:
    """Print the result and save it, each even if the other fails."""
    report = reports.summary_json if plan["json"] else reports.summary
    try:
        say(report(file, result, plan["target"]))
    finally:
        if plan["save"] and not is_saved:
            with about(plan["save"]):
                result.save(plan["save"])


def _by_search(norm: Norm, tensor: Array, plan: Plan, file: str, client: Any) -> Result:
    options = plan.shared | plan.only("field", "target", "save", "save_every")
    if plan["resume"]:
        with about(plan["resume"]):
            options["resume"] = tn.load(plan["resume"], **plan.only("max_bytes"))
    solver = tn.spectral_norm if norm == "spectral" else tn.nuclear_norm
    shown = plan.given.get("progress", progress.is_terminal())
    latest: Progress | None = None
    with progress.watcher(file, options.get("rtol", RTOL[norm]), shown) as show:

        def follow(now: Progress) -> None:
            nonlocal latest
            show(latest := now)

        try:
            return solver(tensor, **options, client=client, progress=follow)
        except Exception as error:  # A full disk or a lost cluster must not take the bounds along.
            if latest is None:
                raise
            subject = getattr(error, "filename", None) or file
            proved = interval_text(latest.lower, latest.upper)
            reason = f"{reason_for(error)}; by then the {norm} norm was proved in {proved}"
            raise Failure(str(subject), reason) from error


def _by_net(norm: Norm, tensor: Array, plan: Plan) -> Result:
    options = plan.shared | plan.only("net", "solver")
    for name, counts in plan.only("q", "points").items():
        options[name] = counts if len(counts) > 1 else counts[0]
    if plan.net_file:
        with about(plan.net_file):
            options["net"] = tn.read_tensor(plan.net_file)
    solver = tn.fptas.spectral_norm if norm == "spectral" else tn.fptas.nuclear_norm
    return solver(as_tensor(tensor, plan["field"]), **options)
