"""Nomination sheets: a row for each respondent, and a column for each person whom they name."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from sparsenet.errors import InputError
from sparsenet.labels import without_zeros
from sparsenet.loaders import cells, names
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.cleaning import platform_columns
from sparsenet.loaders.layouts.edge_list import nobody_codes, tally_of_nobody
from sparsenet.loaders.layouts.local_ids import localised, restart_doubts
from sparsenet.loaders.layouts.rule import Fit, Misfit
from sparsenet.loaders.links import Links
from sparsenet.loaders.no_answer import is_refusal, is_surprising, tally, why_no_answer
from sparsenet.loaders.profile import Profile
from sparsenet.loaders.several import people_separator
from sparsenet.loaders.table import Table
from sparsenet.loaders.values import NOBODY, encode_labels
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, Objects, first_true, object_array
from sparsenet.support.text import listed
from sparsenet.wording import flag

_USUAL_CODES = re.compile(r"(?i)0|-\d+|99+|88+|98|998|-+|\?|na|n/a|none|nobody|no one")
_FEWEST_ROWS = 5  # without a header; in fewer, weights may all be labels by chance
_AS_GOOD = 0.15  # a share of the named that is so little below the best may be chance, where some were absent
_SPAN = 0.8  # of the respondents' numbers that the named must reach; in an edge list the rows far outnumber the nodes


class Nominated(NamedTuple):
    respondent: int
    alters: tuple[int, ...]
    is_certain: bool  # whether the same columns cannot be the two ends of a numbered link
    rival: int | None = None  # another column that the nominations could mean as well


def nomination_sheet(table: Table, options: ReadOptions) -> Fit | Misfit | None:
    found = nomination_columns(table)
    columns = table.meaningful_columns()
    if options.format and found is None:
        return _as_asked(table, columns, options) if len(columns) > 1 else None
    if found is None:
        return None
    if found.rival is not None and found.is_certain:
        return Misfit(rival_message(table, found.respondent, found.rival, lambda at: _option(at, found.alters)))
    ignored = (found.respondent, *found.alters, *table.repeated, *platform_columns(table.header or []))
    others = [at for at in columns if at not in ignored]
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
    if table.repeated:
        return _in_repeats(table, columns)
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
    if not [at for at in free if at not in platform_columns(header)] and (found := _by_names_used(table, columns)):
        return found if len(found.alters) > 1 else None
    if not free:
        return None
    named = [table.profile(at) for at in alters]
    respondent, rival = respondent_among(table, free, _people_in(table, alters))
    people = table.profile(respondent)
    if all(profile.is_yes_or_no or profile.is_constant for profile in named) and len(table) > 2:
        return None  # a matrix
    if names.ALTERS.fullmatch(stem):
        if _share_named(table, respondent, alters):
            return Nominated(respondent, alters, True, rival)
        may_number_links = len(alters) == 2 and people.counts_rows
        return Nominated(respondent, alters, not may_number_links) if names.names_a_node(header[respondent]) else None
    if _share_named(table, respondent, alters) < 0.5 or len(people.distinct) < len(people.texts) / 2:
        return None
    if len(alters) > 2 or any("" in profile.texts for profile in named):
        return Nominated(respondent, alters, True, rival)
    if people.counts_rows and (stem in ("node", "vertex", "id") or people.share_among(*named) < _SPAN):
        return None
    return Nominated(respondent, alters, not people.is_numeric)


def respondent_among(table: Table, columns: list[int], named: set[str]) -> tuple[int, int | None]:
    """The column whose values the nominations use, and any other that they could mean as well."""
    header = table.header or []
    platform = platform_columns(header)
    shares = {at: len(named & _bare(table.profile(at).distinct)) / max(1, len(named)) for at in columns}
    best = max(shares.values())
    close = [at for at in columns if shares[at] >= (1 - _AS_GOOD) * best]
    close = [at for at in close if at not in platform and names.plain(header[at])] or close
    first = max(close, key=lambda at: (shares[at], names.names_a_node(header[at])))
    people = table.profile(first)

    def is_rival(at: int) -> bool:
        other = table.profile(at)
        return other.texts != people.texts and len(other.distinct) >= len(people.distinct) >= _FEWEST_ROWS

    return first, next(filter(is_rival, close), None) if best else None


def rival_message(table: Table, first: int, second: int, option: Callable[[int], str]) -> str:
    return (
        f"{table.name}: the people named could be those of {table.title(first)} or of {table.title(second)}. One may "
        f"only number the rows. Say {option(first)} or {option(second)}."
    )


def _as_asked(table: Table, columns: list[int], options: ReadOptions) -> Fit:
    """The first column names the others, but for those that say when and how, or that show to name nobody."""
    platform = platform_columns(table.header or [])
    kept = [at for at in columns if at not in platform and not table.profile(at).is_dated]
    columns = list(names.named_ends(table.header or []) or (kept if len(kept) > 1 else columns))
    found = _by_names_used(table, columns) if table.header else None
    if found and (
        found.respondent == columns[0] or not table.profile(columns[0]).overlap(table.profile(found.respondent))
    ):
        people = table.profile(found.respondent)
        others = [at for at in columns if at != found.respondent]
        # A column that names only strangers is of people too, if it is called so.
        rest = [at for at in others if not _names_in(table, at, people) & people.distinct]
        rest = [at for at in rest if not names.ALTERS.fullmatch(names.plain((table.header or [])[at]))]
        return nominations(table, found.respondent, tuple(at for at in others if at not in rest), options, tuple(rest))
    return nominations(table, columns[0], tuple(columns[1:]), options)


def _by_names_used(table: Table, columns: list[int]) -> Nominated | None:
    """The first column of distinct names that others use, and those others. Numbers could be anything."""
    for respondent in columns:
        people = table.profile(respondent)
        if people.is_numeric or not people.is_unique:
            continue
        used = {at: _names_in(table, at, people) for at in columns if at != respondent}
        if alters := tuple(at for at, named in used.items() if len(named & people.distinct) > len(named) / 2):
            return Nominated(respondent, alters, True)
    return None


def _names_in(table: Table, column: int, people: Profile) -> set[str]:
    said = _people_in(table, (column,))
    separator = people_separator(said, people.distinct)
    return {name for text in said for name in re.split(separator, text)} if separator else said


def _in_repeats(table: Table, columns: list[int]) -> Nominated | None:
    """The one repeated column that names people."""
    header = table.header or []
    of_forms = [at for at in columns if at not in table.repeated]
    repeated = [at for at in columns if at in table.repeated]
    alters = [
        at for at in repeated if names.ALTERS.fullmatch(names.plain(header[at])) or names.names_a_node(header[at])
    ]
    if len(alters := alters if len(repeated) > 1 else repeated) > 1:
        alters = [
            at
            for at in alters
            if any(
                _share_named(table, other, (at,)) >= 0.5
                for other in of_forms
                if table.profile(other).is_numeric == table.profile(at).is_numeric
            )
        ]
    if len(alters) != 1 or not of_forms:
        return None
    respondent, rival = respondent_among(table, of_forms, _people_in(table, (alters[0],)))
    return Nominated(respondent, (alters[0],), True, rival) if _share_named(table, respondent, (alters[0],)) else None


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
    named = _people_in(table, alters)
    return len(named & _bare(table.profile(respondent).distinct)) / max(1, len(named))


def _people_in(table: Table, columns: tuple[int, ...]) -> set[str]:
    return _bare(text for at in columns for text in table.profile(at).distinct if not why_no_answer(text))


def _bare(texts: Iterable[str]) -> set[str]:
    return set(map(without_zeros, texts))


def _option(respondent: int, alters: tuple[int, ...]) -> str:
    return flag("columns", f"source={respondent + 1},alters={'+'.join(str(at + 1) for at in alters)}")


def _read(
    table: Table, respondent: int, alters: tuple[int, ...], attributes: tuple[int, ...], options: ReadOptions
) -> Links:
    named, lines, doubts = _named_people(table, respondent, alters, options)
    # A refusal is nobody, unless a respondent goes by that name.
    refusals = set(filter(is_refusal, pc.unique(named).to_pylist())) - table.profile(respondent).distinct
    labels, (respondents, targets) = encode_labels(
        [table.columns[respondent], named], [*nobody_codes(options), *refusals]
    )
    if (row := first_true(respondents == NOBODY)) is not None:
        raise InputError(f"{table.where(row)}: the respondent is missing. Name them, or remove the row.")
    notes = [f"The respondent is {table.title(respondent)}, who names {listed(list(map(table.title, alters)))}."]
    if gaps := tally_of_nobody(cells.take(named, np.flatnonzero(targets == NOBODY)), options):
        (doubts if any(map(is_surprising, gaps)) else notes).append(f"Took {tally(gaps)} to name nobody.")
    lines = lines[targets != NOBODY]
    targets = targets[targets != NOBODY]
    if not options.format:
        _refuse_codes(table, labels, respondents, targets, lines)
    is_own_group = table.within is not None and table.within[1].equals(table.columns[respondent])
    local = [(respondents, np.arange(len(table)), not is_own_group), (targets, lines, True)]
    labels, (respondents, targets), by_name = localised(table, labels, local)
    for at in attributes:
        filled = np.flatnonzero(cells.lengths(table.columns[at]))
        by_name[(table.header or [])[at]] = values = np.full(len(labels), None, object)
        values[respondents[filled]] = object_array(cells.take(table.columns[at], filled).to_pylist())
    if strangers := len(labels) - len(np.unique(respondents)):
        notes.append(f"{strangers:,} of the people named have no row of their own.")
    if attributes:
        titles = listed(list(map(table.title, attributes)))
        doubts.append(f"Took {titles} for attributes of the respondents, not for links.")
    if not table.repeated:
        others = [at for at in range(len(table.columns)) if at not in (respondent, *alters)]
        doubts += restart_doubts(table, [respondent], others, one_row_each=True)
    return Links(
        format="a nomination sheet",
        labels=labels,
        sources=respondents[lines],
        targets=targets,
        where=lambda link: table.where(lines[link]),
        directed=True,
        attributes=by_name,
        notes=notes,
        doubts=doubts,
    )


def _named_people(
    table: Table, respondent: int, alters: tuple[int, ...], options: ReadOptions
) -> tuple[Cells, Indices, list[str]]:
    """Everyone named, the row that names them, and any doubt about their spelling."""
    named = cells.concatenate([table.columns[at] for at in alters])
    lines = np.tile(np.arange(len(table)), len(alters))
    people = set(pc.unique(table.columns[respondent]).to_pylist()) - {""}
    said = [text for text in pc.unique(named).to_pylist() if not why_no_answer(text)]
    if separator := people_separator(said, people):
        is_several = cells.to_numpy(pc.is_in(named, cells.from_strings([x for x in said if re.search(separator, x)])))
        if not options.format:
            raise InputError(
                f"{table.where(lines[int(is_several.argmax())])}: a cell may name several people. If so, say "
                f"{flag('format', 'nominations')}."
            )
        lists = [re.split(separator, text) if split else [text] for text, split in zip(named.to_pylist(), is_several)]
        named = cells.from_strings([text for parts in lists for text in parts])
        lines = np.repeat(lines, list(map(len, lists)))
    # A spreadsheet drops the leading zeros of a column that it takes for numbers, and keeps those of another.
    spellings = Counter(map(without_zeros, people))
    own = {without_zeros(person): person for person in people if spellings[without_zeros(person)] == 1}
    distinct = pc.unique(named).to_pylist()
    respelt = {text: own[without_zeros(text)] for text in distinct if text not in people and without_zeros(text) in own}
    if not respelt:
        return named, lines, []
    text, person = next(iter(respelt.items()))
    doubt = f"Ids that differ only in their leading zeros, such as {text} and {person}, were taken for one person."
    return cells.from_strings([respelt.get(text, text) for text in named.to_pylist()]), lines, [doubt]


def _refuse_codes(table: Table, labels: Objects, respondents: Indices, targets: Indices, lines: Indices) -> None:
    """Taken for a person, a code for "nobody" would link everyone who gave it."""
    for stranger in np.setdiff1d(targets, respondents):
        text = str(labels[stranger])
        if _USUAL_CODES.fullmatch(text) and len(naming := lines[targets == stranger]) > 1:
            raise InputError(
                f"{table.where(naming.min())}: {text!r} is named {len(naming):,} times, but has no row. "
                f"Say {flag('nobody', text)} if it means nobody, or {flag('format', 'nominations')} if it is a person."
            )
