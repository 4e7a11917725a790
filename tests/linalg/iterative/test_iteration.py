import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracle import weighted
from systems import FILLING, inverses, laplacians_of

import sparsenet as sn
from sparsenet.linalg import lanes
from sparsenet.linalg.choice import make_solver
from sparsenet.linalg.iterative import cg
from sparsenet.support.workers import Workers


@given(st.integers(0, 10**6), st.integers(40, 160), st.integers(2, 18), st.sampled_from([0, 1, 3]), st.booleans())
@pytest.mark.slow
def test_bounds_on_the_diagonal_never_exceed_it(seed, size, links, decades, bipartite):
    graph = nx.barabasi_albert_graph(size, links, seed=seed)
    graph = nx.tensor_product(graph, nx.path_graph(2)) if bipartite else graph
    laplacians = laplacians_of(weighted(graph, seed, decades), every=1 + seed % 50)
    made, ceiling, nodes = (
        make_solver(laplacians, "cg", Workers()),
        sum(inverses(laplacians)).diagonal(),
        np.arange(len(graph)),
    )
    for bounds in (
        made.lower_bounds(),
        made.lower_bounds_near(3),
        *(made.local_lower_bounds(nodes, level) for level in range(3)),
    ):
        assert np.all(bounds <= ceiling * (1 + 1e-9))
    assert made.lower_bounds_near(3)[3] == pytest.approx(ceiling[3], rel=1e-8)


def test_single_precision_passes_reach_a_double_precision_residual():
    laplacians = laplacians_of(FILLING)
    matrix, block = cg.ScaledMatrix.of(laplacians.links, laplacians.strength), lanes.units(600, np.arange(5))
    scaled = np.eye(600) - matrix.scale[:, None] * laplacians.links.toarray() * matrix.scale
    assert np.abs(scaled @ cg.conjugate_gradients(matrix, block, 1e-11, single=True) - block).max() < 1e-11


def test_a_solve_that_does_not_converge_is_an_error(monkeypatch):
    monkeypatch.setattr(cg, "MOST_ITERATIONS", 1)
    with pytest.raises(sn.AccuracyError, match="did not converge"):
        sn.select(sn.Model(nx.grid_2d_graph(120, 120), [(0, 0)], solver="cg"), 1)
