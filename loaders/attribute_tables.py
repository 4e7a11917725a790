"""Joining a table of attributes to a network's nodes."""

import os
from dataclasses import replace

import numpy as np

from sparsenet.errors import InputError
from sparsenet.labels import find_row
from sparsenet.loaders import names
from sparsenet.loaders.cleaning import platform_columns
from sparsenet.loaders.foreign import is_instance
from sparsenet.loaders.no_answer import is_error
from sparsenet.loaders.node_objects import read_node_object
from sparsenet.loaders.node_table import NodeTable
from sparsenet.loaders.people import Seeking
from sparsenet.loaders.side_files import read_side_file
from sparsenet.network import Network, Outsiders, unchecked_network
from sparsenet.options import ReadOptions
from sparsenet.support.notices import listening
from sparsenet.wording import flag

ATTRIBUTES = Seeking(may_name_strangers=True)


def add_attributes(network: Network, options: ReadOptions) -> Network:
    """Give the nodes the attributes of --attributes."""
    with listening(quietly=True) as heard:  # `load` gives the network's warnings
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
    return unchecked_network(
        network,
        notes=(*network.notes, *table.notes, note, *heard),
        warnings=(*network.warnings, *heard),
        _outsiders=outsiders,
    )


def joined(network: Network, table: NodeTable) -> tuple[Network, list[int | None]]:
    """The network with a table's columns as attributes, and the row that each of its lines names."""
    rows = [None if label is None else find_row(network, label) for label in table.labels]
    row_by_line = {line: row for line, row in enumerate(rows) if row is not None}
    if not row_by_line:
        raise InputError(f"{table.name} names none of the network's nodes. Check that it belongs to {network.name}.")
    attributes = dict(network.attributes)
    platform = platform_columns(list(table.columns))  # they differ from event to event
    for at, name in enumerate(table.columns):
        if name == table.within:  # the network has it, for everyone
            continue
        entries = table.entries(name)
        values = np.full(network.nodes, None, object)
        for line, row in row_by_line.items():
            entry = entries[line]
            if entry is None or (isinstance(entry, str) and (not entry or is_error(entry))):
                continue
            if values[row] is not None and values[row] != entry and at not in platform:
                raise InputError(f"{table.where(line)}: this node is listed again with another {name}. Keep one.")
            values[row] = entry
        attributes[name] = values
    return unchecked_network(network, attributes=attributes), rows


def _read(source: object, network: Network) -> NodeTable:
    if isinstance(source, str | os.PathLike):
        return read_side_file(source, network, ATTRIBUTES)
    if not is_instance(source, "pandas", "DataFrame"):
        raise InputError(f"{flag('attributes')} takes a file or a DataFrame, not a {type(source).__name__}.")
    return read_node_object(source, network, flag("attributes"), None, ATTRIBUTES, needs_values=True)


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
    key = min(next((at for at, title in enumerate(titles) if names.names_a_node(title)), 0), len(columns) - 1)
    others = {title: column for at, (title, column) in enumerate(zip(titles, columns)) if at != key and title}
    return replace(table, labels=columns[key], columns=others)
