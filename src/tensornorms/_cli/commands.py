"""The commands, their help, and how each way of ending becomes an exit code."""

import itertools
import sys
from typing import Any, NoReturn

import click

import tensornorms as tn
from tensornorms._cli import options, quantum
from tensornorms._cli.completing import complete_file
from tensornorms._cli.plan import Invocation
from tensornorms._cli.solving import solve_all
from tensornorms._cli.terminal import Exit, Failure, about, reason_for, say, tell
from tensornorms._cli.verifying import verify_file
from tensornorms._core.arrays import Field
from tensornorms._core.version import __version__

_FILES = """FILE is .npy, .npz, MATLAB, Octave, HDF5, safetensors, Tensor Toolbox text, Matrix
Market, FROSTT .tns, CSV, JSON or an image, gzipped or not; - reads standard input. A .npz or
MATLAB file may hold the cores of a tensor train. Defaults are in [brackets]."""


class _Command(click.Command):
    """A command whose options are listed under their headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        listed = (param for param in self.params if isinstance(param, options.Option))
        for heading, group in itertools.groupby(listed, lambda option: option.heading):
            with formatter.section(heading):
                formatter.write_dl([row for o in group if (row := o.get_help_record(ctx))])


class _Commands(click.Group):
    """A group whose errors take one line, and whose commands return their exit codes."""

    command_class = _Command

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except Failure as failure:
            return failure.show()
        except KeyboardInterrupt:
            tell(ctx.command_path, "interrupted")
            return Exit.interrupted

    def main(self, *args: Any, **settings: Any) -> NoReturn:
        settings["standalone_mode"] = False
        code: int
        try:
            code = super().main(*args, **settings)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            code = Exit.bad_input
        except click.UsageError as error:
            command = error.ctx.command_path if error.ctx else "tensornorms"
            tell(command, f"error: {error.format_message()} See --help.")
            code = Exit.bad_input
        except OSError as error:  # From printing the help: the commands catch their own.
            code = Failure("standard output", reason_for(error)).show()
        except click.Abort:
            code = Exit.interrupted
        sys.exit(int(code))


@click.group(
    "tensornorms",
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(__version__, message="%(prog)s %(version)s")
def cli() -> None:
    """Prove an interval for the spectral or the nuclear norm of a tensor.

    \b
      tensornorms spectral photo.png
      tensornorms nuclear T.npy --rtol 1e-4 --save T.cert
      tensornorms complete holes.png -o filled.png
      tensornorms verify T.npy T.cert
      tensornorms separability rho.npy --dims 3,3

    \b
    Exit status:
        0  converged, decided or verified
        1  short of the tolerance (the bounds still hold), or rejected
        2  bad usage or input
      130  interrupted (the bounds so far are printed)
    """


@cli.command(params=options.for_norm("spectral"), epilog=_FILES)
def spectral(files: tuple[str, ...], **given: Any) -> Exit:
    """Bound the spectral norm of each FILE.

    That is the largest value that the tensor takes on unit vectors, one a mode: the weight of its
    best rank-one approximation.
    """
    return solve_all("spectral", files, Invocation.of(given))


@cli.command(params=options.for_norm("nuclear"), epilog=_FILES)
def nuclear(files: tuple[str, ...], **given: Any) -> Exit:
    """Bound the nuclear norm of each FILE.

    That is the least total weight of unit rank-one terms that add up to the tensor.
    """
    return solve_all("nuclear", files, Invocation.of(given))


@cli.command(params=options.for_complete(), epilog=_FILES)
def complete(file: str, **given: Any) -> Exit:
    """Fill in the missing entries of FILE, and remove noise.

    An entry is missing if it is NaN, unlisted in a coordinate file, transparent in an image, or
    zero in --mask. The estimate minimises half its squared misfit plus a penalty times its nuclear
    norm, and the interval is for that least objective.
    """
    return complete_file(file, Invocation.of(given))


for _command in quantum.commands(_Command, _FILES):
    cli.add_command(_command)


@cli.command(params=options.for_verify(), epilog=_FILES)
def verify(file: str, cert: str, **given: Any) -> Exit:
    """Check that CERT proves its interval for FILE.

    Both bounds are derived afresh, with no solver. CERT is what --save wrote.
    """
    return verify_file(file, cert, Invocation.of(given))


@cli.command("compile", params=options.for_compile())
def compile_(field: Field | None) -> Exit:
    """Compile the kernels into the cache now.

    No run needs this: until they are ready, it uses slower NumPy forms of them.
    """
    with about("tensornorms compile"):
        tn.compile(field)
    say(f"the kernels for {field or 'real and complex'} tensors are compiled")
    return Exit.success
