"""The semidefinite program for a train's best ellipsoids, and the proof from any of its iterates.

Minimise Qₙ, where Q₀ = 1 and each link's form I ⊗ Qⱼ - AᴴQⱼ₋₁A is a sum of partial transposes of
positive semidefinite blocks. An iterate need not meet these equations. What a link lacks is made up
by a growth above one, so every iterate with definite ellipsoids proves a bound.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._engines.chain import gauge
from tensornorms._engines.chain.hermitian import hermitian
from tensornorms._engines.chain.stacks import LinkShape, LinkStack
from tensornorms._proof import chain, rounding, trains
from tensornorms._proof.multilinear import adjoint
from tensornorms._proof.records import Link, Train
from tensornorms._proof.structure import LARGEST, SMALLEST

# Links are stacked until the squares of their numbers of equations add up to this. Small links then
# share each call to NumPy, and large ones stay within the cache and can go to several threads.
_STACK_ENTRIES = 2**18
# A link is proved with one of these shares of I ⊗ Q added to each of its blocks: the least that
# covers the checker's rounding margins, which depend on how well the caller's gauge is scaled.
_ROOMS = 2.0 ** np.arange(-43, 0, 2)


Item = TypeVar("Item")


class Iterate(NamedTuple):
    """The coordinates of all `bonds`, and each stack's cuts and `blocks` for a certificate.

    Link j's core is taken over `scales[j]`, and its form lacks the factor `growths[j]`² on I ⊗ Qⱼ.
    The train's norm is then at most exp(`log_bound`).
    """

    log_bound: float
    bonds: Array
    blocks: list[tuple[tuple[int, ...], Array]]
    scales: Array
    growths: Array


class ChainProgram:
    """The links of these `shapes` for a normalised train, in the balanced gauge.

    `scales[j]` is the number by which link j's core has been divided. `best` is the best iterate.
    """

    def __init__(self, train: Train, shapes: Sequence[LinkShape]) -> None:
        self._train, self._shapes = train, shapes
        self._ends = [0, *itertools.accumulate(len(shape.sizes) for shape in shapes)]
        entries = train.cores if shapes[0].is_complex else [core.real for core in train.cores]
        merged = [trains.merged(entries[a:b]) for a, b in itertools.pairwise(self._ends)]
        cores, self._gauges = gauge.balanced(merged)
        matrices = [core.reshape(len(core), -1) for core in cores]
        spaces = [hermitian(len(own), shapes[0].is_complex) for own in self._gauges]
        self.offsets = np.cumsum([0, *(space.size for space in spaces)])
        self.identity = np.concatenate([space.identity for space in spaces])
        self.stacks = [
            LinkStack(shape, links, np.array([matrices[link] for link in links]), self.offsets)
            for shape, links in _grouped(shapes)
        ]
        self.scales = np.ones(len(shapes))
        self.best = Iterate(math.inf, self.identity, [], self.scales, self.scales)
        norms = self.gathered([np.linalg.norm(s.matrices, 2, (1, 2)) for s in self.stacks])
        self.divide(norms + 1e-100)

    def divide(self, divisors: Array) -> None:
        """Divide each link's core by a number."""
        self.scales = self.scales * divisors
        for stack in self.stacks:
            stack.matrices /= divisors[stack.links, None, None]

    def in_order(self, stacked: Sequence[Iterable[Item]]) -> list[Item]:
        """An item for each link, in their order, from a list for each stack."""
        pairs = zip(self.stacks, stacked, strict=True)
        found = {
            link: own
            for s, items in pairs
            for link, own in zip(s.links.tolist(), items, strict=True)
        }
        return [found[link] for link in range(len(found))]

    def gathered(self, stacked: Sequence[Array]) -> Array:
        """A number for each link, from an array for each stack."""
        numbers = np.empty(len(self._shapes))
        numbers[np.concatenate([stack.links for stack in self.stacks])] = np.concatenate(stacked)
        return numbers

    def ungauged(self, duals: Sequence[Array]) -> dict[int, Array]:
        """The duals of the stacks' right ellipsoids, by bond, and in the train's own gauge."""
        triples = zip(self._ends[1:], self._gauges[1:], self.in_order(duals), strict=True)
        return {end: _congruent(dual, adjoint(np.linalg.inv(own))) for end, own, dual in triples}

    @property
    def log_unit(self) -> float:
        """The logarithm of the bound if every link held as it stands, with Qₙ = 1."""
        ends = abs(self._gauges[-1].item() / self._gauges[0].item())
        return float(
            np.log(self.scales).sum() + math.log(ends) + self._train.exponent * math.log(2)
        )

    def read(self, bonds: Array, blocks: list[Array]) -> float:
        """The logarithm of the bound that this iterate gives. It is kept if that is the best."""
        try:
            pairs = zip(self.stacks, blocks, strict=True)
            squares = self.gathered([_squared_growths(stack, bonds, own) for stack, own in pairs])
        except np.linalg.LinAlgError:  # An ellipsoid is not definite.
            return math.inf
        if not ((squares > 0) & (squares < math.inf)).all():
            return math.inf
        log_bound = self.log_unit + float(np.log(squares).sum() + math.log(bonds[-1])) / 2
        if log_bound < self.best.log_bound:
            stated = [
                _stated(stack, bonds, own) for stack, own in zip(self.stacks, blocks, strict=True)
            ]
            self.best = Iterate(log_bound, bonds, stated, self.scales, np.sqrt(squares))
        return log_bound

    def links(self) -> list[Link] | None:
        """The best iterate as checked links for the train's own cores, if rounding allows that."""
        links, before, needed = [], np.ones((1, 1), self._train.cores[0].dtype), 0
        for (stack, bare), ends in zip(
            self._bare_links(), itertools.pairwise(self._ends), strict=True
        ):
            cores = self._train.cores[slice(*ends)]
            for index in range(max(needed - 1, 0), len(_ROOMS)):  # Neighbours need about the same.
                link, needed = _with_room(bare, stack, float(_ROOMS[index])), index
                if _is_in_range(link) and chain.holds(cores, before, link, rounding.HEADROOM):
                    break
            else:
                return None
            links.append(link)
            before = link.ellipsoid
        return links

    def _bare_links(self) -> Iterator[tuple[LinkStack, Link]]:
        """The best iterate in the train's own gauge, with each ellipsoid scaled to trace one."""
        best, dtype = self.best, self._train.cores[0].dtype
        pairs = zip(self.stacks, best.blocks, strict=True)
        stated = [[(stack, cuts, own) for own in blocks] for stack, (cuts, blocks) in pairs]
        trace = abs(self._gauges[0].item()) ** 2
        for j, (stack, cuts, blocks) in enumerate(self.in_order(stated)):
            basis, unit = self._gauges[j + 1], best.scales[j] ** 2 / trace
            ellipsoid = stack.after.matrices(best.bonds[self.offsets[j + 1] : self.offsets[j + 2]])
            ellipsoid = _congruent(ellipsoid, basis).astype(dtype)
            trace = float(np.trace(ellipsoid).real)
            ellipsoid = (ellipsoid.view(float) / trace).view(dtype)  # So the last is exactly 1.
            blocks = (unit * _congruent(blocks, stack.repeated(basis[None]))).astype(dtype)
            growth = math.sqrt(unit * trace) * float(best.growths[j])
            yield stack, Link(len(stack.shape.sizes), growth, ellipsoid, cuts, blocks)


def _grouped(shapes: Sequence[LinkShape]) -> Iterator[tuple[LinkShape, Array]]:
    """The numbers of the links of each stack."""
    numbers: dict[LinkShape, list[int]] = {}
    for link, shape in enumerate(shapes):
        numbers.setdefault(shape, []).append(link)
    for shape, links in numbers.items():
        count = max(_STACK_ENTRIES // shape.equations**2, 1)
        yield from ((shape, np.array(links[k : k + count])) for k in range(0, len(links), count))


def _squared_growths(stack: LinkStack, bonds: Array, blocks: Array) -> Array:
    """For each link, the least factor on I ⊗ Q that makes its first block semidefinite.

    That block first takes up whatever the link's equation still lacks.
    """
    lack = stack.seen(stack.forms(bonds) - stack.total(blocks))
    roots = np.linalg.cholesky(stack.after.matrices(bonds[stack.outputs]))
    whitening = stack.repeated(np.linalg.inv(roots))
    first = whitening @ (blocks[:, 0] + lack) @ adjoint(whitening)
    return np.asarray(1 - np.linalg.eigvalsh(first)[:, 0])


def _stated(stack: LinkStack, bonds: Array, blocks: Array) -> tuple[tuple[int, ...], Array]:
    """The cuts and the blocks of each link, as a certificate has them. It omits the first block.

    Over the real numbers, the form and the first block differ by a matrix N that real product
    vectors do not see. Averaging N over one site after another leaves nothing, and so writes it as
    a sum of R^Γ - R with one block R a site.
    """
    if stack.shape.over_complex:
        return tuple(stack.cuts[1:]), blocks[:, 1:]
    cuts, stated = tuple(1 << site for site in range(len(stack.shape.sizes))), []
    rest = stack.forms(bonds) - blocks[:, 0]
    for cut in cuts:
        stated.append((stack.turned(rest, cut) - rest) / 4)
        rest = rest + 2 * stated[-1]
    return cuts, np.stack(stated, axis=1)


def _congruent(matrices: Array, by: Array) -> Array:
    """MᴴHM for each H, made exactly Hermitian."""
    product = adjoint(by) @ matrices @ by
    return np.asarray((product + adjoint(product)) / 2)


def _is_in_range(link: Link) -> bool:
    return SMALLEST <= link.growth <= LARGEST and bool(np.abs(link.blocks).max() <= LARGEST)


def _with_room(link: Link, stack: LinkStack, room: float) -> Link:
    """The link with a share of g² I ⊗ Q added to each block, and its growth raised to match."""
    extra = room * link.growth**2 * stack.repeated(link.ellipsoid[None])
    growth = link.growth * math.sqrt(1 + room * (len(link.cuts) + 1))
    return Link(link.sites, growth, link.ellipsoid, link.cuts, link.blocks + extra)
