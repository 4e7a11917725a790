"""One list of cases, over every engine, against the dense solution."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import CASES, Dense, small_world, weighted

import sparsenet as sn
from sparsenet.model.model import system_of

MODELS = {
    "degree": {"sigma": 1.7},
    "uniform": {"noise": "uniform"},
    "published": {"noise": "uniform", "covariance": "published"},
}


@pytest.mark.slow
@pytest.mark.parametrize("options", MODELS.values(), ids=MODELS)
@pytest.mark.parametrize(("graph", "stubborn"), CASES.values(), ids=CASES)
def test_picks_variances_and_weights_match_the_dense_solution(graph, stubborn, options, solver):
    dense, result = Dense(graph, stubborn, **options), sn.select(sn.Model(graph, stubborn, solver=solver, **options), 7)
    assert (result.solver, result.certified) == (solver, True)
    assert result.selected == dense.greedy(7)
    assert result.variance == pytest.approx(dense.variance, rel=1e-9)
    assert_allclose(result.residual_variance, dense.curve(result.selected), rtol=1e-8)
    assert_allclose(result.explained_variance, dense.variance - np.array(dense.curve(result.selected)), rtol=1e-8)
    assert_allclose(result.weights, dense.weights(result.selected), rtol=1e-7)
    assert (result.optimum_bound is None) == ("noise" in options)


@given(st.integers(0, 10**6), st.integers(5, 40), st.sampled_from(["auto", "cg"]))
def test_picking_everyone_leaves_nothing(seed, size, solver):
    graph = small_world(size, seed)
    result = sn.select(sn.Model(graph, [0], solver=solver), size - 1)
    assert_allclose(result.residual_variance[:-1], Dense(graph, [0]).curve(result.selected[:-1]), rtol=1e-6)
    assert result.residual_variance[-1] == 0
    assert_allclose(result.weights, 1 / (size - 1), rtol=1e-6)


@pytest.mark.slow
@given(st.integers(0, 10**6), st.sampled_from([0.0, 0.4]))
def test_gain_bounds_never_fall_below_the_true_gains(seed, answer_noise):
    graph = weighted(nx.barabasi_albert_graph(70, 17, seed=seed), seed)
    dense = Dense(graph, [1], answer_noise=answer_noise)
    posterior = system_of(sn.Model(graph, [1], solver="cg", answer_noise=answer_noise)).prior.restart_reversible(4)
    for _ in range(4):
        known = [dense.nodes[node] for node in posterior.observed]
        for node in set(range(69)) - set(posterior.observed):
            gain = dense.residual(known) - dense.residual([*known, dense.nodes[node]])
            assert posterior.gain_bounds[node] >= gain * (1 - 1e-8)
        posterior.observe(posterior.best(np.ones(69)))


@pytest.mark.parametrize("answer_noise", [0.0, 0.4])
def test_forgetting_a_node_equals_never_having_seen_it(answer_noise):
    graph = small_world(25)
    posterior = system_of(sn.Model(graph, [24], answer_noise=answer_noise)).prior.restart_reversible(5)
    for node in (3, 9, 14, 20):
        posterior.observe(node)
    posterior.forget(9)
    posterior.observe(1)
    posterior.forget(3)
    posterior.observe(9)
    dense = Dense(graph, [24], answer_noise=answer_noise)
    assert posterior.residual == pytest.approx(dense.residual([14, 20, 1, 9]))
    gain = dense.residual([14, 20, 1, 9]) - dense.residual([14, 20, 1, 9, 3])
    assert posterior.observe(3).shifts[0] ** 2 == pytest.approx(gain)
