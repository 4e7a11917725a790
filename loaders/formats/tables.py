"""Edge lists, contact lists and adjacency matrices, from any table."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from sparsenet.errors import InputError
from sparsenet.labels import look_alikes
from sparsenet.loaders import cells
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.decode import Text
from sparsenet.loaders.links import Links
from sparsenet.loaders.roles import Roles, find_roles
from sparsenet.loaders.rows import SEPARATORS, read_rows
from sparsenet.loaders.table import Table, make_table
from sparsenet.loaders.values import encode_labels, look_numeric, numbers, times
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import (
    Indices,
    Objects,
    Values,
    first_true,
    object_array,
)

Encode = Callable[[int, int], tuple[Objects, list[Indices]]]


def read_text_table(text: Text, options: ReadOptions) -> Table:
    if text.head.startswith("<") and re.match(r"<(\?xml|!|\w+[^>]*>\s*<)", text.head):
        raise InputError(f"{text.name} is XML, but neither GraphML nor GEXF. Export the network as one of those.")
    if re.search(r"(?m)^\S+ \S+ \{('.*)?\}$", text.head):
        text = replace(text, data=_without_dictionaries(text.data))
    table = make_table(read_rows(text, options), options)
    if re.match(r"(?i)#\s*directed", text.head):
        table.notes.append("The file says that it is directed; it was made undirected.")
    return table


def read_links(table: Table, options: ReadOptions, encode: Encode | None = None) -> Links:
    """Give a table its meaning. `encode` may stand in for the text's own labels."""
    if options.format == "adjacency" or (not options.format and options.columns is None and _is_adjacency(table)):
        return _read_adjacency(table, options)
    roles = find_roles(table, options)
    for column in (*roles.source, *roles.target):
        if (row := first_true(cells.lengths(table.columns[column]) == 0)) is not None:
            raise InputError(f"{table.where(row)}: {table.title(column)} is empty. Name both nodes, or remove the row.")
    if encode and len(roles.source) == 1:
        labels, (sources, targets) = encode(roles.source[0], roles.target[0])
    else:
        labels, (sources, targets) = encode_labels([_end(table, roles.source), _end(table, roles.target)])
    if not options.format and options.columns is None:
        _refuse_count_line(table, sources, targets)
    weight = roles.weight
    time = roles.time
    return Links(
        format="contact records" if time is not None and weight is None else "an edge list",
        labels=labels,
        sources=sources,
        targets=targets,
        where=table.where,
        weights=None if weight is None else lambda: _weights(table, table.columns[weight], options),
        times=None if time is None else lambda: times(table.columns[time], table.where),
        attributes={
            name: _attribute(table, pair, sources, targets, len(labels)) for name, pair in roles.attributes.items()
        },
        notes=[*table.notes, _describe(table, roles), *_doubtful_labels(labels)],
    )


def _without_dictionaries(data: bytes) -> bytes:
    """NetworkX's write_edgelist ends each line with the link's attributes."""
    if b"'weight': " not in data:
        return re.sub(rb"(?m) \{.*\}$", b"", data)
    weight = re.compile(rb"'weight': (?:np\.\w+\()?([^,})]+)")
    return re.sub(rb"(?m) \{.*\}$", lambda found: b" " + (weight.findall(found[0]) or [b"1"])[0], data)


def _end(table: Table, columns: tuple[int, ...]) -> Cells:
    if len(columns) == 1:
        return table.columns[columns[0]]
    # Doubling the dashes inside the parts keeps (a-b, c) apart from (a, b-c).
    parts = [pc.replace_substring(table.columns[column], "-", "--") for column in columns]
    return pc.binary_join_element_wise(*parts, cells.from_strings(["-"])[0])


def _weights(table: Table, column: Cells, options: ReadOptions) -> Values:
    return numbers(column, table.where, "weight", decimal=options.decimal, separator=table.separator)


def _attribute(table: Table, pair: tuple[int, int], sources: Indices, targets: Indices, size: int) -> Objects:
    values = np.full(size, None, object)
    for column, nodes in zip(pair, (sources, targets)):
        present, first = np.unique(nodes, return_index=True)
        values[present] = object_array(text or None for text in cells.take(table.columns[column], first).to_pylist())
    return values


def _describe(table: Table, roles: Roles) -> str:
    used = {"source": roles.source, "target": roles.target, "weight": (roles.weight,), "time": (roles.time,)}
    used |= {f"the nodes' {name}": pair for name, pair in roles.attributes.items()}
    used["ignored"] = tuple(at for at in range(len(table.columns)) if not any(at in taken for taken in used.values()))
    parts = [
        f"{role}: {' and '.join(table.title(at) for at in columns if at is not None)}"
        for role, columns in used.items()
        if columns and columns[0] is not None
    ]
    separated = f", separated by {SEPARATORS[table.separator]}" if table.separator in SEPARATORS else ""
    return f"Columns{separated} ({'; '.join(parts)})."


def _doubtful_labels(labels: Objects) -> list[str]:
    """Labels are kept as written, so say where one node may have become two, or two one."""
    texts = list(map(str, labels.tolist())) if labels.dtype == object else []
    notes = []
    if pair := look_alikes(texts):
        notes.append(f"Labels that look alike, such as {pair[0]!r} and {pair[1]!r}, are different nodes.")
    if rounded := next((text for text in texts if "E+" in text and re.fullmatch(r"\d[.,]\d+E\+\d\d", text)), None):
        notes.append(f"Labels such as {rounded} look rounded by a spreadsheet, which may merge nodes.")
    return notes


def _refuse_count_line(table: Table, sources: Indices, targets: Indices) -> None:
    """Some edge lists begin with the numbers of nodes and of links."""
    first = [column[0].as_py() for column in table.columns]
    if table.header or len(first) != 2 or len(table) < 6 or first[1] != str(len(table) - 1):
        return
    if first[0] == str(len(np.union1d(sources[1:], targets[1:]))):
        raise InputError(
            f"{table.where(0)}: '{' '.join(first)}' can be the counts of nodes and links, or a link. "
            "Say --header to skip it, or --format edges to keep it."
        )


def _is_adjacency(table: Table) -> bool:
    if table.header:
        if abs(len(table.columns) - len(table)) > 2:
            return False
        # A matrix with one wrong label counts too, so that the error names that label.
        across = table.header[1:]
        down = table.columns[0].to_pylist()
        return sorted(across) == sorted(down) or len(set(across) & set(down)) > max(2, len(across) / 2)
    if len(table.columns) != len(table) or len(table) < 3:
        return False
    if all(re.fullmatch(r"0([.,]0*)?(e\+00)?", column[at].as_py()) for at, column in enumerate(table.columns)):
        if len(table) == 3:
            raise InputError(f"{table.name} can be a matrix or three links. Say --format adjacency or --format edges.")
        return all(look_numeric(column).all() for column in table.columns)
    return False


def _read_adjacency(table: Table, options: ReadOptions) -> Links:
    labelled = len(table.columns) == len(table) + 1 or bool(table.header and not table.header[0])
    body = table.columns[1:] if labelled else table.columns
    across = table.header[-len(body) :] if table.header else None
    down = table.columns[0] if labelled else cells.from_strings(across or [str(row) for row in range(len(table))])
    labels, (rows, columns) = encode_labels([down, cells.from_strings(across) if across else down])
    if not len(body) == len(table) == len(labels) == len(set(rows)) == len(set(columns)):
        raise _not_square(table)
    if not options.format and re.fullmatch(r"(?i)(grand )?total|sum|all", last := down[-1].as_py()):
        raise InputError(
            f"{table.where(len(table) - 1)}: {last!r} looks like the matrix's totals. "
            "Remove that row and its column, or say --format adjacency if it is a node."
        )
    filled = [np.flatnonzero(~cells.matches(column, r"^0?$")) for column in body]
    lines = np.concatenate(filled)

    def where(entry: int) -> str:
        return table.where(lines[entry])

    values = cells.concatenate([cells.take(column, kept) for column, kept in zip(body, filled)])
    return Links(
        format="an adjacency matrix",
        labels=labels,
        sources=rows[lines],
        targets=np.repeat(columns, [len(kept) for kept in filled]),
        where=where,
        weights=lambda: _weights(replace(table, where=where), values, options),
        notes=table.notes,
    )


def _not_square(table: Table) -> InputError:
    odd = sorted(set(table.header[1:]) ^ set(table.columns[0].to_pylist())) if table.header else []
    cure = f"Correct or remove {', '.join(map(repr, odd))}." if 0 < len(odd) <= 4 else "Check its labels."
    return InputError(f"{table.name} is not a square matrix with the same labels across and down. {cure}")
