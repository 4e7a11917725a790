"""A selection or a prediction, written onto a NetworkX or igraph graph, or into a file for Gephi."""

import math
from typing import IO, Any

import numpy as np

from sparsenet.errors import InputError, require_kind
from sparsenet.loaders.foreign import is_instance
from sparsenet.model.model import Model
from sparsenet.network import Graph, Label, Network, beside, each_link_once
from sparsenet.output.layout import Positions, positions_of
from sparsenet.results import Prediction, Predictions, Result, Selection
from sparsenet.support.text import printable

_GEPHI_UNITS = 30  # times the root of the nodes: half the map's width, at which Gephi's nodes of size 10 lie apart
_GEXF_OWN = ("id", "pid", "start", "end", "parents", "spells", "viz")  # NetworkX would not write these as attributes


def annotate(graph: Graph, result: Selection | Prediction | Predictions) -> Graph:
    """A copy of a NetworkX or igraph graph whose nodes carry a selection or a prediction.

    From a selection, every node gets `selected`, `pick` (its place in the order, or 0), `gain` and `estimator_weight`.
    From a prediction, the nodes that it lists get the columns of its table. In the copy, these replace any attributes
    of those names, such as the marks of an earlier result.

    Args:
        graph: The graph that the result is about.
        result: The selection or the prediction.

    Returns:
        The copy.

    Examples:
        >>> graph = sn.load("karate").to_networkx()
        >>> picks = sn.select(sn.Model(graph, stubborn=[0, 33]), 3)
        >>> sn.annotate(graph, picks).nodes[20]["pick"]
        2
    """
    require_kind(result, (Selection, Prediction, Predictions), "a Selection or a Prediction")
    if not is_instance(graph, "networkx", "Graph") and not is_instance(graph, "igraph", "Graph"):
        raise InputError(f"Expected a NetworkX or igraph graph, not a {type(graph).__name__}.")
    copy = graph.copy()
    is_igraph = hasattr(copy, "vs")
    labels = _igraph_labels(copy) if is_igraph else list(copy)
    for name, values in _marks(result, labels).items():
        if is_igraph:
            copy.vs[name] = values
            continue
        for label, value in zip(labels, values):
            if value is None:  # NetworkX's writers refuse None
                copy.nodes[label].pop(name, None)
            else:
                copy.nodes[label][name] = value
    return copy


def write_graph(
    result: Result, subject: Model | Network, pos: Positions | None, ending: str, stream: IO[bytes]
) -> None:
    """The whole network, with each node's role, attributes and position."""
    import networkx as nx

    network = subject.network if isinstance(subject, Model) else subject
    labels = network.labels.tolist()
    names = list(map(printable, labels))
    ours = {"role": _roles(result, subject, labels), **_marks(result, labels)}
    points = (positions_of(network, pos) * (_GEPHI_UNITS * math.sqrt(network.nodes) if pos is None else 1)).tolist()
    if ending == ".graphml" and (pos is not None or not network.attributes.keys() & {"x", "y"}):
        ours["x"], ours["y"] = map(list, zip(*points))
    columns = {"label": names} | beside(network.attributes, ours) | ours
    columns = {printable(name): _of_one_type(values) for name, values in columns.items()}
    graph = nx.DiGraph() if network.directed else nx.Graph()
    for name, row, (x, y) in zip(names, zip(*columns.values()), points):
        own = {title: value for title, value in zip(columns, row) if value is not None}
        if ending == ".gexf":
            own = beside(own, _GEXF_OWN) | {"viz": {"position": {"x": x, "y": y, "z": 0.0}}}
        graph.add_nodes_from([(name, own)])
    links = each_link_once(network).tocoo()
    ends = zip(links.row.tolist(), links.col.tolist(), links.data.tolist())
    graph.add_weighted_edges_from((names[first], names[second], weight) for first, second, weight in ends)
    if ending == ".gexf":
        nx.write_gexf(graph, stream)
    else:
        nx.write_graphml(graph, stream)


def _marks(result: Result, labels: list[Label]) -> dict[str, list[Any]]:
    """The result's columns, in the order of some labels."""
    table = dict(result.columns())
    row_of = {label: row for row, label in enumerate(table.pop("label"))}
    if missing := row_of.keys() - set(labels):
        raise InputError(f"The graph has no node {missing.pop()!r}. Pass the graph that the model was built from.")
    unlisted: dict[str, Any] = {}
    if isinstance(result, Selection):
        picks = {"pick": table["pick"], "gain": table["gain"], "estimator_weight": table["weight"]}
        table = {"selected": [True] * len(row_of), **picks}
        unlisted = {"selected": False, "pick": 0, "gain": 0.0, "estimator_weight": 0.0}
    rows = [row_of.get(label, -1) for label in labels]
    return {name: [values[row] if row >= 0 else unlisted.get(name) for row in rows] for name, values in table.items()}


def _roles(result: Result, subject: Model | Network, labels: list[Label]) -> list[str]:
    roles = {"stubborn": subject.stubborn, "dropped": subject.dropped} if isinstance(subject, Model) else {}
    if isinstance(result, Selection):
        roles |= {"included": result.included, "selected": result.selected}
    role_of = {label: role for role, members in roles.items() for label in members}
    return [role_of.get(label, "regular") for label in labels]


def _igraph_labels(graph: Graph) -> list[Label]:
    named = [name for name in ("name", "_nx_name") if name in graph.vs.attributes()]
    return graph.vs[named[0]] if named else list(range(graph.vcount()))


def _of_one_type(values: Any) -> list[Any]:
    """In these formats, an attribute has one type for all nodes."""
    plain = [value.item() if isinstance(value, np.generic) else value for value in values]
    given = [value for value in plain if value is not None]
    kinds = set(map(type, given))
    if kinds in ({bool}, {int}):
        return plain
    convert = float if kinds <= {int, float} and all(map(math.isfinite, given)) else printable
    return [None if value is None else convert(value) for value in plain]
