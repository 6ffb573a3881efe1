"""A result that a chain proves is drawn, or refused with a reason."""

import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import tensornorms as tn
from tensornorms._proof.records import Chain, Proof, Train

CORE = np.einsum("ij,jk->ijk", np.eye(2), np.eye(2))
GHZ = Train((CORE.sum(0)[None] / 2**0.5, *[CORE] * 98, CORE.sum(2)[..., None]))


def test_a_long_train_has_a_summary_but_no_landscape():
    result = tn.spectral_norm(GHZ, rtol=1e-3)
    figure = tn.plotting.summary(GHZ, result, Figure())
    figure.savefig(io.BytesIO())
    assert "(100 modes)" in figure.get_suptitle() and "a chain" in figure.get_suptitle()
    assert np.array_equal(figure.axes[0].images[0].get_array(), np.abs(np.hstack(result.factors)))
    for draw in (tn.plotting.bounds, tn.plotting.gap, tn.plotting.weights):
        draw(result, Figure().add_subplot())
    assert "(100 modes)" in result._repr_html_()
    with pytest.raises(ValueError, match="needs the dense tensor"):
        tn.plotting.landscape(GHZ, result)
    with pytest.raises(tn.CertificateError, match="another train"):
        tn.plotting.summary(Train(GHZ.cores, 1), result)


def test_a_dense_tensor_that_a_chain_bounds():
    cores = (GHZ.cores[0], CORE, GHZ.cores[-1])
    tensor = np.einsum("aib,bjc,ckd->ijk", *cores)
    proof = Proof((0, 1, 2), None, Chain((), Train(cores)))
    result = replace(tn.spectral_norm(tensor), proof=proof)
    assert "Frobenius" in tn.plotting.summary(tensor, result, Figure()).get_suptitle()


def test_a_geometric_measure_has_a_table_but_no_picture():
    result = tn.quantum.geometric_measure(GHZ, rtol=1e-3)
    assert "-log2 overlap" in result._repr_html_()
    for draw in (tn.plotting.bounds, tn.plotting.gap, tn.plotting.weights):
        with pytest.raises(TypeError, match="not of geometric_measure"):
            draw(result)
    for draw in (tn.plotting.summary, tn.plotting.landscape):
        with pytest.raises(TypeError, match="not of geometric_measure"):
            draw(GHZ, result)
