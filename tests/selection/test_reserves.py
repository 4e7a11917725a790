import networkx as nx
import pytest
from oracle import Dense, small_world

import sparsenet as sn
from sparsenet.posterior.columns import ColumnPosterior
from sparsenet.support import resources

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


def test_the_picks_are_kept_where_the_reserves_do_not_fit(monkeypatch):
    def refuse(posterior, picks):
        resources.require_memory(1e18, "Keeping the columns", resources.MORE_MEMORY)

    model = sn.Model(GRAPH, [0], solver="superlu")
    monkeypatch.setattr(ColumnPosterior, "_reserve", refuse)
    result = sn.select(model, 3, reserves=1)
    assert (result.selected, result.reserves) == (Dense(GRAPH, [0]).greedy(3), None)
    assert result.warnings[0].startswith("The picks have no reserves. Keeping the columns needs")
