"""What caps, cones and heads claim is true of every point that is tried."""

from dataclasses import replace

import numpy as np
import pytest
import zoo
from forgery import assert_rejected, both_modes

import tensornorms as tn
from tensornorms._engines.ascent.maxima import Maxima
from tensornorms._engines.search.caps import Centre
from tensornorms._loop.budget import Budget
from tensornorms._proof import cones
from tensornorms._proof.multilinear import mode_gram
from tensornorms._proof.records import Cap, Proof
from tensornorms._proof.sphere import Sphere

FIELDS = ["real", "complex"]


def maxima_of(tensor):
    maxima = Maxima(tensor, Budget(None), np.random.default_rng(0))
    maxima.survey(0, least=60)
    maxima.polish(8)
    return maxima


def centre_at(tensor, vectors):
    return Centre(tensor, vectors, mode_gram(tensor, tensor.ndim - 1))


def on_the_edge(centre, angle, count, field):
    across = zoo.normal((count, len(centre)), 1, field)
    across -= np.outer(across @ centre.conj(), centre)
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    return np.cos(angle) * centre + np.sin(angle) * across


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("slack", [1e-9, 1e-2])
def test_no_point_of_a_cap_is_above_its_bound(field, slack):
    found = 0
    for seed in range(8):
        tensor = zoo.normal((3, 4, 5), seed, field)
        maxima = maxima_of(tensor)
        for index, value in enumerate(maxima.values[:3]):
            vectors = maxima.vectors(index)
            if cap := centre_at(tensor, vectors).widest(value * (1 + slack)):
                found, angle = found + 1, np.arctan2(1, cap.cotangent)
                points = np.vstack(
                    [on_the_edge(vectors[0], a, 200, field) for a in (angle, angle / 2)]
                )
                assert np.linalg.norm(np.tensordot(points, tensor, 1), 2, (1, 2)).max() <= cap.bound
    assert found >= 8


@pytest.mark.parametrize("field", FIELDS)
@pytest.mark.parametrize("shape", [(3, 4, 5), (2, 3, 3, 4), (2, 2, 2, 2, 3)])
def test_only_a_global_maximum_gets_the_whole_sphere(shape, field):
    whole = local = 0
    for seed in range(20):
        spikes = [
            zoo.outer([zoo.unit(zoo.normal(n, 9 * seed + n + k, field)) for n in shape])
            for k in (99, 199)
        ]
        tensor = zoo.normal(shape, seed, field) + (3 + seed % 5) * (
            spikes[0] + seed % 2 * spikes[1]
        )
        maxima = maxima_of(tensor)
        for index, value in enumerate(maxima.values):
            cap = centre_at(tensor, maxima.vectors(index)).whole(value * (1 + 1e-8))
            assert cap is None or value > maxima.best * (1 - 1e-8)
            whole, local = whole + (cap is not None), local + (index > 0)
    assert whole >= 3 and local >= 3


@both_modes
def test_a_cap_round_a_lower_maximum_is_no_global_proof(exact):
    tensor = np.zeros((3, 3, 3))
    tensor[0, 0, 0], tensor[1, 1, 1], tensor[2, 2, 2] = 0.75, 0.7499, 0.25
    vectors, bound = [np.eye(3)[1]] * 3, 0.7499 * (1 + 1e-8)
    cap = centre_at(tensor, vectors).widest(bound)
    assert cap.cotangent < 3  # The cap itself is true, and wide.

    def claim(method):
        factors, proof = tuple(v[:, None] for v in vectors), Proof((0, 1, 2), None, method)
        terms = {"weights": np.array([0.7499]), "factors": factors, "proof": proof}
        return replace(tn.spectral_norm(tensor), lower=0.7, upper=0.74995, **terms)

    assert_rejected(tensor, claim(cap), "whole sphere", exact)
    for multipliers in (cap.multipliers, (0.0, 0.0), (0.9, 0.0)):
        forged = Cap(bound, cap.reflectors, 0.0, multipliers)
        assert_rejected(tensor, claim(forged), "a cap does not", exact)


@pytest.mark.parametrize("sphere", [Sphere(n, parts) for n in (2, 4) for parts in (1, 2)])
def test_a_box_said_to_be_in_a_cone_has_its_corners_there(sphere):
    rng, dtype = np.random.default_rng(0), complex if sphere.parts == 2 else float
    axis = zoo.unit(
        np.eye(sphere.size)[0] + 0.3 * zoo.normal(sphere.size, 0, FIELDS[sphere.parts - 1])
    )
    cone, found = np.array([[0.7, *axis.view(float)]]), 0
    boxes = np.tile(sphere.split(sphere.whole()[None])[0], (500, 1))
    for _ in range(4 * sphere.dimension):
        inside = boxes[cones.inside(cone, sphere, boxes)]
        offsets = rng.choice([-1, 1], size=inside[:, 2:].shape) * sphere.half_widths(inside)
        points = inside[:, 2:] + offsets
        points[:, 0], found = 1, found + len(inside)
        assert (abs(points.view(dtype) @ axis.conj()) >= 0.7 * np.linalg.norm(points, axis=1)).all()
        boxes = np.where(rng.random((500, 1)) < 0.5, *sphere.split(boxes))
    assert found > 50
