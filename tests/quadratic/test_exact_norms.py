"""The exact decision and the two exact norms, against known values and the fast path."""

import itertools
import math
import pickle
import subprocess
import sys
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import tensornorms as tn
from tensornorms.quadratic import (
    ExactOracle,
    QuadraticSystem,
    Verdict,
    bisect,
    exact_compare,
    exact_nuclear_norm,
    exact_spectral_norm,
)
from tensornorms.quadratic._exact import deadline

NORMS = [exact_spectral_norm, exact_nuclear_norm]
TINY = Fraction(1, 10**40)


def one_digit(*shape, seed=0):
    return np.random.default_rng(seed).integers(-9, 10, shape)


def w_state(order):
    return (np.indices((2,) * order).sum(axis=0) == 1).astype(int)


def diagonal(*weights):
    tensor = np.zeros((len(weights),) * 3, object)
    np.fill_diagonal(tensor, weights)
    return tensor


def quaternions():
    """The multiplication table. Every unit x gives an orthogonal matrix."""
    signs = [[1, 1, 1, 1], [1, -1, 1, -1], [1, -1, -1, 1], [1, 1, -1, -1]]
    return np.array(
        [[signs[i][j] * np.eye(4, dtype=int)[i ^ j] for j in range(4)] for i in range(4)]
    )


def direct_sum(first, second):
    tensor = np.pad(first, [(0, size) for size in second.shape])
    tensor[*(slice(size, None) for size in first.shape)] = second
    return tensor


def rotated(tensor):
    """Three times an orthogonal matrix, applied to the first mode."""
    return np.tensordot([[1, 2, 2], [2, 1, -2], [2, -2, 1]], tensor, 1)


def dominated():
    """Dense, but for the three fibres through an entry that is the norm."""
    tensor = one_digit(3, 4, 4)
    tensor[:, 0, 0] = tensor[0, :, 0] = tensor[0, 0, :] = 0
    tensor[0, 0, 0] = 100
    return tensor


W = w_state(3)
COMPLEX_PRODUCT = quaternions()[:2, :2, :2]

SQUARED_NORMS = {
    "W, with irrational maximisers": (W, Fraction(4, 3)),
    "W on four qubits": (w_state(4), Fraction(27, 16)),
    "W, rank-deficient": (rotated(np.pad(W, [(0, 1), (1, 1), (2, 1)])), 12),
    "flat": (COMPLEX_PRODUCT, 1),
    "flat, with a fourfold factor": (quaternions(), 1),
    "flat on a circle only": (np.pad(COMPLEX_PRODUCT, (0, 1)), 1),
    "cross product": (quaternions()[1:, 1:, 1:], 1),
    "repeated factors": (np.kron(W, np.eye(2, dtype=int)[None]), Fraction(4, 3)),
    "greatest at infinity": (diagonal(1, 2, 3), 9),
    "three maximisers": (rotated(diagonal(1, 1, 1)), 9),
    "direct sum": (direct_sum(np.ones((1, 1, 1), int), W), Fraction(4, 3)),
    "dense": (rotated(dominated()), 300**2),
    "rank one": (np.ones((3, 2, 4, 2)), 48),
    "a mode of size one": (W[:, None], Fraction(4, 3)),
    "matrix": ([[2, 1], [1, 2]], 9),
    "vector": ([1, 2, 3], 14),
}


@pytest.mark.parametrize("name", SQUARED_NORMS)
def test_ties_and_their_neighbours(name):
    tensor, squared = SQUARED_NORMS[name]
    alphas = [0, squared - TINY, squared, squared + TINY, 2 * squared]
    assert [exact_compare(tensor, alpha) for alpha in alphas] == [-1, -1, 0, 1, 1]


def test_a_determinant_that_vanishes_below_the_norm():
    # At α = 1 the flat block is singular for every x, and the other exceeds 1 on a thin set only.
    tensor = np.pad(COMPLEX_PRODUCT, [(0, 0), (0, 1), (0, 1)]).astype(object)
    tensor[:, 2, 2] = Fraction(3, 5), Fraction(4, 5) + TINY
    assert exact_compare(tensor, 1) == -1
    tensor[1, 2, 2] -= 2 * TINY
    assert exact_compare(tensor, 1) == 0


@pytest.mark.parametrize("rows", [[[3, 0], [0, 3]], [[1, 2], [2, 1], [2, -2]]])
def test_a_near_tie_is_no_tie(rows):
    # The first slice's squared norm is n² + 2 − 1/n² + …, closer to α than a look just below tells.
    n = 2**40
    slices = np.array([[[n, 1, 0], [1, 0, 0], [0, 0, 0]], np.diag([0, 0, 1]).tolist()], object)
    tensor = np.tensordot(rows, slices, 1)
    assert exact_compare(tensor, 9 * (n**2 + 2)) == 1
    assert exact_compare(tensor, 9 * (n**2 + 2 - Fraction(2, n**2))) == -1


def test_the_zero_tensor():
    zero = np.zeros((2, 3, 3))
    assert (exact_compare(zero, 0), exact_compare(zero, TINY)) == (0, 1)
    for norm in NORMS:
        result = norm(zero)
        assert (result.lower, result.upper, result.converged) == (0, 0, True)


def test_the_spectral_norm_of_w():
    result = exact_spectral_norm(W)
    assert type(result.lower) is type(result.upper) is Fraction
    assert result.lower**2 <= Fraction(4, 3) <= result.upper**2
    assert result.upper - result.lower <= result.lower / 10**30
    assert result.converged
    assert result.decisions <= 101
    assert pickle.loads(pickle.dumps(result)) == result


@pytest.mark.parametrize(
    ("tensor", "norm", "digits"),
    [
        (W, 3, 6),
        (COMPLEX_PRODUCT * Fraction(1, 3), Fraction(4, 3), 3),
        (diagonal(1, -2), 3, 3),
        (np.ones((2, 1, 2)), 2, 12),
        ([[2, 1], [1, 2]], 4, 20),
        ([3, 4], 5, 30),
        ([[[-7]]], 7, 30),
    ],
)
def test_known_nuclear_norms(tensor, norm, digits):
    result = exact_nuclear_norm(tensor, digits)
    assert type(result.lower) is type(result.upper) is Fraction
    assert result.lower <= norm <= result.upper <= result.lower * (1 + Fraction(1, 10**digits))
    assert result.decisions <= 5 * np.size(tensor) ** 2 * digits


@pytest.mark.parametrize("shape", [(2, 10, 10), (3, 4, 4)])
def test_thirty_digits_lie_within_the_fast_paths_interval(shape):
    exact, fast = exact_spectral_norm(one_digit(*shape)), tn.spectral_norm(one_digit(*shape))
    assert exact.upper - exact.lower <= exact.lower / 10**30
    assert fast.lower <= exact.lower <= exact.upper <= fast.upper


@pytest.mark.parametrize("seed", range(24))
def test_the_fast_spectral_interval_is_true(seed):
    rng = np.random.default_rng(seed)
    shape = rng.permutation([(2, 3, 5), (3, 3, 3), (2, 2, 2, 3), (2, 6, 6)][seed % 4])
    sparse = rng.integers(-1, 2, shape) * (rng.random(shape) < 0.6)
    tensor = [rng.standard_normal(shape), sparse, rng.random(shape) * 2.0**-300][seed % 3]
    fast = tn.spectral_norm(tensor, rtol=1e-10)
    assert exact_compare(tensor, Fraction(fast.lower) ** 2) <= 0
    assert exact_compare(tensor, Fraction(fast.upper) ** 2) >= 0


@pytest.mark.parametrize(("seed", "shape"), [(0, (2, 2, 2)), (1, (2, 2, 2)), (2, (3, 2, 2))])
def test_the_fast_nuclear_interval_is_consistent(seed, shape):
    tensor = np.random.default_rng(seed).standard_normal(shape)
    exact, fast = exact_nuclear_norm(tensor, 4), tn.nuclear_norm(tensor, rtol=1e-4)
    assert max(exact.lower, fast.lower) <= min(exact.upper, fast.upper)


class Foreign:
    def __array__(self, dtype=None, copy=None):
        return np.array([2**60 + 1, 0])


@pytest.mark.parametrize(
    ("vector", "length"),
    [
        ([Fraction(1, 3), 0], Fraction(1, 3)),
        ([10**400 + 1, 0], 10**400 + 1),
        ([2**60 + 1, 0.0], 2**60 + 1),
        ([2**63 + 1, 0], 2**63 + 1),
        (np.array([-(2**63), 0]), 2**63),
        (np.array([2**64 - 1, 0], np.uint64), 2**64 - 1),
        (Foreign(), 2**60 + 1),
        ([0.1, 0], Fraction(3602879701896397, 2**55)),
        (np.array([0.1, 0], np.float32), Fraction(13421773, 2**27)),
        (np.array([2**-149, 0], np.float32), Fraction(1, 2**149)),
        ([3 * 5e-324, -4 * 5e-324], Fraction(5, 2**1074)),
        ([Decimal("0.3"), Fraction(2, 5)], Fraction(1, 2)),
        (np.array([True, False]), 1),
    ],
)
def test_entries_are_taken_exactly(vector, length):
    for tensor in (vector, [[vector, [0.0, 0.0]], [[0, 0], [0, 0]]]):
        assert exact_compare(tensor, length**2) == 0
        result = exact_spectral_norm(tensor)
        assert result.lower == length == result.upper


@pytest.mark.parametrize("tensor", [W, one_digit(4, 2, 3), one_digit(2, 3, 2, 2)])
def test_the_exact_oracle_bisects(tensor):
    result = bisect(tensor, ExactOracle(), rtol=1e-9)
    norm = exact_spectral_norm(tensor, 12)
    assert result.lower <= norm.lower <= norm.upper <= result.upper <= result.lower * (1 + 1e-9)
    for vector in reversed(result.vectors):
        tensor = tensor @ vector
    assert tensor == pytest.approx(result.lower, rel=1e-9)


def test_the_oracle_decides_the_system_as_it_was_given():
    tensor = np.pad(W, [(0, 2), (0, 0), (0, 1)]) * Fraction(1, 3)
    tie = QuadraticSystem(tensor, Fraction(4, 27))
    answer = ExactOracle()(tie)
    assert answer.verdict == Verdict.feasible
    assert tie.residual(answer.solution) < 1e-12
    above = QuadraticSystem(tensor, Fraction(4, 27) + TINY)
    assert ExactOracle()(above).verdict == Verdict.infeasible
    assert ExactOracle(max_time=0)(tie).verdict == Verdict.unknown


def set_clock(monkeypatch, readings):
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=readings.__next__))


@pytest.mark.parametrize(("norm", "squared"), list(zip(NORMS, [Fraction(4, 3), 9], strict=True)))
def test_a_run_out_of_time_gives_a_true_bracket_that_narrows_with_more_time(
    norm, squared, monkeypatch
):
    gaps = []
    for ticks in (0, 300, 3000):
        set_clock(monkeypatch, itertools.count())
        with pytest.warns(tn.ConvergenceWarning, match="of 90 digits") as caught:
            result = norm(W, 90, max_time=ticks)
        assert caught[0].filename == __file__
        assert (result.status, result.converged) == (tn.Status.time_limit, False)
        assert result.lower**2 <= squared <= result.upper**2
        gaps.append(result.upper - result.lower)
    assert gaps[0] >= gaps[1] > gaps[2]


def test_the_time_limit_reaches_into_a_decision(monkeypatch):
    set_clock(monkeypatch, itertools.count())
    with pytest.raises(TimeoutError, match="max_time=1000"):
        exact_compare(one_digit(3, 10, 10), 1500, max_time=1000)


def test_ctrl_c_keeps_the_bracket(monkeypatch):
    def readings():
        yield from [0] * 300
        raise KeyboardInterrupt

    set_clock(monkeypatch, readings())
    with pytest.raises(KeyboardInterrupt) as caught:
        exact_spectral_norm(W)
    result = caught.value.result
    assert result.status == tn.Status.interrupted
    assert 1 < result.lower**2 < Fraction(4, 3) < result.upper**2 < 2


@pytest.mark.parametrize("shape", [(4, 4, 4), (9, 9, 9), (3, 50, 50), (2, 200, 200), (2,) * 12])
@pytest.mark.parametrize("name", ["spectral", "nuclear"])
def test_hopeless_shapes_are_refused(name, shape):
    with pytest.raises(ValueError, match=rf"too large.*fast path, tensornorms\.{name}_norm"):
        getattr(tn.quadratic, f"exact_{name}_norm")(one_digit(*shape), max_time=1)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize(
    ("tensor", "options", "error", "message"),
    [
        (1j * W, {}, ValueError, "complex"),
        ([[Fraction(1, 3), 1j]], {}, ValueError, "complex"),
        ([[1, math.nan]], {}, ValueError, r"index \(0, 1\) must be finite"),
        (np.array([[math.inf]]), {}, ValueError, "finite"),
        ([[1, 2], [3]], {}, ValueError, "ragged"),
        ([[]], {}, ValueError, "empty"),
        (3, {}, ValueError, "scalar"),
        ([["1/3"]], {}, TypeError, "not str"),
        (None, {}, TypeError, "NoneType"),
        ("w.npy", {}, TypeError, "read_tensor"),
        (np.ma.masked_equal(W, 0), {}, ValueError, "masked"),
        (W, {"digits": 0}, ValueError, "digits"),
        (W, {"digits": 1e-6}, TypeError, "digits"),
        (W, {"max_time": -1}, ValueError, "max_time"),
    ],
)
def test_bad_input_to_the_exact_norms(norm, tensor, options, error, message):
    with pytest.raises(error, match=message):
        norm(tensor, **options)


@pytest.mark.parametrize("alpha", [-1, math.nan, 1j, "4/3"])
def test_bad_alpha(alpha):
    with pytest.raises((TypeError, ValueError), match="alpha"):
        exact_compare(W, alpha)


def test_flint_is_needed_only_when_used():
    code = (
        "import sys; sys.modules['flint'] = None; from tensornorms import quadratic as q;"
        "print(q.QuadraticSystem([[[2]]], 1).level); q.exact_spectral_norm([1])"
    )
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert run.stdout == "4.0\n"
    assert "the 'exact' extra" in run.stderr
