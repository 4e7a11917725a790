"""`predict` under a model, against the dense conditional distribution."""

import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import Dense, Wider, small_world
from scipy.stats import t

import sparsenet as sn
from sparsenet.covariance import diagonal

OPINIONS = {0: 1.0, 7: -0.5}
ANSWERS = {3: 0.9, 11: -0.2, 20: 0.4, 25: 0.1}


def conditional(dense, mean):
    """By node: the mean and the standard deviation. And rᵀS⁻¹r."""
    rows = [dense.nodes.index(node) for node in ANSWERS]
    among = dense.C[np.ix_(rows, rows)] + dense.tau**2 * np.eye(len(rows))
    gain = np.linalg.solve(among, dense.C[rows]).T
    surprise = list(ANSWERS.values()) - mean[rows]
    variances = np.diag(dense.C - gain @ dense.C[rows]).clip(min=0)
    return mean + gain @ surprise, np.sqrt(variances), surprise @ np.linalg.solve(among, surprise)


def expected(dense):
    mean = np.linalg.solve(np.eye(len(dense.A)) - dense.A, dense.B @ list(OPINIONS.values()))
    return np.append(mean, list(OPINIONS.values()))[: len(dense.nodes)]


def require_equal(model, dense, mean):
    found = sn.predict(model, ANSWERS)
    rows = found.to_frame().set_index("label").loc[dense.nodes]
    wanted, deviations, _ = conditional(dense, mean)
    assert_allclose(rows["prediction"], wanted, atol=1e-7)
    assert_allclose(rows["standard_error"], deviations, rtol=1e-6, atol=1e-6)
    assert_allclose(rows["high"] - rows["prediction"], 1.959964 * rows["standard_error"], rtol=1e-6)
    assert (found.probe_error, len(found.labels)) == (None, len(dense.nodes))
    mean_of_all = rows["prediction"][dense.regular].mean()
    assert_allclose([mean_of_all, found.estimate], sn.estimate(model, ANSWERS).estimate, atol=1e-7)


@pytest.mark.parametrize("options", [{}, {"noise": "uniform"}, {"answer_noise": 0.4}, {"stubborn_sigma": 0.3}], ids=str)
def test_every_covariance_gives_the_conditional_mean_and_deviation(solver, options):
    graph = small_world(30)
    dense = Dense(graph, OPINIONS, sigma=0.5, **options)
    require_equal(sn.Model(graph, OPINIONS, sigma=0.5, solver=solver, **options), dense, expected(dense))


def test_so_does_a_directed_network_with_inertia_and_anchors():
    graph = nx.gnp_random_graph(30, 0.2, seed=1, directed=True)
    innate = dict.fromkeys(graph, 0.3)
    dense = Wider(graph, OPINIONS, inertia=0.2, anchor=0.1)
    model = sn.Model(sn.load(graph, direction="follows"), OPINIONS, sigma=1, inertia=0.2, anchor=0.1, innate=innate)
    require_equal(model, dense, dense.mean(OPINIONS, innate))


def test_without_a_stated_scale_the_answers_give_it():
    dense = Dense(small_world(30), OPINIONS)
    _, deviations, chi_square = conditional(dense, expected(dense))
    found = sn.predict(sn.Model(small_world(30), OPINIONS), ANSWERS)
    margins = t.ppf(0.975, 4) * deviations * np.sqrt(chi_square / 4)
    assert_allclose(np.subtract(found.high, found.predictions), margins, atol=1e-6)


@pytest.mark.parametrize("noise", ["degree", "uniform"])
def test_probes_are_as_close_as_the_result_says(noise, monkeypatch):
    monkeypatch.setattr(diagonal, "_FEW_NODES", 0)
    graph = small_world(600)
    dense = Dense(graph, OPINIONS, noise=noise)
    found = sn.predict(sn.Model(graph, OPINIONS, sigma=1, noise=noise, solver="cg"), ANSWERS)
    deviations = conditional(dense, expected(dense))[1]
    unasked = ~np.isin(dense.nodes, list(ANSWERS))
    error = np.sqrt(np.mean((np.array(found.standard_errors)[unasked] / deviations[unasked] - 1) ** 2))
    assert 0 < error < min(0.045, 2 * found.probe_error)
    assert "come from probes" in " ".join(found.summary())


@pytest.mark.parametrize(
    ("answers", "options", "message"),
    [({0: 1.0}, {}, "is stubborn"), ({3: "left"}, {}, "not a number"), (ANSWERS, {"known": "team"}, "no place")],
)
def test_what_the_model_cannot_use_is_refused(answers, options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.predict(sn.Model(small_world(30), OPINIONS), answers, **options)
