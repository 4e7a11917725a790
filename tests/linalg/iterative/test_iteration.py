import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import weighted
from systems import FILLING, inverses, laplacians_of

import sparsenet as sn
from sparsenet.linalg import lanes
from sparsenet.linalg.choice import make_solver
from sparsenet.linalg.elimination import eliminate
from sparsenet.linalg.iterative import cg
from sparsenet.linalg.iterative.matrix import scaled_matrices
from sparsenet.linalg.iterative.order import community_order
from sparsenet.linalg.laplacians import MINUS, SIGNS
from sparsenet.support.workers import Workers


@given(st.integers(0, 10**6), st.integers(40, 160), st.integers(2, 18), st.sampled_from([0, 1, 3]), st.booleans())
@pytest.mark.slow
def test_bounds_on_the_diagonal_never_exceed_it(seed, size, links, decades, bipartite):
    graph = nx.barabasi_albert_graph(size, links, seed=seed)
    graph = nx.tensor_product(graph, nx.path_graph(2)) if bipartite else graph
    laplacians = laplacians_of(weighted(graph, seed, decades), every=1 + seed % 50)
    made, diagonal, nodes = (
        make_solver(laplacians, "cg", Workers()),
        sum(inverses(laplacians)).diagonal(),
        np.arange(len(graph)),
    )
    for bounds in (
        made.lower_bounds(),
        made.lower_bounds_near(3),
        made.local_lower_bounds(nodes, 0),
    ):
        assert np.all(bounds <= diagonal * (1 + 1e-9))
    assert made.lower_bounds_near(3)[3] == pytest.approx(diagonal[3], rel=1e-8)


def scaled_core(sign):
    core = eliminate(laplacians_of(FILLING), Workers()).core
    order, community = community_order(core.indptr, core.indices, Workers())
    matrix = scaled_matrices(core, order, community, Workers())[sign]
    links = core.off_diagonal(sign).toarray()[np.ix_(order, order)]
    return matrix, np.eye(core.size) - matrix.scale[:, None] * links * matrix.scale


@pytest.mark.parametrize("sign", SIGNS)
def test_single_precision_passes_reach_a_double_precision_residual(sign):
    matrix, dense = scaled_core(sign)
    block = lanes.units(len(dense), np.arange(5))
    assert np.abs(dense @ cg.conjugate_gradients(matrix, block, 1e-11, single=True) - block).max() < 1e-11


@pytest.mark.parametrize("count", [3, 16])
def test_low_precision_solutions_come_with_their_true_residuals(count):
    matrix, dense = scaled_core(MINUS)
    sources = sp.csr_array(0.6 * np.eye(count, len(dense)) + 0.8 * np.eye(count, len(dense), 20))
    solutions, residuals, lengths = cg.low_precision_solutions(matrix, sources, 1e-4)
    expected = sources.T.toarray() - dense @ solutions[:, :count]
    assert_allclose(residuals[:, :count], expected, atol=1e-11)
    assert_allclose(lengths, np.linalg.norm(expected, axis=0), rtol=1e-3)
    assert 1e-6 < lengths.max() < 3e-4


def test_the_least_eigenvalue_is_bounded_from_below_for_both_signs():
    bound = make_solver(laplacians_of(FILLING), "cg", Workers()).least_eigenvalue
    minus, plus = (np.linalg.eigvalsh(scaled_core(sign)[1])[0] for sign in SIGNS)
    assert minus / 3 < bound <= minus <= plus


def test_each_community_becomes_one_stretch_of_the_order():
    shuffled = np.random.default_rng(0).permutation(240)
    links = nx.to_scipy_sparse_array(nx.ring_of_cliques(20, 12), shuffled)
    order, community = community_order(links.indptr.astype(np.int64), links.indices.astype(np.int32), Workers())
    assert sorted(order) == list(range(240))
    assert not np.ptp((shuffled[order] // 12).reshape(20, 12), axis=1).any()
    assert community.tolist() == np.repeat(np.arange(20), 12).tolist()


def test_a_solve_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(cg, "MOST_ITERATIONS", 1)
    with pytest.raises(sn.AccuracyError, match="did not converge"):
        sn.select(sn.Model(nx.grid_2d_graph(120, 120), [(0, 0)], solver="cg"), 1)
