"""A list of the whole population, which may name people without links."""

import logging
import os
from dataclasses import replace

import numpy as np

from sparsenet.errors import InputError
from sparsenet.labels import find_row, rows_of
from sparsenet.loaders.attribute_tables import ATTRIBUTES, joined
from sparsenet.loaders.no_answer import plain_cell
from sparsenet.loaders.node_objects import read_node_object
from sparsenet.loaders.node_table import NodeTable
from sparsenet.loaders.side_files import read_side_file
from sparsenet.loaders.values import as_label
from sparsenet.network import Network, outsiders_of, unchecked_network, with_people
from sparsenet.support.arrays import Indices
from sparsenet.support.text import counted, listed
from sparsenet.wording import flag

log = logging.getLogger(__name__)


def with_roster(network: Network, source: object) -> tuple[Network, Indices]:
    """The network with everyone on the roster, and their rows. The roster's further columns are attributes."""
    if isinstance(source, str | os.PathLike):
        table = read_side_file(source, network, ATTRIBUTES)
    else:
        table = read_node_object(source, network, flag("roster"), None, ATTRIBUTES, needs_values=False)
    for line, label in enumerate(table.labels):
        if not plain_cell(label):
            raise InputError(f"{table.where(line)}: the roster has a row without a label. Add it, or remove the row.")
    strangers = [label for label in table.labels if find_row(network, label) is None]
    if len(strangers) == len(table.labels):
        raise InputError(f"{table.name} names none of the network's nodes. Check that it belongs to {network.name}.")
    are_numbers = network.labels.dtype.kind == "i"
    added = list(dict.fromkeys(as_label(label, are_numbers) for label in strangers))
    wider = with_people(network, added) if added else network
    rows = np.unique(rows_of(wider, table.labels, table.where))
    log.info(
        "The roster has %s, of whom %s no links%s. %s in the network %s not on it.",
        counted(len(rows), "person", "people"),
        counted(len(added), "has", "have"),
        f" ({listed(added, 3)})" if added else "",
        counted(wider.nodes - len(rows), "person", "people"),
        "is" if wider.nodes - len(rows) == 1 else "are",
    )
    outsiders = outsiders_of(network)
    if any(find_row(wider, label) is not None for label in outsiders.labels):
        wider = _filled_from(wider, NodeTable(flag("attributes"), *outsiders, lambda line: flag("attributes")))
    wider = _filled_from(wider, table if table.has_header else replace(table, columns={}))
    return unchecked_network(wider, _outsiders=None), rows


def _filled_from(network: Network, table: NodeTable) -> Network:
    """A table's values, for those who have none."""
    attributes = dict(joined(network, table)[0].attributes)
    for name in table.columns.keys() & network.attributes.keys():
        earlier = network.attributes[name]
        attributes[name] = np.where([value is None for value in earlier], attributes[name], earlier)
    return unchecked_network(network, attributes=attributes)
