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
