"""Every rounding margin of the fast checker. docs/proofs.md derives them from its assumptions.

Tensors are scaled so that their largest entry is near one. Underflow then costs far less than
`TINY`, which each margin adds. `headroom` multiplies a margin: the checker uses 1, and the solver
`HEADROOM`, so that its claims survive the checker's different rounding.

`cover`, `chebyshev_below` and `definite_margin` are also compiled into the search kernel. They use
arithmetic only, on scalars or arrays alike.
"""

import math
from typing import Any

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.multilinear import adjoint

# One rounding errs by at most 2⁻⁵³ of its result. With 1% more, for the terms of second order,
# k roundings in a row err by at most a relative k·UNIT.
UNIT = 1.01 * 2.0**-53
# Each bound is widened by this absolute amount, in the units of a tensor whose largest entry is
# near one. That exceeds what all the underflows of a check can add up to.
TINY = 2.0**-400
# The solver multiplies each margin by this factor, so that its claims pass a checker that rounds
# differently. No bound needs it to be true.
HEADROOM = 1.5

# A complex box counts as outside its chart if the computed least squared modulus of some entry
# exceeds this. The excess over 1 covers the three roundings of that computation.
OUTSIDE = 1 + 2.0**-40
# The tests that a box lies in a cone, and that a confinement confines, must hold by this absolute
# amount. Their numbers are near one, and their rounding errors are below 10⁻⁹.
CONE_SLACK = 2.0**-20
# The stored tensor of a head may differ from the true one, in the Frobenius norm, by at most this
# fraction of its tree's bound.
HEAD_DEFECT = 2.0**-26


def operations(count: int, like: Array) -> int:
    """The k for which a dot product of `count` terms errs by at most k·UNIT·Σ|aᵢ||bᵢ|."""
    return 3 * count if like.dtype.kind == "c" else count


def error(count: int, like: Array, headroom: float = 1.0) -> float:
    """The relative error of `count` chained multiply-adds, with four more to spare."""
    return headroom * UNIT * (operations(count, like) + 4)


def above(value: Any, count: int, headroom: float = 1.0) -> Any:
    """An upper bound on a non-negative quantity that took `count` roundings to compute."""
    return value * (1 + headroom * UNIT * (count + 4)) + TINY


def norm_above(array: Array, axis: int | None = None, headroom: float = 1.0) -> Any:
    """An upper bound on the Euclidean norm of `array`, or of each fibre along `axis`."""
    if axis is None:
        return above(math.sqrt(np.vdot(array, array).real), array.size, headroom)
    return above(np.linalg.norm(array, axis=axis), array.shape[axis], headroom)


def exponent_of(tensor: Array) -> int:
    """The e that puts the largest real or imaginary part of tensor / 2ᵉ in [½, 1)."""
    parts = tensor.reshape(-1).view(np.float64)
    return math.frexp(max(parts.max(), -parts.min()))[1]


def scaled(array: Array, exponent: int, out: Array | None = None) -> Array:
    """array · 2^exponent, which is exact unless it leaves the normal range."""
    half = exponent // 2
    with np.errstate(under="ignore", over="ignore"):
        if abs(half) >= 500:
            array, exponent = array * 2.0**half, exponent - half
        return np.asarray(np.multiply(array, 2.0**exponent, out=out))


def unscaled(bound: float, exponent: int, towards: float) -> float:
    """bound · 2^exponent, rounded in the direction of `towards` if that is not exact."""
    if bound and math.frexp(bound)[1] + exponent > 1024:
        return math.nextafter(math.inf, towards)
    value = math.ldexp(bound, exponent)
    return value if math.ldexp(value, -exponent) == bound else math.nextafter(value, towards)


def cover(squared: Any, spread: Any, size: int, parts: int) -> tuple[Any, Any]:
    """Return (s, a²) such that w = (s, c) has |⟨w, x⟩| ≥ a‖x‖ for each x = (1, x′) of a box.

    x has `size` entries of `parts` real coordinates. The box has centre c with ‖c‖² = `squared`,
    and half-widths whose squares add up to `spread`. Any s > 0 would do; this one is the best.
    """
    slope = squared - 1 - spread
    height = 0.5 * (np.sqrt(slope * slope + 4 * squared) - slope)
    slack = UNIT * (size * parts + 6) * (2 * height + 1 + squared + spread)
    if size == 2:  # With one free entry, |⟨c, x′⟩| = ‖c‖‖x′‖, which gives a sharper bound.
        defect = np.abs(height * (height + slope) - squared)
        return height, height + squared - defect - (1 + height) * slack
    return height, 2 * height + slope - slack


def chebyshev_below(squared_cosine: Any, power: int, size: int) -> Any:
    """A lower bound on cos(power·θ), or 0 if power·θ may reach a right angle.

    `squared_cosine` is a lower bound on cos²θ, divided by a computed sum of `size` squares.
    """
    cosine = np.sqrt(squared_cosine) * (1 - UNIT * (size + 6))
    slack = 4 * UNIT * power * power
    previous, current = 1 + 0 * cosine, cosine
    acute = current > slack
    for _ in range(power - 1):
        previous, current = current, 2 * cosine * current - previous
        acute = acute & (current > slack)
    return acute * (current - slack)


def definite_margin(rows: int, steps: int, threshold: Any, mass: Any) -> Any:
    """The c for which a completed Cholesky of (threshold - c)·I - AAᴴ proves ‖A‖₂² < threshold.

    `rows` counts real rows: twice those of a complex A. The computed AAᴴ errs by at most
    steps·UNIT·mass in norm, and the threshold by at most steps·UNIT of itself.
    """
    return UNIT * (((rows + 4) * rows + steps + 4) * threshold + (steps + 4) * mass) + TINY


def reflection_error(core: Array) -> float:
    """The error of reflecting or contracting each mode, relative to the core's Frobenius norm."""
    return 5 * sum(error(size + 2, core) for size in core.shape)


def cap_margins(core: Array, length: float, weight: float) -> tuple[float, float]:
    """What rounding costs the diagonal of a cap's form: in the row of t, and in the others.

    `length` bounds the core's Frobenius norm over the cap's bound, and `weight` is 1 - μ.
    """
    pieces = reflection_error(core) * length
    grams = error(core.size // core.shape[-1], core)
    others = 20 * (1 + length) ** 2 * (pieces + grams) / weight
    return 4 * pieces + error(core.shape[-1] + 4, core), others


def corner_margins(matrix: Array, small: Array) -> tuple[float, float]:
    """What rounding costs the diagonal of a corner's form: in the row of t, and in the others.

    `matrix` is the flattened core over the bound, and `small` the flattened small tensor.
    """
    columns = matrix.shape[1] + small.shape[1] + 4
    first_rows = 1 + norm_above(matrix[0]) ** 2 + norm_above(small[0]) ** 2
    lengths = (1 + norm_above(matrix) + norm_above(small)) ** 2
    others = 12 * error(len(matrix) + columns, matrix) * first_rows * lengths
    return 3 * error(columns, matrix) * first_rows, others


def gram_shape(matrices: Array, formed: int) -> tuple[int, int]:
    """The `rows` and `steps` of `definite_margin`, if an entry of A took `formed` multiply-adds."""
    short, long = sorted(matrices.shape[-2:])
    rows = 2 * short if matrices.dtype.kind == "c" else short
    return rows, operations(long + 2 * (formed + 1), matrices)


def assembled_shape(shape: tuple[int, ...], like: Array, formed: int) -> tuple[int, int]:
    """The same if AAᴴ is assembled from the products of slices of this `shape` that A mixes."""
    count, parts = shape[0], like.itemsize // 8
    short, long = sorted(shape[1:])
    products = count + parts * count * (count - 1) // 2
    return parts * short, operations(long + products + parts * short + 2 * (formed + 3), like)


def gram(matrices: Array) -> Array:
    """AAᴴ or AᴴA, whichever is smaller, for each A of a stack."""
    if matrices.shape[-2] > matrices.shape[-1]:
        matrices = adjoint(matrices)
    product: Array = matrices @ adjoint(matrices)
    return product


def all_definite(grams: Array, shifts: Array) -> bool:
    """Whether the Cholesky factorisation of every shift·I - G completes, with finite pivots."""
    shifted = np.negative(grams)
    np.einsum("...ii->...i", shifted)[...] += shifts[..., None]
    try:
        factors = np.linalg.cholesky(shifted)
    except np.linalg.LinAlgError:
        return False
    return bool(np.isfinite(np.einsum("...ii->...i", factors)).all())


def is_definite(matrix: Array, margins: Any, headroom: float = 1.0) -> bool:
    """Whether a Hermitian matrix, less the diagonal `margins`, is proved positive definite.

    Cholesky's own error is charged to each diagonal entry in proportion to it.
    """
    rows = len(matrix) * (2 if matrix.dtype.kind == "c" else 1)
    diagonal = np.abs(matrix.diagonal())
    shifted = -matrix
    shifted[np.diag_indices(len(matrix))] += (
        headroom * (margins + UNIT * ((rows + 4) * rows + 8) * diagonal) + TINY
    )
    return all_definite(shifted, np.zeros(()))
