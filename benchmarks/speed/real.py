"""Measured data, and made-up data of the same kinds: decaying singular values, and noise."""

import warnings
from importlib.resources import files

import numpy as np
import scipy.io
import skimage.data
from tensorly import datasets
from tensorly.decomposition import parafac
from threadpoolctl import threadpool_limits

import tensornorms as tn
from benchmarks.report import table
from benchmarks.speed.measure import duration, name, power, sample, summary, timed


def photograph(size):
    """scikit-image's astronaut, with blocks of pixels averaged down to this many a side."""
    block = 512 // size
    return skimage.data.astronaut().reshape(size, block, size, block, 3).mean(axis=(1, 3)).round()


def spectral(rng):
    rows = [["tensor", "deflations", "proofs", "time", "slowest", "peak MB", "`parafac(T, 1)`"]]
    rows[0].append("least ratio")
    for label, tensor, deflations in [
        ("Indian Pines", _loaded(datasets.load_indian_pines), 4),
        ("faces", skimage.data.lfw_subset(), 5),
        ("kinetic", _loaded(datasets.load_kinetic), 0),
    ]:
        samples, peers = [], []
        for _ in range(deflations + 1):
            samples.append(sample("spectral", tensor))
            peers.append(timed(lambda tensor=tensor: parafac(tensor, 1)))
            tensor = tensor - _composed(samples[-1].result.weights, samples[-1].result.factors)
        times = np.array([one.seconds for one in samples])
        proofs = ", ".join(sorted({one.result.method for one in samples}))
        peak = f"{max(one.megabytes for one in samples):.0f}"
        row = [f"{label}, {name(tensor.shape)}", str(deflations), proofs, duration(times[0])]
        ratio = f"{(peers / times).min():.2g}×"
        rows.append([*row, duration(times.max()), peak, duration(peers[0]), ratio])
    return f"{table(rows)}\n\n{_correlated(rng, 20)}\n\n{_spike(rng, 400)}"


def deflated(tensor, count):
    """Each sample for the residuals of a greedy deflation, with the residual."""
    for step in range(count + 1):
        found = sample("spectral", tensor, check_all=True)
        if step:
            yield found, tensor
        tensor = tensor - _composed(found.result.weights, found.result.factors)


def film():
    """scikit-image's short film, as frames, rows, columns and colours."""
    return tn.read_tensor(files("skimage.data") / "no_time_for_that_tiny.gif").astype(float)


def kinetic():
    return _loaded(datasets.load_kinetic)


def deflations(rng, hangzhou):
    rows = [["tensor", "closed within 5 s", "median time", "slowest", "proofs"]]
    data = {"kinetic": kinetic(), "film": film(), "faces": skimage.data.lfw_subset()}
    data["Indian Pines"] = _loaded(datasets.load_indian_pines)
    if hangzhou:
        data["Hangzhou metro"] = scipy.io.loadmat(hangzhou)["tensor"].astype(float)
    for label, tensor in data.items():
        samples = [found for found, _ in deflated(tensor, 20)]
        times = np.array([found.seconds for found in samples])
        kinds = sorted({type(found.result.proof.method).__name__.lower() for found in samples})
        row = [f"{label}, {name(tensor.shape)}", f"{(times < 5).sum()} of 20"]
        rows.append([*row, duration(np.median(times)), duration(times.max()), ", ".join(kinds)])
    if not hangzhou:
        return table(rows)
    counts = data["Hangzhou metro"]
    with warnings.catch_warnings(action="ignore", category=tn.ConvergenceWarning):
        result = tn.complete(counts, (rng.random(counts.shape) > 0.3) & (counts > 0))
    tn.verify(counts, result)
    return (
        f"{table(rows)}\n\nWith 30% of its entries missing, the completion of the Hangzhou data"
        f" ends after {duration(result.seconds)} with a gap of {result.gap:.2f}."
    )


def nuclear(rng):
    rows = [["tensor", "rtol", "time", "gap", "terms", "peak MB", "checking"]]
    for label, tensor, rtol in [
        ("photograph", photograph(128), 1e-3),
        ("photograph", photograph(256), 1e-3),
        ("photograph", photograph(512), 1e-2),
        ("photograph of a cat", skimage.data.chelsea(), 1e-2),
        ("3 terms, 1% noise", terms(rng, (4, 80, 120), 3, 0.01), 2e-3),
        ("faces", skimage.data.lfw_subset(), 3e-2),
        ("IL-2", _loaded(datasets.load_IL2data), 1e-2),
        ("kinetic", _loaded(datasets.load_kinetic), 1e-2),
    ]:
        _, peak, result, checking = sample("nuclear", tensor, rtol=rtol, check_all=True)
        time = duration(result.seconds) + ("" if result.converged else ", short")
        found = [time, f"{result.gap:.1e}", f"{len(result.weights):,}", f"{peak:.0f}"]
        rows.append([f"{label}, {name(tensor.shape)}", power(rtol), *found, duration(checking)])
    return table(rows)


def _correlated(rng, count):
    tensors = (correlated(rng) for _ in range(count))
    found = summary("spectral", tensors, max_time=10)
    return (
        "Eight correlated terms of near-equal weight with 20% noise, 60×60×60, take"
        f" {duration(found.seconds)} and {found.megabytes:.0f} MB; {found.counted} of {count} such"
        " tensors closed within 10 s."
    )


def _spike(rng, size):
    tensor = rng.standard_normal((size,) * 3)
    first, second, third = (v / np.linalg.norm(v) for v in rng.standard_normal((3, size)))
    for weight, matrix in zip(1.5 * size * first, tensor, strict=True):
        matrix += weight * np.outer(second, third)
    flat = tensor.reshape(size, -1)
    with threadpool_limits(1):
        gram = timed(lambda: flat @ flat.T)
    seconds, peak, result, checking = sample("spectral", tensor)
    return (
        f"A spike of weight 1.5n in standard normal noise, {name(tensor.shape)}, is proved by a"
        f" {result.method} in {duration(seconds)} and {peak:,.0f} MB. That is the time of"
        f" {seconds / gram:.1f} Gram matrices of a flattening, on one core. Checking takes"
        f" {duration(checking)}."
    )


def _loaded(load):
    """One of TensorLy's data sets, with zeros for its missing entries."""
    return np.nan_to_num(np.asarray(load().tensor, float))


def _composed(weights, factors):
    letters = "ijkl"[: len(factors)]
    return np.einsum(f"r,{','.join(f'{k}r' for k in letters)}->{letters}", weights, *factors)


def correlated(rng):
    return terms(rng, (60, 60, 60), 8, 0.2, shared=0.4)


def terms(rng, shape, rank, noise, shared=0.0):
    """Unit terms of near-equal weight whose vectors have a `shared` part, plus relative noise."""
    factors = [rng.standard_normal((n, rank)) + shared * rng.standard_normal((n, 1)) for n in shape]
    units = [factor / np.linalg.norm(factor, axis=0) for factor in factors]
    tensor, errors = (
        _composed(1 + 0.03 * rng.standard_normal(rank), units),
        rng.standard_normal(shape),
    )
    return tensor + noise * np.linalg.norm(tensor) / np.linalg.norm(errors) * errors
