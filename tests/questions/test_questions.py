import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import Dense, small_world
from scipy.stats import spearmanr

import sparsenet as sn

GRAPH, OPINIONS = small_world(16, seed=2), {0: 1.0, 5: -2.0, 11: 0.5}
VARIANTS = [{}, {"noise": "uniform"}, {"answer_noise": 0.7}, {"target_where": "team=a"}, {"stubborn_sigma": 1.5}]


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


def test_an_estimate_leaves_out_who_did_not_answer(write):
    dense = Dense(GRAPH, OPINIONS)
    mean = dict(zip(dense.nodes, np.linalg.solve(np.eye(13) - dense.A, dense.B @ list(OPINIONS.values()))))
    result = sn.estimate(sn.Model(GRAPH, OPINIONS), write("label,answer\n3,0.25\n8,\n14,-1\n"))
    expected = np.mean(list(mean.values())) + dense.weights([3, 14]) @ [0.25 - mean[3], -1 - mean[14]]
    assert (result.answered, result.unanswered) == ([3, 14], [8])
    assert_allclose(
        result.interval, expected + np.array([-1, 1]) * 1.959964 * dense.residual([3, 14]) ** 0.5, rtol=1e-6
    )


@pytest.mark.parametrize(("answer_noise", "stubborn_sigma"), [(0, 0), (0.7, 0.9)])
def test_the_95_percent_interval_covers_95_percent(answer_noise, stubborn_sigma):
    dense, random, runs = Dense(GRAPH, OPINIONS), np.random.default_rng(0), 1000
    fixed = np.array(list(OPINIONS.values()))[:, None] + stubborn_sigma * random.standard_normal((3, runs))
    opinions = np.zeros((13, runs))
    for _ in range(600):
        opinions = (
            dense.A @ opinions + dense.B @ fixed + random.standard_normal((13, runs)) / dense.strength[:, None] ** 0.5
        )
    model = sn.Model(GRAPH, OPINIONS, answer_noise=answer_noise, stubborn_sigma=stubborn_sigma)
    answers = opinions[[2, 9]] + answer_noise * random.standard_normal((2, runs))
    intervals = np.array([sn.estimate(model, {dense.nodes[2]: a, dense.nodes[9]: b}).interval for a, b in answers.T])
    assert np.mean(
        (intervals[:, 0] < opinions.mean(axis=0)) & (opinions.mean(axis=0) < intervals[:, 1])
    ) == pytest.approx(0.95, abs=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("3 1\n4 maybe\n", "line 2.*not a number"),
        ("3 1\n5 2\n", "line 2.*stubborn"),
        ("3 1\n99 2\n", "line 2.*no node"),
        ("3 1\n3 2\n", "line 2.*again"),
    ],
)
def test_bad_answers_are_refused_with_their_line(write, text, message):
    with pytest.raises(sn.InputError, match=message):
        sn.estimate(sn.Model(GRAPH, OPINIONS), write(text))


def test_an_estimate_needs_the_stubborn_opinions():
    with pytest.raises(sn.InputError, match=r"opinions.*--stubborn-file"):
        sn.estimate(sn.Model(GRAPH, [0]), {3: 1.0})


@pytest.mark.parametrize("distribution", ["gaussian", "uniform", "student-t"])
@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_simulation_agrees_with_the_predicted_error(options, distribution):
    result = sn.simulate(sn.Model(GRAPH, OPINIONS, **options), k=3, runs=12_000, distribution=distribution)
    assert result.simulated_error == pytest.approx(result.predicted_error, rel=0.05)
    assert result.interval[0] < result.simulated_error < result.interval[1] < 1.05 * result.simulated_error
    assert result.coverage == pytest.approx(0.95, abs=0.025)


def test_simulation_is_seeded_whatever_the_workers():
    errors = [
        sn.simulate(sn.Model(GRAPH, OPINIONS, seed=seed, jobs=jobs), [3], runs=6000).simulated_error
        for seed, jobs in ((1, 1), (1, 2), (2, 2))
    ]
    assert errors[0] == errors[1] != errors[2]


def test_compare_shows_each_method_along_k():
    model, dense = sn.Model(GRAPH, OPINIONS), Dense(GRAPH, OPINIONS)
    result = sn.compare(model, 3, methods=["greedy", "exact", "random"], repeats=4)
    draws = [dense.curve(sn.select(model, 3, method="random", seed=seed).selected) for seed in range(4)]
    assert_allclose(result.residual_variance["exact"], [dense.optimum([k])[0] for k in (1, 2, 3)])
    assert_allclose(result.residual_variance["random"], np.mean(draws, axis=0))
    assert_allclose(result.random_range, [np.min(draws, axis=0), np.max(draws, axis=0)])
    assert result.optimum_bound == pytest.approx(dense.optimum([3])[0])


def test_an_undisturbed_network_is_perfectly_stable():
    result = sn.stability(sn.Model(GRAPH, OPINIONS), 3, resamples=4, weight_noise=0)
    assert (sorted(result.selected), result.frequency) == (result.labels, [1.0] * 3)
    assert_allclose(result.losses, 0, atol=1e-12)


def test_a_loss_is_measured_against_the_resample_s_own_picks(monkeypatch, solver):
    other = small_world(16, seed=3)
    other.remove_edges_from(list(other.edges(7)))
    monkeypatch.setattr("sparsenet.analysis.stability._resample", lambda *arguments: sn.load(other))
    result, dense = sn.stability(sn.Model(GRAPH, OPINIONS, solver=solver), 3, resamples=2), Dense(other, OPINIONS)
    own, theirs = dense.residual(dense.greedy(3)), dense.residual([node for node in result.selected if node != 7])
    assert_allclose(result.losses, (theirs - own) / (dense.variance - own))
    assert result.labels[:3] == sorted(dense.greedy(3))


def test_contact_records_are_drawn_again_by_default(write):
    lines = "".join(f"{20 * t} {i} {j}\n" for t, (i, j) in enumerate(list(nx.karate_club_graph().edges) * 3))
    results = [sn.stability(sn.Model(write(lines), [0], jobs=jobs), 3, resamples=8) for jobs in (1, 2)]
    assert results[0].settings["redraw_contacts"]
    assert results[0].losses == results[1].losses
    assert sum(results[0].frequency) == pytest.approx(3)
    assert len(results[0].labels) > 3
