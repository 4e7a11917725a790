"""Files that say something about a network's nodes: stubborn nodes, noise, costs, answers and attributes."""

import logging
import math
import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.labels import find_row, rows_of
from sparsenet.loaders import cells, names
from sparsenet.loaders.decode import decode
from sparsenet.loaders.formats import sheets
from sparsenet.loaders.rows import BLANKS, Rows, read_rows
from sparsenet.loaders.unpack import read_file, unpack
from sparsenet.loaders.values import Where, is_number, numbers
from sparsenet.network import Label, Network
from sparsenet.options import NodeValues, ReadOptions
from sparsenet.support.arrays import Indices, Mask, Values, first_true
from sparsenet.support.files import PathLike

log = logging.getLogger(__name__)

_NO_VALUE = ("", "na", "n/a", "#n/a")
_VALUE_NAMES = {
    "opinion": ("opinion", "opinions", "u"),
    "answer": ("answer", "answers", "response", "opinion"),
    "sigma": ("sigma", "σ", "sd", "std", "noise"),
    "cost": ("cost", "costs", "price"),
    "weight": ("targetweight", "weight", "weights"),
}
_WHOLE_LINE = "\x1f"  # a separator that no line holds


@dataclass(frozen=True)
class Entries:
    """Nodes, each listed once, with a value that is NaN where none is given."""

    rows: Indices
    values: Values
    where: Where

    def refuse(self, wrong: Mask, network: Network, complaint: str) -> None:
        """Raise for the first entry that is wrong. `complaint` may use {label} and {value}."""
        if (at := first_true(wrong)) is not None:
            label = repr(str(network.labels[self.rows[at]]))
            raise InputError(f"{self.where(at)}: {complaint.format(label=label, value=self.values[at])}")


def read_entries(source: NodeValues | Iterable[Label], network: Network, option: str, what: str | None) -> Entries:
    """Read a file, a mapping or a list of labels. `what` names the value; with None, values are ignored."""
    if isinstance(source, str | os.PathLike):
        labels, values, where = _read(source, network, what)
    else:
        labels, values, where = *_given(source, option, what), lambda at: option
    rows = rows_of(network, labels, where)
    _, first, twin = np.unique(rows, return_index=True, return_inverse=True)
    earlier = values[first[twin]]
    Entries(rows, values, where).refuse(
        (values != earlier) & ~(np.isnan(values) & np.isnan(earlier)),
        network,
        f"node {{label}} is listed again with another {what}. Keep one of the two.",
    )
    first.sort()
    return Entries(rows[first], values[first], lambda at: where(first[at]))


def values_for(rows: Indices, source: NodeValues, network: Network, option: str, what: str) -> Values:
    """A positive value for each of `rows`. The source may list other nodes too."""
    if not isinstance(source, str | os.PathLike) and not hasattr(source, "items"):
        raise InputError(f"{option} takes a file or a mapping from label to {what}, not a {type(source).__name__}.")
    entries = read_entries(source, network, option, what)
    needed = np.isin(entries.rows, rows)
    entries.refuse(needed & np.isnan(entries.values), network, f"the {what} of node {{label}} is missing. Add it.")
    entries.refuse(
        needed & (entries.values <= 0), network, f"the {what} of node {{label}} is {{value:g}}; it must be positive."
    )
    values = np.full(network.nodes, np.nan)
    values[entries.rows] = entries.values
    missing = network.labels[rows[np.isnan(values[rows])]].tolist()
    if missing:
        place = os.fspath(source) if isinstance(source, str | os.PathLike) else option
        more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
        raise InputError(f"{place}: the {what} is missing for node {str(missing[0])!r}{more}. Add a line for each.")
    return values[rows]


def add_attributes(network: Network, options: ReadOptions) -> Network:
    """Join the table of --attributes to the nodes."""
    rows = _side_rows(options.attributes or "", network)
    given = options.attribute_columns
    header, body = _split_header(rows, network, lenient=True)
    width = int(rows.widths[len(rows) - len(body) :].max(initial=0))
    if given:
        header = [name.strip() for name in (given.split(",") if isinstance(given, str) else given)]
        header = ["id", *header] if len(header) == width - 1 else header
    if not header or len(header) < width:
        raise InputError(
            f"{rows.name} has {width} columns, and {'too few names' if header else 'no header'} for them. "
            "Name them, the label's column too: --attribute-columns id,class,gender."
        )
    key = _label_column(header, body, network)
    found = [find_row(network, label) for label in body.column(key).to_pylist()]
    lines = [at for at, row in enumerate(found) if row is not None]
    if not lines:
        raise InputError(f"{rows.name} names none of the network's nodes. Check that it belongs to {network.name}.")
    attributes = dict(network.attributes)
    for column, name in enumerate(header):
        if column != key and name:
            texts = body.column(column).to_pylist()
            values = np.full(network.nodes, None, object)
            for at in lines:
                if values[found[at]] not in (None, texts[at]):
                    raise InputError(f"{body.where(at)}: this node is listed again with another {name}. Keep one.")
                values[found[at]] = texts[at] or None
            attributes[name] = values
    note = (
        f"{rows.name} gives attributes to {len(set(found) - {None}):,} of {network.nodes:,} nodes; "
        f"{len(found) - len(lines):,} of its rows name nobody in the network."
    )
    return replace(network, attributes=attributes, notes=(*network.notes, note))


def _given(source: Any, option: str, what: str | None) -> tuple[list[Any], Values]:
    is_mapping = hasattr(source, "items")
    labels = [label for label, _ in source.items()] if is_mapping else list(source)
    if what is None or not is_mapping:
        return labels, np.full(len(labels), np.nan)
    return labels, np.array([_number(value, option, label, what) for label, value in source.items()], float)


def _number(value: Any, option: str, label: Label, what: str) -> float:
    try:
        number = math.nan if value is None else float(value)
    except (TypeError, ValueError):
        number = math.inf
    if math.isinf(number):
        raise InputError(f"{option}: the {what} {value!r} of node {label!r} is not a finite number. Correct it.")
    return number


def _read(path: PathLike, network: Network, what: str | None) -> tuple[list[Any], Values, Where]:
    header, body = _split_header(_side_rows(path, network), network, lenient=False)
    if not len(body):
        raise InputError(f"{body.name} is empty below its header. List one node a line.")
    if header:
        log.info("%s: took %r for a header; the nodes start on line %d.", body.name, " ".join(header), body.lines[0])
    key = _label_column(header, body, network) if header else 0
    width = len(header) if header else 2
    if (at := first_true(body.widths > width)) is not None:
        raise InputError(
            f"{body.where(at)}: expected a label and at most one value, found {' | '.join(body.row(at))[:80]!r}. "
            "List one node a line, or add a header that names the columns."
        )
    labels = body.column(key).to_pylist()
    values = np.full(len(body), np.nan)
    if what is None and not header and (at := first_true(body.widths > 1)) is not None:
        raise InputError(f"{body.where(at)}: expected one label a line. Correct it, or add a header.")
    if what and (column := _value_column(header, key, body, what)) is not None:
        texts = body.column(column)
        filled = np.flatnonzero([text.lower() not in _NO_VALUE for text in texts.to_pylist()])
        values[filled] = numbers(
            cells.take(texts, filled),
            body.keep(filled).where,
            what,
            decimal=network.options.get("decimal") if body.separator == ";" else None,
            separator=body.separator,
        )
        for at in filled[~np.isfinite(values[filled])][:1]:
            raise InputError(f"{body.where(at)}: the {what} {values[at]} is not a finite number. Correct that line.")
    return labels, values, body.where


def _side_rows(path: PathLike, network: Network) -> Rows:
    """A side file's rows. Labels may hold blanks or commas, so the reading that finds most nodes wins."""
    options = ReadOptions()
    member, *others = unpack(read_file(path, options), options)
    if others:
        raise InputError(f"{path} holds several files. Give the one that is meant.")
    if (rows := sheets.any_rows(member, options)) is not None:
        return rows
    # A code page that was named for the network holds for its side files too.
    text = decode(member, ReadOptions(encoding=None if _is_utf(member.data) else network.options.get("encoding")))
    for note in text.notes:
        log.info("%s: %s", member.name, note)
    usual = read_rows(text, options)
    if not len(usual):
        raise InputError(f"{member.name} is empty but for comments. List one node a line.")
    if _nodes_found(usual, network) == min(len(usual), 200) and usual.widths.max() == 1:
        return usual
    whole = read_rows(text, options, _WHOLE_LINE)
    lines = whole.column(0).to_pylist()
    last_word = [[line] if find_row(network, line) is not None else line.rsplit(None, 1) for line in lines]
    readings = [usual, whole, Rows.of(member.name, last_word, whole.lines, BLANKS)]
    readings += [read_rows(text, options, mark) for mark in "\t;," if mark.encode() in text.data]
    return max(readings, key=lambda rows: (_nodes_found(rows, network), rows is whole and usual.separator == BLANKS))


def _is_utf(data: bytes) -> bool:
    return data.startswith((b"\xff\xfe", b"\xfe\xff")) or data.decode(errors="replace").encode() == data


def _nodes_found(rows: Rows, network: Network, columns: Sequence[int] = (0, 1)) -> int:
    top = rows.keep(slice(200))
    return max(sum(find_row(network, label) is not None for label in top.column(at).to_pylist()) for at in columns)


def _split_header(rows: Rows, network: Network, *, lenient: bool) -> tuple[list[str] | None, Rows]:
    """A header is a first row that names no node and says what its columns are. A title may stand above it."""
    for at in range(min(len(rows), 10)):
        fields = rows.row(at)
        if find_row(network, fields[0]) is not None or is_number(fields[0]):
            break
        below = rows.keep(slice(at + 1, None))
        words_over_values = len(fields) > 1 and not any(map(is_number, fields)) and fields[1].lower() not in _NO_VALUE
        same_width = len(below) and len(fields) == below.widths[:200].max()
        # Attribute rows are all words, so there only a known name, or labels that are numbers, mark a header.
        unmistakable = not lenient or network.labels.dtype.kind == "i"
        next_is_node = len(below) and _nodes_found(below.keep(slice(1)), network, range(len(fields[:5])))
        named = any(map(names.names_a_node, fields)) and (len(fields) == 1 or same_width or rows.separator != BLANKS)
        if (named and (next_is_node or not len(below) or same_width)) or (
            words_over_values and same_width and unmistakable and next_is_node
        ):
            return fields, below
        one_word = len(fields) == 1 == below.widths.max(initial=0) and not any(map(str.isdigit, fields[0]))
        if one_word and next_is_node and network.labels.dtype.kind == "i":
            return fields, below
    return None, rows


def _label_column(header: list[str], body: Rows, network: Network) -> int:
    named = [at for at, name in enumerate(header) if names.names_a_node(name)]
    candidates = named or [at for at, name in enumerate(header) if names.plain(name)][:1] or [0]
    if not named and not header[0] and len(header) == 2:
        return 0  # a pandas Series, whose index holds the labels
    return max(candidates, key=lambda at: _nodes_found(body, network, [at]))


def _value_column(header: list[str] | None, key: int, body: Rows, what: str) -> int | None:
    if not header:
        return 1
    named = names.first_of((*_VALUE_NAMES[what], "value"), header)
    others = [at for at, name in enumerate(header) if at != key and names.plain(name)]
    if named is not None or len(others) < 2:
        return named if named is not None else next(iter(others), None)
    raise InputError(f"{body.name} has the columns {', '.join(header)}. Call the one with the values {what!r}.")
