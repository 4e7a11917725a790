"""Telling a file's format from its content, and handing it to that format's reader."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import pyarrow.compute as pc

from sparsenet.errors import InputError, require_choice
from sparsenet.loaders.decode import decode
from sparsenet.loaders.formats import graph_files, matrices, numbered, pajek, sheets, tables
from sparsenet.loaders.links import Links
from sparsenet.loaders.table import Table, stack
from sparsenet.loaders.unpack import Member
from sparsenet.options import ReadOptions


@dataclass(frozen=True)
class Format:
    """A binary format is shown a `Member`, any other a decoded `Text`. Tables get their meaning afterwards."""

    recognises: Callable[[Any], object]
    read: Callable[[Any, ReadOptions], Links | Table]
    binary: bool = False
    named_columns: bool = False


FORMATS = {
    "npz": Format(matrices.is_npz, matrices.read_npz, binary=True),
    "parquet": Format(sheets.is_parquet, sheets.read_parquet, binary=True, named_columns=True),
    "xlsx": Format(sheets.is_workbook, sheets.read_workbook, binary=True, named_columns=True),
    "graphml": Format(graph_files.is_graphml, graph_files.read_graphml, named_columns=True),
    "gexf": Format(graph_files.is_gexf, graph_files.read_gexf, named_columns=True),
    "gml": Format(graph_files.is_gml, graph_files.read_gml, named_columns=True),
    "mtx": Format(matrices.is_matrix_market, matrices.read_matrix_market),
    "pajek": Format(pajek.is_pajek, pajek.read_pajek),
    "dimacs": Format(numbered.is_dimacs, numbered.read_dimacs),
    "konect": Format(numbered.is_konect, numbered.read_konect),
    "metis": Format(numbered.is_metis, numbered.read_metis),
    "table": Format(lambda text: True, tables.read_text_table, named_columns=True),
}
TABLE_MEANINGS = ("edges", "contacts", "adjacency")


def read_members(name: str, members: list[Member], options: ReadOptions) -> Links:
    """The links of one file, or of an archive's files where they belong together."""
    if options.format:
        require_choice("--format", options.format, (*TABLE_MEANINGS, *(key for key in FORMATS if key != "table")))
    recognised = [_recognise(member, options) for member in members]
    described = [at for at, (key, _) in enumerate(recognised) if key not in ("table", "parquet", "xlsx")]
    notes = []
    if len(members) > 1 and described:
        if len(described) > 1:
            raise _several(name, members)
        notes = [f"Of the archive's {len(members)} files, read {members[described[0]].name}; --member picks another."]
        recognised = [recognised[described[0]]]
    parts = [_read(key, content, options) for key, content in recognised]
    found = [part for part in parts if isinstance(part, Table)]
    if len(found) > 1:
        if len({(len(table.columns), tuple(table.header or ())) for table in found}) > 1 or _lists_nodes(found):
            raise _several(name, members)
        span = f"{_within(name, members[0])} to {_within(name, members[-1])}"
        notes = [f"Joined the archive's {len(found)} files, {span}."]
        parts = [stack(found, name)]
    links = tables.read_links(parts[0], options) if isinstance(parts[0], Table) else parts[0]
    return replace(links, notes=notes + links.notes)


def _recognise(member: Member, options: ReadOptions) -> tuple[str, Any]:
    if options.format in FORMATS:
        return options.format, member if FORMATS[options.format].binary else decode(member, options)
    for key, form in FORMATS.items():
        if form.binary and form.recognises(member):
            return key, member
    text = decode(member, options)
    keys = ["table"] if options.format else [key for key, form in FORMATS.items() if not form.binary]
    return next(key for key in keys if FORMATS[key].recognises(text)), text


def _read(key: str, content: Any, options: ReadOptions) -> Links | Table:
    if options.columns is not None and not FORMATS[key].named_columns:
        raise InputError(
            f"{content.name} is a {key} file, whose columns are fixed. Drop --columns, or add --format edges."
        )
    return FORMATS[key].read(content, options)


def _lists_nodes(found: list[Table]) -> bool:
    """Whether some tables, but not all, give each node one row and a group: metadata beside the links."""

    def is_node_table(table: Table) -> bool:
        first, second = (pc.count_distinct(table.columns[at]).as_py() for at in (0, -1))
        return len(table.columns) == 2 and first == len(table) >= 3 * second

    return len({is_node_table(table) for table in found}) > 1


def _several(name: str, members: list[Member]) -> InputError:
    listed = ", ".join(_within(name, member) for member in members[:10])
    return InputError(f"{name} holds files of different kinds ({listed}). Pick the network with --member NAME.")


def _within(archive: str, member: Member) -> str:
    return member.name.removeprefix(f"{archive}:")
