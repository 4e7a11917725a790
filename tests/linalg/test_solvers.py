import numpy as np
from numpy.testing import assert_allclose
from systems import FILLING, inverses, laplacians_of

from sparsenet.linalg.choice import make_solver
from sparsenet.linalg.laplacians import MINUS, PLUS
from sparsenet.support.workers import Workers


def test_solutions_match_a_dense_inverse(solver):
    laplacians, vectors = laplacians_of(FILLING), np.random.default_rng(0).random((3, 600))
    made = make_solver(laplacians, solver, Workers(2))
    for sign, inverse in zip((MINUS, PLUS), inverses(laplacians)):
        assert_allclose(made.solve(sign, vectors), vectors @ inverse, rtol=1e-9, atol=1e-12)


def test_the_spectral_gap_is_a_close_lower_bound():
    laplacians = laplacians_of(FILLING)
    gap = 1 - np.abs(np.linalg.eigvals(laplacians.links.toarray() / laplacians.strength[:, None])).max()
    assert 0.8 * gap < make_solver(laplacians, "auto", Workers()).spectral_gap() <= gap
