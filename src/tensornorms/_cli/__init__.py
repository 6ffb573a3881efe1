"""The `tensornorms` command. docs/command-line.md describes it."""

import gc
import os
import sys
from pathlib import Path

from tensornorms._cli.commands import cli
from tensornorms._cli.terminal import Exit, flush


def main() -> None:
    """Run the command, and end the process."""
    # Importing Numba makes many objects and little garbage: collecting them only takes time.
    gc.set_threshold(100_000)
    sys.stdin = sys.stdin or Path(os.devnull).open()  # noqa: SIM115 (A closed one reads as empty.)
    try:
        cli(prog_name="tensornorms")
    except SystemExit as ending:
        flush()
        if ending.code == Exit.interrupted:
            # A thread may be inside the compiler, which an orderly shutdown would pull apart.
            os._exit(Exit.interrupted)
        gc.freeze()
        sys.exit(ending.code)
