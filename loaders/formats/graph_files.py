"""GraphML, GEXF and GML, through NetworkX's readers."""

import io
import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from sparsenet.errors import InputError
from sparsenet.loaders.decode import Text
from sparsenet.loaders.formats.graphs import from_networkx
from sparsenet.loaders.links import Links
from sparsenet.loaders.values import typed
from sparsenet.options import ReadOptions

_GML_START = r'(?:#.*\n|\s|[A-Za-z]\w*[ \t]+(?:"[^"]*"|[\d.]+)\s)*graph\s*\['


def is_graphml(text: Text) -> bool:
    return text.head.startswith("<") and "<graphml" in text.head


def is_gexf(text: Text) -> bool:
    return text.head.startswith("<") and "<gexf" in text.head


def is_gml(text: Text) -> object:
    return re.match(_GML_START, text.head)


def read_graphml(text: Text, options: ReadOptions) -> Links:
    data = _safe_xml(text)
    if len(re.findall(rb"<graph[\s>]", data)) > 1:
        raise InputError(f"{text.name} holds several graphs, or nested ones. Save the one that is meant by itself.")
    # Link ids become NetworkX's keys, and two links with one key would merge.
    data = re.sub(rb"""(<edge\b[^>]*?)\sid=("[^"]*"|'[^']*')""", rb"\1", data)
    graph = _parse(text, "GraphML", lambda nx: nx.read_graphml(io.BytesIO(data), force_multigraph=True))
    made_up_ids = all(re.fullmatch(r"n\d+", node) for node in graph)  # as igraph and yEd write them
    return _links(graph, "GraphML", ("name", "label") if made_up_ids else (), text, options)


def read_gexf(text: Text, options: ReadOptions) -> Links:
    # Nodes, links and attributes are written alike in every version; NetworkX knows only some by name.
    data = re.sub(rb"https?://(www\.)?gexf\.net/1\.\d(draft)?", b"http://www.gexf.net/1.2draft", _safe_xml(text))
    data = re.sub(rb"<(\w+):(color|size|position|shape|thickness)\b[^>]*?(/>|>\s*</\1:\2>)", b"", data)
    graph = _parse(text, "GEXF", lambda nx: nx.read_gexf(io.BytesIO(data)))
    return _links(graph, "GEXF", (), text, options)


def read_gml(text: Text, options: ReadOptions) -> Links:
    source = text.data.decode().encode("ascii", "xmlcharrefreplace").decode()
    if not re.search(r"\bmultigraph\s+1", source):  # without it, NetworkX refuses a link that is listed twice
        source = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", re.sub(r"\bmultigraph\s+0", "", source), count=1)
    graph = _parse(text, "GML", lambda nx: nx.parse_gml(source, label=None))
    return _links(graph, "GML", ("label", "name"), text, options)


def _safe_xml(text: Text) -> bytes:
    if b"<!ENTITY" in text.data:
        raise InputError(f"{text.name} declares XML entities, which are never expanded. Remove its DOCTYPE.")
    return re.sub(rb"^\s*<\?xml[^>]*>", b"", text.data)  # the declared encoding is no longer the true one


def _parse(text: Text, form: str, read: Callable[[Any], Any]) -> Any:
    import networkx as nx

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about ports and untyped keys, which change no link
            return read(nx)
    except Exception as error:  # on a broken file these readers raise errors of nearly every type
        raise InputError(f"{text.name} is not valid {form}, or is truncated ({error}). Export it again.") from None


def _links(graph: Any, form: str, label_keys: tuple[str, ...], text: Text, options: ReadOptions) -> Links:
    labels = [str(node) for node in graph]
    notes = list(text.notes)
    for key in label_keys:
        named = [data.get(key) for _, data in graph.nodes(data=True)]
        if None not in named and len(set(map(str, named))) == len(named):
            labels = [str(name) for name in named]
            notes.append(f"The node attribute {key!r} became the label.")
            break
    if len(set(labels)) < len(labels):
        raise InputError(f"{text.name} gives two nodes the same id. Make the ids distinct.")
    for label, (_, data) in zip(labels, graph.nodes(data=True)):
        for key in ("label", "name"):
            if str(data.get(key)) == label:
                del data[key]
    links = from_networkx(graph, form, options, typed(labels))
    return replace(links, unordered=not links.directed, notes=notes + links.notes)
