import networkx as nx
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from oracle import weighted
from scipy.sparse.linalg import spsolve
from systems import FILLING, inverses, laplacians_of

from sparsenet.linalg.choice import make_solver
from sparsenet.linalg.direct import libraries
from sparsenet.linalg.direct import solver as direct
from sparsenet.linalg.direct.rank_one import ModifiedFactor
from sparsenet.linalg.direct.symbolic import Fill
from sparsenet.support.workers import Workers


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
    assert_allclose(factor.variances(np.arange(600)), fresh.diagonal(), atol=1e-12)
    assert_allclose(factor.observe(free[5], noise), fresh[free[5]], atol=1e-12)


def test_a_column_is_whole_although_its_far_end_is_skipped():
    laplacians = laplacians_of(weighted(nx.grid_2d_graph(300, 4), decades=0.3), every=1)
    made, covariance = make_solver(laplacians, "superlu", Workers()), sum(inverses(laplacians))
    covariance -= np.outer(covariance[40], covariance[40]) / covariance[40, 40]
    for node in (45, 600, 1199):
        factor = ModifiedFactor(made.factor, made.position)
        factor.replay(40, 0.0)
        column = factor.observe(node, 0.0)
        assert np.count_nonzero(column) < 1000
        assert_allclose(column, covariance[node], atol=1e-14)
        # Next to the observed node, and on the other side of this bipartite grid, large terms cancel.
        beyond_rounding = (np.arange(1200) >= 200) & (np.abs(covariance[node]) > 1e-30)
        assert_allclose(column[beyond_rounding], covariance[node, beyond_rounding], rtol=1e-6, atol=1e-19)


@pytest.mark.skipif(libraries.cholmod() is None, reason="scikit-sparse is not installed")
@pytest.mark.slow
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


@pytest.mark.skipif(libraries.cholmod() is None, reason="scikit-sparse is not installed")
def test_long_indices_give_the_same_factor(monkeypatch):
    monkeypatch.setattr(libraries, "_LONG_INDICES_ABOVE", 0)
    laplacians = laplacians_of(FILLING)
    made = make_solver(laplacians, "cholmod", Workers())
    assert_allclose(made.lower_bounds(), sum(inverses(laplacians)).diagonal(), rtol=1e-10)
