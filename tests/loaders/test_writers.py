"""Whatever another library writes comes back as the same network, or is refused."""

import json

import igraph
import networkx as nx
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from readings import links

import sparsenet as sn

# What a form keeps besides the links. One without labels numbers the nodes from 0 or from 1.
WEIGHTS, LABELS, FROM_0, FROM_1 = "weights", "labels", "from 0", "from 1"


def as_json(convert):
    return lambda graph, path: path.write_text(json.dumps(convert(graph)))


def by_igraph(method, **options):
    def write(graph, path):
        copy = igraph.Graph(len(graph), [tuple(map(list(graph).index, edge)) for edge in graph.edges])
        copy.vs["name"] = copy.vs["id" if method == "write_pajek" else "name"] = list(map(str, graph))
        copy.es["weight"] = [weight for *_, weight in graph.edges(data="weight")]
        getattr(copy, method)(str(path), **options)

    return write


def by_scipy(save):
    def write(graph, path):
        with path.open("wb") as stream:
            save(stream, nx.to_scipy_sparse_array(graph, dtype=float))

    return write


def by_pandas(convert, method, **options):
    return lambda graph, path: getattr(convert(graph), method)(path, **options)


FULL = {WEIGHTS, LABELS}
WRITERS = {
    **{
        name: (getattr(nx, f"write_{name}"), FULL)
        for name in ("edgelist", "weighted_edgelist", "gexf", "gml", "graphml", "pajek", "multiline_adjlist")
    },
    "edgelist with commas": (lambda graph, path: nx.write_edgelist(graph, path, delimiter=","), FULL),
    "edgelist without data": (lambda graph, path: nx.write_edgelist(graph, path, data=False), {LABELS}),
    "adjlist": (nx.write_adjlist, {LABELS}),
    "graph6": (nx.write_graph6, {FROM_0}),
    "sparse6": (nx.write_sparse6, {FROM_0}),
    "network_text": (lambda graph, path: path.write_text("\n".join(nx.generate_network_text(graph))), {LABELS}),
    "node_link": (as_json(nx.node_link_data), FULL),
    "adjacency_data": (as_json(nx.adjacency_data), FULL),
    "cytoscape": (as_json(nx.cytoscape_data), FULL),
    **{
        f"igraph {name}": (by_igraph(f"write_{name}"), FULL)
        for name in ("ncol", "lgl", "gml", "graphml", "graphmlz", "pajek", "dot", "leda", "pickle")
    },
    "igraph edgelist": (by_igraph("write_edgelist"), {FROM_0}),
    "igraph adjacency": (by_igraph("write_adjacency", attribute="weight"), {WEIGHTS, FROM_0}),
    "igraph dimacs": (by_igraph("write_dimacs", source=0, target=1, capacity="weight"), {WEIGHTS, FROM_1}),
    "npz": (by_scipy(sp.save_npz), {WEIGHTS, FROM_0}),
    "mmwrite": (by_scipy(scipy.io.mmwrite), {WEIGHTS, FROM_1}),
    "mmwrite, dense": (by_scipy(lambda stream, matrix: scipy.io.mmwrite(stream, matrix.toarray())), {WEIGHTS, FROM_1}),
    "savemat": (by_scipy(lambda stream, matrix: scipy.io.savemat(stream, {"A": matrix})), {WEIGHTS, FROM_1}),
    "hb_write": (
        lambda graph, path: scipy.io.hb_write(str(path), sp.csc_matrix(nx.to_numpy_array(graph))),
        {WEIGHTS, FROM_1},
    ),
    **{
        f"{convert.__name__} {method}": (by_pandas(convert, method), FULL)
        for convert in (nx.to_pandas_edgelist, nx.to_pandas_adjacency)
        for method in ("to_csv", "to_parquet", "to_json", "to_html", "to_pickle")
    },
    "links without index": (by_pandas(nx.to_pandas_edgelist, "to_csv", index=False, sep=";", decimal=","), FULL),
    "links without header": (by_pandas(nx.to_pandas_edgelist, "to_csv", index=False, header=False), FULL),
    "matrix without labels": (
        by_pandas(nx.to_pandas_adjacency, "to_csv", index=False, header=False),
        {WEIGHTS, FROM_0},
    ),
    "to_excel": (by_pandas(nx.to_pandas_edgelist, "to_excel", engine="openpyxl"), FULL),
    "matrix to_excel": (by_pandas(nx.to_pandas_adjacency, "to_excel", engine="openpyxl"), FULL),
    "to_stata": (by_pandas(nx.to_pandas_edgelist, "to_stata"), FULL),
    "to_feather": (by_pandas(nx.to_pandas_edgelist, "to_feather"), FULL),
    "to_xml": (by_pandas(nx.to_pandas_edgelist, "to_xml", parser="etree"), FULL),
    "to_string": (
        lambda graph, path: path.write_text(pd.DataFrame.to_string(nx.to_pandas_edgelist(graph), float_format=repr)),
        FULL,
    ),
}
MUST_LOAD = {
    "edgelist",
    "gexf",
    "gml",
    "graphml",
    "pajek",
    "adjlist",
    "node_link",
    "igraph gml",
    "npz",
    "savemat",
    "to_stata",
}


@st.composite
def networks(draw):
    size = draw(st.integers(2, 9))
    labels = draw(
        st.sampled_from(
            [
                range(9),
                range(1, 10),
                range(20, 200, 20),
                ["ash", "bay", "elm", "fir", "ivy", "oak", "rye", "yew", "box"],
            ]
        )
    )
    weights = draw(
        st.sampled_from(
            [
                st.integers(1, 9),
                st.floats(1e-30, 1e-3),
                st.floats(1e6, 1e30),
                st.integers(10**8, 10**10),
                st.sampled_from([2e-05, 1e22, 0.5]),
            ]
        )
    )
    pairs = [(a, b) for at, a in enumerate(labels[:size]) for b in labels[at + 1 : size]]
    graph = nx.empty_graph(labels[:size])
    graph.add_weighted_edges_from(
        (*pair, draw(weights)) for pair in draw(st.lists(st.sampled_from(pairs), min_size=1, unique=True))
    )
    return graph


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", WRITERS)
@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=40)
@given(graph=networks())
def test_a_written_network_never_comes_back_as_another(tmp_path, name, graph):
    write, keeps = WRITERS[name]
    path = tmp_path / ("net.xlsx" if "excel" in name else "net")
    write(graph, path)
    try:
        found = links(sn.load(path))
    except sn.InputError:
        assert name not in MUST_LOAD
        return
    label = {node: str(node if LABELS in keeps else at + (FROM_1 in keeps)) for at, node in enumerate(graph)}
    expected = {frozenset((label[i], label[j])): w if WEIGHTS in keeps else 1 for i, j, w in graph.edges(data="weight")}
    assert {frozenset(map(str, pair)): weight for pair, weight in found.items()} == pytest.approx(
        expected, rel=1e-5, abs=0
    )
