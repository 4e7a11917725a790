"""Picks that are proven by walks, against dense solutions."""

import logging

import networkx as nx
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import Wider, weighted

import sparsenet as sn
from sparsenet.covariance import choice, series
from sparsenet.covariance.probes import Probes
from sparsenet.covariance.walks import LEVELS
from sparsenet.model.model import system_of
from sparsenet.posterior import walked

pytestmark = pytest.mark.filterwarnings("ignore::sparsenet.SparsenetWarning")


@st.composite
def networks(draw):
    """A random core with a cycle, a hub with many leaves and a closed group attached to it, as drawn."""
    seed, size, is_directed = draw(st.integers(0, 10**6)), draw(st.integers(4, 25)), draw(st.booleans())
    graph = nx.gnp_random_graph(size, draw(st.sampled_from([0.1, 0.3, 0.8])), seed, directed=is_directed)
    graph.add_edge(1, 0)
    if length := draw(st.sampled_from([0, 3, 4, 11])):
        nx.add_cycle(graph, [1, *range(100, 99 + length)])
    if draw(st.booleans()):
        nx.add_cycle(graph, [200, 201, 202])
        graph.add_edge(2, 200)
    graph = weighted(graph, seed, draw(st.sampled_from([0, 1])))
    leaves = range(len(graph), len(graph) + draw(st.sampled_from([0, 3, 40])))
    graph.add_edges_from(((leaf, 1) for leaf in leaves), weight=1.0)
    if draw(st.booleans()):
        graph.add_edges_from(((1, leaf) for leaf in leaves), weight=1.0)
    options = {
        "noise": draw(st.sampled_from(["degree", "uniform"])) if is_directed else "uniform",
        "inertia": draw(st.sampled_from([0.0, 0.0, 0.6])),
        "anchor": draw(st.sampled_from([0.0, 0.0, 0.2])),
    }
    return graph, options


def both(graph, **options):
    network = sn.load(graph, direction="follows" if graph.is_directed() else None)
    solver = options.pop("solver", "auto")
    return sn.Model(network, [0], solver=solver, **options), Wider(graph, [0], **options)


def assert_greedy(result, dense):
    """Each pick has the greatest gain, and leaves the variance that it should."""
    for step, pick in enumerate(result.selected):
        gains = dense.gains(result.selected[:step])
        assert gains[pick] >= max(gains.values()) * (1 - 1e-6) - 1e-12 * dense.variance
    assert result.certified
    assert_allclose(result.residual_variance, dense.curve(result.selected), rtol=1e-6, atol=1e-10 * dense.variance)


@given(networks())
def test_picks_are_those_of_dense_greedy(case):
    model, dense = both(case[0], **case[1])
    assert (model.regular, model.stubborn) == (dense.regular, dense.stubborn)
    assert_greedy(sn.select(model, min(6, len(dense.regular))), dense)


@pytest.mark.slow
@given(networks())
def test_no_lower_bound_exceeds_the_true_variance(case):
    model, dense = both(case[0], **case[1])
    assume(len(dense.regular) > 4 and not system_of(model).covariance.exact_diagonal)
    limit, everyone = dense.C.diagonal() * (1 + 1e-9), np.arange(len(dense.C))
    posterior = system_of(model).prior.restart(3)
    for _ in range(3):
        posterior.observe(posterior.best(np.ones(len(everyone))))
        assert (posterior._lower_bounds <= limit).all()
    probes = Probes(system_of(model).covariance)
    for _ in range(2):
        probes.extend(everyone)
    for level in range(len(LEVELS)):
        near, whole, _ = system_of(model).covariance.walks.near_parts(everyone, level)
        assert (whole <= limit).all()
        assert (near + posterior._far <= limit).all()
        assert (near + probes.far <= limit * (1 + 1e-7)).all()
    twins = system_of(model).covariance.walks.twins
    assert_allclose(
        dense.C.diagonal()[np.unique(twins, return_index=True)[1]][np.unique(twins, return_inverse=True)[1]], limit
    )


LARGER = {
    "dense groups": lambda: nx.planted_partition_graph(4, 120, 0.6, 0.002, seed=1),
    "lattice": lambda: nx.convert_node_labels_to_integers(nx.grid_2d_graph(20, 21)),
    "hubs": lambda: nx.barabasi_albert_graph(500, 1, seed=1),
    "directed": lambda: nx.DiGraph(nx.scale_free_graph(600, seed=2)),
}


@pytest.mark.slow
@pytest.mark.parametrize("solver", ["auto", "superlu"])
@pytest.mark.parametrize("name", LARGER)
def test_picks_hold_where_most_nodes_are_never_solved_for(name, solver, monkeypatch):
    monkeypatch.setattr(choice, "FEW_LINKS", 0)  # the tolerances of large networks
    model, dense = both(LARGER[name](), noise="uniform", solver=solver)
    assert_greedy(sn.select(model, 20), dense)
    best = sorted(dense.gains([]).values())[::-1][:10]
    assert_allclose(sn.centrality(model, top=10).variance_reduction, best, rtol=1e-6)


def test_terms_that_do_not_fit_are_computed_again(monkeypatch):
    monkeypatch.setattr(series, "_TERM_BYTES", 0)
    monkeypatch.setattr(choice, "_QUICK_SQUARING", 0)
    model, dense = both(weighted(nx.gnp_random_graph(30, 0.2, 1, directed=True)))
    assert_allclose(system_of(model).covariance.columns(np.arange(8)), dense.C[:8], rtol=1e-9)


@pytest.mark.parametrize("length", [2, 7, pytest.param(60, marks=pytest.mark.slow)])
def test_a_directed_cycle_that_barely_leaks_keeps_its_digits(length):
    graph = nx.cycle_graph(range(1, length + 1), nx.DiGraph)
    graph.add_edge(1, 0, weight=0.02)
    model, dense = both(graph)
    assert_greedy(sn.select(model, 2), dense)


def test_a_long_proof_is_announced_early(monkeypatch, caplog):
    monkeypatch.setattr(walked, "_PATIENCE", 0.0)
    with caplog.at_level(logging.WARNING, "sparsenet"):
        sn.select(sn.Model(nx.grid_2d_graph(12, 12), [(0, 0)], noise="uniform", solver="superlu"), 12)
    assert caplog.text.count("will take roughly") == 1


def test_those_who_listen_only_to_the_stubborn_are_independent():
    model, _ = both(nx.DiGraph((leaf, 0) for leaf in range(1, 6)))
    assert_allclose(sn.select(model, 2).residual_variance, [4 / 25, 3 / 25])
