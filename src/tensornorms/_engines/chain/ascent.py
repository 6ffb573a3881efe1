"""Local maxima of a train's value on product vectors, by sweeps that maximise over one site.

A *point* has a unit vector x for each site, and the value |G₁(x₁) ⋯ Gₙ(xₙ)| with G(x) = Σ xₐGₐ.
Several points go side by side, as the rows of one matrix a site. Values are kept as logarithms.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from tensornorms._core import lbfgs
from tensornorms._core.arrays import Array, gaussian
from tensornorms._engines.chain.gauge import mirrored
from tensornorms._loop.budget import Budget
from tensornorms._proof.multilinear import adjoint

_SWEEPS = 12  # All points take at most so many sweeps, there and back.
# The best point then takes at most so many evaluations of L-BFGS. Sweeps are slow to undo a gentle
# twist along the chain, such as a state with a continuous symmetry allows.
_POLISH_EVALUATIONS = 120
_SITE_WORK = 4e4  # The work of one site's calls to NumPy, apart from their arithmetic.
# Each start is disturbed by noise of these sizes, at the first site and at the others. Noise at the
# first site alone breaks a symmetry, and lets the rest follow it without a twist.
_FIRST_NOISE = (0.0, 0.1, 0.3, 0.5, 1.0, 3.0, 1.0, 1.0)
_LATER_NOISE = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.1, 0.5)


def ascent_work(cores: Sequence[Array]) -> float:
    """About the work of making starts and ascending from them."""
    return 2 * (_SWEEPS + 2) * _pass_work(cores, len(_FIRST_NOISE))


def _pass_work(cores: Sequence[Array], points: int) -> float:
    """The work of one pass along the train, in one direction."""
    return sum(_SITE_WORK + points * core.nbytes / 8 for core in cores)


def greedy_points(
    cores: Sequence[Array], known: Mapping[int, Array], rng: np.random.Generator
) -> list[Array]:
    """Starts that choose one site's vector after another, to make the most of what is to come.

    That is judged by a positive matrix on the next bond: the one `known` for that bond, or else the
    sum over the next site.
    """
    noise = np.array([_FIRST_NOISE, *[_LATER_NOISE] * (len(cores) - 1)])
    tails = [np.ones((1, 1))]
    for bond in range(len(cores) - 1, 0, -1):
        rows = cores[bond].reshape(len(cores[bond]), -1)
        tail = known.get(bond, (cores[bond] @ tails[-1]).reshape(rows.shape) @ adjoint(rows))
        tails.append(tail / (np.trace(tail).real or 1.0))
    heads, points = np.ones((noise.shape[1], 1)), []
    for core, tail, shakes in zip(cores, tails[::-1], noise, strict=True):
        images = _images(heads, core)
        best = np.linalg.eigh(images @ tail @ adjoint(images))[1][:, :, -1].conj()
        points.append(_unit(best + shakes[:, None] * gaussian(rng, best.shape, best))[0])
        heads = _unit((points[-1][:, None] @ images)[:, 0])[0]
    return points


def ascended(
    cores: Sequence[Array], points: Sequence[Array], gain: float, budget: Budget
) -> list[Array]:
    """The vectors of the best maximum that these points lead to.

    The ascent ends once a sweep adds less than `gain` to the logarithm of the best value.
    """
    turned, points, work = mirrored(cores), list(points)[::-1], _pass_work(cores, len(points[0]))
    logs, tails = _passed(turned, points)
    for _ in range(_SWEEPS):
        budget.tick()
        before = logs
        for own in (cores, turned):
            points.reverse()
            logs, tails = _passed(own, points, tails[::-1])
        budget.charge(2 * work)
        best = [rows[logs.argmax()] for rows in points[::-1]]
        if not logs.max() - before.max() > gain and not (logs - before).max() > _SWEEPS * gain:
            return best
    if (logs - before)[logs.argmax()] <= gain:
        return best
    return _polished(cores, turned, best, budget)


def _polished(
    cores: Sequence[Array], turned: Sequence[Array], vectors: list[Array], budget: Budget
) -> list[Array]:
    """Minimise -log value + Σ log ‖xⱼ‖ over all the vectors at once."""
    dtype, ends = vectors[0].dtype, np.cumsum([len(x) for x in vectors[:-1]])
    first_log, work = _passed(cores, [x[None] for x in vectors])[0].item(), _pass_work(cores, 1)

    def objective(flat: Array) -> tuple[float, Array]:
        budget.tick()
        points = [x[None] for x in np.split(flat.view(dtype), ends)]
        (log, heads), (_, tails) = _passed(cores, points), _passed(turned, points[::-1])
        squares, parts = [np.vdot(x, x).real for x in points], []
        for core, head, tail, x, square in zip(
            cores, heads, tails[::-1], points, squares, strict=True
        ):
            slope = _images(head, core)[0] @ tail[0]
            parts.append(x[0] / square - (slope / (slope @ x[0] + 1e-300)).conj())
        budget.charge(2 * work)
        value = 1 + first_log - log.item() + float(np.log(squares).sum()) / 2
        return value, np.concatenate(parts).view(float)

    flat = lbfgs.minimise(
        objective, np.concatenate(vectors).view(float), _POLISH_EVALUATIONS, 1e-4, 0.5
    )
    return [x / np.linalg.norm(x) for x in np.split(flat.view(dtype), ends)]


def _passed(
    cores: Sequence[Array], points: list[Array], tails: Sequence[Array] | None = None
) -> tuple[Array, list[Array]]:
    """The logarithms of the values, and for each site the unit *heads* v that come from its left.

    Given the like `tails` from the right, each site's vectors are first replaced by the best.
    """
    heads, logs = [np.ones((len(points[0]), 1))], np.zeros(len(points[0]))
    for site, core in enumerate(cores):
        images = _images(heads[-1], core)
        if tails is not None:
            points[site] = _unit((images @ tails[site][:, :, None])[:, :, 0].conj())[0]
        head, lengths = _unit((points[site][:, None] @ images)[:, 0])
        heads.append(head)
        logs += np.log(lengths)
    return logs, heads[:-1]


def _images(heads: Array, core: Array) -> Array:
    """vGₐ for each row v and each slice Gₐ."""
    return np.asarray(heads @ core.reshape(len(core), -1)).reshape(len(heads), *core.shape[1:])


def _unit(rows: Array) -> tuple[Array, Array]:
    """The rows over their lengths, and those. A row of zeros becomes a unit vector too."""
    rows = rows + 1e-150
    lengths = np.sqrt((rows * rows.conj()).real.sum(axis=1))
    return rows / lengths[:, None], lengths
