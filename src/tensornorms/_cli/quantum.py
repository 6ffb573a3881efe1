"""The commands about states and operators: one for each function of `tensornorms.quantum`."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import click

import tensornorms as tn
from tensornorms._cli import options, outputs, reports
from tensornorms._cli.plan import Invocation
from tensornorms._cli.solving import for_each, progress_for, resumed
from tensornorms._cli.tables import read_for
from tensornorms._cli.terminal import Exit, Failure, about, reason_for, say
from tensornorms._core.arithmetic import ieee
from tensornorms._result.quantum import QuantumResult
from tensornorms._result.result import Status

_HELP = {
    "separability": """Prove the state in each FILE separable or entangled.

    "entangled" is proved of the state itself, and "separable" with at most --atol of white noise.
    Either exits with 0, and "unknown" with 1.""",
    "noise_threshold": """Bound the noise threshold of the state in each FILE.

    That is the largest t <= 1 for which t rho + (1 - t) I/D is fully separable.""",
    "geometric_measure": """Bound the entanglement of the ket in each FILE.

    That is one minus its largest squared overlap with a product state.""",
    "product_maximum": "Bound each FILE's maximum over product states.",
    "product_minimum": "Bound each FILE's minimum over product states.",
}


def commands(kind: type[click.Command], epilog: str) -> Iterator[click.Command]:
    """A command of this `kind` for each question."""
    for name, text in _HELP.items():
        yield kind(
            name.replace("_", "-"),
            callback=partial(_ask_all, name),
            params=options.for_question(name),
            help=text,
            epilog=epilog,
        )


def _ask_all(name: str, files: Sequence[str], **given: Any) -> Exit:
    plan = Invocation.of(given)
    return for_each(files, plan, partial(_ask, name, plan))


@ieee
def _ask(name: str, plan: Invocation, file: str, client: Any) -> Exit:
    given = plan.shared | plan.only("dims", "target", "save", "save_every")
    given["resume"] = resumed(plan)
    with about(file):
        data, ask = read_for(name, file, plan), getattr(tn.quantum, name)
        try:
            result = ask(data, **given, client=client, progress=progress_for(file, plan))
        except (Exception, KeyboardInterrupt) as error:
            if hasattr(error, "result"):
                _show(file, error.result, plan)
            if isinstance(error, OSError) and error.filename:
                raise Failure(str(error.filename), reason_for(error)) from error
            raise
    _show(file, result, plan)
    if plan["plot"]:
        outputs.write_verdicts(plan["plot"], result)
    return Exit.success if result.status in (Status.converged, Status.decided) else Exit.unproved


def _show(file: str, result: QuantumResult, plan: Invocation) -> None:
    say((reports.answer_json if plan["json"] else reports.answer)(file, result, plan["target"]))
