"""A roster: a row for each respondent, and a checkbox column for each person who can be named."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from sparsenet.errors import InputError
from sparsenet.labels import without_zeros
from sparsenet.loaders import cells, names
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.layouts.given import named_column, parse_columns
from sparsenet.loaders.layouts.local_ids import restart_doubts
from sparsenet.loaders.layouts.matrices import Grid, read_grid
from sparsenet.loaders.layouts.nominated import respondent_among, rival_message
from sparsenet.loaders.layouts.rule import Fit
from sparsenet.loaders.links import Links
from sparsenet.loaders.no_answer import ERRORS
from sparsenet.loaders.profile import SAMPLE
from sparsenet.loaders.several import checkbox_groups
from sparsenet.loaders.table import Table
from sparsenet.loaders.values import NO, YES
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Mask, first_true
from sparsenet.support.text import listed
from sparsenet.wording import flag

_FEWEST_BOXES = 3
_MOSTLY = 0.5  # of the respondents must have a box
_NO_TICK = rf"(?i)^({NO}|0([.,]0*)?|na|n/a|nan|\.|{ERRORS}|)$"
_TICK = rf"{YES}|^1([.,]0*)?$"
_SPOILT = 0.2  # of the cells


class _Roster(NamedTuple):
    question: str
    respondent: int
    rival: int | None
    boxes: dict[int, str]  # by column, whose it is, as its title says


def checkbox_roster(table: Table, options: ReadOptions) -> Fit | None:
    """The titles say whose box each is, which no other rule would see. So this one comes before them."""
    if not table.header or options.format not in (None, "nominations"):
        return None
    groups = checkbox_groups(table.header, loosely=True)
    groups = {question: boxes for question, boxes in groups.items() if _holds_ticks(table, boxes)}
    if options.columns is not None:
        return _as_named(table, groups, options) if groups else None
    if not groups or names.named_ends(table.header):
        return None
    boxed = {at for boxes in groups.values() for at in boxes}
    free = [at for at in range(len(table.columns)) if at not in boxed and table.header[at] not in groups]
    free = [at for at in free if not table.profile(at).is_empty]
    if not free:
        return None
    rosters = [roster for question, boxes in groups.items() if (roster := _roster(table, question, boxes, free))]
    if not rosters:
        if question := next((name for name in groups if names.ALTERS.fullmatch(names.plain(name))), None):
            endings = listed(list(groups[question].values()), 3)
            raise InputError(
                f"{table.name} has checkboxes for {question!r}, but their titles ({endings}) name few of the "
                "respondents. Make each title end in that person's id."
            )
        return None
    first = rosters[0]
    if len(rosters) > 1:
        cures = " or ".join(_option(roster.respondent, roster.question) for roster in rosters)
        raise InputError(f"{table.name} has checkboxes for several questions. Say {cures}.")
    if first.rival is not None:
        raise InputError(rival_message(table, first.respondent, first.rival, lambda at: _option(at, first.question)))
    return _fit(table, first, options)


def _as_named(table: Table, groups: dict[str, dict[int, str]], options: ReadOptions) -> Fit | None:
    """--columns may name the question, or some of its boxes."""
    roles = parse_columns(options.columns or "")
    if roles.keys() != {"source", "alters"} or len(roles["source"]) > 1:
        return None
    respondent = named_column(table, roles["source"][0])
    questions = list(groups)
    if len(roles["alters"]) == 1 and (at := names.position_of(roles["alters"][0], questions)) is not None:
        question, boxes = questions[at], groups[questions[at]]
    else:
        every = {at: person for boxes in groups.values() for at, person in boxes.items()}
        columns = [named_column(table, name) for name in roles["alters"]]
        if not set(columns) <= every.keys():
            return None
        question, boxes = "the columns named", {at: every[at] for at in columns}
    return _fit(table, _Roster(question, respondent, None, boxes), options)


def _holds_ticks(table: Table, boxes: dict[int, str]) -> bool:
    """But for a few spoilt cells. Under `friend_1` and `friend_2` stand ids, which are seldom 0 or 1."""
    if len(boxes) < _FEWEST_BOXES:
        return False
    odd = filled = 0
    for at, person in boxes.items():
        top = table.columns[at][:SAMPLE]
        odd += int(np.count_nonzero(~(_ticked(top, person) | cells.matches(top, _NO_TICK))))
        filled += int(np.count_nonzero(cells.lengths(top)))
    return bool(filled and odd <= _SPOILT * filled)


def _ticked(column: Cells, person: str) -> Mask:
    """A yes, a 1, or the box's own name."""
    return cells.matches(column, _TICK) | cells.to_numpy(pc.is_in(column, cells.from_strings([person])))


def _roster(table: Table, question: str, boxes: dict[int, str], free: list[int]) -> _Roster | None:
    def matched(at: int) -> dict[int, str]:
        return _respelt(table, at, boxes)

    spelt = max(map(matched, free), key=lambda people: sum(people[at] != boxes[at] for at in boxes))
    respondent, rival = respondent_among(table, free, set(map(without_zeros, spelt.values())))
    people = matched(respondent)
    respondents = table.profile(respondent).distinct
    known = len(respondents & set(people.values()))
    # A few boxes numbered 1, 2, 3 beside many respondents are the choices of another question.
    return _Roster(question, respondent, rival, boxes) if known > _MOSTLY * len(respondents) else None


def _respelt(table: Table, respondent: int, boxes: dict[int, str]) -> dict[int, str]:
    """A platform changes a name's case and blanks to make a title of it."""
    spelling = {without_zeros(names.plain(text)): text for text in table.profile(respondent).distinct}
    known = table.profile(respondent).distinct
    return {
        at: box if box in known else spelling.get(without_zeros(names.plain(box)), box) for at, box in boxes.items()
    }


def _option(respondent: int, question: str) -> str:
    return flag("columns", f"source={respondent + 1},alters={names.plain(question)}")


def _fit(table: Table, roster: _Roster, options: ReadOptions) -> Fit:
    def read() -> Links:
        body = []
        for at, box in roster.boxes.items():
            is_ticked = _ticked(table.columns[at], box)
            if (row := first_true(~(is_ticked | cells.matches(table.columns[at], _NO_TICK)))) is not None:
                raise InputError(
                    f"{table.where(row)}: the box {table.title(at)} holds {table.columns[at][row].as_py()!r}, which is "
                    "neither a tick nor none. Correct it, or remove the row if it is one of totals."
                )
            body.append(cells.take(cells.from_strings(["0", "1"]), is_ticked.astype(int)))
        people = _respelt(table, roster.respondent, roster.boxes)
        grid = Grid(body, table.columns[roster.respondent].to_pylist(), list(people.values()))
        if "" in grid.down:
            raise InputError(
                f"{table.where(grid.down.index(''))}: the respondent is missing. Name them, or remove the row."
            )
        links = replace(read_grid("a roster of checkboxes", table, grid, options, directed=True), weights=None)
        links.notes.append(
            f"The respondent is {table.title(roster.respondent)}, who ticks people under {roster.question!r}."
        )
        others = [at for at in table.meaningful_columns() if at != roster.respondent and at not in roster.boxes]
        if others:
            links.notes.append(f"Passed over {listed(list(map(table.title, others)))}.")
        is_told = options.format is not None or options.columns is not None
        are_numbered = all(map(str.isdecimal, grid.across)) and set(grid.across) != set(grid.down)
        if are_numbered and not names.ALTERS.fullmatch(names.plain(roster.question)) and not is_told:
            links.doubts.append(
                f"The numbers after {roster.question!r} were taken for the respondents' own ids. If they are events or "
                f"groups, say {flag('format', 'two-mode')}."
            )
        links.doubts.extend(restart_doubts(table, [roster.respondent], others, one_row_each=True))
        return links

    return Fit("a roster of checkboxes", _option(roster.respondent, roster.question), read, (roster.respondent,))
