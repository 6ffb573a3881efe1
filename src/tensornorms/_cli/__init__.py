"""The `tensornorms` command. docs/command-line.md describes it."""

import gc
import os
import sys
from pathlib import Path

from tensornorms._cli.commands import cli
from tensornorms._cli.terminal import Exit, flush

# The garbage collector runs only after this many net allocations. Importing Numba makes many
# objects and little garbage, so collecting more often only takes time.
_COLLECT_AFTER_OBJECTS = 100_000


def main() -> None:
    """Run the command, and end the process."""
    gc.set_threshold(_COLLECT_AFTER_OBJECTS)
    sys.stdin = sys.stdin or Path(os.devnull).open()  # noqa: SIM115 (A closed one reads as empty.)
    try:
        cli(prog_name="tensornorms")
    except SystemExit as ending:
        flush()
        if ending.code == Exit.interrupted:
            # A thread may be inside the compiler, which a normal exit would unload under it.
            os._exit(Exit.interrupted)
        gc.freeze()
        sys.exit(ending.code)
