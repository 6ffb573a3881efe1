"""Caps and corners: one positive definite matrix bounds ‖MᵀV‖ for all product vectors V.

M is the tensor over its bound γ, flattened with the last mode as columns. V = x₁ ⊗ … ⊗ x_{d-1} has
an entry V_J for each list J of indices, and a phase that makes its first entry t real.
"""

from collections.abc import Callable

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.records import Cap, Corner
from tensornorms._referee.balls import (
    Ball,
    Balls,
    enclosed,
    flint,
    gram,
    is_definite,
    largest,
    multiplied,
    plus_identity,
    product,
    squared_norm,
    zeros,
)
from tensornorms._referee.boxes import BallCone
from tensornorms._referee.hypotheses import COMPLEX, amount, any_tensor, numbers, require
from tensornorms._referee.squares import squares_bound

Index = tuple[int, ...]


def quadratic_form(
    tensor: Balls, sizes: Index, block: Balls, weight: Callable[[Index], Ball]
) -> tuple[Balls, Balls]:
    """H and S such that V′ᴴ·block·V′ + Σ ω_J|V_J|² - ‖MᵀV‖² ≥ vᴴHv - Re vᵀSv, for some v.

    V′ has the entries of V whose indices are below `sizes`. The sum is over the other entries, and
    their `weight` ω is positive. v has V′, which starts with t; then the other entries of V with
    only one index that is not zero; and then a vector z. The steps are those of docs/proofs.md.
    """
    modes, columns = tensor.shape[:-1], tensor.shape[-1]
    origin, *indices = np.ndindex(modes)
    inside = list(np.ndindex(sizes))
    on_axes = [j for j in indices if j.count(0) == len(j) - 1 and not np.less(j, sizes).all()]
    kept = inside + on_axes
    place = {j: position for position, j in enumerate(kept)}
    others = [j for j in indices if j not in place]
    order = len(kept) + columns

    # Step 1: -‖MᵀV‖² = -t²‖p‖² + ‖z‖² - 2 Re Σ V_J (tΛ_J + M_J·z) for the best z, where p is the
    # first row of M, Λ = M·conj(p), and the sum leaves out t. `linear[J]` is what multiplies V_J.
    p = tensor[origin]
    overlaps = product(tensor.reshape(-1, columns), p.conj()[:, None]).reshape(modes)
    linear = zeros(*modes, order)
    for j in indices:
        linear[j][len(kept) :] = tensor[j]
    for j in kept[1:]:
        linear[j][0] = overlaps[j]

    # Step 2: tV_J = V_I·V_J′, where I has only the first index of J that is not zero, and J′ has
    # all the others. V_I is a variable, so this term goes to what multiplies V_J′.
    for j in others:
        mode = int(np.flatnonzero(j)[0])
        first = (*origin[:mode], j[mode], *origin[mode + 1 :])
        rest = (*j[:mode], 0, *j[mode + 1 :])
        linear[rest][place[first]] += overlaps[j]

    hermitian = zeros(order, order)
    hermitian[: len(inside), : len(inside)] = block
    hermitian[0, 0] -= squared_norm(p)
    for position, omega in enumerate([*map(weight, on_axes), *[1] * columns], len(inside)):
        hermitian[position, position] += omega
    bilinear = zeros(order, order)
    bilinear[: len(kept)] = [linear[j] for j in kept]

    # Step 3: ω|V_J|² - 2 Re V_J ℓ_J(v) ≥ -|ℓ_J(v)|² / ω, for each V_J that is not a variable.
    if others:
        hermitian -= gram(np.stack([linear[j] / weight(j).sqrt() for j in others], axis=1)).conj()
    return hermitian, bilinear + bilinear.T


def is_positive(hermitian: Balls, bilinear: Balls, dtype: np.dtype) -> bool:
    """Whether vᴴHv - Re vᵀSv is proved positive for all v ≠ 0 whose first entry t is real.

    Over the complex numbers it is a real form in the real and the imaginary parts of v.
    """
    if dtype != COMPLEX:
        return is_definite(hermitian - bilinear)
    real, imag = np.frompyfunc(lambda z: z.real, 1, 1), np.frompyfunc(lambda z: z.imag, 1, 1)
    minus, plus = hermitian - bilinear, hermitian + bilinear
    matrix = np.block([[real(minus), -imag(minus)], [imag(plus), real(plus)]])
    free = np.delete(np.arange(len(matrix)), len(hermitian))  # All but the imaginary part of t.
    return is_definite(matrix[np.ix_(free, free)])


def reflections(core: Array, cap: Cap) -> list[Balls]:
    """The unitary I - 2vvᴴ/‖v‖² for each mode but the last. Its first row is that mode's centre."""
    fits = [np.shape(v) for v in cap.reflectors] == [(size,) for size in core.shape[:-1]]
    require(fits, "the reflectors of a cap do not fit the core")
    columns = [numbers("a reflector", v, [None], core.dtype)[:, None] for v in cap.reflectors]
    return [plus_identity(gram(v) * (-2 / squared_norm(v)), 1) for v in columns]


def cone_of(core: Array, cap: Cap) -> BallCone:
    """The x₁ that a cap is about: those whose angle with its centre has a cotangent ≥ k."""
    k = amount("the angle of a cap", cap.cotangent)
    return BallCone(reflections(core, cap)[0][0], k / (1 + k * k).sqrt())


def cap_bound(core: Array, cap: Cap) -> Ball:
    """|T(x₁, …, x_d)| ≤ γ for all unit vectors with x₁ in the cap's cone.

    With a confinement, it is only for those whose V is within that one's angle of the centres.
    Either way Σ ω_J|V_J|² ≤ ‖V‖² for the `cap_weight` ω, and the form shows ‖MᵀV‖² ≤ Σ ω_J|V_J|².
    """
    require(core.ndim >= 3, "a cap needs a core of order three or more")
    gamma = amount("the bound of a cap", cap.bound)
    tensor = multiplied(enclosed(core), reflections(core, cap)) / gamma
    weight, modes = cap_weight(cap), core.ndim - 1
    block = np.full((1, 1), flint.acb(weight((0,) * modes)))
    form = quadratic_form(tensor, (1,) * modes, block, weight)
    require(is_positive(*form, core.dtype), "a cap does not exclude a larger norm")
    return gamma


def cap_weight(cap: Cap) -> Callable[[Index], Ball]:
    """The weights ω_J that are left of ‖V‖² once ν and μ times two differences ≥ 0 are taken off.

    In a cap the differences are t² - k²‖u₁‖² and ‖b‖² - k²‖c‖². Here u₁ has the entries in which
    only the first index is not zero, c the others in which it is not, and b the rest beside t.
    Under a confinement they are t² - k²U and U - 2k²E. Here U sums |V_J|² over the J with only one
    index that is not zero, and E over those with several.
    """
    require(len(cap.multipliers) == 2, "a cap is malformed")
    mu, nu = (amount("the multipliers of a cap", value) for value in cap.multipliers)
    require(mu < 1 and nu < 1, "a multiplier of a cap is outside [0, 1)")
    k = amount("the angle of a cap", (cap.confinement or cap).cotangent)

    def weight(j: Index) -> Ball:
        off_centre = len(j) - j.count(0)
        if off_centre == 0:
            return 1 - nu
        if cap.confinement is not None:
            return 1 - mu + nu * k * k if off_centre == 1 else 1 + 2 * mu * k * k
        if j[0] == 0:
            return 1 - mu
        return 1 + nu * k * k if off_centre == 1 else 1 + mu * k * k

    return weight


def corner_bound(core: Array, corner: Corner) -> Ball:
    """σ ≤ γ·max(‖C‖σ, 1), if ‖MᵀV‖² ≤ ‖CᵀV′‖² + ‖V″‖² for all product vectors V.

    C is a small tensor, V′ has the entries of V at its indices, and V″ has the others.
    """
    gamma = amount("the bound of the corner", corner.bound)
    small = any_tensor("the corner", corner.tensor, core.dtype)
    sizes = small.shape[:-1]
    fits = small.ndim == core.ndim and np.less_equal(sizes, core.shape[:-1]).all()
    require(fits, "the corner does not fit the core")
    block = gram(enclosed(small).reshape(-1, small.shape[-1])).conj()
    form = quadratic_form(enclosed(core) / gamma, sizes, block, lambda _: flint.arb(1))
    require(is_positive(*form, core.dtype), "the corner does not cover the rest of the core")
    return gamma * largest([squares_bound(small, corner.squares), flint.arb(1)])
