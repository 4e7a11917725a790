"""GraphML and GEXF. NetworkX's readers refuse mixed directions, and merge links that share an id."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from sparsenet.errors import InputError
from sparsenet.loaders import names
from sparsenet.loaders.decode import Text
from sparsenet.loaders.formats.graphs import Record, from_graph_file
from sparsenet.loaders.links import Links
from sparsenet.options import ReadOptions

_TYPES: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("int", "integer", "long", "short", "byte", "biginteger"), int),
    **dict.fromkeys(("float", "double", "bigdecimal"), float),
    "boolean": lambda text: {"true": True, "1": True, "false": False, "0": False}[text.strip().lower()],
}

Declared = dict[str, tuple[str, str]]  # each attribute's name and type, by its id


def is_graphml(text: Text) -> bool:
    return text.head.startswith("<") and "<graphml" in text.head


def is_gexf(text: Text) -> bool:
    return text.head.startswith("<") and "<gexf" in text.head


def read_graphml(text: Text, options: ReadOptions) -> Links:
    root, graph = _parse(text, "GraphML")
    if graph.find("hyperedge") is not None:
        raise InputError(f"{text.name} has hyperedges, which join more than two nodes. Save them as links.")
    declared: Declared = {}
    defaults: dict[str, Record] = {"node": {}, "edge": {}}
    for key in root.iter("key"):
        name, kind = declared[key.get("id", "")] = key.get("attr.name", key.get("id", "")), key.get("attr.type", "")
        for owner, by_name in defaults.items():
            if (
                key.get("for", "all") in (owner, "all")
                and (default := _typed(key.findtext("default"), kind)) is not None
            ):
                by_name[name] = default

    def record(element: Element) -> Record:
        values = dict(defaults[element.tag])
        for data in element.iterfind("data"):
            name, kind = declared.get(data.get("key", ""), (data.get("key", ""), ""))
            if label := data.findtext(".//NodeLabel", "").strip():  # as yEd draws it
                values["label"] = label
            elif not len(data) and (value := _typed(data.text, kind)) is not None:
                values[name] = value
        return values

    by_default = "true" if graph.get("edgedefault") == "directed" else "false"
    nodes = [(_required(node, "id", text), record(node)) for node in graph.iter("node")]
    edges = [
        (*_ends(edge, text), edge.get("directed", by_default) in ("true", "1"), record(edge))
        for edge in graph.iter("edge")
    ]
    made_up_ids = all(re.fullmatch(r"n\d+", node) for node, _ in nodes)  # as igraph and yEd write them
    links = from_graph_file("GraphML", text.name, nodes, edges, ("name", "label") if made_up_ids else (), options)
    return replace(links, notes=text.notes + links.notes)


def read_gexf(text: Text, options: ReadOptions) -> Links:
    _, graph = _parse(text, "GEXF")
    declared: dict[str, Declared] = {"node": {}, "edge": {"weight": ("weight", "double")}}
    defaults: dict[str, Record] = {"node": {}, "edge": {}}
    for owner in declared:
        for attribute in graph.iterfind(f"attributes[@class='{owner}']/attribute"):
            name = attribute.get("title", attribute.get("id", ""))
            name = "weight" if owner == "edge" and names.plain(name) == "weight" else name
            declared[owner][attribute.get("id", "")] = name, attribute.get("type", "")
            if (default := _typed(attribute.findtext("default"), attribute.get("type", ""))) is not None:
                defaults[owner][name] = default
    summed = set()

    def record(element: Element) -> Record:
        values = dict(defaults[element.tag])
        values |= {
            key: _typed(element.get(key), kind)
            for key, kind in (("label", ""), ("weight", "double"))
            if key in element.attrib
        }
        over_time: dict[str, list[Any]] = {}
        for entry in element.iterfind("attvalues/attvalue"):
            key = entry.get("for", entry.get("id", ""))
            name, kind = declared[element.tag].get(key, (key, ""))
            over_time.setdefault(name, []).append(_typed(entry.get("value"), kind))
        for name, spells in over_time.items():
            if element.tag == "edge" and len(spells) > 1 and all(isinstance(value, int | float) for value in spells):
                values[name] = sum(spells)
                summed.add(name)
            else:
                values[name] = spells[0] if len(set(spells)) == 1 else spells
        return values

    by_default = graph.get("defaultedgetype", "undirected")
    nodes = [(_required(node, "id", text), record(node)) for node in graph.iter("node")]
    edges = [
        (*_ends(edge, text), edge.get("type", by_default) == "directed", record(edge)) for edge in graph.iter("edge")
    ]
    links = from_graph_file("GEXF", text.name, nodes, edges, (), options)
    doubts = [f"The links' {name} changes over time, and was summed." for name in sorted(summed)]
    return replace(links, notes=text.notes + links.notes, doubts=doubts + links.doubts)


def _parse(text: Text, form: str) -> tuple[Element, Element]:
    """The root and its one graph, with no namespace in any tag."""
    if b"<!ENTITY" in text.data:
        raise InputError(f"{text.name} declares XML entities, which are never expanded. Remove its DOCTYPE.")
    try:
        # The declared encoding is no longer the true one.
        root = ElementTree.fromstring(re.sub(rb"^\s*<\?xml[^>]*>", b"", text.data).lstrip())
    except ElementTree.ParseError as error:
        raise InputError(f"{text.name} is not valid {form}, or is truncated ({error}). Export it again.") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    graphs = list(root.iter("graph"))
    if len(graphs) != 1:
        found = "several graphs, or nested ones" if graphs else "no graph"
        raise InputError(f"{text.name} holds {found}. Save the one that is meant by itself.")
    return root, graphs[0]


def _ends(edge: Element, text: Text) -> tuple[str, str]:
    return _required(edge, "source", text), _required(edge, "target", text)


def _required(element: Element, key: str, text: Text) -> str:
    if key not in element.attrib:
        raise InputError(f"{text.name} has a {element.tag} without its {key}. Export the file again.")
    return element.attrib[key]


def _typed(text: str | None, kind: str) -> Any:
    """A value as its declared type. One that is not of that type stays text, and is refused if it is a weight."""
    if text is None or not text.strip():
        return None
    try:
        return _TYPES.get(kind.lower(), str)(text)
    except (ValueError, KeyError):
        return text
