import networkx as nx
import numpy as np
import pytest
from readings import spelt

import sparsenet as sn

PATH = np.array([[0, 2, 0], [2, 0, 3], [0, 3, 0]])


def test_a_network_built_by_hand_is_put_in_order():
    network = sn.Network([9, 4, 6], PATH, {"colour": ["red", "blue", "green"]})
    assert (spelt(network), network.attributes["colour"].tolist()) == ("4-6:3 4-9:2", ["blue", "green", "red"])


@pytest.mark.parametrize(
    ("labels", "weights", "message"),
    [
        ([1, 1, 2], PATH, "different"),
        ([1, 2], PATH, "2 × 2"),
        ([1, 2, 3], np.triu(PATH), "symmetric"),
        ([1, 2, 3], PATH + np.eye(3), "no diagonal"),
        ([1, 2, 3], -PATH, "negative"),
        ([1, 2, 3], "matrix", "SciPy or NumPy"),
    ],
)
def test_a_network_that_breaks_the_rules_is_refused(labels, weights, message):
    with pytest.raises(sn.InputError, match=message):
        sn.Network(labels, weights)


def test_dropped_nodes_are_a_warning_at_the_caller_s_line():
    with pytest.warns(sn.SparsenetWarning, match="100 nodes") as caught:
        model = sn.Model(nx.disjoint_union(nx.path_graph(4), nx.path_graph(100)), [0])
    assert (caught[0].filename, sn.select(model, 1).warnings) == (__file__, [str(caught[0].message)])


@pytest.mark.parametrize("convert", [sn.Network.to_networkx, sn.Network.to_igraph])
@pytest.mark.parametrize("direction", [None, "follows"])
def test_a_network_comes_back_whole_from_a_graph(convert, direction):
    graph = nx.DiGraph() if direction else nx.Graph()
    graph.add_weighted_edges_from([("b", "a", 2.0), ("a", "c", 0.5), ("c", "c", 3.0)])
    graph.add_node("alone", age=7)
    network = sn.load(graph, direction=direction, self_loops="keep")
    assert nx.utils.graphs_equal(network.to_networkx(), graph)
    again = sn.load(convert(network), direction=direction, self_loops="keep")
    assert again.labels.tolist() == ["a", "alone", "b", "c"]
    assert (again.weights != network.weights).nnz == 0
    assert (again.loops.tolist(), again.attributes["age"].tolist()) == ([0, 0, 0, 3], [None, 7, None, None])
