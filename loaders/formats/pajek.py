"""Pajek's .net files. NetworkX's reader fails on those that name no vertices, and igraph's needs a file on disk."""

import re
from dataclasses import replace

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders.decode import Text
from sparsenet.loaders.formats.numbered import node_numbers, numbered_links, size_line
from sparsenet.loaders.links import Links, require_node_count
from sparsenet.loaders.rows import Lines, Rows
from sparsenet.loaders.values import is_number, sort_labels, typed
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import object_array


def is_pajek(text: Text) -> object:
    return re.match(r"(?i)(?:%.*\n|\*network.*\n|[ \t]*\n)*\*vertices\s", text.head)


def read_pajek(text: Text, options: ReadOptions) -> Links:
    lines = Lines.of(text, options)
    rows = lines.keep(~lines.starting(b"\0%")).split(quoted=b'"' in text.data).trimmed()
    size = None
    section = ""
    directed = False
    first_row = 0
    names: dict[int, str] = {}
    found: list[list[str]] = []
    numbers: list[int] = []
    words = rows.values.to_pylist()
    for at, (start, width) in enumerate(zip(rows.starts.tolist(), rows.widths.tolist())):
        row = words[start : start + width]
        if row[0].startswith("*"):
            section = row[0].lower()
            first_row = at + 1
            if section == "*vertices":
                if size is not None:
                    break  # a project file goes on with partitions and vectors
                size = size_line(rows.keep(slice(at, None)), 1, (1, 2))[0]
                require_node_count(size, text.name, options)
            elif section == "*network" and size is not None:
                raise InputError(f"{rows.where(at)}: a second network begins. Save the one that is meant by itself.")
        elif section == "*vertices" and size is not None:
            names[int(node_numbers(rows.values[start : start + 1], rows.keep(slice(at, None)).where, size)[0])] = row[
                :2
            ][-1]
        else:
            links = _links_on(row, section, at - first_row + 1, rows.where(at))
            found += links
            numbers += [rows.lines[at]] * len(links)
            directed |= section.startswith("*arcs")
    if size is None:
        raise InputError(f"{text.name} has no *Vertices line, so it is not a Pajek file. Check --format.")
    weighted = any(len(link) == 3 for link in found)
    listed = Rows.of(text.name, [[*link, "1"][: 2 + weighted] for link in found], np.array(numbers))
    return _named(
        replace(numbered_links("Pajek", listed, size, (2, 3)), directed=directed, unordered=not directed), names
    )


def _links_on(row: list[str], section: str, matrix_row: int, where: str) -> list[list[str]]:
    if section in ("*edges", "*arcs") and len(row) > 1:
        # Drawing instructions, such as `c Blue`, may follow the ends or the weight.
        drawing = len(row) > 3 and not is_number(row[2]) and row[2].isalpha() and len(row[2]) < 3
        return [row[: 2 if drawing else 3]]
    if section in ("*edgeslist", "*arcslist"):
        return [[row[0], target] for target in row[1:]]
    if section == "*matrix":
        return [[str(matrix_row), str(column), value] for column, value in enumerate(row, 1) if value != "0"]
    raise InputError(f"{where}: this is not a link under *Edges, *Arcs, their lists or *Matrix. Correct that line.")


def _named(links: Links, names: dict[int, str]) -> Links:
    if not names:
        return links
    texts = [names.get(row, str(row + 1)) for row in range(len(links.labels))]
    if len(set(texts)) < len(texts):
        note = "Some vertices share a name, so their numbers are the labels."
        return replace(links, attributes={"name": object_array(texts)}, notes=[note])
    labels, row = sort_labels(typed(texts))
    return replace(links, labels=labels, sources=row[links.sources], targets=row[links.targets])
