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
from sparsenet.support.arrays import object_array
from sparsenet.wording import flag

_OF_LINKS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")
_ABOUT_NODES = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")  # each has a *Vertices of its own


@dataclass(frozen=True)
class _Section:
    keyword: str
    heading: Rows
    body: Rows


@dataclass(frozen=True)
class _Part:
    keyword: str
    title: str
    sections: list[_Section]


def is_pajek(text: Text) -> object:
    return re.search(r"(?im)^[ \t]*\*vertices[ \t]+\d", text.head)


def read_pajek(text: Text, options: ReadOptions) -> Links:
    sections, by_node = _chosen_network(_parts(text, options), text.name, options)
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
    attributes = {title: object_array(values) for title, values in by_node.items() if len(values) == size}
    if first_mode and 0 < first_mode[0] < size:
        attributes["mode"] = object_array(1 if row < first_mode[0] else 2 for row in range(size))
        links.notes.append(f"It is two-mode: the first {first_mode[0]:,} vertices have mode 1, and the others mode 2.")
    links = replace(links, attributes=attributes)
    body = vertices.body
    rows = node_numbers(body.column(0), body.where, size).tolist()
    return with_names(links, {row: name for row, name in zip(rows, body.column(1).to_pylist()) if name})


def _parts(text: Text, options: ReadOptions) -> list[_Part]:
    """A project's networks, partitions and vectors, without any title above them."""
    lines = Lines.of(text, options)
    lines = lines.keep(~lines.starting(b"\0%\x1a"))  # DOS ended a file with 1A
    starts = np.flatnonzero(lines.starting(b"*")).tolist()
    quoted = b'"' in text.data
    parts: list[_Part] = []
    for start, stop in zip(starts, [*starts[1:], len(lines)]):
        heading = lines[start : start + 1].split(quoted=quoted).trimmed()
        keyword, *title = heading.row(0)
        if keyword.lower() in ("*network", *_ABOUT_NODES):
            parts.append(_Part(keyword.lower(), " ".join(title), []))
            continue
        if not parts:
            parts.append(_Part("*network", "", []))
        body = lines[start + 1 : stop].split(quoted=quoted).trimmed()
        parts[-1].sections.append(_Section(keyword.lower(), heading, body))
    return parts


def _chosen_network(parts: list[_Part], name: str, options: ReadOptions) -> tuple[list[_Section], dict[str, list[str]]]:
    """Its sections, and the partitions and vectors that no other network comes before, by their titles."""
    places = [at for at, part in enumerate(parts) if part.keyword == "*network" and part.sections]
    chosen = places
    if len(places) > 1:
        wanted = str(options.member).casefold()
        by_number = [at for number, at in enumerate(places, 1) if str(number) == wanted]
        by_title = [at for at in places if parts[at].title.casefold() == wanted]
        by_word = [at for at in places if wanted in re.split(r"[\s:]+", parts[at].title.casefold())]
        chosen = by_title or by_number or by_word
        if len(chosen) != 1:
            titles = "; ".join(f"{number}: {parts[at].title}" for number, at in enumerate(places, 1))
            raise InputError(
                f"{name} holds {len(places)} networks ({titles}). Pick one by its number or its title, as with "
                f"{flag('member', '1')}."
            )
    if not chosen:
        return [], {}
    # Only where the networks have the same vertices is it sure that a partition fits any of them.
    vertices = {tuple(parts[at].sections[0].body.column(1).to_pylist()) for at in places}
    following = [at for at in places if at > chosen[0]]
    own = parts if len(vertices) == 1 else parts[chosen[0] : min(following, default=len(parts))]
    by_node = {
        part.title or part.keyword[1:]: part.sections[0].body.column(0).to_pylist()
        for part in own
        if part.keyword in ("*partition", "*vector") and part.sections
    }
    return parts[chosen[0]].sections, by_node


def _links_of(section: _Section, size: int, first_mode: int) -> list[tuple[str, Link]]:
    """Each link, with the relation that its own line names, if any."""
    if section.keyword == "*matrix":
        first_mode = 0 if section.body.widths.sum() == size * size else first_mode  # it may be written in full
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
            # Drawing instructions, such as `c Blue`, and times, such as [1-3], may follow the ends or the weight.
            is_drawing = len(words) > 3 and not is_number(words[2]) and words[2].isalpha() and len(words[2]) < 3
            weight = None if is_drawing or len(words) == 2 or words[2].startswith("[") else words[2]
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
