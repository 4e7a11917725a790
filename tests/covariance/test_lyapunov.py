import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import CASES, Dense

import sparsenet as sn
from sparsenet.model.model import system_of


@pytest.mark.parametrize("noise", ["degree", "uniform"])
@pytest.mark.parametrize(("graph", "stubborn"), CASES.values(), ids=CASES)
def test_the_covariance_solves_the_lyapunov_equation(graph, stubborn, noise):
    prior, dense = system_of(sn.Model(graph, stubborn, noise=noise)).prior, Dense(graph, stubborn, noise)
    columns = np.vstack([block for _, block in prior.covariance.column_blocks(np.arange(len(dense.C)))])
    assert_allclose(columns, dense.C, atol=1e-10 * dense.C.max())
    assert_allclose(prior.covariance.variances(np.arange(8)), dense.C.diagonal()[:8], rtol=1e-9)
    if noise == "degree":
        assert_allclose(prior.covariance.lower_bounds(), dense.C.diagonal(), rtol=1e-9)
