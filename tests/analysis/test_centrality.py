import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import Dense, small_world
from scipy.stats import spearmanr
from systems import FILLING

import sparsenet as sn

GRAPH, OPINIONS = small_world(16, seed=2), {0: 1.0, 5: -2.0, 11: 0.5}


@pytest.mark.parametrize("noise", ["degree", "uniform"])
def test_centralities_are_those_that_the_paper_defines(noise, solver):
    model, dense = sn.Model(GRAPH, OPINIONS, noise=noise, solver=solver), Dense(GRAPH, OPINIONS, noise)
    result, two_hop = sn.centrality(model), np.linalg.inv(np.eye(13) - dense.A @ dense.A)
    rows = [dense.nodes.index(label) for label in result.labels]
    assert_allclose(
        result.variance_reduction, sorted((dense.variance - dense.residual([n]) for n in dense.nodes), reverse=True)
    )
    assert_allclose(result.bonacich, two_hop.sum(axis=1)[rows])
    assert_allclose(result.intercentrality, (two_hop.sum(axis=1) ** 2 / two_hop.diagonal())[rows])
    expected = spearmanr(result.variance_reduction, result.bonacich).statistic
    assert result.rank_correlations["variance_reduction~bonacich"] == pytest.approx(expected)
    top = sn.centrality(model, top=4)
    assert top.labels == result.labels[:4]
    assert_allclose(
        top.variance_reduction + top.intercentrality, result.variance_reduction[:4] + result.intercentrality[:4]
    )


def test_the_advice_for_too_many_solves_works_without_a_factor(monkeypatch):
    module = sys.modules[sn.centrality.__module__]
    monkeypatch.setattr(module, "_ALWAYS_AFFORDABLE", 0)
    monkeypatch.setattr(module, "_MOST_WORK", 0)
    model = sn.Model(FILLING, [0], solver="cg")
    with pytest.raises(sn.InputError, match="Use --top N") as refusal:
        sn.centrality(model)
    assert "cholmod" not in str(refusal.value)
    assert sn.centrality(model, top=1).labels == Dense(FILLING, [0]).greedy(1)
