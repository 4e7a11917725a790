"""Low precision guides the search, and only its proven bounds rule a node out."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import Wider, weighted

import sparsenet as sn
from sparsenet.covariance import chebyshev, choice, probes
from sparsenet.covariance.chebyshev import ChebyshevCovariance
from sparsenet.model.model import system_of
from sparsenet.posterior import columns, scout, start

STUBBORN = [0, 150, 300, 450]


@pytest.fixture(autouse=True, scope="module")
def every_network_is_large():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(choice, "FEW_LINKS", 0)
        patch.setattr(choice, "_SQUARING_BESIDE_FILTERS", 0)
        patch.setattr(choice, "_SHORT", 10**4)
        patch.setattr(probes, "_LARGEST", 0)
        patch.setattr(start, "_FEW_NODES", 0)
        yield


def social(seed=0):
    graph = nx.powerlaw_cluster_graph(600, 2, 0.6, seed=seed)
    graph.add_edges_from((600 + leaf, 500 + leaf % 3) for leaf in range(30))
    return graph


def assert_greedy(result, dense):
    for step, pick in enumerate(result.selected):
        gains = dense.gains(result.selected[:step])
        assert gains[pick] >= max(gains.values()) * (1 - 1e-6)
    assert_allclose(result.residual_variance, dense.curve(result.selected), rtol=1e-6)


@pytest.fixture
def full_columns(monkeypatch):
    nodes = []
    columns = ChebyshevCovariance.columns
    monkeypatch.setattr(ChebyshevCovariance, "columns", lambda self, some: nodes.extend(some) or columns(self, some))
    return nodes


@pytest.mark.parametrize("solver", ["auto", "superlu"])
def test_scouted_picks_are_greedys_over_several_windows(solver, monkeypatch):
    monkeypatch.setattr(scout, "_MOST_AHEAD", 10)
    monkeypatch.setattr(columns, "_POOL_BYTES", 0)
    model = sn.Model(social(), STUBBORN, noise="uniform", solver=solver)
    assert isinstance(system_of(model).prior, scout.ScoutedPosterior)
    assert_greedy(sn.select(model, 35), Wider(social(), STUBBORN, noise="uniform"))


def test_few_full_columns_go_to_nodes_that_are_not_picked(full_columns, monkeypatch):
    scouted = sn.select(sn.Model(social(), STUBBORN, noise="uniform"), 30)
    with_scout = len(full_columns)
    monkeypatch.setattr(start, "_FEW_NODES", np.inf)
    assert sn.select(sn.Model(social(), STUBBORN, noise="uniform"), 30).selected == scouted.selected
    assert with_scout < 45 < len(full_columns) - with_scout


def test_a_scout_that_is_misled_changes_no_pick(monkeypatch):
    monkeypatch.setattr(chebyshev, "_BACKWARD_SHARE", 0.01)
    result = sn.select(sn.Model(social(), STUBBORN, noise="uniform"), 25)
    assert_greedy(result, Wider(social(), STUBBORN, noise="uniform"))


@given(st.integers(0, 99), st.sampled_from([0.0, 0.5]), st.sampled_from([0.02, 1.0, 3.0]))
def test_a_low_precision_bound_never_exceeds_the_variance(seed, decades, tolerance):
    graph = weighted(nx.powerlaw_cluster_graph(80, 1 + seed % 3, 0.5, seed=seed), seed, decades)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(chebyshev, "_LOW_TOLERANCE", tolerance)
        covariance = system_of(sn.Model(graph, [0, 40], noise="uniform")).covariance
    found = covariance.approximations(np.arange(covariance.size), with_columns=False)
    variances = Wider(graph, [0, 40], noise="uniform").C.diagonal()
    assert np.all(found.lower_bounds <= variances)
    if tolerance < 1:
        assert np.all(found.lower_bounds > 0.95 * variances)
