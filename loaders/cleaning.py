"""What a survey platform or a spreadsheet puts around a table's data: rows above and below, and columns of its own."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from sparsenet.loaders import names
from sparsenet.loaders.no_answer import why_no_answer

_MOST_ROWS = 3  # that are passed over, above or below
CLEANING_SAMPLE = 40  # rows that show what the columns hold
_IF_DATA = "If it holds data, move it among the other rows."
_NUMBER = re.compile(r"[+−-]?[\d.,]*\d([eE][+-]?\d+)?%?")
_DATE = re.compile(r"\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[/.]\d\d?[/.]\d{4}")
_SUMMARY = re.compile(r"(?i)((grand|sub) ?)?(totals?|sum|mean|average|median|count|all|summe|gesamt|moyenne)\W*")
# By their plain names. The first kind shows that a platform wrote the table; the second could else be a question.
_SURELY_ITS_OWN = re.compile(
    r"(start|end|recorded|submi(t|ssion))(date|time)|(meta)?instance(id|name)|responseid|deviceid|ipaddr(ess)?|lastpage"
    r"|(start|user)language|distributionchannel|form(def)?version|redcap.*|.*surveyidentifier"
)
_THEN_ITS_OWN = re.compile(
    r"start|end|today|status|progress|finished|duration|seed|key|datestamp|refurl"
    r"|location(latitude|longitude)|submitter(id|name)|attachments.*|reviewstate|edits"
)
_AROUND_A_FORM = re.compile(r".*timestamp|.*complete")  # all that a table of records and checkboxes may have
# Filled in from the list of those invited, so one of these may be the column of people.
_OF_THE_INVITED = re.compile(r"token|username|recipient.*|external.*reference")


class Body(NamedTuple):
    """The rows of data among those below a header, and the sentences about the others."""

    start: int
    stop: int
    notes: list[str]
    doubts: list[str]


def find_body(
    header: Sequence[str],
    count: int,
    row: Callable[[int], list[str]],
    where: Callable[[int], str],
    is_person: Callable[[str], bool] | None = None,
) -> Body:
    """Leave out further header rows, and rows of totals. It looks at a few rows only, however long the table is."""
    top = [row(at) for at in range(min(count, CLEANING_SAMPLE))]
    notes = []
    doubts = []
    # A row of JSON describes the columns for a program, and ends the header.
    start = next((at + 1 for at, cells in enumerate(top[:_MOST_ROWS]) if _is_json(cells, top[at + 1 :])), 0)
    if start:
        notes.append(f"The header goes on down to {where(start - 1)}.")
    while start < min(_MOST_ROWS, len(top) - 1) and _is_heading(header, top[start], top[start + 1 :], is_person):
        doubts.append(
            f"{where(start)} ({_quoted(top[start])}) was taken for a further header row, and passed over. {_IF_DATA}"
        )
        start += 1
    stop = count
    while stop > max(start + 2, count - _MOST_ROWS) and _is_summary(
        header, row(stop - 1), top[start : stop - 1], is_person
    ):
        stop -= 1
        doubts.append(
            f"{where(stop)} ({_quoted(row(stop))}) was taken for a row of totals, and passed over. {_IF_DATA}"
        )
    return Body(start, stop, notes, doubts)


def platform_columns(titles: Sequence[str]) -> list[int]:
    """Those that say when, where and how a form was sent, and not what it said."""
    plain = [names.plain(title) for title in titles]
    sure = [at for at, title in enumerate(titles) if title.startswith("_") or _SURELY_ITS_OWN.fullmatch(plain[at])]
    if not sure and not any("___" in title for title in titles) and "recordid" not in plain:
        return []
    further = (_AROUND_A_FORM, _OF_THE_INVITED, *([_THEN_ITS_OWN] if sure else []))
    return [at for at, title in enumerate(plain) if at in sure or any(kind.fullmatch(title) for kind in further)]


def may_name_the_invited(title: str) -> bool:
    return bool(_OF_THE_INVITED.fullmatch(names.plain(title)))


def is_dated(text: str) -> bool:
    return bool(_DATE.match(text))


def _is_json(cells: list[str], below: list[list[str]]) -> bool:
    def holds_objects(row: list[str]) -> bool:
        return any(row) and all(cell.startswith('{"') and cell.endswith("}") for cell in row if cell)

    return holds_objects(cells) and bool(below) and not holds_objects(below[0])


def _is_heading(
    header: Sequence[str], cells: list[str], below: list[list[str]], is_person: Callable[[str], bool] | None
) -> bool:
    """The questions' texts, or their units."""
    words = [cell for cell in cells if why_no_answer(cell) is None]
    later = {cell for row in below for cell in row}
    if not words or any(_is_value(cell) or cell in later or (is_person and is_person(cell)) for cell in words):
        return False
    if is_person is None and _may_be_link(header, cells, below):
        return False
    repeated = sum(bool(cell) and names.plain(cell) == names.plain(title) for cell, title in zip(cells, header))
    if any(" " in word and word.endswith(("?", ":")) for word in words) or repeated > len(words) / 2:
        return True
    has_values = [_holds_values(below, at) for at in range(len(cells))]
    stands_over_values = any(cell in words for cell, is_values in zip(cells, has_values) if is_values)
    # Words over other words could be labels, unless they are known not to be, or alone have blanks.
    others_differ = is_person is not None or all(
        is_values or not cell or (" " in cell and not any(" " in row[at] for row in below if at < len(row)))
        for at, (cell, is_values) in enumerate(zip(cells, has_values))
    )
    return stands_over_values and others_differ


def _may_be_link(header: Sequence[str], cells: list[str], below: list[list[str]]) -> bool:
    """Two people who happen not to come back, perhaps with a message that asks something."""
    ends = names.named_ends(header)
    if not ends or names.named_ends(cells) or cells[ends[0]] == cells[ends[1]]:
        return False

    def is_like_a_label(at: int) -> bool:
        has_odd_blank = " " in cells[at] and not any(" " in row[at] for row in below)
        return cells[at][:1].isalnum() and not has_odd_blank and not cells[at].endswith(("?", ":"))

    has_unit = any(cell and _holds_values(below, at) for at, cell in enumerate(cells) if at not in ends)
    return all(map(is_like_a_label, ends)) and not has_unit


def _is_summary(
    header: Sequence[str], cells: list[str], above: list[list[str]], is_person: Callable[[str], bool] | None
) -> bool:
    words = [at for at, cell in enumerate(cells) if why_no_answer(cell) is None and not _is_value(cell)]
    if len(words) != 1 or not _SUMMARY.fullmatch(title := cells[words[0]]):
        return False
    if is_person:
        return not is_person(title)
    ends = names.named_ends(header)
    if ends and words[0] == ends[1] and cells[ends[0]]:  # a link to someone who is called so
        return False
    is_unlike = _holds_values(above, words[0]) or not all(cells[: len(header) - 1]) or len(cells) < len(header)
    return is_unlike and title not in header and not any(title in row for row in above)


def _holds_values(rows: list[list[str]], column: int) -> bool:
    """Whether nearly all that a column holds is numbers or dates. A further header row may be among the rows."""
    filled = [row[column] for row in rows if column < len(row) and why_no_answer(row[column]) is None]
    values = sum(map(_is_value, filled))
    return values > 0 and values >= len(filled) - (len(filled) > 2)


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) or is_dated(cell)


def _quoted(cells: list[str]) -> str:
    return ", ".join(filter(None, cells))[:60]
