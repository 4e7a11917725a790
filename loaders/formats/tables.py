"""Text that has no mark of its own: a table, an adjacency list, or NetworkX's list of links with dictionaries."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders import cells
from sparsenet.loaders.decode import Text
from sparsenet.loaders.formats.graphs import graph_links
from sparsenet.loaders.headers import make_table
from sparsenet.loaders.layouts.edge_list import nobody_codes
from sparsenet.loaders.links import Links
from sparsenet.loaders.rows import Lines, Rows, read_rows
from sparsenet.loaders.table import Table
from sparsenet.loaders.values import NOBODY, encode_labels, is_number, look_numeric
from sparsenet.options import ReadOptions
from sparsenet.wording import flag

_DICTIONARY = re.compile(r'(.*?)([ \t,;|])"?(\{(?:\'.*)?\})"?')
_NUMBER_ITEM = re.compile(r"'([^']*)': (?:np\.\w+\()?([-+]?(?:\d[\d.]*(?:e[-+]?\d+)?|inf|nan)|True|False)\)?[,}]")


def _is_lgl(head: str) -> bool:
    """Each "# name" is followed by that node's neighbours."""
    headings = re.findall(r"(?m)^# (\S+)$", head)
    rows = re.findall(r"(?m)^([^#\s]+)(?: \S+)?$", head)
    if not re.match(r"# \S+\n", head) or len(headings) + len(rows) < head.count("\n"):
        return False
    if len(headings) == 1 and len(set(rows)) < len(rows):  # one node has each neighbour once
        return False
    words_with_weights = re.findall(r"(?m)^[^#\d\s]\S* [\d.e+-]+$", head)
    name_nodes = all(map(str.isdecimal, headings)) or not set(headings).isdisjoint(rows)
    return name_nodes or len(words_with_weights) == len(rows)


def _is_tgf(head: str) -> bool:
    """A line for each node, then "#", then a line for each link."""
    parts = re.split(r"(?m)^#[ \t]*$", head)
    if len(parts) != 2:
        return False
    nodes = [line.split()[0] for line in parts[0].splitlines() if line.strip() and not line.startswith("#")]
    ends = {word for line in parts[1].split("\n")[:-1] for word in line.split()[:2]}
    return len(set(nodes)) == len(nodes) > 1 and bool(ends) and ends <= set(nodes)


# Formats that are not read, but could pass for a table.
_FOREIGN: dict[str, Callable[[str], object]] = {
    "XML, but neither GraphML nor GEXF": lambda head: re.match(r"<(\?xml|!|\w+[^>]*>\s*<)", head),
    "Graphviz's DOT language": lambda head: re.search(r"(?m)^\s*(strict )?(di)?graph\b[^\n,;]*\{", head),
    "a GDF file": lambda head: re.match(r"(?i)nodedef>", head),
    "a drawing of a network in text": lambda head: re.match("[╙╟]── |\\+-- ", head),
    "a LEDA file": lambda head: "LEDA.GRAPH" in head[:1000],
    "NetworkX's multi-line adjacency list": lambda head: re.search(r"(?m)^\S+[ ,]\d+\n\S+[ ,]\{.*\}$", head),
    "an LGL file": _is_lgl,
    "a TGF file": _is_tgf,
}


def read_text_table(text: Text, options: ReadOptions) -> Table | Links:
    for form, recognises in _FOREIGN.items():
        if not options.format and recognises(text.head):
            raise InputError(
                f"{text.name} looks like {form}, which is not read. Save the network as GraphML, or as a CSV file of "
                f"links. If it is one, say {flag('format', 'edges')}."
            )
    first = next((line for line in text.head.splitlines() if line and not line.startswith("#")), "")
    if _DICTIONARY.fullmatch(first):
        return _read_with_dictionaries(text, options)
    return make_table(read_rows(text, options), options)


def is_adjacency_list(text: Text) -> bool:
    """Only NetworkX's own opening comments tell one for certain."""
    return bool(re.match(r"#.*\n# GMT .*\n#.*\n", text.head)) and "{" not in text.head.split("\n", 3)[3]


def read_adjacency_list(text: Text, options: ReadOptions) -> Links:
    """Each row is a node and its neighbours. A colon may follow the node."""
    rows = read_rows(replace(text, data=re.sub(rb"(?m)^([^\s:]+) ?:(?=\s|$)", rb"\1", text.data)), options)
    if options.header:
        rows = rows.keep(slice(1, None))
    elif options.header is None and _has_words_above_numbers(rows):
        raise InputError(
            f"{rows.where(0)}: words stand above numbers, so this can be a header or a node and its neighbours. "
            f"Say {flag('header', True)} or {flag('header', False)}."
        )
    if not len(rows):
        raise InputError(f"{text.name} is empty but for comments. Check that it was saved in full.")
    degrees = rows.widths - 1
    lines = np.repeat(np.arange(len(rows)), degrees)
    places = np.arange(len(lines)) - np.repeat(np.cumsum(degrees) - degrees, degrees)
    neighbours = cells.take(rows.values, rows.starts[lines] + 1 + places)
    labels, (nodes, targets) = encode_labels([rows.column(0), neighbours], nobody_codes(options))
    is_link = (nodes[lines] != NOBODY) & (targets != NOBODY)
    lines = lines[is_link]
    return Links(
        format="an adjacency list",
        labels=labels,
        sources=nodes[lines],
        targets=targets[is_link],
        where=lambda link: rows.where(lines[link]),
        notes=rows.notes,
    )


def _has_words_above_numbers(rows: Rows) -> bool:
    if len(rows) < 2 or any(map(is_number, rows.row(0))):
        return False
    return bool(look_numeric(rows.keep(slice(1, None)).column(0)).all())


def _read_with_dictionaries(text: Text, options: ReadOptions) -> Links:
    """NetworkX's write_edgelist ends each line with the link's attributes. Only their numbers are read."""
    lines = Lines.of(text, options)
    lines = lines.keep(~lines.starting(b"\0#"))
    ends = []
    records = []
    for number, line in zip(lines.numbers, lines.texts.to_pylist()):
        found = _DICTIONARY.fullmatch(line)
        pair = found[1].split(found[2]) if found else []
        if not found or len(pair) != 2:
            raise InputError(
                f"{text.name}, line {number}: expected two nodes and a dictionary, as on the first line. "
                "If names hold blanks, write the file with another delimiter."
            )
        record = {
            key: float({"True": 1, "False": 0}.get(value, value)) for key, value in _NUMBER_ITEM.findall(found[3])
        }
        if "'weight': " in found[3] and "weight" not in record:
            raise InputError(f"{text.name}, line {number}: the weight is not a number. Correct that line.")
        ends += [end.strip('" ') for end in pair]
        records.append(record)
    labels, (rows,) = encode_labels([cells.from_strings(ends)])
    links = graph_links("an edge list", labels.tolist(), rows.reshape(-1, 2), [], records, options, directed=None)
    return replace(links, parallel=False, where=lambda link: f"{text.name}, line {lines.numbers[link]}")
