"""Node-link JSON, as NetworkX, D3, Cytoscape and Graphology write it."""

import json
import re
from dataclasses import replace
from typing import Any

from sparsenet.errors import InputError
from sparsenet.loaders.decode import Text
from sparsenet.loaders.formats.graphs import Record, from_graph_file
from sparsenet.loaders.links import Links
from sparsenet.options import ReadOptions

_ID_KEYS = ("id", "key", "name", "label")
_END_KEYS = (("source", "target"), ("from", "to"))


def is_json(text: Text) -> object:
    return re.match(r'[\[{]\s*(["{\[]|[\]}]\s*$)', text.head)


def read_node_link(text: Text, options: ReadOptions) -> Links:
    try:
        stored = json.loads(text.data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{text.name} is not valid JSON, or is truncated ({error}). Export it again.") from None
    top = stored if isinstance(stored, dict) else {}
    graph = next(
        (top[key] for key in ("elements", "graph") if isinstance(top.get(key), dict) and "nodes" in top[key]), top
    )
    nodes = _records(graph.get("nodes"))
    links = _records(graph.get("links", graph.get("edges")))
    keys = next(
        (pair for pair in _END_KEYS if links is not None and all(set(pair) <= link.keys() for link in links)), None
    )
    if nodes is None or links is None or keys is None:
        raise InputError(
            f"{text.name} is JSON, but not a node-link graph, which has a list of nodes and a list of links, each with "
            "a source and a target. Save the network in that form, or as a CSV file of links."
        )
    ends = [(_text(link.pop(keys[0])), _text(link.pop(keys[1]))) for link in links]
    ids, label_keys = _ids(nodes, {end for pair in ends for end in pair}, text.name)
    says_directed = top.get("directed", graph.get("directed"))
    edges = [(*pair, says_directed is not False, link) for pair, link in zip(ends, links)]
    found = from_graph_file("node-link JSON", text.name, list(zip(ids, nodes)), edges, label_keys, options)
    return found if says_directed is not None else replace(found, directed=None, mutual=None)


def _records(items: Any) -> list[Record] | None:
    """Cytoscape keeps a record under "data", and Graphology part of it under "attributes"."""
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        return None
    records = [dict(item["data"] if isinstance(item.get("data"), dict) else item) for item in items]
    return [
        record | record.pop("attributes") if isinstance(record.get("attributes"), dict) else record
        for record in records
    ]


def _ids(nodes: list[Record], ends: set[str], name: str) -> tuple[list[str], tuple[str, ...]]:
    """What the links call each node, and the attributes that may then serve as its label."""
    for key in _ID_KEYS:
        if all(key in node for node in nodes) and ends <= {_text(node[key]) for node in nodes}:
            return [_text(node.pop(key)) for node in nodes], ()
    places = [str(place) for place in range(len(nodes))]
    if ends <= set(places):  # D3 names a node by its place in the list
        return places, _ID_KEYS
    raise InputError(f"{name} has links to nodes that are not in its list of nodes. Add them, each with its id.")


def _text(value: Any) -> str:
    """Cytoscape's links may say 7 for the node "7", and a tuple was stored as a list."""
    return str(tuple(value) if isinstance(value, list) else value)
