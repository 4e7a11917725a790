import logging

import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from oracle import weighted
from scipy.sparse.linalg import spsolve

import sparsenet as sn
from sparsenet.analysis.demo import power_law
from sparsenet.linalg import choice, lanes
from sparsenet.linalg.choice import make_solver
from sparsenet.linalg.direct import libraries
from sparsenet.linalg.direct import solver as direct
from sparsenet.linalg.direct.rank_one import ModifiedFactor
from sparsenet.linalg.direct.symbolic import Fill
from sparsenet.linalg.iterative import cg
from sparsenet.linalg.laplacians import MINUS, PLUS, GroundedLaplacians
from sparsenet.support import resources
from sparsenet.support.workers import Workers


def laplacians_of(graph, every=20):
    return GroundedLaplacians(sn.load(graph).weights, 1.0 * (np.arange(len(graph)) % every == 0))


def inverses(laplacians):
    return [np.linalg.inv(np.diag(laplacians.strength) + sign * laplacians.links.toarray()) for sign in (-1, 1)]


FILLING = weighted(nx.powerlaw_cluster_graph(600, 5, 0.3, seed=1))


def test_solutions_match_a_dense_inverse(solver):
    laplacians, vectors = laplacians_of(FILLING), np.random.default_rng(0).random((3, 600))
    made = make_solver(laplacians, solver, Workers(2))
    for sign, inverse in zip((MINUS, PLUS), inverses(laplacians)):
        assert_allclose(made.solve(sign, vectors), vectors @ inverse, rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("graph", [FILLING, weighted(nx.grid_2d_graph(30, 25)), nx.complete_graph(300)])
def test_selected_inversion_gives_the_diagonal(graph):
    laplacians = laplacians_of(graph)
    assert_allclose(
        make_solver(laplacians, "superlu", Workers(2)).lower_bounds(), sum(inverses(laplacians)).diagonal(), rtol=1e-11
    )


def test_the_symbolic_pattern_is_that_of_a_dense_factor():
    laplacians = laplacians_of(weighted(nx.grid_2d_graph(6, 7)))
    lower = np.tril(np.linalg.cholesky(np.diag(laplacians.strength) - laplacians.links.toarray()), -1)
    expected, (indptr, indices) = sp.csc_array(lower), Fill.of(laplacians.links).pattern()
    assert (indptr.tolist(), indices.tolist()) == (expected.indptr.tolist(), expected.indices.tolist())


@pytest.mark.parametrize("noise", [0.0, 0.3])
def test_the_modified_factor_equals_a_fresh_one_after_200_picks(noise):
    laplacians, random = laplacians_of(FILLING), np.random.default_rng(1)
    made = make_solver(laplacians, "cholmod" if libraries.cholmod() else "superlu", Workers())
    factor, picks = ModifiedFactor(made.factor, made.position), random.choice(600, 200, replace=False)
    for node in picks:
        factor.observe(node, noise)
    precision, free = np.linalg.inv(sum(inverses(laplacians))), np.arange(600)
    if noise:
        precision[picks, picks] += 1 / noise
    else:
        free = np.delete(free, picks)
    fresh, vector = np.zeros((600, 600)), random.random(600)
    fresh[np.ix_(free, free)] = np.linalg.inv(precision[np.ix_(free, free)])
    assert_allclose(factor.apply(vector), fresh @ vector, atol=1e-11)
    assert_allclose(factor.column(free[5]), fresh[free[5]], atol=1e-12)
    assert_allclose(factor.variances(np.arange(600)), fresh.diagonal(), atol=1e-12)


def test_a_column_is_whole_although_its_far_end_is_skipped():
    laplacians = laplacians_of(weighted(nx.grid_2d_graph(300, 4), decades=0.3), every=1)
    made, covariance = make_solver(laplacians, "superlu", Workers()), sum(inverses(laplacians))
    factor = ModifiedFactor(made.factor, made.position)
    factor.observe(40, 0.0)
    covariance -= np.outer(covariance[40], covariance[40]) / covariance[40, 40]
    for node in (45, 600, 1199):
        column = factor.column(node)
        assert np.count_nonzero(column) < 1000
        assert_allclose(column, covariance[node], atol=1e-14)
        beyond_rounding = slice(200, None)  # next to the observed node, both sides hold differences of large terms
        assert_allclose(column[beyond_rounding], covariance[node, beyond_rounding], rtol=1e-6, atol=1e-19)


@pytest.mark.skipif(libraries.cholmod() is None, reason="scikit-sparse is not installed")
def test_nested_dissection_shrinks_the_factor_of_a_cube(monkeypatch):
    laplacians = laplacians_of(weighted(nx.grid_graph((20, 20, 20))))
    entries = []
    for threshold in (np.inf, 0):
        monkeypatch.setattr(direct, "_DISSECT_ABOVE", threshold)
        made = make_solver(laplacians, "cholmod", Workers())
        entries.append(len(made.factor.indices))
    assert entries[1] < entries[0]
    units = sp.eye_array(8000, format="csc")[:, ::400].toarray()
    columns = sum(spsolve(sp.diags_array(laplacians.strength) + sign * laplacians.links, units) for sign in (-1, 1))
    assert_allclose(made.lower_bounds()[::400], columns[::400].diagonal(), rtol=1e-11)


@given(st.integers(0, 10**6), st.integers(40, 160), st.integers(2, 18), st.sampled_from([0, 1, 3]), st.booleans())
def test_bounds_on_the_diagonal_never_exceed_it(seed, size, links, decades, bipartite):
    graph = nx.barabasi_albert_graph(size, links, seed=seed)
    graph = nx.tensor_product(graph, nx.path_graph(2)) if bipartite else graph
    laplacians = laplacians_of(weighted(graph, seed, decades), every=1 + seed % 50)
    made, ceiling, nodes = (
        make_solver(laplacians, "cg", Workers()),
        sum(inverses(laplacians)).diagonal(),
        np.arange(len(graph)),
    )
    for floor in (
        made.lower_bounds(),
        made.lower_bounds_near(3),
        *(made.local_lower_bounds(nodes, level) for level in range(3)),
    ):
        assert np.all(floor <= ceiling * (1 + 1e-9))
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


def test_the_spectral_gap_is_a_close_lower_bound():
    laplacians = laplacians_of(FILLING)
    gap = 1 - np.abs(np.linalg.eigvals(laplacians.links.toarray() / laplacians.strength[:, None])).max()
    assert 0.8 * gap < make_solver(laplacians, "auto", Workers()).spectral_gap() <= gap


def test_auto_factors_a_lattice_and_iterates_on_a_social_network(caplog):
    caplog.set_level(logging.DEBUG, "sparsenet")
    assert sn.select(sn.Model(nx.grid_2d_graph(100, 100), stubborn_random="1%"), 2).solver in ("cholmod", "superlu")
    assert sn.select(sn.Model(power_law(40_000), stubborn_random="1%"), 2).solver == "cg"
    assert "Chose cg: a" in caplog.text


def test_without_scikit_sparse_auto_answers_and_cholmod_is_refused(monkeypatch, caplog):
    caplog.set_level(logging.INFO, "sparsenet")
    monkeypatch.setattr(libraries, "cholmod", lambda: None)
    choice._mention_cholmod.cache_clear()
    assert [sn.select(sn.Model(FILLING, [0]), 2).solver for _ in range(2)] == ["superlu"] * 2
    assert caplog.text.count("pip install scikit-sparse") == 1
    with pytest.raises(sn.InputError, match="needs scikit-sparse"):
        sn.select(sn.Model(FILLING, [0], solver="cholmod"), 2)


def test_a_factor_that_would_not_fit_is_refused_with_its_size(monkeypatch):
    monkeypatch.setattr(resources, "usable_memory", lambda: 2**24)
    with pytest.raises(sn.InputError, match=r"needs about [\d.]+ GB.*--solver cg"):
        sn.select(sn.Model(power_law(20_000), stubborn_top=5, solver="superlu"), 2)
