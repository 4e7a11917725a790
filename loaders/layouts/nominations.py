"""Nomination sheets: a row for each respondent, and a column for each person whom they name."""

import re
from collections import Counter

import numpy as np
import pyarrow.compute as pc

from sparsenet.errors import InputError
from sparsenet.labels import without_zeros
from sparsenet.loaders import cells, names
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.cleaning import platform_columns
from sparsenet.loaders.layouts.edge_list import nobody_codes, tally_of_nobody
from sparsenet.loaders.layouts.local_ids import localised, restart_doubts
from sparsenet.loaders.layouts.nominated import by_names_used, names_in, nomination_columns, rival_message
from sparsenet.loaders.layouts.rule import Fit, Misfit
from sparsenet.loaders.links import Links
from sparsenet.loaders.no_answer import FOR_NOBODY, is_refusal, is_surprising, tally, why_no_answer
from sparsenet.loaders.several import people_separator
from sparsenet.loaders.table import Table
from sparsenet.loaders.values import NOBODY, encode_labels
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, Objects, first_true, object_array
from sparsenet.support.text import listed
from sparsenet.wording import flag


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


def _as_asked(table: Table, columns: list[int], options: ReadOptions) -> Fit:
    """The first column names the others, but for those that say when and how, or that show to name nobody."""
    platform = platform_columns(table.header or [])
    kept = [at for at in columns if at not in platform and not table.profile(at).is_dated]
    columns = list(names.named_ends(table.header or []) or (kept if len(kept) > 1 else columns))
    found = by_names_used(table, columns) if table.header else None
    if found and (
        found.respondent == columns[0] or not table.profile(columns[0]).overlap(table.profile(found.respondent))
    ):
        people = table.profile(found.respondent)
        others = [at for at in columns if at != found.respondent]
        # A column that names only strangers is of people too, if it is called so.
        rest = [at for at in others if not names_in(table, at, people) & people.distinct]
        rest = [at for at in rest if not names.ALTERS.fullmatch(names.plain((table.header or [])[at]))]
        return nominations(table, found.respondent, tuple(at for at in others if at not in rest), options, tuple(rest))
    return nominations(table, columns[0], tuple(columns[1:]), options)


def nominations(
    table: Table, respondent: int, alters: tuple[int, ...], options: ReadOptions, attributes: tuple[int, ...] = ()
) -> Fit:
    def read() -> Links:
        return _read(table, respondent, alters, attributes, options)

    return Fit("a nomination sheet", _option(respondent, alters), read, (respondent, *alters))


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
        if FOR_NOBODY.fullmatch(text) and len(naming := lines[targets == stranger]) > 1:
            raise InputError(
                f"{table.where(naming.min())}: {text!r} is named {len(naming):,} times, but has no row. "
                f"Say {flag('nobody', text)} if it means nobody, or {flag('format', 'nominations')} if it is a person."
            )
