"""Formats that number their nodes from 1: DIMACS and PACE, METIS and KONECT."""

import re
from collections.abc import Callable, Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from sparsenet.errors import InputError
from sparsenet.loaders import cells
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.decode import Text
from sparsenet.loaders.links import Links, require_node_count
from sparsenet.loaders.rows import Lines, Rows
from sparsenet.loaders.values import Where, encode_labels, numbers, typed, whole_numbers
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, Values, first_true, object_array
from sparsenet.wording import flag

_DIMACS = re.compile(r"(?:c(?:[ \t].*)?\n|[ \t]*\n)*p[ \t]+([a-z]+)[ \t]+\d+[ \t]+\d+[ \t]*(\n|$)")
_KONECT = re.compile(r"%[ \t]*(sym|asym|bip)[ \t]+([a-z]+)[ \t]*\n")
_COUNTED_AT_ONCE = 2**22  # bytes
_METIS = re.compile(r"(?:%.*\n\s*)*(\d{1,18})[ \t]+(\d{1,18})(?:[ \t]+([01]{1,3})(?:[ \t]+(\d{1,3}))?)?[ \t]*\n")


def body_rows(text: Text, options: ReadOptions, comment_marks: bytes) -> Rows:
    """The words of every line that is neither blank nor a comment."""
    lines = Lines.of(text, options)
    return lines.keep(~lines.starting(b"\0" + comment_marks)).split().trimmed()


def size_line(rows: Rows, skip: int, widths: Collection[int]) -> list[int]:
    """The counts in the first row, after its first `skip` words."""
    words = rows.row(0)[skip:] if len(rows) else []
    if len(words) not in widths or not all(re.fullmatch(r"[0-9]{1,40}", word) for word in words):
        place = rows.where(0) if len(rows) else rows.name
        raise InputError(
            f"{place}: expected a line with the network's size. Check the file, or name its {flag('format')}."
        )
    return [int(word) for word in words]


def require_count(rows: Rows, allowed: tuple[float, ...], what: str) -> None:
    if len(rows) not in allowed:
        raise InputError(
            f"{rows.name} declares {allowed[0]:,} {what} but holds {len(rows):,}: it is truncated or was edited. "
            "Get it again, or correct its size line."
        )


def node_numbers(column: Cells, where: Where, size: int) -> Indices:
    """Node numbers from 1 to `size`, as rows."""
    nodes = whole_numbers(column, where, "node number")
    if (row := first_true((nodes < 1) | (nodes > size))) is not None:
        raise InputError(f"{where(row)}: node {nodes[row]} is outside the declared 1 to {size}. Correct the file.")
    return (nodes - 1).astype(np.int32)


def numbered_links(form: str, rows: Rows, size: int, widths: Collection[int]) -> Links:
    """Rows of `i j` or `i j weight`."""
    _require_widths(rows, widths)
    return Links(
        format=form,
        labels=np.arange(1, size + 1),
        sources=node_numbers(rows.column(0), rows.where, size),
        targets=node_numbers(rows.column(1), rows.where, size),
        where=rows.where,
        weights=(lambda: numbers(rows.column(2), rows.where, "weight")) if rows.widths.max(initial=0) > 2 else None,
    )


class Link(NamedTuple):
    """One link of a file that is read word by word."""

    source: str
    target: str
    weight: str | None
    is_directed: bool
    line: int


def listed_links(form: str, name: str, listed: list[Link], size: int) -> Links:
    """Links between node numbers. If any has a weight, the others weigh 1."""
    is_weighted = any(link.weight is not None for link in listed)
    fields = [
        [link.source, link.target, link.weight or "1"] if is_weighted else [link.source, link.target] for link in listed
    ]
    rows = Rows.of(name, fields, np.array([link.line for link in listed], np.int64))
    one_way = np.array([link.is_directed for link in listed], bool)
    directed = bool(one_way.any())
    links = numbered_links(form, rows, size, (2, 3))
    return replace(links, directed=directed, unordered=not directed, mutual=~one_way if directed else None)


def matrix_entries(rows: Rows, shape: tuple[int, int], *, first_column: int, where: str) -> list[Link]:
    """The links of a full matrix, whose rows may run over several lines. A two-mode one has a `first_column`."""
    words = [(word, line) for row, line in zip(rows.to_lists(), rows.lines.tolist()) for word in row]
    if len(words) != shape[0] * shape[1]:
        raise InputError(
            f"{where}: a {shape[0]} × {shape[1]} matrix needs {shape[0] * shape[1]:,} entries, and there are "
            f"{len(words):,}. The file is truncated or was edited; get it again."
        )
    return [
        Link(str(at // shape[1] + 1), str(first_column + at % shape[1] + 1), word, not first_column, line)
        for at, (word, line) in enumerate(words)
        if word != "0"
    ]


def with_names(links: Links, names: dict[int, str]) -> Links:
    """Numbered nodes under the names that some have, by row."""
    if not names:
        return links
    texts = [names.get(row, str(row + 1)) for row in range(len(links.labels))]
    if len(set(texts)) < len(texts):
        note = "Some nodes share a name, so their numbers are the labels."
        return replace(links, attributes=links.attributes | {"name": object_array(texts)}, notes=[*links.notes, note])
    return links.relabelled(typed(texts))


def _require_widths(rows: Rows, widths: Collection[int]) -> None:
    if (row := first_true(~np.isin(rows.widths, list(widths)))) is not None:
        wanted = " or ".join(map(str, widths))
        raise InputError(f"{rows.where(row)}: expected {wanted} fields, found {rows.widths[row]}. Correct that line.")


def is_dimacs(text: Text) -> object:
    return _DIMACS.match(text.head)


def read_dimacs(text: Text, options: ReadOptions) -> Links:
    rows = body_rows(text, options, b"cn")  # `n` lines hold node weights
    size, count = size_line(rows, 2, (2,))
    require_node_count(size, text.name, options)
    problem = rows.row(0)[1]
    rows = rows.keep(slice(1, None))
    # Publishers disagree on whether a link in both directions counts once or twice.
    require_count(rows, (count, 2 * count, count / 2) if problem in ("edge", "col") else (count,), "links")
    tagged = cells.matches(rows.column(0), "^[ae]$") if len(rows) and rows.row(0)[0] in "ae" else 0
    rows = replace(rows, starts=rows.starts + tagged, widths=rows.widths - tagged)
    links = numbered_links(f"DIMACS/PACE (p {problem})", rows, size, (2, 3))
    links = replace(links, directed=problem in ("sp", "max", "min"))
    if problem == "sp":
        links.notes.append(
            f"Arc lengths became weights, so a long road is a strong link; {flag('unweighted', True)} ignores them."
        )
    return links


def is_konect(text: Text) -> object:
    return _KONECT.match(text.head)


def read_konect(text: Text, options: ReadOptions) -> Links:
    shape, weighting = found.groups() if (found := _KONECT.match(text.head)) else ("sym", "")
    if weighting == "dynamic":
        raise InputError(f"{text.name} lists links that come and go. Keep one moment of it as an edge list.")
    rows = body_rows(text, options, b"%")
    _require_widths(rows, (2, 3, 4))
    declared = re.match(r".*\n%[ \t]*(\d{1,18})[ \t]+\d+[ \t]+\d+[ \t]*\n", text.head)
    # With multiplicities in the third column, the count may be theirs rather than the rows'.
    if declared and rows.widths.max(initial=0) < 3 and len(rows) < int(declared[1]):
        require_count(rows, (int(declared[1]),), "links")
    ends = [rows.column(0), rows.column(1)]
    notes = []
    if shape == "bip":
        ends = [pc.binary_replace_slice(end, 0, 0, side) for end, side in zip(ends, "LR")]
        notes = ["It is two-mode: the first column's ids are labelled L1, L2, ... and the second's R1, R2, ..."]
    labels, (sources, targets) = encode_labels(ends)
    width = rows.widths.max(initial=0)
    counted = width == 4 and weighting in ("positive", "unweighted") and cells.matches(rows.column(2), "^1$").all()
    weights: Callable[[], Values]
    if width == 2 and weighting == "positive":  # KONECT's word for a multigraph
        weights = lambda: np.ones(len(rows))  # noqa: E731
    else:
        weights = lambda: numbers(rows.column(2), rows.where, "weight")  # noqa: E731
    return Links(
        format="KONECT",
        labels=labels,
        sources=sources,
        targets=targets,
        where=rows.where,
        weights=None if counted or (width < 3 and weighting != "positive") else weights,
        times=(lambda: numbers(rows.column(3), rows.where, "time")) if width == 4 else None,
        directed=shape == "asym",
        notes=notes,
    )


def is_metis(text: Text) -> bool:
    """METIS has no mark, so its counts must all agree with the body."""
    found = _METIS.match(text.head)
    if not found or not int(found[2]) or not _few_enough_lines(text, int(found[1])):
        return False
    if not 1 < int(found[1]) <= text.data.count(b"\n"):
        return False
    lines = Lines.of(text, ReadOptions(max_line=len(text.data)))
    try:
        rows = _metis_rows(lines)
        if not rows:
            return False
        _metis_links(rows, ReadOptions())
    except InputError:
        return False
    if len(set(rows.widths[rows.widths > 0].tolist())) == 1:
        raise InputError(
            f"{text.name} can be a METIS graph or an edge list. Say {flag('format', 'metis')} or "
            f"{flag('format', 'edges')}."
        )
    return True


def read_metis(text: Text, options: ReadOptions) -> Links:
    return _metis_links(_metis_rows(Lines.of(text, options)), options)


def _few_enough_lines(text: Text, size: int) -> bool:
    """It stops counting once the answer is known, which in a long edge list is near the top."""
    lines = 0
    for start in range(0, len(text.data), _COUNTED_AT_ONCE):
        part = text.data[start : start + _COUNTED_AT_ONCE]
        if part.strip() and lines + part.rstrip().count(b"\n") - part.count(b"%") > size + 100:
            return False
        lines += part.count(b"\n") - part.count(b"%")
    return True


def _metis_rows(lines: Lines) -> Rows:
    """A blank line is a node without links, so blank lines stay."""
    lines = lines.keep(~lines.starting(b"%"))
    rows = lines[int(np.argmin(lines.starting(b"\0"))) if len(lines) else 0 :].split()
    return replace(rows, widths=np.where(cells.lengths(rows.column(0)) > 0, rows.widths, 0))


def _metis_links(rows: Rows, options: ReadOptions) -> Links:
    size, count, *flags = size_line(rows, 0, (2, 3, 4))
    require_node_count(size, rows.name, options)
    sized, loaded, weighted = (digit == "1" for digit in f"{flags[0] if flags else 0:03}"[-3:])
    skip = sized + loaded * min(flags[1] if len(flags) > 1 else 1, 10**6)
    stride = 1 + weighted
    body = rows.keep(slice(1, size + 1 if not rows.widths[size + 1 :].any() else None))
    require_count(body, (size,), "nodes")
    degrees, left_over = np.divmod(body.widths - skip, stride)
    if left_over.any() or np.any(degrees < 0) or degrees.sum() != 2 * count:
        raise InputError(
            f"{rows.name} does not hold the {count:,} links that its first line declares. Correct the file."
        )
    sources = np.repeat(np.arange(size), degrees)
    cell = body.starts[sources] + skip + stride * (np.arange(len(sources)) - (np.cumsum(degrees) - degrees)[sources])

    def where(entry: int) -> str:
        return body.where(sources[entry])

    targets = node_numbers(cells.take(rows.values, cell), where, size)
    if not np.array_equal(np.sort(sources * size + targets), np.sort(targets.astype(np.int64) * size + sources)):
        raise InputError(f"{rows.name} does not list every link from both ends, as METIS does. Correct the file.")
    return Links(
        format="METIS",
        directed=False,
        labels=np.arange(1, size + 1),
        sources=sources,
        targets=targets,
        where=where,
        weights=(lambda: numbers(cells.take(rows.values, cell + 1), where, "weight")) if weighted else None,
    )
