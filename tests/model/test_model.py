import networkx as nx
import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracle import Dense, small_world

import sparsenet as sn

GRAPH = small_world(20)


def test_the_precision_matrix_of_a_path_by_hand():
    model = sn.Model(nx.path_graph(4), [0])
    assert_allclose(model.precision.toarray(), [[1.5, 0, -0.5], [0, 0.5, 0], [-0.5, 0, 0.5]])


@pytest.mark.parametrize("options", [{"sigma": 2.0}, {"noise": "uniform", "covariance": "published"}])
def test_the_precision_matrix_inverts_the_covariance(options):
    assert_allclose(
        sn.Model(GRAPH, [0, 5], **options).precision @ Dense(GRAPH, [0, 5], **options).C, np.eye(18), atol=1e-10
    )


def test_the_mean_on_a_path_is_a_straight_line():
    assert_allclose(sn.Model(nx.path_graph(5), {0: 1.0, 4: 3.0}).mean, [1.5, 2.0, 2.5])


def test_the_published_formula_is_wrong_on_the_karate_club(caplog):
    club = nx.karate_club_graph()
    result = sn.select(sn.Model(club, [0, 33], noise="uniform", covariance="published"), 3)
    assert (round(result.variance, 4), round(result.true_variance, 4)) == (0.0763, 0.1048)
    assert_allclose(result.true_residual_variance, Dense(club, [0, 33], "uniform").curve(result.selected))
    assert "not this model's covariance" in caplog.text


def test_every_way_to_name_stubborn_nodes(write):
    heaviest = sorted(GRAPH, key=lambda node: -GRAPH.degree(node, weight="weight"))[:2]
    assert sn.Model(GRAPH, ["7", 3]).stubborn == sn.Model(GRAPH, stubborn_file=write("7 0.5\n3\n")).stubborn == [3, 7]
    assert sn.Model(GRAPH, stubborn_top=2).stubborn == sorted(heaviest)
    assert sn.Model(GRAPH, stubborn_where="team=b").stubborn == list(range(1, 20, 3))
    draws = [sn.Model(GRAPH, stubborn_random=count, seed=seed).stubborn for count, seed in ((4, 1), ("20%", 1), (4, 2))]
    assert draws[0] == draws[1] != draws[2]


def test_a_noise_file_gives_the_true_covariance(write):
    noise = {node: 0.5 + node / 7 for node in GRAPH}
    path = write("node,sigma\n" + "".join(f"{node},{value!r}\n" for node, value in noise.items()))
    assert sn.Model(GRAPH, [0], noise=path, sigma=2).variance == pytest.approx(Dense(GRAPH, [0], noise, 2).variance)


def test_no_call_changes_the_model_or_the_graph(solver):
    graph = small_world(20)
    model = sn.Model(graph, [0], solver=solver)
    first = sn.select(model, 5).to_dict()
    sn.select(model, 9, method="swap")
    assert sn.select(model, 5).to_dict() == first
    assert nx.utils.graphs_equal(graph, GRAPH)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "no equilibrium.*--stubborn-top"),
        ({"stubborn": [0], "stubborn_top": 1}, "Give one"),
        ({"stubborn": list(range(22))}, "Every node is stubborn"),
        ({"stubborn": [101]}, "no node '101'.*'10'"),
        ({"stubborn": [0], "unreachable": "error"}, "2 nodes, such as '20'"),
        ({"stubborn": [0], "sigma": 0}, "--sigma"),
        ({"stubborn": [0], "noise": "unifrom"}, "'uniform'"),
        ({"stubborn": [0], "noise": {1: 1.0}}, "missing for node '2' and 17 more"),
        ({"stubborn": [0], "solver": "cholmd"}, "'cholmod'"),
        ({"stubborn": [0], "covariance": "published", "answer_noise": 1}, "no place for"),
        ({"stubborn": [0], "target_weights": {1: -1}}, "negative"),
        ({"stubborn": [0], "target_weights": {0: 1}}, "no weight to any regular node"),
        ({"stubborn_where": "team=z"}, "no node has team=z"),
        ({"stubborn_top": 99}, "more than the network's 22"),
    ],
)
def test_bad_options_are_refused_with_their_cause(options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.Model(nx.disjoint_union(GRAPH, nx.path_graph(2)), **options)


def test_a_sigma_that_is_not_positive_is_refused_with_its_line(write):
    with pytest.raises(sn.InputError, match=r"line 2.*must be positive"):
        sn.Model(nx.path_graph(3), [0], noise=write("1 1\n2 0\n"))
