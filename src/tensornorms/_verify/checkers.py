"""What the three kinds of result share in being handed to a checker."""

from collections.abc import Callable
from contextlib import AbstractContextManager

from tensornorms._core.arrays import Array
from tensornorms._core.display import cells_bar
from tensornorms._proof.quantum.records import QuantumCertificate
from tensornorms._proof.records import Certificate, CompletionCertificate, Proof, Train, tree_of

# A tree shows a progress bar from this many cells on. The referee takes far longer over each.
_FAST_BAR_CELLS, _REFEREE_BAR_CELLS = 20_000, 1000


def bar_for(
    proof: Proof | None, progress: bool, exact: bool
) -> AbstractContextManager[Callable[[int], None]]:
    """A context whose function is told how many cells of the proof's tree are checked."""
    tree = tree_of(proof.method) if progress and proof is not None else None
    return cells_bar(tree.cells if tree else 0, _REFEREE_BAR_CELLS if exact else _FAST_BAR_CELLS)


def ask_referee(
    data: Array | Train,
    claim: Certificate | CompletionCertificate | QuantumCertificate,
    on_cells: Callable[[int], None],
) -> None:
    """Check the claim in ball arithmetic. The referee is imported late, as it needs an extra."""
    from tensornorms._referee.verdict import check

    check(data, claim, on_cells)
