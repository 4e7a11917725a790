"""A selection, written onto a NetworkX or igraph graph."""

import math
from typing import IO

import numpy as np

from sparsenet.errors import InputError, require_kind
from sparsenet.loaders.foreign import is_instance
from sparsenet.model.model import Model
from sparsenet.network import Graph, Label, beside, each_link_once
from sparsenet.results import Selection
from sparsenet.support.text import printable

_MARKS = ("selected", "pick", "gain", "estimator_weight")


def annotate(graph: Graph, result: Selection) -> Graph:
    """A copy of a NetworkX or igraph graph whose nodes carry the selection.

    Every node gets `selected`, `pick` (its place in the order, or 0), `gain` and `estimator_weight`. In the copy,
    these replace any attributes of those names, such as the marks of an earlier selection.

    Args:
        graph: The graph that the model was built from.
        result: The selection.

    Returns:
        The copy.

    Examples:
        >>> graph = sn.load("karate").to_networkx()
        >>> picks = sn.select(sn.Model(graph, stubborn=[0, 33]), 3)
        >>> sn.annotate(graph, picks).nodes[20]["pick"]
        2
    """
    require_kind(result, Selection, "a Selection")
    if not is_instance(graph, "networkx", "Graph") and not is_instance(graph, "igraph", "Graph"):
        raise InputError(f"Expected a NetworkX or igraph graph, not a {type(graph).__name__}.")
    table = result.columns()
    copy = graph.copy()
    marks = {
        label: (True, *rest) for label, *rest in zip(*(table[name] for name in ("label", "pick", "gain", "weight")))
    }
    is_igraph = hasattr(copy, "vs")
    labels = list(copy) if not is_igraph else _igraph_labels(copy)
    if missing := marks.keys() - set(labels):
        raise InputError(f"The graph has no node {missing.pop()!r}. Pass the graph that the model was built from.")
    for at, name in enumerate(_MARKS):
        values = [marks.get(label, (False, 0, 0.0, 0.0))[at] for label in labels]
        if is_igraph:
            copy.vs[name] = values
        else:
            for label, value in zip(labels, values):
                copy.nodes[label][name] = value
    return copy


def write_graphml(result: Selection, model: Model, stream: IO[bytes]) -> None:
    """The whole network, with each node's role and attributes, for Gephi."""
    import networkx as nx

    network = model.network
    graph = nx.DiGraph() if network.directed else nx.Graph()
    labels = network.labels.tolist()
    roles = {
        "stubborn": model.stubborn,
        "dropped": model.dropped,
        "included": result.included,
        "selected": result.selected,
    }
    role_of = {label: role for role, members in roles.items() for label in members}
    attributes = beside(network.attributes, ["role", *_MARKS])
    for row, label in enumerate(labels):
        own = {name: _xml_value(values[row]) for name, values in attributes.items() if values[row] is not None}
        graph.add_nodes_from([(label, {"label": printable(label)} | own | {"role": role_of.get(label, "regular")})])
    links = each_link_once(network).tocoo()
    graph.add_weighted_edges_from(
        zip(network.labels[links.row].tolist(), network.labels[links.col].tolist(), links.data.tolist())
    )
    nx.write_graphml(nx.relabel_nodes(annotate(graph, result), printable), stream, infer_numeric_types=True)


def _igraph_labels(graph: Graph) -> list[Label]:
    named = [name for name in ("name", "_nx_name") if name in graph.vs.attributes()]
    return graph.vs[named[0]] if named else list(range(graph.vcount()))


def _xml_value(value: object) -> object:
    value = value.item() if isinstance(value, np.generic) else value
    return value if isinstance(value, int | float) and math.isfinite(value) else printable(value)
