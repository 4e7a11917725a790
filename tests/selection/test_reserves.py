import networkx as nx
import pytest
from oracle import Dense, small_world

import sparsenet as sn

GRAPH = small_world(16, seed=3)


@pytest.mark.parametrize("noise", ["degree", "uniform"])
def test_a_reserve_is_the_best_free_node_in_its_pick_s_place(noise, solver):
    dense = Dense(GRAPH, [0], noise)
    model = sn.Model(GRAPH, [0], noise=noise, solver=solver)
    result = sn.select(model, 3, include=[5], exclude=[9], reserves=2)
    assert result.selected == sn.select(model, 3, include=[5], exclude=[9]).selected
    free = set(dense.nodes) - {5, 9, *result.selected}
    for rank in range(2):
        for absent, reserves in zip(result.selected, result.reserves):
            others = [5, *(node for node in result.selected if node != absent)]
            assert reserves[rank] == min(free, key=lambda node, others=others: dense.residual([*others, node]))
            free.remove(reserves[rank])


def test_reserves_keep_to_the_quotas_and_the_budget_and_may_run_out():
    graph = nx.path_graph(7)
    nx.set_node_attributes(graph, dict(enumerate("xaabbcc")), "house")
    costs = {1: 1, 2: 1, 3: 1, 4: 9, 5: 1, 6: 1}
    result = sn.select(sn.Model(graph, [0]), 3, per_group="house=1", costs=costs, budget=3, reserves=2)
    stand_ins = {1: [2], 2: [1], 3: [], 5: [6], 6: [5]}
    assert result.reserves == [stand_ins[pick] for pick in result.selected]
    assert result.to_frame()["pick_cost"].tolist() == [1, 1, 1]
    assert result.columns()["reserve_1"] == [next(iter(stand_ins[pick]), None) for pick in result.selected]
