"""What the pages of both benchmarks share."""

import os
import platform
from importlib.metadata import version
from pathlib import Path


def table(rows: list[list[str]]) -> str:
    """A Markdown table, whose first row is its header."""
    header, *body = (f"| {' | '.join(row)} |" for row in rows)
    return "\n".join([header, "|---" * len(rows[0]) + "|", *body])


def machine(*packages: str) -> str:
    """The processor, and the versions of Python and of these packages."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = (
        f"{next(names, platform.processor() or platform.machine())} ({os.cpu_count()} cores)"
    )
    software = [f"{package} {version(package)}" for package in ("tensornorms", "numpy", *packages)]
    return f"{processor}, Python {platform.python_version()}, {', '.join(software)}"
