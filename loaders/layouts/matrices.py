"""Matrices in a table: square ones with both sets of labels, one or none, and two-mode ones."""

import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from sparsenet.errors import InputError
from sparsenet.loaders import cells, names
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.layouts.edge_list import nobody_codes, tally_of_nobody
from sparsenet.loaders.layouts.local_ids import localised
from sparsenet.loaders.layouts.rule import Fit, Misfit
from sparsenet.loaders.links import Links
from sparsenet.loaders.no_answer import ERRORS, codes_among_answers, tally
from sparsenet.loaders.profile import Profile
from sparsenet.loaders.table import Table
from sparsenet.loaders.values import YES_OR_NO, encode_labels, look_numeric
from sparsenet.options import ReadOptions
from sparsenet.wording import flag

_WIDEST_EDGE_LIST = 5  # `t i j class class`; a square table that is wider has no other reading
_TOTALS = re.compile(r"(?i)(grand )?totals?|sum|all")
_UNKNOWN = rf"(?i)^(na|n/a|\.|\?|{ERRORS})$"
_FEWEST_BLANKS = 0.2  # of a matrix's entries; among ids, hardly any is 0
_SAMPLE = 30  # columns and rows in the corner by which a table is taken for numbers


class Grid(NamedTuple):
    """A table as a matrix: the columns of entries, with a label for each row and each column."""

    body: list[Cells]
    down: list[str]
    across: list[str]


def square_matrix(table: Table, options: ReadOptions) -> Fit | Misfit | None:
    """Anything may stand on the diagonal."""
    extra = len(table.columns) - len(table)
    is_asked_for = options.format is not None
    if abs(extra) > 2 or len(table) < 2:
        return _not_square(table) if is_asked_for else None
    header = _header(table)
    down = _labels(table.columns[0])
    if header and _same_people(header[1:], down) and (is_asked_for or _holds_entries(table.columns[1:])):
        return _with_both_labels(table, header[1:], down, options)
    if extra not in (0, 1):
        return _not_square(table) if is_asked_for else None
    body = table.columns[extra:]
    if not is_asked_for and not _is_square_by_content(table, body):
        return None
    if not header and not is_asked_for and options.header is None and _has_numbers_for_labels(table):
        return Misfit(
            f"{table.name} is a matrix whose first row and column can be labels or entries. Say {flag('header', True)} "
            f"or {flag('header', False)}."
        )
    is_anonymous = not header or names.are_anonymous(header[extra:])
    if extra and is_anonymous:
        labels = down
    elif not header:
        labels = [str(row) for row in range(len(table))]
    elif not extra or table.profile(0).counts_rows:
        labels = _without_x(header[extra:])
    else:
        return _not_square(table) if is_asked_for else None
    if len(set(labels)) < len(labels):
        return _not_square(table) if is_asked_for else None
    return _square(table, Grid(body, labels, labels), options, (0,) if labels is down else ())


def two_mode_matrix(table: Table, options: ReadOptions) -> Fit | Misfit | None:
    """People down the side and, say, clubs across the top."""
    header = _header(table)
    if options.format:
        has_row_labels = bool(header and not table.profile(0).is_yes_or_no) or not table.profile(0).is_numeric
        body = table.columns[1:] if has_row_labels else table.columns
        down = _labels(table.columns[0]) if has_row_labels else [f"L{row + 1}" for row in range(len(table))]
        across = header[-len(body) :] if header else [f"R{column + 1}" for column in range(len(body))]
        return _two_mode(table, Grid(body, down, across), options)
    if not header or not looks_like_a_matrix(table) or isinstance(square_matrix(table, options), Fit):
        return None
    grid = Grid(table.columns[1:], _labels(table.columns[0]), header[1:])
    is_plain = not header[0] and len(grid.body) != len(table) and not set(grid.down) & set(grid.across)
    if is_plain and all(cells.matches(column, r"^([01](\.0)?)?$").all() for column in grid.body):
        return _two_mode(table, grid, options)
    return Misfit(
        f"{table.name} has other labels across than down. If it is a two-mode matrix, of people and their groups, say "
        f"{flag('format', 'two-mode')}. A square one needs the same labels on both sides, and a table of nodes is for "
        f"{flag('attributes')}."
    )


def looks_like_a_matrix(table: Table) -> bool:
    """Whether a table with a header has a label for each row and then only entries, many of them no link."""
    header = _header(table) or [""]
    if len(table.columns) == len(table) + 1 and _same_people(header[1:], _labels(table.columns[0])):
        return _holds_entries(table.columns[1:])
    has_ends = names.named_ends(header) or (names.likely_ends(header) and table.profile(0).is_numeric)
    if has_ends or len(table.columns) < 3 or not _holds_entries(table.columns[1:]):
        return False
    corner = [column[:_SAMPLE] for column in table.columns[1:_SAMPLE]]
    blanks = np.mean([cells.matches(column, r"(?i)^(0([.,]0*)?(e[+-]?0+)?)?$").mean() for column in corner])
    is_square = len(table.columns) == len(table)
    return bool(blanks >= _FEWEST_BLANKS) and (
        is_square or (table.profile(0).is_unique and not table.profile(0).counts_rows)
    )


def _header(table: Table) -> list[str] | None:
    return table.header and [unicodedata.normalize("NFC", title) for title in table.header]


def _labels(column: Cells) -> list[str]:
    return [unicodedata.normalize("NFC", text) for text in column.to_pylist()]


def _as_in_r(label: str) -> str:
    """The name that R gives a column with this label."""
    dotted = re.sub(r"[^\w.]", ".", label)
    return dotted if re.match(r"[^\W\d_]|\.(?!\d)", label) else f"X{dotted}"


def _without_x(titles: list[str]) -> list[str]:
    return [title[1:] for title in titles] if all(re.fullmatch(r"X\d+", title) for title in titles) else titles


def _respelt(across: list[str], down: list[str]) -> list[str]:
    """The labels across, as they are spelt down the side."""
    spellings = {
        spelling: label for label in down for spelling in (_as_in_r(label), f"{label}.0", label.removesuffix(".0"))
    }
    known = set(down)
    return [title if title in known else spellings.get(title, title) for title in across]


def _same_people(across: list[str], down: list[str]) -> bool:
    """A matrix with a wrong label or two counts too, so that the refusal can name them."""
    across = _respelt(across, down)
    return sorted(across) == sorted(down) or len(set(across) & set(down)) > max(2, len(across) / 2)


def _with_both_labels(table: Table, across: list[str], down: list[str], options: ReadOptions) -> Fit | Misfit:
    across = _respelt(across, down)
    if sorted(across) != sorted(down) or len(set(down)) < len(down):
        return _not_square(table, set(across) ^ set(down))
    if not options.format and _TOTALS.fullmatch(down[-1]):
        return Misfit(
            f"{table.where(len(table) - 1)}: {down[-1]!r} looks like the matrix's totals. "
            f"Remove that row and its column, or say {flag('format', 'adjacency')} if it is a node."
        )
    return _square(table, Grid(table.columns[1:], down, across), options, (0,))


def _is_square_by_content(table: Table, body: list[Cells]) -> bool:
    header = table.header or []
    is_anonymous = names.are_anonymous(header[-len(body) :])
    says_otherwise = names.named_ends(header) or names.first_of(names.WEIGHTS[:1] + names.TIMES[:2], header) is not None
    if (header and says_otherwise and not is_anonymous and len(body) <= _WIDEST_EDGE_LIST) or not _holds_entries(body):
        return False
    grid = np.array([column[:_SAMPLE].to_pylist() for column in body[:_SAMPLE]], object)
    if len(body) == 2:  # "0 1" over "1 0" is the same link in either reading
        return len(table.columns) == 2 and grid[0, 0] == grid[1, 1] and not _is_link(grid[0, 0]) and grid[0, 1] != "1"
    has_plain_diagonal = len(set(grid.diagonal())) == 1 and (len(body) > 3 or not _is_link(grid[0, 0]))
    is_survey = any(map(names.ALTERS.fullmatch, names.series(header)))
    is_sparse = np.mean([_is_link(entry) for entry in grid.ravel()]) <= 1 - _FEWEST_BLANKS
    is_wide = len(body) > _WIDEST_EDGE_LIST
    has_no_ids = len(body) > 3 and not any(Profile(column).is_whole for column in body[:3])
    is_symmetric = np.array_equal(grid, grid.T)
    return not is_survey and bool(has_plain_diagonal or is_symmetric or has_no_ids or (is_wide and is_sparse))


def _has_numbers_for_labels(table: Table) -> bool:
    """As when a matrix is saved with its ids above and beside it, and a 0 in the corner."""
    across = [column[0].as_py() for column in table.columns]
    is_rising = table.profile(0).is_whole and table.profile(0).is_rising and table.profile(0).is_unique
    return len(table) > 3 and is_rising and across == table.profile(0).texts


def _is_link(entry: str) -> bool:
    return not re.fullmatch(r"(?i)|0([.,]0*)?(e[+-]?0+)?|na|nan|false|no|-|x|\.", entry)


def _holds_entries(body: list[Cells]) -> bool:
    """Whether there are only numbers, yes and no, and blanks, but for one cell in each column."""
    for column in body[:_SAMPLE]:
        top = column[:_SAMPLE]
        if np.count_nonzero(~(look_numeric(top) | cells.matches(top, rf"^$|{_UNKNOWN}|{YES_OR_NO}"))) > (len(top) > 2):
            return False
    return True


def _square(table: Table, grid: Grid, options: ReadOptions, label_columns: tuple[int, ...]) -> Fit:
    def read() -> Links:
        return read_grid("an adjacency matrix", table, grid, options, directed=True)

    return Fit("an adjacency matrix", flag("format", "adjacency"), read, label_columns)


def _two_mode(table: Table, grid: Grid, options: ReadOptions) -> Fit:
    if set(grid.down) & set(grid.across):  # person 1 is not club 1
        grid = Grid(grid.body, [f"L{label}" for label in grid.down], [f"R{label}" for label in grid.across])

    def read() -> Links:
        links = read_grid("a two-mode matrix", table, grid, options, directed=False)
        if len(links.labels) < len(grid.down) + len(grid.across):
            raise InputError(f"{table.name} gives two rows or two columns the same label. Make them distinct.")
        links.notes.append("It is two-mode: its rows and its columns are both nodes.")
        return links

    return Fit("a two-mode matrix", flag("format", "two-mode"), read, (0,))


def read_grid(form: str, table: Table, grid: Grid, options: ReadOptions, *, directed: bool) -> Links:
    labels, (rows, columns) = encode_labels([cells.from_strings(grid.down), cells.from_strings(grid.across)])
    named = cells.from_strings(nobody_codes(options))
    filled = []
    gaps = []
    for node, column in zip(columns, grid.body):
        is_entry = ~cells.matches(column, r"^0?$")
        is_entry[rows == node] &= look_numeric(cells.take(column, np.flatnonzero(rows == node)))
        candidates = np.flatnonzero(is_entry)
        entries = cells.take(column, candidates)
        is_gap = cells.matches(entries, _UNKNOWN) | cells.to_numpy(pc.is_in(entries, named))
        filled.append(candidates[~is_gap])
        gaps.append(cells.take(column, candidates[is_gap]))
    lines = np.concatenate(filled)
    entries = cells.concatenate([cells.take(column, kept) for column, kept in zip(grid.body, filled)])
    doubts = _code_doubts(entries)
    if unknown := tally_of_nobody(cells.concatenate(gaps), options):
        doubts.append(f"Took {tally(unknown)} for no link.")
    targets = np.repeat(columns, [len(kept) for kept in filled])
    local = [(rows[lines], lines, True), (targets, lines, True), (rows, np.arange(len(rows)), True)]
    labels, (sources, targets, _), attributes = localised(table, labels, local)

    def where(entry: int) -> str:
        return table.where(lines[entry])

    return Links(
        format=form,
        labels=labels,
        sources=sources,
        targets=targets,
        attributes=attributes,
        doubts=doubts,
        where=where,
        weights=lambda: table.weights(entries, where, options),
        directed=directed,
    )


def _code_doubts(entries: Cells) -> list[str]:
    """Taken for a weight, the code for someone who was absent would make them the strongest hub."""
    distinct = [text for text in pc.unique(entries).to_pylist() if re.fullmatch(r"-?\d{1,4}", text)]
    if len(distinct) < pc.count_distinct(entries).as_py():
        return []
    codes = codes_among_answers(np.array(distinct, float), fewest=1)
    return [
        f"The entry {code} stands apart from the others, and is a usual code for a tie that is not known. It was taken "
        f"for a weight; {flag('nobody', code)} takes it for no link."
        for code in codes
    ]


def _not_square(table: Table, odd: set[str] | None = None) -> Misfit:
    cure = f"Check its labels, or say {flag('format', 'two-mode')} if its rows and columns are different things."
    if odd and len(odd) <= 4:
        cure = f"Correct or remove {', '.join(map(repr, sorted(odd)))}."
    return Misfit(f"{table.name} is not a square matrix with the same labels across and down. {cure}")
