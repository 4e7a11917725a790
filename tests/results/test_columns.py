"""Our own columns, the nodes' attributes and a team's answers share tables, and none is taken for another."""

import networkx as nx
import pandas as pd
import pytest

import sparsenet as sn

NAMES = ("cost", "pick_cost", "reserve_1", "gain", "node_gain", "role", "node_role", "name", "node_name", "answer")
GRAPH = nx.karate_club_graph()
for number, name in enumerate(NAMES):
    nx.set_node_attributes(GRAPH, {node: 100 * number + node for node in GRAPH}, name)
MODEL = sn.Model(GRAPH, {0: 0.0, 33: 1.0})
PICKS = sn.select(MODEL, 3, costs={node: 1.5 + node % 3 for node in GRAPH}, budget=9, reserves=1)


def values_of(labels):
    return [[GRAPH.nodes[label][name] for label in labels] for name in NAMES]


def test_a_selection_s_table_keeps_every_attribute_beside_its_own_columns():
    table = PICKS.columns()
    assert all(values in table.values() for values in values_of(PICKS.selected))
    assert (table["pick_cost"], table["reserve_1"]) == (PICKS.costs, [labels[0] for labels in PICKS.reserves])
    assert table["node_gain"] == [400 + label for label in PICKS.selected]


def test_graphs_and_printed_samples_keep_every_attribute(tmp_path):
    sn.save(PICKS, tmp_path / "picks.graphml", model=MODEL)
    written = nx.read_graphml(tmp_path / "picks.graphml").nodes["7"]
    for node in (written, MODEL.network.to_igraph().vs[7].attributes()):
        assert {100 * number + 7 for number in range(len(NAMES))} <= set(node.values())
    drawn = sn.sample(GRAPH, 3)
    assert all(str(value) in repr(drawn) for values in values_of(drawn.selected) for value in values)


@pytest.mark.parametrize("ask", [lambda: PICKS, lambda: sn.centrality(MODEL, top=3)], ids=["selection", "centrality"])
def test_in_one_of_our_tables_only_the_added_column_holds_answers(ask, tmp_path):
    table = ask().to_frame().assign(support=[0.2, 0.6, 0.9])
    table.to_csv(tmp_path / "filled.csv", index=False)
    expected = sn.estimate(MODEL, dict(zip(table["label"], table["support"])))
    assert sn.estimate(MODEL, tmp_path / "filled.csv").estimate == expected.estimate


def test_a_team_s_own_question_may_be_called_weight():
    answers = pd.DataFrame({"label": [4, 8], "weight": [0.7, 0.8], "gain": [0.1, 0.3]})
    assert list(sn.estimate(MODEL, answers).questions) == ["weight", "gain"]
