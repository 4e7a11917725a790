"""Telling a file's format from its content, and handing it to that format's reader."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import PurePosixPath
from typing import Any

from sparsenet.errors import InputError, require_choice
from sparsenet.loaders.decode import Text, decode
from sparsenet.loaders.formats import (
    frames,
    gml,
    matlab,
    matrices,
    matrix_market,
    netzschleuder,
    node_link,
    numbered,
    pajek,
    sheets,
    tables,
    ucinet,
    xml_graphs,
)
from sparsenet.loaders.formats.long_list import read_long_list
from sparsenet.loaders.layouts.choose import LAYOUTS, read_links
from sparsenet.loaders.links import Links
from sparsenet.loaders.table import Table, stack
from sparsenet.loaders.unpack import Member
from sparsenet.options import ReadOptions
from sparsenet.wording import flag


@dataclass(frozen=True)
class Format:
    """A binary format is shown a `Member`, any other a decoded `Text`. Tables get their meaning afterwards."""

    recognises: Callable[[Any], object]
    read: Callable[[Any, ReadOptions], Links | Table]
    binary: bool = False
    named_columns: bool = False
    is_table: bool = False  # whether an archive may hold one list in several such files


FORMATS = {
    "npz": Format(matrices.is_npz, matrices.read_npz, binary=True),
    "mat": Format(matlab.is_matlab, matlab.read_matlab, binary=True, named_columns=True),
    "parquet": Format(frames.is_parquet, frames.read_parquet, binary=True, named_columns=True, is_table=True),
    "stata": Format(frames.is_stata, frames.read_stata, binary=True, named_columns=True, is_table=True),
    "xlsx": Format(sheets.is_workbook, sheets.read_workbook, binary=True, named_columns=True, is_table=True),
    "graphml": Format(xml_graphs.is_graphml, xml_graphs.read_graphml, named_columns=True),
    "gexf": Format(xml_graphs.is_gexf, xml_graphs.read_gexf, named_columns=True),
    "gml": Format(gml.is_gml, gml.read_gml, named_columns=True),
    "json": Format(node_link.is_json, node_link.read_node_link, named_columns=True),
    "mtx": Format(matrix_market.is_matrix_market, matrix_market.read_matrix_market),
    "pajek": Format(pajek.is_pajek, pajek.read_pajek),
    "dl": Format(ucinet.is_dl, ucinet.read_dl),
    "dimacs": Format(numbered.is_dimacs, numbered.read_dimacs),
    "konect": Format(numbered.is_konect, numbered.read_konect),
    "adjlist": Format(tables.is_adjacency_list, tables.read_adjacency_list),
    "metis": Format(numbered.is_metis, numbered.read_metis),
}
# Any other text. Its layout must still be one that a rule explains.
_TEXT_TABLE = Format(lambda text: True, tables.read_text_table, named_columns=True, is_table=True)


def read_members(name: str, members: list[Member], options: ReadOptions) -> Links:
    """The links of one file, or of an archive's files where they belong together."""
    if options.format:
        require_choice(flag("format"), options.format, (*LAYOUTS, *FORMATS))
    if netzschleuder.is_netzschleuder(members):
        return netzschleuder.read_netzschleuder(members, options)
    recognised = [_recognise(member, options) for member in members]
    described = [at for at, (_, form, _) in enumerate(recognised) if not form.is_table]
    notes = []
    if len(members) > 1 and described:
        if len(described) > 1:
            raise _several(name, members)
        notes = [
            f"Of the archive's {len(members)} files, read {members[described[0]].name}; {flag('member')} picks another."
        ]
        recognised = [recognised[described[0]]]
    _, form, content = recognised[0]
    is_one_text = len(members) == 1 and form is _TEXT_TABLE
    if is_one_text and isinstance(content, Text) and (long_list := read_long_list(content, options)):
        return long_list
    parts = [_read(key, form, content, options) for key, form, content in recognised]
    if len(parts) > 1:
        found = [part for part in parts if isinstance(part, Table)]
        if len(found) < len(parts) or not _belong_together(found, options):
            raise _several(name, members)
        span = f"{_within(name, members[0])} to {_within(name, members[-1])}"
        notes = [f"Joined the archive's {len(found)} files, {span}."]
        parts = [stack(found, name)]
    links = read_links(parts[0], options) if isinstance(parts[0], Table) else parts[0]
    return replace(links, notes=notes + links.notes)


def _recognise(member: Member, options: ReadOptions) -> tuple[str, Format, Member | Text]:
    if options.format in FORMATS:
        form = FORMATS[options.format]
        return options.format, form, member if form.binary else decode(member, options)
    for key, form in FORMATS.items():
        if form.binary and form.recognises(member):
            return key, form, member
    text = decode(member, options)
    for key, form in FORMATS.items():
        may_be = not options.format or (key, options.format) == ("mtx", "two-mode")
        if may_be and not form.binary and form.recognises(text):
            return key, form, text
    return "table", _TEXT_TABLE, text


def _read(key: str, form: Format, content: Member | Text, options: ReadOptions) -> Links | Table:
    if options.columns is not None and not form.named_columns:
        raise InputError(
            f"{content.name} is a {key} file, whose columns are fixed. Drop {flag('columns')}, or add "
            f"{flag('format', 'edges')}."
        )
    return form.read(content, options)


def _belong_together(found: list[Table], options: ReadOptions) -> bool:
    """Whether tables are parts of one list, and not the links beside their nodes' names or groups."""

    def kind(table: Table) -> tuple[object, ...]:
        first = table.profile(0)
        last = table.profile(len(table.columns) - 1)
        gives_groups = len(table.columns) == 2 and first.is_unique and len(first.distinct) >= 3 * len(last.distinct)
        ending = (
            "" if options.member else re.sub(r"\d", "", PurePosixPath(table.name.rpartition(":")[2]).suffix.lower())
        )
        return len(table.columns), tuple(table.header or ()), ending, first.is_numeric, last.is_numeric, gives_groups

    return len(set(map(kind, found))) == 1


def _several(name: str, members: list[Member]) -> InputError:
    listed = ", ".join(_within(name, member) for member in members[:10])
    return InputError(
        f"{name} holds files of different kinds ({listed}). Pick the network with {flag('member', 'NAME')}."
    )


def _within(archive: str, member: Member) -> str:
    return member.name.removeprefix(f"{archive}:")
