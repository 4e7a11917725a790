"""Reading a file about a network's nodes: stubborn nodes, noise, costs, answers or attributes.

Labels may hold blanks or commas, so the file is cut in several ways. A cut is accepted only if it explains every
line: at most a title and a header, and then one node a line.
"""

import logging
from collections.abc import Iterator
from dataclasses import dataclass

from sparsenet.errors import InputError
from sparsenet.labels import find_row
from sparsenet.loaders import names
from sparsenet.loaders.decode import decode
from sparsenet.loaders.formats import sheets
from sparsenet.loaders.node_table import NO_VALUE, YES_OR_NO, NodeTable
from sparsenet.loaders.rows import BLANKS, Rows, read_rows
from sparsenet.loaders.unpack import Member, read_file, unpack
from sparsenet.loaders.values import is_number
from sparsenet.network import Network
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import first_true
from sparsenet.support.files import PathLike

log = logging.getLogger(__name__)

_WHOLE_LINE = "\x1f"  # a separator that no line holds
_MOST_TITLE_ROWS = 10
_SAMPLE = 200  # rows by which the cuts are compared; every row is then checked against the one that is taken


@dataclass(frozen=True)
class _Reading:
    """One cut of a file, with its header and its column of labels."""

    header: list[str] | None
    body: Rows
    key: int
    found: int  # of the sample's rows, those that name a node and are no wider than they may be

    @property
    def explains_all(self) -> bool:
        return self.found == min(len(self.body), _SAMPLE) > 0

    def labels(self) -> list[str]:
        return self.body.column(self.key).to_pylist()


def read_side_file(path: PathLike, network: Network, *, of_attributes: bool = False) -> NodeTable:
    """The file as a table. One of attributes may have many columns without a header, and may name strangers."""
    member = _only_member(path)
    readings = [_reading(rows, network, of_attributes) for rows in _cuts(member, network, of_attributes)]
    fitting = [reading for reading in readings if reading.explains_all]
    for other in fitting[1:]:
        if other.labels() != fitting[0].labels():
            raise InputError(
                f"{member.name} can be read in two ways, which name different nodes. "
                "Put a header above the labels, and double quotes around each."
            )
    # Where no cut fits, the closest one shows which line is at fault.
    reading = fitting[0] if fitting else max(readings, key=lambda reading: reading.found)
    return _table(reading, network, of_attributes)


def plain_rows(path: PathLike) -> Rows:
    """The rows of a table whose labels are not checked against a network."""
    member = _only_member(path)
    rows = sheets.any_rows(member, ReadOptions())
    return read_rows(decode(member, ReadOptions()), ReadOptions()) if rows is None else rows


def _only_member(path: PathLike) -> Member:
    member, *others = unpack(read_file(path, ReadOptions()), ReadOptions())
    if others:
        raise InputError(f"{path} holds several files. Give the one that is meant.")
    return member


def _cuts(member: Member, network: Network, of_attributes: bool) -> Iterator[Rows]:
    options = ReadOptions()
    if (rows := sheets.any_rows(member, options)) is not None:
        yield rows
        return
    # A code page that was named for the network holds for its side files too.
    text = decode(member, ReadOptions(encoding=None if _is_utf(member.data) else network.options.get("encoding")))
    for note in text.notes:
        log.info("%s: %s", member.name, note)
    usual = read_rows(text, options)
    if not len(usual):
        raise InputError(f"{member.name} is empty but for comments. List one node a line.")
    yield usual
    if usual.widths.max() == 1 and _nodes_in(usual, 0, network) == min(len(usual), _SAMPLE):
        return
    yield from (read_rows(text, options, mark) for mark in "\t;," if mark.encode() in text.data)
    if network.labels.dtype.kind != "i":
        whole = read_rows(text, options, _WHOLE_LINE)
        yield whole
        if of_attributes:
            return
        lines = whole.column(0).to_pylist()
        last_word_apart = [[line] if find_row(network, line) is not None else line.rsplit(None, 1) for line in lines]
        yield Rows.of(member.name, last_word_apart, whole.lines, BLANKS)


def _is_utf(data: bytes) -> bool:
    return data.startswith((b"\xff\xfe", b"\xfe\xff")) or data.decode(errors="replace").encode() == data


def _reading(rows: Rows, network: Network, of_attributes: bool) -> _Reading:
    header, body = _split_header(rows, network, of_attributes)
    key = _label_column(header, body, network) if header else 0
    sample = body.keep(slice(_SAMPLE))
    if not of_attributes:
        sample = sample.keep(sample.widths <= (len(header) if header else 2))
    return _Reading(header, body, key, _nodes_in(sample, key, network))


def _nodes_in(rows: Rows, column: int, network: Network) -> int:
    labels = rows.keep(slice(_SAMPLE)).column(column).to_pylist()
    return sum(find_row(network, label) is not None for label in labels)


def _split_header(rows: Rows, network: Network, of_attributes: bool) -> tuple[list[str] | None, Rows]:
    """A header is a first row that names no node and says what its columns are. A title may stand above it."""
    for at in range(min(len(rows), _MOST_TITLE_ROWS)):
        fields = rows.row(at)
        below = rows.keep(slice(at + 1, None))
        if fields == ["", "0"]:  # as pandas saves a Series without a name
            return ["", "value"], below
        if not fields or find_row(network, fields[0]) is not None or is_number(fields[0]):
            break
        if _is_header(fields, below, network, of_attributes):
            return fields, below
    return None, rows


def _is_header(fields: list[str], below: Rows, network: Network, of_attributes: bool) -> bool:
    first_below = below if of_attributes else below.keep(slice(1))  # the first there may well have no links
    node_below = any(_nodes_in(first_below, column, network) for column in range(len(fields)))
    same_width = bool(len(below)) and len(fields) == below.widths[:_SAMPLE].max()
    if any(map(names.names_a_node, fields)):
        is_sentence = below.separator == BLANKS and len(fields) > 1 and not same_width
        return not is_sentence and (node_below or same_width or not len(below))
    if not (same_width and node_below):
        return False
    # Under any other names, it must be plain that this is not a node's line with its label misspelt.
    labels_are_numbers = network.labels.dtype.kind == "i"
    if len(fields) == 1:
        return labels_are_numbers and not any(map(str.isdigit, fields[0]))
    holds_value = any(is_number(field) or field.casefold() in (*YES_OR_NO, *NO_VALUE) for field in fields[1:])
    return not holds_value and (labels_are_numbers or not of_attributes or not fields[0])


def _label_column(header: list[str], body: Rows, network: Network) -> int:
    """Among the columns that are called like one of labels, or else the first, the one that names most nodes."""
    found = {at: _nodes_in(body, at, network) for at in label_candidates(header)}
    return max(found, key=found.__getitem__)


def label_candidates(header: list[str]) -> list[int]:
    """The columns that may hold the labels, by their names."""
    named = [at for at, name in enumerate(header) if names.names_a_node(name)]
    if named:
        return named
    if names.plain(header[0]) or len(header) <= 2:
        return [0]
    return [1, 0]  # an index without a name may count rows, or hold the labels


def _table(reading: _Reading, network: Network, of_attributes: bool) -> NodeTable:
    header = reading.header
    body = reading.body
    if not len(body):
        raise InputError(f"{body.name} is empty below its header. List one node a line.")
    if header:
        log.info("%s: took %r for a header; the nodes start on line %d.", body.name, " ".join(header), body.lines[0])
    width = len(header) if header else int(body.widths.max())
    too_wide = first_true(body.widths > (width if header or of_attributes else 2))
    if too_wide is not None:
        raise InputError(
            f"{body.where(too_wide)}: expected a label and at most {(len(header) if header else 2) - 1} more, found "
            f"{' | '.join(body.row(too_wide))[:80]!r}. List one node a line, or add a header that names the columns."
        )
    titles = header or [str(column + 1) for column in range(width)]
    others = [at for at, title in enumerate(titles) if at != reading.key and names.plain(title)]
    require_distinct([titles[at] for at in others], body.name)
    return NodeTable(
        name=body.name,
        labels=list(reading.labels()),
        columns={titles[at]: body.column(at) for at in others},
        where=body.where,
        has_header=header is not None,
        separator=body.separator,
        decimal=network.options.get("decimal") if body.separator == ";" else None,
    )


def require_distinct(titles: list[str], name: str) -> None:
    for at, title in enumerate(titles):
        if title in titles[:at]:
            raise InputError(f"{name} has two columns called {title!r}. Rename or remove one.")
