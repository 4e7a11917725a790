"""Results name the stubborn and the dropped, and their sentences suit their numbers."""

import json

import networkx as nx
import pytest

import sparsenet as sn

GRAPH = nx.Graph([("hub", "ash"), ("hub", "birch"), ("hub", "cedar"), ("ash", "birch"), (("far", 1), ("far", 2))])


@pytest.mark.parametrize(
    "ask",
    [
        lambda model: sn.select(model, 1),
        sn.centrality,
        lambda model: sn.compare(model, 1),
        lambda model: sn.simulate(model, runs=10),
        lambda model: sn.stability(model, 1, resamples=1),
    ],
)
def test_a_result_shows_and_records_who_is_stubborn_and_dropped(ask, tmp_path):
    result = ask(sn.Model(GRAPH, stubborn_top=1))
    assert result.summary()[-2:] == ["Stubborn: hub.", "Dropped: ('far', 1) and ('far', 2)."]
    sn.save(result, tmp_path / "r.json")
    stored = sn.read_result(tmp_path / "r.json")
    assert (stored.stubborn_nodes, stored.dropped_nodes) == (["hub"], [("far", 1), ("far", 2)])


def test_estimate_names_those_whose_opinions_it_needs():
    with pytest.raises(sn.InputError, match="'0' and '33'"):
        sn.estimate(sn.Model("karate", stubborn_top=2), {5: 1.0})


def test_the_dropped_nodes_can_be_listed(command, write, tmp_path):
    links = write("0 1\n" + "".join(f"{node} {node + 1}\n" for node in range(10, 22)))
    done = command("select", links, "-k", 1, "--stubborn", 0, "--list-dropped", "dropped.csv", "--out", "r.json")
    assert "19 and 3 more; dropped_nodes" in " ".join(done.stdout.split())
    assert (tmp_path / "dropped.csv").read_text().split() == ["label", *map(str, range(10, 23))]
    assert json.loads((tmp_path / "r.json").read_text())["dropped_nodes"] == list(range(10, 23))


def test_one_pick_is_spoken_of_in_the_singular():
    assert "so this pick explains at least 100%" in sn.select(sn.Model("karate", [0, 33]), 1).guarantee


def test_a_bound_of_zero_is_not_boasted_of():
    model = sn.Model(nx.path_graph(5), [0])
    result = sn.select(model, 4)
    assert result.guarantee == "Each pick is the best next one, but no useful bound on the best set of 4 was found."
    assert "less than" not in " ".join(sn.compare(model, 4).summary())
