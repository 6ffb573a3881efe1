"""A confinement: a maximiser whose first vector is in a cap has the others near their centres."""

import numpy as np

from tensornorms._core.arrays import Array
from tensornorms._proof.records import Cap, Confinement
from tensornorms._referee.balls import contracted, enclosed, multiplied
from tensornorms._referee.caps import cone_of, reflections
from tensornorms._referee.hypotheses import amount, require
from tensornorms._referee.trees import check_tree


def check_confinement(core: Array, cap: Cap, confinement: Confinement) -> None:
    """A maximiser with σ ≥ γ and x₁ within the cap's angle θ has t² ≥ k² / (1 + k²).

    Here t is the product of the cosines of its angles θ₁, θ₂, … with the centres. Take the slice
    at the first centre, multiply each of its modes but the last by s > 1 off the centre, and let a
    tree bound the result by b. With η = 1 - 1/s², γ² cos²θ ≤ b²(1 - η(1 - Π cos²θᵢ)) for i ≥ 2.

    The slice is formed here. The certificate's own copy of it is for the fast checker.
    """
    tree, s = confinement.tree, amount("the stretch", confinement.stretch)
    fits = np.shape(confinement.core) == core.shape[1:]
    require(fits, "the slice of a confinement does not fit the core")
    is_plain = not (tree.caps or tree.symmetric or tree.mirrored)
    require(s > 1 and is_plain, "the stretch or the tree of a confinement is out of range")
    gamma, b = amount("the bound of a cap", cap.bound), amount("the tree's bound", tree.bound)
    k, (centre, cosine) = amount("a confinement", confinement.cotangent), cone_of(core, cap)

    ratio = gamma * cosine / b
    other_cosines = 1 - (1 - ratio * ratio) / (1 - 1 / (s * s))  # At most Π cos²θᵢ for i ≥ 2.
    require(
        cosine * cosine * other_cosines > k * k / (1 + k * k),
        "a cap's other vectors are not proved to be near their centres",
    )
    stretches = [np.vstack([rows[:1], rows[1:] * s]) for rows in reflections(core, cap)[1:]]
    stretched = multiplied(contracted(enclosed(core), [centre]), stretches)
    check_tree(stretched, core.dtype, tree, [], lambda _: None)
