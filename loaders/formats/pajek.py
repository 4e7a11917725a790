"""Pajek's .net and .paj files. NetworkX's reader fails on those that name no vertices, and igraph's needs a file."""

import re
from dataclasses import dataclass, replace

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders.decode import Text
from sparsenet.loaders.formats.numbered import Link, listed_links, matrix_entries, node_numbers, size_line, with_names
from sparsenet.loaders.links import Links, require_node_count
from sparsenet.loaders.rows import Lines, Rows
from sparsenet.loaders.values import is_number
from sparsenet.options import ReadOptions
from sparsenet.wording import flag

_OF_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_ABOUT_NODES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")  # each has a *Vertices of its own


@dataclass(frozen=True)
class _Section:
    keyword: str
    heading: Rows
    body: Rows


def is_pajek(text: Text) -> object:
    return re.search(r"(?im)^[ \t]*\*vertices[ \t]+\d", text.head)


def read_pajek(text: Text, options: ReadOptions) -> Links:
    sections = _network_sections(text, options)
    vertices = next((section for section in sections if section.keyword == "*vertices"), None)
    if vertices is None:
        raise InputError(f"{text.name} has no *Vertices line, so it is not a Pajek network. Check {flag('format')}.")
    size, *first_mode = size_line(vertices.heading, 1, (1, 2))
    require_node_count(size, text.name, options)
    titles: dict[str, str] = {}  # of the relations, by their number
    by_relation: dict[str, list[Link]] = {}
    for section in sections:
        if section.keyword in _OF_LINKS:
            words = section.heading.row(0)[1:]
            number = words[0][1:] if words and words[0].startswith(":") else ""
            if number and len(words) > 1:
                titles[number] = words[1]
            for relation, link in _links_of(section, size, first_mode[0] if first_mode else 0):
                by_relation.setdefault(relation or number, []).append(link)
        elif section is not vertices:
            raise InputError(f"{section.heading.where(0)}: {section.keyword} is not a part of one network. Remove it.")
    chosen, doubts = _chosen_relations(by_relation, titles, text.name, options)
    links = replace(listed_links("Pajek", text.name, chosen, size), doubts=doubts)
    body = vertices.body
    rows = node_numbers(body.column(0), body.where, size).tolist()
    return with_names(links, {row: name for row, name in zip(rows, body.column(1).to_pylist()) if name})


def _network_sections(text: Text, options: ReadOptions) -> list[_Section]:
    """Without a title above them, and without a project file's partitions and vectors."""
    lines = Lines.of(text, options)
    lines = lines.keep(~lines.starting(b"\0%"))
    starts = np.flatnonzero(lines.starting(b"*")).tolist()
    quoted = b'"' in text.data
    sections: list[_Section] = []
    is_network = True
    for start, stop in zip(starts, [*starts[1:], len(lines)]):
        heading = lines[start : start + 1].split(quoted=quoted).trimmed()
        keyword = heading.row(0)[0].lower()
        if keyword == "*network" and sections:
            raise InputError(f"{heading.where(0)}: a second network begins. Save the one that is meant by itself.")
        if keyword in ("*network", *_ABOUT_NODES):
            is_network = keyword == "*network"
        elif is_network:
            sections.append(_Section(keyword, heading, lines[start + 1 : stop].split(quoted=quoted).trimmed()))
    return sections


def _links_of(section: _Section, size: int, first_mode: int) -> list[tuple[str, Link]]:
    """Each link, with the relation that its own line names, if any."""
    if section.keyword == "*matrix":
        shape = (first_mode, size - first_mode) if first_mode else (size, size)
        entries = matrix_entries(section.body, shape, first_column=first_mode, where=section.heading.where(0))
        return [("", link) for link in entries]
    is_directed = section.keyword.startswith("*arcs")
    found = []
    for at, (words, line) in enumerate(zip(section.body.to_lists(), section.body.lines.tolist())):
        relation = words.pop(0)[:-1] if words[0].endswith(":") else ""
        if section.keyword.endswith("list") and words:
            found += [(relation, Link(words[0], target, None, is_directed, line)) for target in words[1:]]
        elif len(words) > 1:
            # Drawing instructions, such as `c Blue`, may follow the ends or the weight.
            is_drawing = len(words) > 3 and not is_number(words[2]) and words[2].isalpha() and len(words[2]) < 3
            weight = None if is_drawing or len(words) == 2 else words[2]
            found.append((relation, Link(words[0], words[1], weight, is_directed, line)))
        else:
            raise InputError(f"{section.body.where(at)}: a link needs two vertices. Correct that line.")
    return found


def _chosen_relations(
    by_relation: dict[str, list[Link]], titles: dict[str, str], name: str, options: ReadOptions
) -> tuple[list[Link], list[str]]:
    every = [link for links in by_relation.values() for link in links]
    if len(by_relation) < 2:
        return every, []
    for number, links in by_relation.items():
        if options.member and options.member in (number, titles.get(number)):
            return links, []
    listed = ", ".join(titles.get(number, number) or "one without a number" for number in by_relation)
    if options.member and ":" not in name:  # in an archive, --member has named the file
        raise InputError(f"{name} has no relation {options.member!r}. Its relations are {listed}.")
    return every, [
        f"Joined the file's {len(by_relation)} relations ({listed}); {flag('member', 'NAME')} reads one of them."
    ]
