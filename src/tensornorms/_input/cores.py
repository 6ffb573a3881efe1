"""The cores of a train or a ring: checking them, weighting them, and expanding a short one.

A ring is held as a `Train` whose outer bonds are above size one. Only this package sees one.
"""

import itertools
import math
import numbers
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from tensornorms._core import arithmetic
from tensornorms._core.arrays import MAX_MODES, MAX_TRAIN_SITES, Array
from tensornorms._core.blas import single_blas
from tensornorms._input.entries import double, numeric
from tensornorms._input.factored import from_ring
from tensornorms._input.sizes import MAX_ENTRIES, Shape, long_modes, shape_text
from tensornorms._proof.records import Train
from tensornorms._proof.trains import merged, normalised

# A train is expanded, and so gets every method, if it has at most this many entries. So is one with
# at most this many modes, while it is within the limit on the size of any tensor.
_MOST_EXPANDED_ENTRIES, _MOST_EXPANDED_MODES = 2**20, 8
# A result of at least this modulus has lost far less to underflow than to one rounding.
_LEAST_SAFE_MODULUS = 2.0**-1000
# An expansion may lose a little to underflow in each of its many terms, so it needs this modulus.
_LEAST_SAFE_EXPANSION = 2.0**-800
_MOST_BITS_PER_CORE = 1100  # No core of doubles scales a tensor by more powers of two than this.
_OUT_OF_RANGE = "beyond the range of double precision"


def is_long(shape: Shape) -> bool:
    """Whether a train with these sites is better not expanded."""
    has_few_modes = len(long_modes(shape)) <= _MOST_EXPANDED_MODES
    most = MAX_ENTRIES if has_few_modes else _MOST_EXPANDED_ENTRIES
    return len(shape) > MAX_MODES or math.prod(shape) > most


def too_long(shape: Shape) -> ValueError:
    """The error for a long train, wherever the dense tensor is needed."""
    return ValueError(
        f"this needs the dense tensor, but a train of {len(shape):,} sites and about "
        f"2^{sum(map(math.log2, shape)):.0f} entries is above the size limit for expanding one: "
        "only tn.spectral_norm and tn.quantum.geometric_measure take a long train, as do the "
        "commands `spectral`, by its default method, and `geometric-measure`"
    )


@contextmanager
def at_site(site: int) -> Iterator[None]:
    """Make an error about a core say which one it is."""
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"site {site} (counting from 0): {error}") from error


def check_shapes(shapes: Sequence[Shape], *, may_be_ring: bool = False) -> None:
    """Refuse these shapes unless they are those of a train's cores."""
    if not 1 <= len(shapes) <= MAX_TRAIN_SITES:
        raise ValueError(f"a train needs 1 to {MAX_TRAIN_SITES:,} sites, not {len(shapes):,}")
    for site, shape in enumerate(shapes):
        with at_site(site):
            if len(shape) != 3:
                raise ValueError(
                    "a core needs the three modes (left bond, site, right bond), but this one has "
                    f"the shape {shape_text(shape)}"
                )
            if 0 in shape:
                raise ValueError(f"the core is empty: its shape is {shape_text(shape)}")
            if site and shape[0] != shapes[site - 1][2]:
                raise ValueError(
                    f"the left bond has size {shape[0]}, but the right bond of site {site - 1} "
                    f"has size {shapes[site - 1][2]}"
                )
    left, right = shapes[0][0], shapes[-1][2]
    if left != right or (left > 1 and not may_be_ring):
        raise ValueError(
            f"sites 0 and {len(shapes) - 1}: the outer bonds have the sizes {left} and {right}, "
            f"but must {'be equal' if may_be_ring else 'both be 1'}"
        )


def check_total(entries: int) -> None:
    """Refuse to allocate cores with so many entries in all, if that is above the size limit."""
    if entries > MAX_ENTRIES:
        raise ValueError(
            f"as a train of dense cores this has {entries:,} entries, which is above the size "
            f"limit of {MAX_ENTRIES:,}: compress it to smaller bonds"
        )


def checked(arrays: Sequence[Array], exponent: int = 0, *, may_be_ring: bool = False) -> Train:
    """Fresh, finite cores in double precision. Each entry is rounded at most once."""
    arithmetic.reset()  # Fetching the arrays may have loaded any library.
    check_shapes([array.shape for array in arrays], may_be_ring=may_be_ring)
    if not isinstance(exponent, numbers.Integral):
        raise TypeError(f"the exponent of the train must be an integer, not {exponent!r}")
    if abs(exponent) > _MOST_BITS_PER_CORE * (len(arrays) + 1):
        raise ValueError(f"the exponent of the train puts its norm {_OUT_OF_RANGE}")
    cores = []
    for site, array in enumerate(arrays):
        with at_site(site):
            cores.append(_in_double(array))
    return Train(tuple(cores), int(exponent))


def _in_double(array: Array) -> Array:
    values = numeric(array)
    if not (is_finite := np.isfinite(values)).all():
        at = tuple(np.argwhere(~is_finite)[0].tolist())
        entry = "NaN" if np.isnan(values[at]) else "an infinite entry"
        raise ValueError(f"the core has {entry} at index {at}")
    core = double(values, values.dtype.kind == "c")
    if not np.can_cast(array.dtype, core.dtype):
        is_tiny = np.abs(core) < _LEAST_SAFE_MODULUS
        if (core[is_tiny] != array[is_tiny]).any():
            raise ValueError(f"the core has entries {_OUT_OF_RANGE}")
    return core


def weighted(core: Array, weights: Array | float) -> Array:
    """A checked core times real weights, with each entry rounded once, relative to itself."""
    with np.errstate(all="ignore"):
        product = core * weights
        is_tiny = np.abs(product) < _LEAST_SAFE_MODULUS
    is_rounded = (core != 0) & (weights != 0) & (weights != 1)
    if not np.isfinite(product).all() or (is_tiny & is_rounded).any():
        raise ValueError(f"with the weights stored beside it, the core has entries {_OUT_OF_RANGE}")
    return np.ascontiguousarray(product)


def opened(ring: Train) -> Train:
    """The same tensor as a train, exactly: each bond also carries the index that closes a ring."""
    if (size := len(ring.cores[0])) == 1:
        return ring
    check_total(size**2 * sum(core.size for core in ring.cores))
    first, *inner, last = ring.cores
    cores = (
        first.transpose(1, 0, 2).reshape(1, first.shape[1], -1),
        *(np.kron(np.eye(size)[:, None], core) for core in inner),
        last.transpose(2, 0, 1).reshape(-1, last.shape[1], 1),
    )
    return Train(tuple(map(np.ascontiguousarray, cores)), ring.exponent)


@single_blas()
def dense(train: Train) -> Array:
    """The tensor of a checked train or ring, unless that is long."""
    if is_long(train.shape):
        raise too_long(train.shape)
    # Scaled cores cannot overflow, and two halves take less memory than a sweep from one end.
    unit, count = normalised(train), len(train.cores)
    cuts = sorted({0, count // 2, count})
    halves = [merged(unit.cores[start:end]) for start, end in itertools.pairwise(cuts)]
    tensor = np.ascontiguousarray(from_ring(halves)).reshape(train.shape)
    parts = tensor.view(np.float64)
    largest = max(parts.max(), -parts.min())
    if largest < _LEAST_SAFE_EXPANSION and _least_term(train) < _LEAST_SAFE_EXPANSION:
        raise ValueError(f"products of the cores' entries are {_OUT_OF_RANGE}: balance the cores")
    with np.errstate(over="ignore", under="ignore"):
        if largest and not _LEAST_SAFE_MODULUS <= np.ldexp(largest, unit.exponent) < math.inf:
            raise ValueError(f"the tensor has entries {_OUT_OF_RANGE}")
        np.ldexp(parts, unit.exponent, out=parts)
    return tensor


def _least_term(train: Train) -> float:
    """The least product of one non-zero entry of each core, relative to the largest."""
    moduli = [np.abs(core[core != 0]) for core in train.cores]
    if not all(map(len, moduli)):
        return 1.0
    return math.prod(float(own.min()) / float(own.max()) for own in moduli)
