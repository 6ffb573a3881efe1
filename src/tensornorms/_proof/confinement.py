"""Checking that a maximiser in a cap has all its vectors near their centres.

Let S = T(c) at the cap's centre c, and let a maximiser with σ ≥ γ have x₁ within the angle θ of c.
Then |S(x₂, …)| ≥ γ cos θ. Stretch each mode of S but the last by s off its centre, and let b bound
the result. With η = 1 - 1/s², that gives γ² cos²θ ≤ b²(1 - η(1 - Π cos²θᵢ)) for the other angles.
"""

from collections.abc import Sequence

from tensornorms._core.arrays import Array
from tensornorms._core.errors import CertificateError
from tensornorms._proof import rounding
from tensornorms._proof.cap import centre_of, reflected
from tensornorms._proof.multilinear import contract
from tensornorms._proof.records import Cap

NOT_CONFINED = "a cap's other vectors are not proved to be near their centres"


def stretched(core: Array, reflectors: Sequence[Array], stretch: float) -> Array:
    """The slice at the first centre, reflected, and stretched off the other centres."""
    slab = reflected(contract(core, [centre_of(reflectors[0])]), reflectors[1:])
    for mode in range(slab.ndim - 1):
        slab.swapaxes(0, mode)[1:] *= stretch
    return slab


def spare(bound: float, cotangent: float, proved: float, stretch: float, joint: float) -> float:
    """How far a maximiser's squared cosine to the centres exceeds that of the `joint` cotangent.

    The cap has this `bound` and `cotangent`, and the stretched slice has at most the norm `proved`.
    Where `kept` comes out above one, there is no such maximiser.
    """
    cosine = cotangent**2 / (1 + cotangent**2)
    kept = 1 - (1 - cosine * (bound / proved) ** 2) / (1 - 1 / stretch**2)
    return cosine * kept - joint**2 / (1 + joint**2)


def check_shape(core: Array, cap: Cap) -> None:
    """Raise unless the confinement's slice is one of this core."""
    if cap.confinement is not None and cap.confinement.core.shape != core.shape[1:]:
        raise CertificateError("the slice of a confinement does not fit the core")


def holds(core: Array, cap: Cap, headroom: float = 1.0) -> bool:
    """Whether the confinement's tree, if it holds, confines every maximiser in the cap."""
    assert cap.confinement is not None
    own, stretch = cap.confinement, cap.confinement.stretch
    defect = rounding.norm_above(own.core - stretched(core, cap.reflectors, stretch))
    length = rounding.norm_above(core) * stretch ** (core.ndim - 2)
    proved = own.tree.bound + headroom * (2 * defect + rounding.reflection_error(core) * length)
    left = spare(cap.bound, cap.cotangent, proved, stretch, own.cotangent)
    return bool(left > headroom * rounding.CONE_SLACK)
