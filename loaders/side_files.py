"""Reading a file about a network's nodes: stubborn nodes, noise, costs, answers or attributes.

Labels may hold blanks or commas, so the file is cut in several ways. A cut is accepted only if it explains every
line: at most a title and a header, and then one node a line.
"""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from sparsenet.errors import InputError
from sparsenet.labels import find_row
from sparsenet.loaders import names
from sparsenet.loaders.cleaning import Body, find_body
from sparsenet.loaders.decode import Text, decode
from sparsenet.loaders.formats import sheets
from sparsenet.loaders.no_answer import why_no_answer
from sparsenet.loaders.node_table import YES_OR_NO, NodeTable
from sparsenet.loaders.people import SAMPLE, People, Seeking
from sparsenet.loaders.profile import Profile
from sparsenet.loaders.rows import BLANKS, Rows, read_rows
from sparsenet.loaders.unpack import Member, read_file, unpack
from sparsenet.loaders.values import is_number
from sparsenet.network import Network
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import first_true
from sparsenet.support.files import PathLike
from sparsenet.support.notices import warn
from sparsenet.wording import flag

log = logging.getLogger(__name__)

SIDE_OPTIONS = ("encoding", "decimal", "member", "within", "max_bytes", "max_line")  # a network's hold for these files
_WHOLE_LINE = "\x1f"  # a separator that no line holds
_MOST_TITLE_ROWS = 10
_FIRST_ROWS = 4  # below a header, one of which names a node; the others may be further header rows


class _Reading:
    """One cut of a file, with its header and its column of labels."""

    def __init__(self, rows: Rows, network: Network, seeking: Seeking) -> None:
        self.header, self.body = _split_header(rows, network, seeking.may_name_strangers)
        self.cleaned = Body(0, len(self.body), [], [])
        self.people = None
        if self.header:
            self.cleaned = find_body(
                self.header, len(self.body), self.body.row, self.body.where, partial(is_node, network)
            )
            self.body = self.body.keep(slice(self.cleaned.start, self.cleaned.stop))
        sample = self.body.keep(slice(SAMPLE))
        if self.header:
            columns = [sample.column(at).to_pylist() for at in range(len(self.header))]
            self.people = People(self.header, columns, network, seeking)
        if not seeking.may_name_strangers:
            sample = sample.keep(sample.widths <= (len(self.header) if self.header else 2))
        # Of the sample's rows, those that name a node and are no wider than they may be.
        self.found = sum(is_node(network, label) for label in self.labels(sample))
        self.explains_all = self.found == min(len(self.body), SAMPLE) > 0

    def labels(self, rows: Rows) -> list[str]:
        if self.people is None:
            return rows.column(0).to_pylist()
        groups = None if self.people.within is None else rows.column(self.people.within).to_pylist()
        return self.people.labels(rows.column(self.people.at).to_pylist(), groups)


def read_side_file(path: PathLike, network: Network, seeking: Seeking) -> NodeTable:
    """The file as a table. One that may name strangers may also have many columns without a header."""
    options = side_options(network.options)
    member = _only_member(path, options)
    cuts = _cuts(member, network, options, seeking.may_name_strangers)
    readings = [_Reading(rows, network, seeking) for rows in cuts]
    fitting = [reading for reading in readings if reading.explains_all]
    # A wrong cut can seem to fit by taking the rows that it cannot explain for a title or for further headers.
    most = max((len(reading.body) for reading in fitting), default=0)
    fitting = [reading for reading in fitting if len(reading.body) == most]
    for other in fitting[1:]:
        if other.labels(other.body) != fitting[0].labels(fitting[0].body):
            raise InputError(
                f"{member.name} can be read in two ways, which name different nodes. "
                "Put a header above the labels, and double quotes around each."
            )
    # Where no cut fits, the closest one shows which line is at fault.
    reading = fitting[0] if fitting else max(readings, key=lambda reading: reading.found)
    return _table(reading, options, seeking)


def side_options(given: Mapping[str, Any]) -> ReadOptions:
    return ReadOptions(**{name: given[name] for name in SIDE_OPTIONS if name in given})


def plain_rows(path: PathLike, options: ReadOptions) -> Rows:
    """The rows of a table whose labels are not checked against a network."""
    member = _only_member(path, options)
    rows = sheets.any_rows(member, options)
    return read_rows(_decoded(member, options), options) if rows is None else rows


def is_node(network: Network, label: Any) -> bool:
    return label is not None and find_row(network, label) is not None


def _only_member(path: PathLike, options: ReadOptions) -> Member:
    """`member` may be meant for the network, so it counts only where there is a choice."""
    stored = read_file(path, options)
    members = unpack(stored, replace(options, member=None))
    if len(members) > 1 and options.member:
        members = unpack(stored, options)
    if len(members) > 1:
        raise InputError(
            f"{path} holds several files. Give the one that is meant, or pick it with {flag('member', 'NAME')}."
        )
    return members[0]


def _decoded(member: Member, options: ReadOptions) -> Text:
    """A code page may be meant for the network, so it counts only for text that is not Unicode."""
    text = decode(member, replace(options, encoding=None) if _is_utf(member.data) else options)
    for note in text.notes:
        log.info("%s: %s", member.name, note)
    return text


def _cuts(member: Member, network: Network, options: ReadOptions, of_attributes: bool) -> Iterator[Rows]:
    if (rows := sheets.any_rows(member, options)) is not None:
        yield rows
        return
    text = _decoded(member, options)
    usual = read_rows(text, options)
    if not len(usual):
        raise InputError(f"{member.name} is empty but for comments. List one node a line.")
    yield usual
    if usual.widths.max() == 1 and _nodes_in(usual, 0, network) == min(len(usual), SAMPLE):
        return
    marks = [mark for mark in "\t;," if mark != usual.separator and mark.encode() in text.data]
    yield from (read_rows(text, options, mark) for mark in marks)
    if network.labels.dtype.kind != "i":
        whole = read_rows(text, options, _WHOLE_LINE)
        yield whole
        if of_attributes:
            return
        lines = whole.column(0).to_pylist()
        last_word_apart = [[line] if is_node(network, line) else line.rsplit(None, 1) for line in lines]
        yield Rows.of(member.name, last_word_apart, whole.lines, BLANKS)


def _is_utf(data: bytes) -> bool:
    return data.startswith((b"\xff\xfe", b"\xfe\xff")) or data.decode(errors="replace").encode() == data


def _nodes_in(rows: Rows, column: int, network: Network) -> int:
    return sum(is_node(network, label) for label in rows.keep(slice(SAMPLE)).column(column).to_pylist())


def _split_header(rows: Rows, network: Network, of_attributes: bool) -> tuple[list[str] | None, Rows]:
    """A header is a first row that names no node and says what its columns are. A title may stand above it."""
    for at in range(min(len(rows), _MOST_TITLE_ROWS)):
        fields = rows.row(at)
        below = rows.keep(slice(at + 1, None))
        if fields == ["", "0"]:  # as pandas saves a Series without a name
            return ["", "value"], below
        if not fields or is_node(network, fields[0]) or is_number(fields[0]):
            break
        if _lacks_first_name(fields, below):
            fields = ["", *fields]
        if _is_header(fields, below, network, of_attributes):
            return fields, below
    return None, rows


def _lacks_first_name(fields: list[str], below: Rows) -> bool:
    """R's write.table gives the rows' names no title. Without its quotes, they must count the rows."""
    if not len(below) or below.widths[:SAMPLE].max() != len(fields) + 1:
        return False
    return below.begins_quoted or (len(fields) > 1 and Profile(below.keep(slice(SAMPLE)).column(0)).counts_rows)


def _is_header(fields: list[str], below: Rows, network: Network, of_attributes: bool) -> bool:
    first_below = below if of_attributes else below.keep(slice(_FIRST_ROWS))  # the first may well have no links
    node_below = any(_nodes_in(first_below, column, network) for column in range(len(fields)))
    same_width = bool(len(below)) and len(fields) == below.widths[:SAMPLE].max()
    if any(map(names.names_a_node, fields)):
        is_sentence = below.separator == BLANKS and len(fields) > 1 and not same_width
        return not is_sentence and (node_below or same_width or not len(below))
    is_title = below.separator == BLANKS and len(below) and any(map(names.names_a_node, below.row(0)))
    holds_value = any(is_number(x) or x.casefold() in YES_OR_NO or why_no_answer(x) for x in fields[1:])
    if is_title or holds_value:
        return False
    # So many columns need a header, and the last may have been left empty by everyone.
    if len(fields) > 2 and not of_attributes and below.separator != BLANKS and len(below):
        return len(fields) >= below.widths[:SAMPLE].max()
    if not (same_width and node_below):
        return False
    # Under any other names, it must be plain that this is not a node's line with its label misspelt.
    labels_are_numbers = network.labels.dtype.kind == "i"
    if len(fields) == 1:
        return labels_are_numbers and not any(map(str.isdigit, fields[0]))
    is_over_numbers = any(Profile(below.keep(slice(SAMPLE)).column(at)).is_numeric for at in range(1, len(fields)))
    return labels_are_numbers or not of_attributes or not fields[0] or is_over_numbers


def _table(reading: _Reading, options: ReadOptions, seeking: Seeking) -> NodeTable:
    header = reading.header
    body = reading.body
    if not len(body):
        raise InputError(f"{body.name} is empty below its header. List one node a line.")
    if header:
        log.info(
            "%s: took %r for a header; the nodes start on line %d.", body.name, " ".join(header)[:200], body.lines[0]
        )
    elif seeking.id is not None:
        raise InputError(f"{flag('id')} names a column, and {body.name} has no header. Add one, or drop the option.")
    width = len(header) if header else int(body.widths.max())
    too_wide = first_true(body.widths > (width if header or seeking.may_name_strangers else 2))
    if too_wide is not None:
        raise InputError(
            f"{body.where(too_wide)}: expected a label and at most {(len(header) if header else 2) - 1} more, found "
            f"{' | '.join(body.row(too_wide))[:80]!r}. List one node a line, or add a header that names every column."
        )
    titles = header or [str(column + 1) for column in range(width)]
    key = reading.people.at if reading.people else 0
    warn([*reading.cleaned.doubts, *(reading.people.confirm(body.name) if reading.people else ())])
    others = [at for at, title in enumerate(titles) if at != key and names.plain(title)]
    require_distinct([titles[at] for at in others], body.name)
    return NodeTable(
        name=body.name,
        labels=list(reading.labels(body)),
        columns={titles[at]: body.column(at) for at in others},
        where=body.where,
        has_header=header is not None,
        separator=body.separator,
        decimal=options.decimal,
        people=titles[key] if header else None,
        within=reading.people.within_title if reading.people else None,
        notes=reading.cleaned.notes,
        value_labels=body.value_labels,
    )


def require_distinct(titles: list[str], name: str) -> None:
    for at, title in enumerate(titles):
        if title in titles[:at]:
            raise InputError(f"{name} has two columns called {title!r}. Rename or remove one.")
