"""Time each state's threshold and verdicts, and write the table of the page on them."""

import re
import time
from pathlib import Path

import tensornorms as tn
from benchmarks.quantum.states import STATES, noisy, turned
from benchmarks.report import machine, table
from tensornorms._result.text import interval_text

PAGE = Path(__file__).parents[2] / "docs" / "entanglement-performance.md"
OFFSET = 0.01


def timed(function, *arguments, **options):
    """The result, and the process's CPU seconds."""
    started = time.process_time()
    result = function(*arguments, **options)
    return result, time.process_time() - started


def row(name, state):
    options = {"max_time": 300, "workers": 1}
    rho = turned(state.rho, state.dims, seed=1)
    plain, plain_seconds = timed(tn.quantum.noise_threshold, state.rho, state.dims, **options)
    result, seconds = timed(tn.quantum.noise_threshold, rho, state.dims, **options)
    tn.verify(state.rho, plain)
    checks = [timed(tn.verify, rho, result, exact=exact)[1] for exact in (False, True)]
    for found in (plain, result):
        is_right = state.threshold is None or (
            found.lower - state.error <= state.threshold <= found.upper + state.error
        )
        if not (is_right and found.converged):
            raise RuntimeError(f"{name}: {found}")
    middle, verdicts = state.threshold or (result.lower + result.upper) / 2, []
    for t, expected in ((middle - OFFSET, "separable"), (middle + OFFSET, "entangled")):
        found, taken = timed(tn.quantum.separability, noisy(rho, t), state.dims, **options)
        if found.verdict != expected:
            raise RuntimeError(f"{name} at t = {t}: {found}")
        verdicts.append(taken)
    known = "" if state.threshold is None else f"{state.threshold:.6g}"
    times = (f"{value:.2g}" for value in (plain_seconds, seconds, *verdicts, *checks))
    return [name, known, interval_text(result.lower, result.upper), *times]


def main():
    header = ["State", "Known", "Proved", "As given", "Turned", "Separable", "Entangled"]
    rows = [[*header, "Check", "Exact check"]]
    for name, state in STATES.items():
        rows.append(row(name, state))
        print(*rows[-1], sep="  ", flush=True)
    write("thresholds", f"{table(rows)}\n\nMeasured on {machine('scipy')}.")


def write(name, block):
    """Put this text between the page's two markers of this name."""
    marked = rf"(?<=<!-- {name} -->\n).*(?=<!-- /{name} -->)"
    page = re.sub(marked, lambda _: f"{block}\n", PAGE.read_text("utf-8"), flags=re.DOTALL)
    PAGE.write_text(page, "utf-8")


if __name__ == "__main__":
    main()
