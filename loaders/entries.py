"""The one way in for lists of nodes and for values by node, from files and from objects."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.labels import find_row, rows_of
from sparsenet.loaders.node_objects import read_node_object
from sparsenet.loaders.node_table import NodeTable
from sparsenet.loaders.people import Seeking
from sparsenet.loaders.side_files import SIDE_OPTIONS, read_side_file
from sparsenet.loaders.values import Where
from sparsenet.network import Network, unchecked_network
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, Mask, Values, first_true
from sparsenet.wording import flag

_NODES_ONLY = Seeking()


@dataclass(frozen=True)
class Entries:
    """Nodes, each listed once, with a value that is NaN where none is given."""

    rows: Indices
    values: Values
    where: Where
    name: str  # of the file or the option

    @classmethod
    def of(cls, table: NodeTable, values: Values, network: Network, what: str | None) -> "Entries":
        """A table's nodes. One that is listed again must have the same value, or none, as for another event."""
        at = next((at for at, label in enumerate(table.labels) if label is None or label == ""), None)
        if at is not None:
            raise InputError(f"{table.where(at)}: a row has no label. Add it, or remove a row of totals.")
        rows = rows_of(network, table.labels, table.where)
        filled_first = np.argsort(np.isnan(values), kind="stable")
        _, first, inverse = np.unique(rows[filled_first], return_index=True, return_inverse=True)
        first = filled_first[first]
        earlier = np.empty(len(values))
        earlier[filled_first] = values[first[inverse]]
        complaint = f"node {{label}} is listed again with another {what}. Keep one of the two."
        cls(rows, values, table.where, table.name).refuse((values != earlier) & ~np.isnan(values), network, complaint)
        first.sort()
        return cls(rows[first], values[first], lambda at: table.where(first[at]), table.name)

    def for_each(self, rows: Indices, network: Network, what: str) -> Values:
        """The values of `rows`, none of which may be missing."""
        blank = np.isin(self.rows, rows) & np.isnan(self.values)
        self.refuse(blank, network, f"the {what} of node {{label}} is missing. Add it.")
        values = self.by_row(network)[rows]
        missing = network.labels[rows[np.isnan(values)]].tolist()
        if missing:
            more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
            raise InputError(
                f"{self.name}: the {what} is missing for node {str(missing[0])!r}{more}. Add a line for each."
            )
        return values

    def by_row(self, network: Network) -> Values:
        """A value for every row of the network, NaN for those not listed."""
        values = np.full(network.nodes, np.nan)
        values[self.rows] = self.values
        return values

    def refuse(self, wrong: Mask, network: Network, complaint: str) -> None:
        """Raise for the first entry that is wrong. `complaint` may use {label} and {value}."""
        if (at := first_true(wrong)) is not None:
            label = repr(str(network.labels[self.rows[at]]))
            raise InputError(f"{self.where(at)}: {complaint.format(label=label, value=self.values[at])}")


def read_table(source: object, network: Network, option: str, what: str, seeking: Seeking = _NODES_ONLY) -> NodeTable:
    """A path, or an object that has values by node."""
    if isinstance(source, str | os.PathLike):
        return read_side_file(source, network, seeking)
    return read_node_object(source, network, option, what, seeking, needs_values=True)


def checked_reading(reading: Mapping[str, Any]) -> dict[str, Any]:
    """The options that were given for reading a file about the nodes."""
    for name in reading:
        if name not in SIDE_OPTIONS and name not in ReadOptions.declared():
            raise InputError(f"There is no option {name!r} here.{closest(name, SIDE_OPTIONS)}")
        if name not in SIDE_OPTIONS:
            raise InputError(
                f"{flag(name)} is for reading a network, and not the answers. For those, {flag('id')} names the column "
                f"of people, and {flag('question')} the columns to use."
            )
    return ReadOptions(**reading).given()


def with_reading(network: Network, reading: Mapping[str, Any]) -> Network:
    """The network with further options for reading the files about it."""
    return unchecked_network(network, options={**network.options, **reading}) if reading else network


def read_values(source: object, network: Network, option: str, what: str) -> Entries:
    """Values by node. `what` names the value, in messages and in a header."""
    return _with_values(read_table(source, network, option, what), network, what)


def read_nodes(source: object, network: Network, option: str, what: str | None = None) -> Entries:
    """A list of nodes, or one label, or a file of them. With `what`, each may have such a value."""
    is_file = isinstance(source, str) and os.path.lexists(source)
    if is_file and find_row(network, str(source)) is not None:
        raise InputError(f"{option} {source} names both a node and a file. For the file, write .{os.sep}{source}.")
    if isinstance(source, os.PathLike) or (is_file and isinstance(source, str)):
        table = read_side_file(source, network, _NODES_ONLY)
    else:
        table = read_node_object(source, network, option, what, _NODES_ONLY, needs_values=False)
    if what is not None:
        return _with_values(table, network, what)
    if table.columns and not table.has_header:  # "40,70" on one line must not pass for node 40 alone
        row = first_true(np.array(table.entries("2"), object) != "") or 0
        raise InputError(f"{table.where(row)}: expected one label a line. Correct it, or add a header.")
    return Entries.of(table, np.full(len(table.labels), np.nan), network, None)


def positive_values_for(rows: Indices, source: object, network: Network, option: str, what: str) -> Values:
    """A value above 0 for each of `rows`. The source may list other nodes too."""
    entries = read_values(source, network, option, what)
    wrong = np.isin(entries.rows, rows) & (entries.values <= 0)
    entries.refuse(wrong, network, f"the {what} of node {{label}} is {{value:g}}; it must be positive.")
    return entries.for_each(rows, network, what)


def fractions_by_row(source: object, needed: Indices, network: Network, option: str, what: str) -> Values:
    """One number for all rows, or a value from 0 up to 1 for each `needed` row and 0 for the others."""
    if isinstance(source, float):
        return np.broadcast_to(source, network.nodes)
    entries = read_values(source, network, option, what)
    complaint = f"the {what} of node {{label}} is {{value:g}}. It must be from 0 up to, but not including, 1."
    entries.refuse(np.isin(entries.rows, needed) & ((entries.values < 0) | (entries.values >= 1)), network, complaint)
    values = np.zeros(network.nodes)
    values[needed] = entries.for_each(needed, network, what)
    return values


def _with_values(table: NodeTable, network: Network, what: str) -> Entries:
    column = table.value_column(what)
    if column is None:
        return Entries.of(table, np.full(len(table.labels), np.nan), network, what)
    return Entries.of(table, table.numbers(column, what, yes_or_no=what == "opinion"), network, what)
