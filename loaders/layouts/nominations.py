"""Nomination sheets: a row for each respondent, and a column for each person whom they name."""

import re
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from sparsenet.errors import InputError
from sparsenet.loaders import cells, names
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.layouts.edge_list import NAME_SEPARATOR, nobody_codes
from sparsenet.loaders.layouts.rule import Fit, Misfit
from sparsenet.loaders.links import Links
from sparsenet.loaders.table import Table
from sparsenet.loaders.values import NOBODY, encode_labels
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, Objects, first_true, object_array
from sparsenet.wording import flag

_USUAL_CODES = re.compile(r"(?i)0|-\d+|99+|88+|98|998|-+|\?|na|n/a|none|nobody|no one")
_FEWEST_ROWS = 5  # without a header; in fewer, weights may all be labels by chance
_SPAN = 0.8  # of the respondents' numbers that the named must reach; in an edge list the rows far outnumber the nodes


class Nominated(NamedTuple):
    respondent: int
    alters: tuple[int, ...]
    is_certain: bool  # whether the same columns cannot be the two ends of a numbered link


def nomination_sheet(table: Table, options: ReadOptions) -> Fit | Misfit | None:
    found = nomination_columns(table)
    columns = table.meaningful_columns()
    if options.format and found is None:
        return nominations(table, columns[0], tuple(columns[1:]), options) if len(columns) > 1 else None
    if found is None:
        return None
    others = [at for at in columns if at not in (found.respondent, *found.alters)]
    for at in others:
        profile = table.profile(at)
        is_person = names.ALTERS.fullmatch(names.plain((table.header or [])[at]))
        if is_person or (not profile.is_numeric and profile.share_among(table.profile(found.respondent)) >= 0.5):
            option = _option(found.respondent, found.alters)
            return Misfit(
                f"{table.name} looks like a nomination sheet, but the column {table.title(at)} may name people too. "
                f"Say {_option(found.respondent, (*found.alters, at))} to link them as well, or {option} to leave it."
            )
    return nominations(table, found.respondent, found.alters, options, tuple(others))


def nomination_columns(table: Table) -> Nominated | None:
    """The respondent's column and the run of numbered columns beside it, if the table has such."""
    columns = table.meaningful_columns()
    if not table.header or names.are_anonymous([table.header[at] for at in columns]):
        return _by_content(table, columns)
    header = table.header
    runs = names.series(header)
    stem = next((stem for stem in runs if names.ALTERS.fullmatch(stem)), next(iter(runs), None))
    if stem is None:
        return None
    alters = tuple(runs[stem])
    ends = names.named_ends(header)
    if ends and not set(ends) & set(alters):
        return None
    free = [at for at in columns if not any(at in run for run in runs.values())]
    free = [at for at in free if names.plain(header[at]) not in names.WEIGHTS + names.TIMES]
    if not free:
        return None
    named = [table.profile(at) for at in alters]
    respondent = max(free, key=lambda at: (_share_named(table, at, alters), names.names_a_node(header[at])))
    people = table.profile(respondent)
    if all(profile.is_yes_or_no or profile.is_constant for profile in named) and len(table) > 2:
        return None  # a matrix
    if names.ALTERS.fullmatch(stem):
        if _share_named(table, respondent, alters):
            return Nominated(respondent, alters, True)
        may_number_links = len(alters) == 2 and people.counts_rows
        return Nominated(respondent, alters, not may_number_links) if names.names_a_node(header[respondent]) else None
    if _share_named(table, respondent, alters) < 0.5 or len(people.distinct) < len(people.texts) / 2:
        return None
    if len(alters) > 2 or any("" in profile.texts for profile in named):
        return Nominated(respondent, alters, True)
    if people.counts_rows and (stem in ("node", "vertex", "id") or people.share_among(*named) < _SPAN):
        return None
    return Nominated(respondent, alters, not people.is_numeric)


def nominations(
    table: Table, respondent: int, alters: tuple[int, ...], options: ReadOptions, attributes: tuple[int, ...] = ()
) -> Fit:
    def read() -> Links:
        return _read(table, respondent, alters, attributes, options)

    return Fit("a nomination sheet", _option(respondent, alters), read, (respondent, *alters))


def _by_content(table: Table, columns: list[int]) -> Nominated | None:
    """Without a header: every node has one row, and names only others, each once."""
    if len(columns) < 3 or len(table) < _FEWEST_ROWS or not table.profile(columns[0]).is_unique:
        return None
    people, *named = map(table.profile, columns)
    if any(profile.share_among(people) < 1 or len(profile.distinct) < len(people.distinct) / 2 for profile in named):
        return None
    if any(len(set(row)) < len(row) for row in zip(people.texts, *(profile.texts for profile in named))):
        return None
    return Nominated(columns[0], tuple(columns[1:]), False)


def _share_named(table: Table, respondent: int, alters: tuple[int, ...]) -> float:
    """The share of the people named who are respondents."""
    named = set().union(*(table.profile(at).distinct for at in alters)) - {"NA"}
    return len(named & table.profile(respondent).distinct) / max(1, len(named))


def _option(respondent: int, alters: tuple[int, ...]) -> str:
    return flag("columns", f"source={respondent + 1},alters={'+'.join(str(at + 1) for at in alters)}")


def _read(
    table: Table, respondent: int, alters: tuple[int, ...], attributes: tuple[int, ...], options: ReadOptions
) -> Links:
    named, lines = _named_people(table, respondent, alters, options)
    labels, (respondents, targets) = encode_labels([table.columns[respondent], named], nobody_codes(options))
    if (row := first_true(respondents == NOBODY)) is not None:
        raise InputError(f"{table.where(row)}: the respondent is missing. Name them, or remove the row.")
    lines = lines[targets != NOBODY]
    targets = targets[targets != NOBODY]
    if not options.format:
        _refuse_codes(table, labels, respondents, targets, lines)
    by_name = {}
    for at in attributes:
        by_name[(table.header or [])[at]] = values = np.full(len(labels), None, object)
        values[respondents] = object_array(text or None for text in table.columns[at].to_pylist())
    notes = [f"The respondent is {table.title(respondent)}, who names {', '.join(map(table.title, alters))}."]
    if strangers := len(labels) - len(np.unique(respondents)):
        notes.append(f"{strangers:,} of the people named have no row of their own.")
    titles = ", ".join(map(table.title, attributes))
    return Links(
        format="a nomination sheet",
        labels=labels,
        sources=respondents[lines],
        targets=targets,
        where=lambda link: table.where(lines[link]),
        directed=True,
        attributes=by_name,
        notes=notes,
        doubts=[f"Took {titles} for attributes of the respondents, not for links."] if attributes else [],
    )


def _named_people(
    table: Table, respondent: int, alters: tuple[int, ...], options: ReadOptions
) -> tuple[Cells, Indices]:
    """Everyone named, and the row that names them."""
    named = cells.concatenate([table.columns[at] for at in alters])
    lines = np.tile(np.arange(len(table)), len(alters))
    own_commas = cells.matches(table.columns[respondent], "[,;|]").any()  # as in "Lee, Ann"
    if own_commas or not cells.matches(named, "[,;|]").any():
        return named, lines
    if not options.format:
        row = lines[int(cells.matches(named, "[,;|]").argmax())]
        raise InputError(
            f"{table.where(row)}: a cell may name several people. If so, say {flag('format', 'nominations')}."
        )
    lists = pc.split_pattern_regex(named, NAME_SEPARATOR)
    return lists.values, np.repeat(lines, np.diff(cells.to_numpy(lists.offsets)))


def _refuse_codes(table: Table, labels: Objects, respondents: Indices, targets: Indices, lines: Indices) -> None:
    """Taken for a person, a code for "nobody" would link everyone who gave it."""
    for stranger in np.setdiff1d(targets, respondents):
        text = str(labels[stranger])
        if _USUAL_CODES.fullmatch(text) and len(naming := lines[targets == stranger]) > 1:
            raise InputError(
                f"{table.where(naming.min())}: {text!r} is named {len(naming):,} times, but has no row. "
                f"Say {flag('nobody', text)} if it means nobody, or {flag('format', 'nominations')} if it is a person."
            )
