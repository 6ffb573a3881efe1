"""The records that a certificate is made of. docs/certificates.md explains each."""

import math
from dataclasses import dataclass
from typing import Literal

from tensornorms._core.arithmetic import ieee
from tensornorms._core.arrays import Array, Field

Norm = Literal["spectral", "nuclear"]


@dataclass(frozen=True, eq=False)
class Slices:
    """The core, cut into matrices: ‖core‖σ² ≤ Σ bounds², as each matrix has norm below its bound.

    The modes `sliced` number the matrices, `rows` make their rows and the others their columns.
    With no sliced mode, this is the bound from one flattening.
    """

    sliced: tuple[int, ...]
    rows: tuple[int, ...]
    bounds: Array


@dataclass(frozen=True, eq=False)
class Confinement:
    """A maximiser in a cap has its other vectors near their centres too.

    `core` is the slice at the cap's centre, reflected, with each mode but the last multiplied by
    `stretch` off its centre. `tree` bounds it. The angle between the Kronecker products of a
    maximiser's vectors and of the centres then has at least this `cotangent`.
    """

    stretch: float
    cotangent: float
    core: Array
    tree: "Tree"


@dataclass(frozen=True, eq=False)
class Cap:
    """‖core(x)‖σ ≤ bound·‖x‖ wherever the angle θ between x and a centre has cot θ ≥ `cotangent`.

    A `cotangent` of zero is the whole sphere. Each mode but the last has a Householder vector,
    whose reflection has that mode's centre as its first row. The `multipliers` are μ and ν.
    With a `confinement`, the cap only says that no maximiser above the bound has its x there.
    """

    bound: float
    reflectors: tuple[Array, ...]
    cotangent: float = 0.0
    multipliers: tuple[float, float] = (0.0, 0.0)
    confinement: Confinement | None = None


@dataclass(frozen=True, eq=False)
class Tree:
    """Cells that cover the small modes' spheres, none of which holds a maximiser above `bound`.

    `symbols` holds `cells` two-bit symbols in preorder. A `symmetric` tree has one sphere only.
    A cell of the first sphere needs no test if it lies in one of the `caps`. A `mirrored`
    tree, for real entries over the complex numbers, covers one of each pair of conjugate vectors.
    """

    bound: float
    symmetric: bool
    cells: int
    symbols: Array
    caps: tuple[Cap, ...] = ()
    mirrored: bool = False


@dataclass(frozen=True, eq=False)
class Head:
    """A `tree` for a few combinations of the first mode's slices, which proves `bound` for all.

    The rows of `basis` are those combinations. `core` is them, with the second mode multiplied by
    `weight`, and the others add at most `tail` to a fibre. The tree's caps are the whole core's.
    """

    bound: float
    tail: float
    basis: Array
    weight: Array
    core: Array
    tree: Tree


@dataclass(frozen=True, eq=False)
class Squares:
    """bound² - ‖core(x₁, …, ·)‖² as a sum of squares of polynomials, on the unit spheres.

    Each column of `factors[b]` holds the coefficients of a polynomial of degree `degrees[j]` in
    vector j, of which `conjugated[b][j]` are in its conjugate. If `symmetric`, there is one vector.
    """

    bound: float
    symmetric: bool
    degrees: tuple[int, ...]
    conjugated: tuple[tuple[int, ...], ...]
    factors: tuple[Array, ...]


@dataclass(frozen=True, eq=False)
class Tiles:
    """The core, flattened, as LY: L is at most one on unit product vectors, and ‖Y‖₂ < `bound`.

    The indices of the leading modes are cut into tiles of shape `sizes`. On tile t, L is
    `left[t, 0]` and Y is `right[t]`. The further `left[t, b]` are squares that bring ‖LᵀV‖² to 1.
    """

    bound: float
    sizes: tuple[int, ...]
    left: Array
    right: Array


@dataclass(frozen=True, eq=False)
class Corner:
    """A small `tensor` that stands in for the core's leading indices in every mode but the last.

    The core's norm is at most `bound` times the larger of one and the norm of `tensor`, which
    `squares` bounds.
    """

    bound: float
    tensor: Array
    squares: Squares


@dataclass(frozen=True, eq=False)
class Split:
    """Two `halves` contracted over their last modes, and the `squares` that bound their norms.

    The first half has the core's modes `rows`, and the second has the others in rising order.
    """

    rows: tuple[int, ...]
    halves: tuple[Array, Array]
    squares: tuple[Squares, Squares]


@dataclass(frozen=True, eq=False)
class Splits:
    """The core as a sum of `terms`, each no larger in norm than the product of its halves."""

    terms: tuple[Split, ...]


@dataclass(frozen=True, eq=False)
class Train:
    """The tensor whose entry (a₁, …, aₙ) is 2^exponent · G₁[:, a₁, :] ⋯ Gₙ[:, aₙ, :].

    Each of the `cores` Gⱼ has the modes (left bond, site, right bond). The two outer bonds have
    size one.
    """

    cores: tuple[Array, ...]
    exponent: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the tensor."""
        return tuple(core.shape[1] for core in self.cores)


@dataclass(frozen=True, eq=False)
class Link:
    """So many `sites` of a train, which take one bond's ellipsoid into `growth` times the next's.

    `ellipsoid` is the Hermitian matrix of the bond after these sites. `blocks[b]` is a Hermitian
    matrix that is transposed in each site s for which bit s of `cuts[b]` is set.
    """

    sites: int
    growth: float
    ellipsoid: Array
    cuts: tuple[int, ...]
    blocks: Array


@dataclass(frozen=True, eq=False)
class Chain:
    """A train's norm is at most the product of the growths of its `links`.

    With no links, the bound is the train's Frobenius norm. If the chain has a `train` of its own,
    the links are for that one, and its distance from the tensor is added to the bound.
    """

    links: tuple[Link, ...]
    train: Train | None = None


Evidence = Slices | Cap | Tree | Head | Squares | Tiles | Corner | Splits | Chain


def squares_of(evidence: Evidence) -> tuple[Squares, ...]:
    """The sums of squares that are, or are within, `evidence`."""
    if isinstance(evidence, Splits):
        return tuple(squares for term in evidence.terms for squares in term.squares)
    if isinstance(evidence, Corner):
        return (evidence.squares,)
    return (evidence,) if isinstance(evidence, Squares) else ()


def tree_of(evidence: Evidence) -> Tree | None:
    """The tree that is, or is within, `evidence`."""
    if isinstance(evidence, Head):
        return evidence.tree
    return evidence if isinstance(evidence, Tree) else None


def caps_of(evidence: Evidence) -> tuple[Cap, ...]:
    """The caps that are, or are within, `evidence`."""
    if tree := tree_of(evidence):
        return tree.caps
    return (evidence,) if isinstance(evidence, Cap) else ()


@dataclass(frozen=True, eq=False)
class Compression:
    """A tensor, up to a residual, as `core` with each mode k multiplied by `bases[k]`."""

    core: Array
    bases: tuple[Array, ...]


@dataclass(frozen=True, eq=False)
class Proof:
    """Put the modes in `order`, compress if need be, then bound the core by `method`.

    A proof for a train's own cores has an empty `order` and no compression, and is a `Chain`.
    """

    order: tuple[int, ...]
    compression: Compression | None
    method: Evidence

    @property
    def is_for_train(self) -> bool:
        """Whether the tensor is a train, which is never expanded."""
        return not len(self.order)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Certificate:
    """The claim `lower <= norm <= upper`, and its evidence.

    `proof` bounds the spectral norm of the tensor, or for the nuclear norm that of `dual`.
    `unfinished` is a search that was cut short, from which a later run can go on.
    `support` lists each mode's indices in use, if the proofs are for that block of a sparse tensor.
    """

    norm: Norm
    field: Field
    lower: float
    upper: float
    weights: Array
    factors: tuple[Array, ...]
    dual: Array | None
    proof: Proof
    unfinished: Proof | None
    support: tuple[Array, ...] | None = None

    @property
    @ieee
    def value(self) -> float:
        """The value that the factors attain, which is the sum of the weights."""
        return math.fsum(self.weights)

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the tensor."""
        return tuple(len(factor) for factor in self.factors)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CompletionCertificate:
    """The claim `lower <= least objective <= upper`, for `data` where `mask` is true.

    The terms are X. W is `scale` times `direction`, for the data over 2^exponent, and `proof`
    bounds the spectral norm of `direction`. `is_masked` says whether a mask was passed.
    """

    field: Field
    penalty: float
    lower: float
    upper: float
    data: Array
    mask: Array
    is_masked: bool
    weights: Array
    factors: tuple[Array, ...]
    direction: Array
    scale: float
    proof: Proof

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the tensor."""
        return tuple(len(factor) for factor in self.factors)
