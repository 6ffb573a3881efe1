"""Which runs make up each table and figure."""

from benchmarks.paper import printed
from benchmarks.paper.runs import Run
from tensornorms import fptas

NORMS = ("spectral", "nuclear")
FIGURE_1_SIZES = (3, 5, 7, 10, 20, 30, 50)
FIGURE_1_RTOL = 1e-3


def timing(method: str, norm: str, ell: int, n: int, rtol: float) -> Run:
    """A cell of Table 1, or a point of Figure 1."""
    return Run(method, norm, "normal", (ell, n, n), rtol)


def figure_1(method: str, norm: str) -> list[Run]:
    return [timing(method, norm, 3, n, FIGURE_1_RTOL) for n in FIGURE_1_SIZES]


def table_2(method: str, norm: str) -> list[Run]:
    """A row of Table 2, or a line of Figure 2."""
    return [
        Run(method, norm, "orthogonal", (4, 10, 10), target, None if method == "fast" else (q,))
        for q in printed.TABLE_2["q"]
        for target in [1 - fptas.covering_bound(4, q)]
    ]


def table_3(method: str) -> list[Run]:
    return [
        Run(method, "nuclear", "index sum", (3, 3, 3), rtol)
        for rtol in printed.TABLE_3["tolerance"]
    ]


def table_4(method: str, norm: str) -> list[Run]:
    return [
        Run(method, norm, "orthogonal", (2, 3, 8, 10), rtol, None if method == "fast" else q)
        for rtol, q in zip(printed.TABLE_4["tolerance"], printed.TABLE_4["q"], strict=True)
    ]


def groups() -> list[list[Run]]:
    """Every run, in the groups that share the time equally."""
    found = []
    for method in ("grid", "fast"):
        found.append(table_3(method))
        for norm in NORMS:
            table_1 = [
                timing(method, norm, ell, n, rtol)
                for (ell, n), row in printed.TABLE_1[norm].items()
                for rtol in row
            ]
            found += [table_1, figure_1(method, norm), table_2(method, norm), table_4(method, norm)]
    return found + [table_2("random", norm) for norm in NORMS]
