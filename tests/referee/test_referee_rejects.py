"""The referee rejects forgeries by itself, with no check of their form before it."""

import dataclasses
from dataclasses import replace

import numpy as np
import pytest
from forgery import (
    overclaimed,
    symbols_of,
    with_compression,
    with_method,
    with_poor_terms,
    with_proof,
    with_symbols,
)
from refereed import COMPLETIONS, EVERY, NORMS, QUANTUM, SUPPORTS, assert_referee_rejects, stored

from tensornorms._proof.records import Chain, Head, caps_of
from tensornorms._proof.tree import DESCEND, LEAF, OPEN, SPLIT

# No bound rests on these. The referee forms the tensors of a head and a confinement itself.
UNUSED = ("history", "validation", "unfinished", "Head.core", "Confinement.core", "atol")
UNUSED_FOR_TRAINS = ("norm_bound", "log_ends/1")  # The upper end of the logarithm may be infinite.
# The referee sees only the block of a sparse tensor, so `verify` alone can tell that a factor of
# the first support lacks a row of zeros.
SOME = [name for name in EVERY if "nuclear-complex" not in name and name != SUPPORTS[0]]


def with_one_part_changed(part, change):
    """Yield (path, copy) for each number or array of floats that `change` has a new value for."""
    if dataclasses.is_dataclass(part):
        for field in dataclasses.fields(part):
            name = f"{type(part).__name__}.{field.name}"
            if not name.endswith(UNUSED):
                for path, new in with_one_part_changed(getattr(part, field.name), change):
                    yield f"{name}/{path}", replace(part, **{field.name: new})
    elif isinstance(part, tuple):
        for k, each in enumerate(part):
            for path, new in with_one_part_changed(each, change):
                yield f"{k}/{path}", (*part[:k], new, *part[k + 1 :])
    elif np.asarray(part).dtype.kind in "fc" and np.size(part):
        yield from (("", new) for new in change(part))


def not_finite(part):
    for value in (np.nan, np.inf):
        copy = np.array(part)
        copy.flat[-1] = value
        yield copy if copy.ndim else value


def misshapen(part):
    if isinstance(part, np.ndarray):
        with np.errstate(over="ignore"):
            narrowed = part.astype(np.complex64)
        yield from (part[:-1], part[None, ..., None], narrowed)


def over_the_complex_numbers(part):
    if isinstance(part, np.ndarray) and part.dtype.kind == "f":
        yield part * 1j


@pytest.mark.parametrize("change", [not_finite, misshapen, over_the_complex_numbers])
@pytest.mark.parametrize("name", SOME)
def test_every_part_has_its_form_checked(name, change):
    data, claim = stored(name)
    forgeries = list(with_one_part_changed(claim, change))
    if name == "measure-complex":
        forgeries = [(p, f) for p, f in forgeries if not p.rstrip("/").endswith(UNUSED_FOR_TRAINS)]
    assert forgeries or name in (*QUANTUM, "measure-complex")
    for path, forged in forgeries:
        print(path)  # Pytest shows this if the next line fails.
        assert_referee_rejects(data, forged)


@pytest.mark.parametrize("name", [name for name in NORMS if "tight" not in name])
def test_a_false_bound_with_all_the_proofs_bounds_lowered_to_match(name):
    tensor, result = stored(name)
    forged, factor = overclaimed(tensor, result, 1e-6)
    assert_referee_rejects(tensor, forged)
    assert_referee_rejects(tensor, with_proof(forged, method=lowered(forged.proof.method, factor)))


def lowered(part, factor):
    """The evidence with its own bound, and those of its caps and splits, times `factor`."""
    changes = {n: getattr(part, n) * factor for n in ("bound", "bounds") if hasattr(part, n)}
    for name in ("caps", "terms", "squares"):
        if isinstance(getattr(part, name, None), tuple):
            changes[name] = tuple(lowered(each, factor) for each in getattr(part, name))
    if isinstance(part, Chain):
        first, *others = part.links
        changes["links"] = (replace(first, growth=first.growth * factor), *others)
    if isinstance(part, Head):
        changes["tree"] = replace(lowered(part.tree, factor), bound=part.tree.bound)
    return replace(part, **changes)


@pytest.mark.parametrize("name", [*SUPPORTS, *COMPLETIONS, *QUANTUM[:4]])
def test_neither_end_can_be_moved_inwards(name):
    data, claim = stored(name)
    assert_referee_rejects(data, replace(claim, lower=claim.lower + 1e-9 * abs(claim.lower)))
    assert_referee_rejects(data, replace(claim, upper=claim.upper - 1e-9 * abs(claim.upper)))


def with_caps(result, **changes):
    return with_method(
        result, caps=tuple(replace(c, **changes) for c in caps_of(result.proof.method))
    )


def with_confinement(result, **changes):
    return with_caps(result, confinement=replace(confinement_of(result), **changes))


def confinement_of(result):
    return caps_of(result.proof.method)[0].confinement


def with_part(result, part, **changes):
    return replace(result, **{part: replace(getattr(result, part), **changes)})


def with_heads_tree(result, **changes):
    return with_method(result, tree=replace(result.proof.method.tree, **changes))


def with_first_split(result, **changes):
    first, *others = result.proof.method.terms
    return with_method(result, terms=(replace(first, **changes), *others))


def with_last_symbols(result, *symbols):
    return with_symbols(result, [*symbols_of(result)[:-1], *symbols])


TREE, SQUARES = "tree-spectral-real-plain", "squares-spectral-real-plain"
SLICES, NUCLEAR = "slices-spectral-real-plain", "slices-nuclear-real-compressed"
PENALISED, THRESHOLD = "completion-penalised-real", "noise_threshold"
FORGERIES = [
    (TREE, lambda r: replace(r, norm="frobenius"), "the norm is unknown"),
    (TREE, lambda r: replace(r, field="complex"), "wrong type in the tensor"),
    (TREE, lambda r: replace(r, norm="nuclear"), "has a dual"),
    (TREE, lambda r: replace(r, factors=r.factors[:2]), "one matrix a mode"),
    (TREE, lambda r: replace(r, factors=tuple(0 * f for f in r.factors)), "miss the lower"),
    (TREE, lambda r: with_proof(r, order=(0, 0, 1)), "permutation"),
    (TREE, lambda r: with_proof(r, order=(-1, 0, 1)), "permutation"),
    (TREE, lambda r: with_proof(r, method=None), "unknown kind"),
    (TREE, lambda r: with_method(r, bound=-r.proof.method.bound), "negative"),
    (TREE, lambda r: with_method(r, symmetric=True), "symmetric core"),
    (TREE, lambda r: with_method(r, mirrored=True), "real entries"),
    (TREE, lambda r: with_method(r, cells=r.proof.method.cells + 4), "wrong length"),
    (TREE, lambda r: with_symbols(r, []), "truncated"),
    (TREE, lambda r: with_symbols(r, [LEAF]), "set of charts"),
    (TREE, lambda r: with_symbols(r, [SPLIT] * 1000), "more than 40 times"),
    (TREE, lambda r: with_last_symbols(r), "truncated"),
    (TREE, lambda r: with_last_symbols(r, LEAF, LEAF), "beyond its last"),
    (TREE, lambda r: with_last_symbols(r, OPEN), "unfinished"),
    (TREE, lambda r: with_last_symbols(r, DESCEND, SPLIT, LEAF, LEAF), "below its last"),
    ("symmetric-spectral-real-plain", lambda r: with_last_symbols(r, DESCEND), "below its last"),
    ("confined-complex", lambda r: with_method(r, mirrored=True), "real entries"),
    ("mirrored-complex", lambda r: with_method(r, mirrored=False), "a leaf"),
    (NUCLEAR, lambda r: replace(r, weights=-r.weights), "negative"),
    (NUCLEAR, lambda r: replace(r, dual=-r.dual), "dual misses"),
    (NUCLEAR, lambda r: with_compression(r, bases=r.proof.compression.bases[:2]), "one basis"),
    (NUCLEAR, lambda r: with_compression(r, core=r.proof.compression.core / 2), "at most one"),
    (SLICES, lambda r: with_method(r, bounds=-r.proof.method.bounds), "negative"),
    (SLICES, lambda r: with_method(r, rows=()), "do not fit"),
    (SLICES, lambda r: with_method(r, rows=(-1,)), "do not fit"),
    (SQUARES, lambda r: with_method(r, symmetric=True), "symmetric core"),
    (SQUARES, lambda r: with_method(r, degrees=(0, 1)), "degrees"),
    (SQUARES, lambda r: with_method(r, conjugated=((1, 0),)), "conjugated degrees"),
    (SQUARES, lambda r: with_method(r, conjugated=()), "wrong shapes"),
    ("cap-real", lambda r: with_method(r, cotangent=0.5), "whole sphere"),
    ("cap-real", lambda r: with_method(r, bound=0.0), "a cap does not"),
    ("cap-real", lambda r: with_method(r, multipliers=(-0.1, 0.0)), "negative"),
    ("cap-real", lambda r: with_method(r, multipliers=(1.5, 0.0)), "outside"),
    ("cap-real", lambda r: with_method(r, reflectors=tuple(map(np.zeros, (3, 4)))), "a cap does"),
    ("capped-real", lambda r: with_caps(r, cotangent=-1.0), "negative"),
    ("capped-real", lambda r: with_method(r, caps=()), "a leaf"),
    ("confined-real", lambda r: with_confinement(r, stretch=0.5), "out of range"),
    ("confined-real", lambda r: with_confinement(r, cotangent=1e3), "near their centres"),
    ("confined-real", lambda r: with_confinement(r, tree=r.proof.method), "out of range"),
    ("corner-real", lambda r: with_method(r, tensor=r.proof.method.tensor[0]), "does not fit"),
    ("corner-real", lambda r: with_method(r, tensor=0.99 * r.proof.method.tensor), "not cover"),
    ("splits-real", lambda r: with_first_split(r, rows=(0, -1)), "do not fit"),
    ("splits-real", lambda r: with_method(r, terms=()), "does not reach"),
    ("head-real", lambda r: with_method(r, tail=r.proof.method.bound), "not between"),
    ("head-real", lambda r: with_method(r, tail=r.proof.method.tail / 2), "not covered"),
    ("head-real", lambda r: with_method(r, basis=1.01 * r.proof.method.basis), "not covered"),
    ("head-real", lambda r: with_method(r, weight=0.99 * r.proof.method.weight), "not covered"),
    ("head-real", lambda r: with_method(r, weight=np.eye(2)), "does not fit"),
    ("head-complex", lambda r: with_heads_tree(r, mirrored=True), "no tree of its own"),
    ("tile-real", lambda r: with_method(r, sizes=(0, 3)), "do not fit"),
    ("tile-complex", lambda r: with_method(r, left=r.proof.method.left[:, :1]), "at most one"),
    (SUPPORTS[0], lambda r: replace(r, support=tuple(s[::-1] for s in r.support)), "do not rise"),
    (SUPPORTS[0], lambda r: replace(r, support=tuple(s + 1 for s in r.support)), "not zero out"),
    (SUPPORTS[2], lambda r: replace(r, dual=r.dual + 1e-30), "not zero outside"),
    (PENALISED, lambda r: replace(r, direction=r.direction + 1e-200 * ~r.mask), "missing entries"),
    (PENALISED, lambda r: replace(r, mask=r.mask & (r.data <= 0)), "missing entries"),
    (PENALISED, lambda r: replace(r, scale=-r.scale, direction=-r.direction), "negative"),
    (PENALISED, lambda r: replace(r, penalty=0.99 * r.penalty), "small enough"),
    ("product_maximum", lambda r: replace(r, quantity="product_minimum"), "its end"),
    ("product_maximum", lambda r: replace(r, root=None), "needs a root"),
    ("product_maximum", lambda r: with_part(r, "root", scale=-1.0), "negative"),
    ("product_minimum", lambda r: replace(r, norm_bound=0.999 * r.norm_bound), "does not reach"),
    ("geometric_measure", lambda r: replace(r, norm_bound=0.999 * r.norm_bound), "does not reach"),
    (THRESHOLD, lambda r: replace(r, dims=(2, 2)), "wrong shape in the data"),
    (THRESHOLD, lambda r: replace(r, evidence=None), "needs a witness"),
    (THRESHOLD, lambda r: replace(r, verdict="separable", atol=1.0), "says nothing"),
    (THRESHOLD, lambda r: with_part(r, "mixture", spare=-r.mixture.spare), "negative"),
    (THRESHOLD, lambda r: with_part(r, "mixture", weights=-r.mixture.weights), "negative"),
    (THRESHOLD, lambda r: with_part(r, "mixture", shift=0.99 * r.mixture.shift), "misses"),
    (THRESHOLD, lambda r: with_part(r, "evidence", bound=0.999 * r.evidence.bound), "not reach"),
    ("separability", lambda r: replace(r, verdict="entangled"), "does not follow"),
]


@pytest.mark.parametrize(("name", "forge", "reason"), FORGERIES)
def test_a_forgery_is_rejected_for_its_own_reason(name, forge, reason):
    data, claim = stored(name)
    assert_referee_rejects(data, forge(claim), reason)


def test_a_tree_needs_a_sphere():
    tensor, result = stored(TREE)
    poor = with_poor_terms(tensor, result)
    forged = replace(poor, factors=(poor.factors[0], np.eye(1), np.eye(12, 1)))
    assert_referee_rejects(tensor.reshape(3, 1, 12), forged, "order three")
