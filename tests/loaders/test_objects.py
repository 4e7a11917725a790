"""Python objects as networks, as lists of nodes and as values by node."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from readings import spelt

import sparsenet as sn

GRAPH = nx.path_graph(8)
MODEL = sn.Model(GRAPH, [0])
PEOPLE = pd.DataFrame({"id": [7, 3, 5], "age": [1, 2, 4]})
THREE_AND_SEVEN = {
    "set": lambda: {7, 3},
    "generator": lambda: (node for node in (7, 3)),
    "array": lambda: np.array([7.0, 3.0]),
    "column array": lambda: np.array([[7], [3]]),
    "column": lambda: PEOPLE["id"][:2],
    "filtered column": lambda: PEOPLE[::-1].query("age < 3")["id"],
    "index": lambda: PEOPLE.set_index("id").index[:2],
    "values by label": lambda: PEOPLE.set_index("id")["age"][:2],
    "mask by label": lambda: PEOPLE.set_index("id")["age"] < 3,
    "mask by row": lambda: np.arange(8) % 4 == 3,
    "mapping of flags": lambda: {3: True, 7: True},
    "frame": lambda: PEOPLE[:2],
    "node view": lambda: GRAPH.subgraph([3, 7]).nodes,
}


@pytest.mark.parametrize("make", THREE_AND_SEVEN.values(), ids=THREE_AND_SEVEN)
def test_every_option_reads_a_list_of_nodes_in_the_same_way(make):
    assert sn.Model(GRAPH, make()).stubborn == [3, 7]
    assert sorted(sn.score(MODEL, make()).selected) == [3, 7]
    assert sorted(sn.select(MODEL, 2, candidates=make()).selected) == [3, 7]
    assert sorted(sn.compare(MODEL, 5, methods=["degree", "greedy"], exclude=make()).selected["greedy"]) == [
        1,
        2,
        4,
        5,
        6,
    ]
    assert sorted(sn.sample(GRAPH, 2, candidates=make()).selected) == [3, 7]


@pytest.mark.parametrize(
    "costs",
    [
        GRAPH.degree,
        pd.Series(dict(GRAPH.degree))[::-1],
        pd.DataFrame(list(GRAPH.degree), columns=["id", "cost"])[::-1],
        pd.DataFrame({"price": dict(GRAPH.degree)})[::-1],
        list(GRAPH.degree),
        np.array([1, 2, 2, 2, 2, 2, 2, 1]),
    ],
    ids=range(6),
)
def test_values_by_node_come_in_any_form(costs):
    assert sn.select(MODEL, costs=costs, budget=1).selected == [7]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 1, "exclude": pd.Series([3, 4], index=[1, 2])}, "both name nodes"),
        ({"k": 1, "exclude": PEOPLE["age"] > 1}, "only counts its rows"),
        ({"k": 1, "exclude": [True, False]}, "2 values without labels"),
        ({"budget": 2, "costs": PEOPLE["age"]}, "only counts its rows"),
    ],
)
def test_an_object_that_can_mean_two_things_is_refused(options, message):
    with pytest.raises(sn.InputError, match=message):
        sn.select(MODEL, **options)


def test_a_misspelt_first_name_above_yes_and_no_is_no_header(write):
    with pytest.raises(sn.InputError, match=r"line 1.*'Anne'"):
        sn.Model(nx.path_graph(["Ann", "Bo", "Cy"]), stubborn_file=write("Anne,yes\nCy,no\n"))


@pytest.mark.parametrize(
    ("source", "options", "expected"),
    [
        (pd.DataFrame({"a": list("ppq"), "b": list("qqr")}).groupby(["a", "b"]).size().to_frame("n"), {}, "p-q:2 q-r"),
        (pd.DataFrame({"source": [1, 2], "target": ["2", "3"]}), {}, "1-2 2-3"),
        (pd.DataFrame([[0, 4], [4, 0]], index=[5, 6], columns=["5", "6"]), {}, "5-6:4"),
        (np.ma.masked_equal([[0, 2, 9], [2, 0, 9], [9, 9, 0]], 9), {}, "0-1:2 2"),
        (np.array([[5, 6, 2], [6, 7, 3], [7, 5, 4]]), {"format": "edges"}, "5-6:2 5-7:4 6-7:3"),
        (np.array([[0, 0.25], [np.nextafter(np.float32(0.25), 1), 0]], np.float32), {}, "0-1:0.25"),
        (sp.csr_array([[1, 0], [1, 2]]), {"format": "two-mode"}, "L0-R0 L1-R0 L1-R1:2"),
        ([("a", "b", 2), ("b", "c", 0.5)], {}, "a-b:2 b-c:0.5"),
    ],
    ids=range(8),
)
def test_an_object_is_the_network_that_it_shows(source, options, expected):
    assert spelt(sn.load(source, **options)) == expected


def test_attributes_come_from_a_data_frame():
    assert sn.Model(sn.load(GRAPH, attributes=PEOPLE), stubborn_where="age=2").stubborn == [3]
