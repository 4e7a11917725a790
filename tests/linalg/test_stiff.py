"""Heavy clusters on faint links, where an ordinary factor or iteration loses most of its digits."""

from decimal import Decimal, localcontext

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import weighted

import sparsenet as sn
from sparsenet.linalg import lanes
from sparsenet.linalg.choice import make_solver
from sparsenet.linalg.direct.gth import gth_factor
from sparsenet.linalg.direct.symbolic import Fill
from sparsenet.linalg.elimination import eliminate
from sparsenet.linalg.iterative import cg
from sparsenet.linalg.iterative import solver as iterative
from sparsenet.linalg.iterative.approximate_cholesky import ApproximateCholesky
from sparsenet.linalg.laplacians import MINUS, PLUS, GroundedLaplacians
from sparsenet.support import resources
from sparsenet.support.arrays import csr_arrays
from sparsenet.support.workers import Workers


def precise_inverse(links, excess):
    """(diag(excess + |links| 1) − links)⁻¹ by Gauss–Jordan elimination with 50 digits."""
    with localcontext(prec=50):
        decimal, size = np.vectorize(Decimal, [object]), len(excess)
        matrix = -decimal(links.toarray())
        matrix[np.diag_indices(size)] = abs(matrix).sum(axis=1) + decimal(excess)
        both = np.hstack([matrix, decimal(np.eye(size))])
        for at in range(size):
            row = both[at] / both[at, at]
            both -= np.outer(both[:, at], row)
            both[at] = row
        return both[:, size:].astype(float)


def clusters(cluster, count=5):
    """A ring of clusters, with links near 10⁶ inside each and of 10⁻⁶ between them."""
    graph = weighted(nx.disjoint_union_all([cluster] * count), decades=0.3)
    for *_, link in graph.edges(data=True):
        link["weight"] *= 1e6
    graph.add_edges_from(((at * len(cluster), (at + 1) % count * len(cluster) + 1) for at in range(count)), weight=1e-6)
    return graph


def signed_system(seed, size):
    random = np.random.default_rng(seed)
    half = sp.triu(nx.to_scipy_sparse_array(weighted(nx.barabasi_albert_graph(size, 3, seed), seed, 6)), format="csr")
    half.data *= random.choice([-1, 1], half.nnz, p=[0.1, 0.9])
    return half, 1e-6 * (np.arange(size) == 0)


@pytest.mark.parametrize("cluster", [nx.complete_graph(12), nx.complete_bipartite_graph(6, 6)])
def test_every_solver_keeps_eight_digits(solver, cluster):
    laplacians = GroundedLaplacians(sn.load(clusters(cluster)).weights, 1e-6 * (np.arange(60) == 5))
    made, vector = make_solver(laplacians, solver, Workers()), np.random.default_rng(0).random(60)
    inverses = (
        precise_inverse(laplacians.links, laplacians.grounding),
        precise_inverse(-laplacians.links, laplacians.grounding),
    )
    for sign, inverse in zip((MINUS, PLUS), inverses):
        expected = inverse @ vector
        assert_allclose(made.solve(sign, vector[None])[0], expected, atol=1e-8 * np.abs(expected).max(), rtol=0)
    diagonal = sum(inverses).diagonal()
    for bounds in (made.lower_bounds(), made.lower_bounds_near(3), made.local_lower_bounds(np.arange(60), 0)):
        assert np.all(bounds <= diagonal * (1 + 1e-8))
    if made.exact_diagonal:
        assert_allclose(made.lower_bounds(), diagonal, rtol=1e-10)


@given(st.integers(0, 10**6), st.integers(5, 30))
def test_the_gth_factor_inverts_links_of_either_sign(seed, size):
    half, excess = signed_system(seed, size)
    indptr, indices = Fill.of(sp.csr_array(half + half.T)).pattern()
    values = np.zeros(len(indices))
    pivots = gth_factor(csr_arrays(half), excess, indptr, indices, values)
    solved = np.linalg.inv(np.eye(size) - sp.csc_array((values, indices, indptr), shape=half.shape).toarray())
    assert_allclose((1 / pivots) @ solved**2, precise_inverse(half + half.T, excess).diagonal(), rtol=1e-9)


@given(st.integers(0, 10**6), st.integers(8, 30))
def test_the_approximate_cholesky_factor_solves_links_of_either_sign(seed, size):
    half, excess = signed_system(seed, size)
    links = sp.csr_array(half + half.T)
    solution = ApproximateCholesky(links, excess, np.ones(size)).solve(lanes.units(size, np.arange(8)), 1e-12)
    assert_allclose(solution.diagonal(), precise_inverse(links, excess).diagonal()[:8], rtol=1e-9)


@pytest.mark.slow
def test_cg_solves_a_lattice_with_weights_over_twelve_decades(monkeypatch):
    monkeypatch.setattr(cg, "MOST_ITERATIONS", 500)  # Gauss–Seidel alone would need many thousands
    network = sn.load(weighted(nx.grid_2d_graph(110, 110), decades=6))
    direct, iterative = (
        sn.score(sn.Model(network, stubborn_random="1%", solver=name), [5, 7000]) for name in ("superlu", "cg")
    )
    assert_allclose(iterative.residual_variance, direct.residual_variance, rtol=1e-8)


def test_a_preconditioner_that_would_not_fit_is_refused(monkeypatch):
    laplacians = GroundedLaplacians(sn.load(clusters(nx.complete_graph(40))).weights, 1e-6 * (np.arange(200) == 5))
    monkeypatch.setattr(resources, "fits_in_memory", lambda size: size < 10**6)
    with pytest.raises(sn.InputError, match=r"preconditioner needs about 0\.002 GB"):
        iterative.IterativeSolver(eliminate(laplacians, Workers()), Workers())
