"""GML, through NetworkX's reader."""

import re
from dataclasses import replace

from sparsenet.errors import InputError
from sparsenet.loaders.decode import Text
from sparsenet.loaders.formats.graphs import from_graph_file
from sparsenet.loaders.links import Links
from sparsenet.options import ReadOptions

_START = r'(?:#.*\n|\s|[A-Za-z]\w*[ \t]+(?:"[^"]*"|[\d.]+)\s)*graph\s*\['
# A string, which is left alone; a number with an exponent and no point; infinity or NaN as igraph writes them.
_SPELLINGS = re.compile(r'"[^"]*"|(?<=\s)([+-]?\d+)([eE][+-]?\d+)\b|(?<=[ \t])([+-]?)(Inf|inf|NaN|nan)(?=\s*[\n\]])')


def is_gml(text: Text) -> object:
    return re.match(_START, text.head)


def read_gml(text: Text, options: ReadOptions) -> Links:
    import networkx as nx

    source = _SPELLINGS.sub(_as_networkx_spells, text.data.decode().encode("ascii", "xmlcharrefreplace").decode())
    if not re.search(r"\bmultigraph\s+1", source):  # without it, NetworkX refuses a link that is listed twice
        source = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", re.sub(r"\bmultigraph\s+0", "", source), count=1)
    try:
        graph = nx.parse_gml(source, label=None)
    except Exception as error:  # on a broken file it raises errors of nearly every type
        raise InputError(f"{text.name} is not valid GML, or is truncated ({error}). Export it again.") from None
    edges = [(source, target, graph.is_directed(), record) for source, target, record in graph.edges(data=True)]
    links = from_graph_file("GML", text.name, list(graph.nodes(data=True)), edges, ("label", "name"), options)
    return replace(links, notes=text.notes + links.notes)


def _as_networkx_spells(found: re.Match[str]) -> str:
    """It would read 2e-05 as 2, and then an attribute e of −5."""
    if found[1]:
        return f"{found[1]}.0{found[2]}"
    if found[4]:
        return "NAN" if found[4].lower() == "nan" else f"{found[3] or '+'}INF"
    return found[0]
