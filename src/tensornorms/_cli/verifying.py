"""The command `verify`. It imports no solver and no compiler."""

import tensornorms as tn
from tensornorms._cli import reports
from tensornorms._cli.holes import read_with_mask
from tensornorms._cli.plan import Invocation
from tensornorms._cli.scheduler import connection
from tensornorms._cli.tables import kind_of, read_for
from tensornorms._cli.terminal import Exit, Failure, about, reason_for, say, tell
from tensornorms._core.arithmetic import ieee
from tensornorms._input.conversion import as_stored
from tensornorms._input.readers.npz import is_certificate
from tensornorms._proof.records import Train


@ieee
def verify_file(file: str, cert: str, plan: Invocation) -> Exit:
    """Check the certificate in `cert` against the tensor in `file`."""
    if is_certificate(file) and not is_certificate(cert):
        raise Failure(file, "the arguments are swapped: give FILE first, and this certificate last")
    tensor: object
    if (kind := kind_of(cert)) == "completion":
        tensor, mask = read_with_mask(file, plan)
    elif plan["mask"]:
        raise Failure(cert, "--mask is for the certificate of a completion")
    else:
        with about(file):
            data = read_for(kind, file, plan)
            tensor, mask = data if isinstance(data, Train) else as_stored(data), None
    with connection(plan["scheduler"]) as client, about(cert):
        try:
            result = tn.load(cert, **plan.only("max_bytes"))
            shown = plan["progress"] is not False
            given = plan.only("shape", "exact", "workers")
            tn.verify(tensor, result, **given, mask=mask, progress=shown, client=client)
        except tn.CertificateError as error:
            tell(cert, f"rejected: {reason_for(error)}")
            if plan["json"]:
                say(reports.rejection_json(file, reason_for(error)))
            return Exit.unproved
    report = reports.acceptance_json if plan["json"] else reports.acceptance
    say(report(file, result, plan["exact"]))
    return Exit.success
