"""Node-link JSON, as NetworkX, D3, Cytoscape and Graphology write it, and the JSON Graph Format."""

import json
import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from sparsenet.errors import InputError
from sparsenet.loaders.decode import Text
from sparsenet.loaders.formats.graphs import Record, from_graph_file
from sparsenet.loaders.links import Links
from sparsenet.options import ReadOptions
from sparsenet.support.text import listed
from sparsenet.wording import flag

_ID_KEYS = ("id", "key", "name", "label")
_END_KEYS = (("source", "target"), ("from", "to"))
_DEEPEST = 6  # levels at which a graph is looked for; a service wraps its answer in two or three


def is_json(text: Text) -> object:
    return re.match(r'[\[{]\s*(["{\[]|[\]}]\s*$)', text.head)


def read_node_link(text: Text, options: ReadOptions) -> Links:
    try:
        stored = json.loads(text.data)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{text.name} is not valid JSON, or is truncated ({error}). Export it again.") from None
    top, graph = _chosen(list(_graphs(stored, {}, "")), text.name, options)
    if graph.get("hyperedges"):
        raise InputError(f"{text.name} holds a hypergraph, whose edges join more than two. Save its pairs as edges.")
    nodes = _records(graph.get("nodes"))
    links = _records(graph.get("links", graph.get("edges")))
    keys = next(
        (pair for pair in _END_KEYS if links is not None and all(set(pair) <= link.keys() for link in links)), None
    )
    if nodes is None or links is None or keys is None:
        raise InputError(
            f"{text.name} is JSON, but not a node-link graph, which has a list of nodes and a list of links, each with "
            "a source and a target. Save the network in that form (from Cytoscape, as .cyjs), "
            "or as a CSV file of links."
        )
    ends = [(_text(link.pop(keys[0])), _text(link.pop(keys[1]))) for link in links]
    ids, label_keys = _ids(nodes, {end for pair in ends for end in pair}, text.name)
    says_directed = top.get("directed", graph.get("directed"))
    own_ways = [link.pop("directed") if isinstance(link.get("directed"), bool) else None for link in links]
    edges = [
        (*pair, says_directed is not False if way is None else way, link)
        for pair, way, link in zip(ends, own_ways, links)
    ]
    found = from_graph_file("node-link JSON", text.name, list(zip(ids, nodes)), edges, label_keys, options)
    is_said = says_directed is not None or any(way is not None for way in own_ways)
    return found if is_said else replace(found, directed=None, mutual=None)


def _graphs(value: Any, parent: Record, path: str) -> Iterator[tuple[str, Record, Record]]:
    """Each graph, wherever it lies: its name, the object around it, and itself."""
    if path.count(".") > _DEEPEST:
        return
    if isinstance(value, dict) and isinstance(value.get("nodes"), list | dict):
        yield str(value.get("id") or value.get("label") or path.lstrip(".")), parent, value
    elif isinstance(value, dict):
        for key, inner in value.items():
            yield from _graphs(inner, value, f"{path}.{key}")
    elif (
        isinstance(value, list)
        and value
        and all(isinstance(x, dict) and isinstance(x.get("data"), dict) for x in value)
    ):
        # Cytoscape may list its nodes and its links together.
        links = [item for item in value if {"source", "target"} <= item["data"].keys()]
        nodes = [item for item in value if not {"source", "target"} <= item["data"].keys()]
        yield path.lstrip("."), parent, {"nodes": nodes, "edges": links}
    elif isinstance(value, list):
        for number, inner in enumerate(value, 1):
            yield from _graphs(inner, {}, f"{path}.{number}")


def _chosen(graphs: list[tuple[str, Record, Record]], name: str, options: ReadOptions) -> tuple[Record, Record]:
    graphs = [found for found in graphs if found[2].keys() & {"links", "edges", "hyperedges"}]
    if len(graphs) > 1:
        titles = listed([title for title, _, _ in graphs])
        graphs = [found for found in graphs if found[0] == options.member]
        if len(graphs) != 1:
            raise InputError(f"{name} holds several graphs ({titles}). Pick one with {flag('member', 'NAME')}.")
    return graphs[0][1:] if graphs else ({}, {})


def _records(items: Any) -> list[Record] | None:
    """Cytoscape keeps a record under "data". Others keep part of it apart, or the nodes under their ids."""
    if isinstance(items, dict) and all(isinstance(item, dict) for item in items.values()):
        items = [item | {"id": key} for key, item in items.items()]
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        return None
    records = [dict(item["data"] if isinstance(item.get("data"), dict) else item) for item in items]
    for record in records:
        if isinstance(record.get("attributes"), dict):
            record.update(record.pop("attributes"))
        if isinstance(record.get("metadata"), dict):
            record.update(record.pop("metadata") | record)
    return records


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
