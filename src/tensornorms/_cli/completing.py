"""The command `complete`: read, fit, print, and write what was asked for."""

import numpy as np

import tensornorms as tn
from tensornorms._cli import outputs, reports
from tensornorms._cli.estimates import Output, ending_of
from tensornorms._cli.holes import read_with_mask
from tensornorms._cli.plan import Invocation
from tensornorms._cli.solving import progress_for
from tensornorms._cli.terminal import Exit, Failure, about, reason_for, say, tell
from tensornorms._completion.result import Completion
from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array
from tensornorms._input.observed import as_observed
from tensornorms._input.sparse import Sparse, Stored
from tensornorms._proof.multilinear import compose


@ieee
def complete_file(file: str, plan: Invocation) -> Exit:
    """Complete the tensor in `file`. The estimate is written however the run ends."""
    _check(file, plan)
    data, mask = read_with_mask(file, plan)
    with about(file):
        output = _output(data, mask, plan) if plan["output"] else None
        options = plan.shared | plan.only("penalty", "field", "save", "save_every")
        try:
            result = tn.complete(data, mask, **options, progress=progress_for(file, plan))
        except (Exception, KeyboardInterrupt) as error:
            if hasattr(error, "result"):
                _deliver(file, error.result, plan, output)
            if isinstance(error, OSError) and error.filename:
                raise Failure(str(error.filename), reason_for(error)) from error
            raise
        _deliver(file, result, plan, output)
        if output and plan["refit"]:
            weights, factors = result.refit(**plan.only("max_time", "seed", "workers"))
            output.write(compose(weights, factors), result.data)
            tell(output.path, f"refitted with {len(weights):,} term{'s' * (len(weights) != 1)}")
    if plan["plot"]:
        outputs.write_plot(plan["plot"], data, result)
    return Exit.success if result.converged else Exit.unproved


def _check(file: str, plan: Invocation) -> None:
    inputs = [file, *filter(None, [plan["mask"]])]
    plan.check([file])
    for name in plan.only("save", "plot"):
        outputs.check_writable(plan[name], f"--{name}", keep=inputs)
    if plan["output"]:
        ending_of(plan["output"])
        keep = [*inputs, plan["save"], plan["plot"]]
        outputs.check_writable(plan["output"], "--output", keep)
    elif plan["refit"]:
        raise Failure(file, "--refit needs --output")


def _output(data: Stored, mask: Array | None, plan: Invocation) -> Output:
    dtype = np.dtype((data.values if isinstance(data, Sparse) else data).dtype)
    output = Output(plan["output"], dtype, plan["key"], plan.given.get("index_base", 1))
    output.check(as_observed(data, mask, plan["field"]).values)
    return output


def _deliver(file: str, result: Completion, plan: Invocation, output: Output | None) -> None:
    """Print the result and write the estimate, each even if the other fails."""
    try:
        say((reports.completed_json if plan["json"] else reports.completed)(file, result))
    finally:
        if output:
            output.write(result.tensor, result.data)
