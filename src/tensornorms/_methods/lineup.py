"""Which methods a problem gets. The loop decides when each works."""

from tensornorms._engines.search.levels import is_searchable
from tensornorms._loop.method import Method
from tensornorms._methods.ascent import Ascent
from tensornorms._methods.cap import WholeCap
from tensornorms._methods.chains import DenseChain
from tensornorms._methods.dual_search import DualSearch
from tensornorms._methods.flattenings import Flattenings
from tensornorms._methods.head import HeadSearch
from tensornorms._methods.problems.norm import NormProblem
from tensornorms._methods.problems.nuclear import NuclearProblem
from tensornorms._methods.problems.spectral import SpectralProblem
from tensornorms._methods.programs import PinnedCorner, PinnedSplits, PinnedWhole
from tensornorms._methods.search import CellSearch
from tensornorms._methods.squares import NuclearSquares, SpectralSquares
from tensornorms._proof.cap import MAX_ORDER

_LEAST_CHAIN_ORDER = 5  # A dense tensor is also tried as a train if it has at least so many modes.


def spectral_methods(problem: SpectralProblem) -> list[Method]:
    """The methods for a spectral norm."""
    if _is_matrix(problem):
        return [Flattenings(problem)]
    methods: list[Method] = [Flattenings(problem), Ascent(problem), SpectralSquares(problem)]
    methods += [PinnedWhole(problem), PinnedSplits(problem), PinnedCorner(problem)]
    if _is_searchable(problem):
        methods += [CellSearch(problem)]
    if sum(problem.reduction.core.shape) <= MAX_ORDER:
        methods += [WholeCap(problem), HeadSearch(problem)]
    if problem.reduction.core.ndim >= _LEAST_CHAIN_ORDER and not problem.is_flat:
        methods += [DenseChain(problem)]
    return methods


def nuclear_methods(problem: NuclearProblem) -> list[Method]:
    """The methods for a nuclear norm. The cheap bounds and any start are offered first."""
    # These import SciPy, which takes longer than a small spectral run in a new process.
    from tensornorms._methods.blocks import BlockDecomposition
    from tensornorms._methods.decomposition import Decomposition
    from tensornorms._methods.tiles import ScaledSquares
    from tensornorms._methods.warm import warm_start

    is_resumed = problem.interval.above is not None
    problem.offer_cheap_bounds()
    if problem.interval.verdict is not None or _is_matrix(problem):
        return [Flattenings(problem)]
    is_resumed |= problem.start is not None and problem.start.dual is not None
    methods: list[Method] = [Decomposition(problem, is_resumed), BlockDecomposition(problem)]
    methods += [ScaledSquares(problem), NuclearSquares(problem)]
    if _is_searchable(problem):
        methods += [DualSearch(problem)]
    if problem.start is not None:
        warm_start(problem, problem.start)
    return methods


def _is_matrix(problem: NormProblem) -> bool:
    """Whether the cheap bounds are exact."""
    return not problem.tensor.any() or problem.reduction.core.ndim == 2


def _is_searchable(problem: NormProblem) -> bool:
    return is_searchable(problem.reduction.core, problem.reduction.symmetric)
