"""Checking a cap: one Cholesky factorisation bounds ‖T(x)‖σ for every x near a centre.

Reflect each mode but the last so that its centre becomes e₀. Let M be the flattening with the last
mode as columns, p its first row, and V = x₁ ⊗ … ⊗ x_{d-1}, with t = V[0] real. The entries of V
with one index off zero make up the vectors u₁, u₂, …; every other entry is, times t, a product of
two earlier ones. For the bound γ and a free vector z of the last mode, the claim is that
γ²‖V‖² + ‖z‖² - 2 Re zᴴMᵀV is not negative. Those products turn it into a quadratic form, and
eliminating the other entries leaves one in v = (t, u₁, …, u_{d-1}, z) alone. A cap of half-angle θ
may also subtract multiples μ and ν of two inequalities that hold within it, as in the S-procedure.
docs/proofs.md has the derivation, and this file follows its section on caps.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof import rounding
from tensornorms._proof.multilinear import contract, mode_gram
from tensornorms._proof.records import Cap

CAP_FAILS = "a cap does not exclude a larger norm"
# The sizes of a core's modes, whose sum is about the order of the form, add up to at most this.
MAX_ORDER = 4096
# That sum, times the product of all sizes but the first and the last, is at most this. It counts
# the entries of the largest matrix that building the form takes.
MAX_ENTRIES = 2**27


class Form(NamedTuple):
    """The parts of the form that depend on the centre alone.

    `height` is ‖p‖², and `bilinear` is the symmetric S of the form's term Re vᵀSv. `near` is the
    Gram matrix left by eliminating the entries of V whose index in the first mode is zero, and
    `far` is the one in z that the other entries leave. u₁ ends at index `first` of v.
    """

    height: Any
    bilinear: Array
    near: Array
    far: Array
    first: int

    @classmethod
    def of(cls, core: Array, reflectors: Sequence[Array], gram: Array) -> "Form":
        """The form at the centres of these `reflectors`. `gram` is MᴴM, which they leave alone."""
        sizes, last = core.shape[:-1], core.shape[-1]
        centres = [centre_of(reflector) for reflector in reflectors]
        # `slab` is the slice at the first centre, and `side` the one at all the other centres.
        # `top` is the core contracted with p in its last mode.
        slab = reflected(contract(core, centres[:1]), reflectors[1:]).reshape(-1, last)
        peak = slab[0]
        top = reflected((core.reshape(-1, last) @ peak.conj()).reshape(sizes), reflectors)
        side = core
        for centre in centres[1:]:
            side = centre @ side.reshape(len(core), len(centre), -1)
        side = reflected(side, reflectors[:1])[1:]

        order = 1 + sum(size - 1 for size in sizes) + last
        # Row J of `coupling` is the linear function of v that multiplies entry J of V.
        coupling = np.zeros((len(slab), order), slab.dtype)
        coupling[1:, -last:] = slab[1:]
        kept, column = [0], 1
        for mode, size in enumerate(sizes):
            stride = math.prod(sizes[mode + 1 :])
            block = top.reshape(-1)[stride : size * stride].reshape(size - 1, stride)
            coupling[:stride, column : column + size - 1] = block.T
            kept += range(stride, size * stride, stride) if mode else []
            column += size - 1
        bilinear = np.zeros((order, order), slab.dtype)
        bilinear[[0, *range(sizes[0], order - last)]] = coupling[kept]
        bilinear[1 : sizes[0], -last:] = side
        eliminated = np.delete(coupling, kept, axis=0)
        near = _gram(eliminated) if len(eliminated) else np.zeros_like(bilinear)
        far = gram - _gram(slab) - _gram(side)
        return cls(peak.conj() @ peak, bilinear + bilinear.T, near, far, sizes[0])

    def matrix(self, cap: Cap, is_complex: bool) -> Array:
        """The form's Hermitian matrix, for the core over the cap's bound.

        Over the complex numbers it acts on v and its conjugate, so its order doubles.
        """
        bound, mu, nu = map(np.float64, (cap.bound, *cap.multipliers))
        slope = np.float64((cap.confinement or cap).cotangent) ** 2
        # The weights that the multipliers leave on u₁, on the other u, and on the two kinds of
        # eliminated entries. A confinement narrows the other vectors too, and so gains weight.
        on_first, on_others, on_near, on_far = 1 + nu * slope, 1 - mu, 1 - mu, 1 + mu * slope
        if cap.confinement is not None:
            on_first = on_others = 1 - mu + nu * slope
            on_near = on_far = 1 + 2 * mu * slope
        order, last, squared = len(self.bilinear), len(self.far), bound * bound
        scales = np.array([1 / bound] * (order - last) + [1] * last)
        scales = np.outer(scales, scales)
        hermitian = self.near * scales * (-1 / (squared * on_near))
        hermitian[-last:, -last:] -= self.far * (1 / (squared * on_far))
        weights = [1 - nu - self.height / squared] + [on_first] * (self.first - 1)
        weights += [on_others] * (order - last - self.first) + [1] * last
        hermitian[np.diag_indices(order)] += np.array(weights)
        bilinear = self.bilinear * scales
        if not is_complex:
            return np.asarray(hermitian - bilinear)
        return np.block([[hermitian, -bilinear.conj()], [-bilinear, hermitian.conj()]])


def centre_of(reflector: Array) -> Array:
    """The first row of the reflection I - 2vvᴴ/‖v‖², which is the unit vector it takes for e₀."""
    first = np.zeros_like(reflector)
    first[0] += 1
    return reflected(first, [reflector]).conj()


def fits(shape: Sequence[int]) -> bool:
    """Whether a core of this shape may have a cap."""
    order = sum(shape)
    return len(shape) > 2 and order <= MAX_ORDER and order * math.prod(shape[1:-1]) <= MAX_ENTRIES


def check_shape(core: Array, cap: Cap) -> None:
    """Raise unless the cap has a reflector for each mode of the core but the last."""
    if not fits(core.shape):
        raise CertificateError(
            f"a cap needs a core of order three or more, within {MAX_ORDER} rows"
        )
    if [reflector.shape for reflector in cap.reflectors] != [(n,) for n in core.shape[:-1]]:
        raise CertificateError("the reflectors of a cap do not fit the core")


def holds(form: Form, cap: Cap, core: Array, length: float, headroom: float = 1.0) -> bool:
    """Whether the form is proved positive definite. `length` bounds the core's Frobenius norm."""
    matrix = form.matrix(cap, core.dtype.kind == "c")
    own, others = rounding.cap_margins(core, length / cap.bound, 1 - cap.multipliers[0])
    margins = np.full(len(matrix), others)
    margins[:: len(form.bilinear)] = own
    return rounding.is_definite(matrix, margins, headroom)


def caps_bound(core: Array, caps: Sequence[Cap]) -> float:
    """The largest bound of the `caps`, or zero. Their forms are checked, but no confinement."""
    if not caps:
        return 0.0
    for cap in caps:
        check_shape(core, cap)
    gram, length = mode_gram(core, core.ndim - 1).conj(), rounding.norm_above(core)
    if not all(holds(Form.of(core, cap.reflectors, gram), cap, core, length) for cap in caps):
        raise CertificateError(CAP_FAILS)
    return max(cap.bound for cap in caps)


def reflected(tensor: Array, reflectors: Sequence[Array]) -> Array:
    """The tensor with its leading modes multiplied by I - 2vvᴴ/‖v‖², one v each."""
    shape = tensor.shape
    for mode, v in enumerate(reflectors):
        stack = tensor.reshape(math.prod(shape[:mode]), len(v), -1)
        tensor = stack - v[:, None] * ((v.conj() @ stack) * (2 / (v.conj() @ v)))[:, None]
    return tensor.reshape(shape)


def _gram(matrix: Array) -> Array:
    return np.asarray(matrix.conj().T @ matrix)
