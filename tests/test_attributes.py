import networkx as nx
import pytest
from numpy.testing import assert_allclose
from oracle import Dense

import sparsenet as sn


def districts(*values):
    graph = nx.path_graph(len(values))
    nx.set_node_attributes(graph, dict(enumerate(values)), "district")
    return graph


@pytest.mark.parametrize("twin", ["NORTH", "north.", "\uff4eorth"])
def test_a_target_warns_of_the_spelling_that_it_leaves_out(twin, caplog):
    graph = districts("south", "north", twin, "south")
    result = sn.select(sn.Model(graph, [0], target_where="district=north"), 1)
    assert result.selected == [1]
    assert_allclose(result.variance, Dense(graph, [0]).C[0, 0])
    assert repr(twin) in caplog.text
    assert "--target-where" in caplog.text


def test_look_alikes_of_another_value_are_not_reported(caplog):
    sn.Model(districts("north", "south", "SOUTH"), stubborn_where="district=north")
    assert "spell them alike" not in caplog.text


def test_a_cap_warns_of_a_group_that_is_split_by_its_spelling(caplog):
    model = sn.Model(districts("south", "north", "North"), [0])
    assert sorted(sn.select(model, 2, per_group="district=1").selected) == [1, 2]
    assert "--per-group: 'North' and 'north' count as different values of district" in caplog.text
