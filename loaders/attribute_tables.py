"""Joining a table of attributes to a network's nodes."""

import os
from dataclasses import replace

import numpy as np

from sparsenet.errors import InputError
from sparsenet.labels import find_row
from sparsenet.loaders.foreign import is_instance
from sparsenet.loaders.node_objects import read_node_object
from sparsenet.loaders.node_table import NodeTable
from sparsenet.loaders.side_files import label_candidates, read_side_file
from sparsenet.network import Network, Outsiders, unchecked_network
from sparsenet.options import ReadOptions
from sparsenet.wording import flag


def add_attributes(network: Network, options: ReadOptions) -> Network:
    """Give the nodes the attributes of --attributes."""
    table = _named(_read(options.attributes, network), options)
    network, rows = joined(network, table)
    strangers = [line for line, row in enumerate(rows) if row is None]
    note = (
        f"{table.name} gives attributes to {len(set(rows) - {None}):,} of {network.nodes:,} nodes; "
        f"{len(strangers):,} of its rows name nobody in the network."
    )
    named = [line for line in strangers if table.labels[line] not in (None, "")]
    columns = {name: table.entries(name) for name in table.columns} if named else {}
    outsiders = Outsiders(
        [table.labels[line] for line in named], {name: [x[line] for line in named] for name, x in columns.items()}
    )
    return unchecked_network(network, notes=(*network.notes, note), _outsiders=outsiders)


def joined(network: Network, table: NodeTable) -> tuple[Network, list[int | None]]:
    """The network with a table's columns as attributes, and the row that each of its lines names."""
    rows = [None if label is None else find_row(network, label) for label in table.labels]
    row_by_line = {line: row for line, row in enumerate(rows) if row is not None}
    if not row_by_line:
        raise InputError(f"{table.name} names none of the network's nodes. Check that it belongs to {network.name}.")
    attributes = dict(network.attributes)
    for name in table.columns:
        entries = table.entries(name)
        values = np.full(network.nodes, None, object)
        for line, row in row_by_line.items():
            if values[row] is not None and values[row] != entries[line]:
                raise InputError(f"{table.where(line)}: this node is listed again with another {name}. Keep one.")
            values[row] = None if entries[line] == "" else entries[line]
        attributes[name] = values
    return unchecked_network(network, attributes=attributes), rows


def _read(source: object, network: Network) -> NodeTable:
    if isinstance(source, str | os.PathLike):
        return read_side_file(source, network, of_attributes=True)
    if not is_instance(source, "pandas", "DataFrame"):
        raise InputError(f"{flag('attributes')} takes a file or a DataFrame, not a {type(source).__name__}.")
    return read_node_object(source, network, flag("attributes"), None, needs_values=True)


def _named(table: NodeTable, options: ReadOptions) -> NodeTable:
    """The table under the names of --attribute-columns, which may leave out that of the labels."""
    given = options.attribute_columns or []
    titles = [name.strip() for name in (given.split(",") if isinstance(given, str) else given)]
    if not titles and table.has_header:
        return table
    if len(titles) < len(table.columns):
        raise InputError(
            f"{table.name} has {len(table.columns) + 1} columns, and {'too few names' if titles else 'no header'} for "
            f"them. Name them, the label's column too: {flag('attribute_columns', 'id,class,gender')}."
        )
    columns = [table.labels, *map(table.entries, table.columns)]
    if len(titles) == len(table.columns):
        titles = ["id", *titles]
    key = min(label_candidates(titles)[0], len(columns) - 1)
    others = {title: column for at, (title, column) in enumerate(zip(titles, columns)) if at != key and title}
    return replace(table, labels=columns[key], columns=others)
