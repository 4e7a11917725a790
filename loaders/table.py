"""Rows made into a table: the title, the header and columns of one length."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparsenet.errors import InputError
from sparsenet.loaders import cells, names
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.rows import BLANKS, Rows
from sparsenet.loaders.values import DATE, Where, is_number, look_numeric
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, first_true

_MOST_TITLE_ROWS = 10
_SAMPLE = 1000


@dataclass(frozen=True)
class Table:
    """Columns of text. `where` names the place that a row came from."""

    name: str
    columns: list[Cells]
    header: list[str] | None
    where: Where
    separator: str | None = None
    notes: list[str] = field(default_factory=list)

    def __len__(self) -> int:
        return len(self.columns[0])

    def title(self, column: int) -> str:
        return repr(self.header[column]) if self.header and self.header[column] else f"column {column + 1}"

    def listing(self) -> str:
        """The columns, for a message."""
        first = self.header or [column[0].as_py() for column in self.columns]
        return f"{'its columns are' if self.header else 'its first row is'} {', '.join(first[:20])}"


def make_table(rows: Rows, options: ReadOptions) -> Table:
    """Find the header under any title, and check that the rows below it are of one width."""
    if not len(rows):
        raise InputError(f"{rows.name} is empty but for comments. Check that it was saved in full.")
    notes = list(rows.notes)
    if skipped := _title_rows(rows, options):
        notes.append(f"Skipped the title {' '.join(rows.row(0))[:60]!r}, down to line {rows.lines[skipped - 1]}.")
        rows = rows.keep(slice(skipped, None))
    header: list[str] | None = rows.row(0)
    if _begins_with_header(rows, notes) if options.header is None else options.header:
        rows = _without_repeats(rows.keep(slice(1, None)), rows.row(0))
    else:
        header = _commented_header(rows) if options.header is None else None
    if not len(rows):
        raise InputError(f"{rows.name} is empty below its header. Check that it was saved in full.")
    width = int(np.bincount(rows.widths[:_SAMPLE]).argmax())
    if header and len(header) + 1 == width and (rows.widths == width).all():
        header = ["", *header] if _is_index(rows, header) else header  # R names no index column
    width = len(header) if header else width
    # Under a header, a separator marks each cell, so a short row only lacks its last values.
    if (
        row := first_true(rows.widths > width if header and rows.separator != BLANKS else rows.widths != width)
    ) is not None:
        raise InputError(
            f"{rows.where(row)}: expected {width} fields, found {rows.widths[row]} "
            f"in {' | '.join(rows.row(row))[:80]!r}. "
            "Correct that line; a name that holds the separator needs double quotes."
        )
    if width * len(rows) > 4 * len(rows.values) + 10**6:
        raise InputError(f"{rows.name} has {width:,} columns, most of them empty. Save only those that hold links.")
    return Table(rows.name, [rows.column(at) for at in range(width)], header, rows.where, rows.separator, notes)


def stack(tables: Sequence[Table], name: str) -> Table:
    """Tables of one layout, one below the other."""
    first = tables[0]
    ends = np.cumsum([len(table) for table in tables])

    def where(row: int) -> str:
        at = int(ends.searchsorted(row, side="right"))
        return tables[at].where(row - ends[at] + len(tables[at]))

    columns = [pa.concat_arrays(list(parts)) for parts in zip(*(table.columns for table in tables))]
    notes = list(dict.fromkeys(note for table in tables for note in table.notes))
    return Table(name, columns, first.header, where, first.separator, notes)


def _title_rows(rows: Rows, options: ReadOptions) -> int:
    top = [rows.row(row) for row in range(min(len(rows), _MOST_TITLE_ROWS))]
    width = np.bincount(rows.widths[len(top) // 2 : _SAMPLE]).argmax()
    for row, fields in enumerate(top if options.header is not False else []):
        above_differ = all(len(above) != len(fields) or not any(map(is_number, above)) for above in top[:row])
        if names.named_ends(fields) and len(fields) >= width - 1 and above_differ and not _recurs(rows, row):
            return row
    count = 0
    while count + 1 < len(top) and len(top[count]) != width and _is_prose(top[count]):
        count += 1
    if not count or count == _MOST_TITLE_ROWS - 1 or _names_matrix_rows(rows):
        return 0
    # Without a known header below it, only a sentence in one cell, or words above numbers, is safely a title.
    one_cell = rows.separator != BLANKS and all(len(fields) == 1 and " " in fields[0] for fields in top[:count])
    numbers_below = look_numeric(rows.keep(slice(count + 1, _SAMPLE)).column(0)).all() and count + 1 < len(rows)
    short_header = count == 1 and len(top[0]) + 1 == width and _is_index(rows.keep(slice(1, None)), top[0])
    return count if one_cell or (numbers_below and not short_header) else 0


def _is_prose(fields: list[str]) -> bool:
    return not is_number(fields[0]) and sum(map(is_number, fields)) < 2


def _begins_with_header(rows: Rows, notes: list[str]) -> bool:
    first = rows.row(0)
    body = rows.keep(slice(1, _SAMPLE))
    if _names_matrix_rows(rows):
        return True
    if not first[0]:  # an index column, under which pandas may have numbered the others
        numbered = first[1:] == [str(at) for at in range(len(first) - 1)]
        return len(first) > 2 and (numbered or not any(map(is_number, first)))
    if any(map(is_number, first)) or _recurs(rows, 0):
        return False
    if names.named_ends(first):
        return True
    if not len(body):
        return False
    columns = [body.column(at) for at in range(min(len(first), 50))]
    dated = [cells.matches(column, DATE).all() for column in columns]
    if any(dated) and cells.matches(cells.from_strings(first), DATE).any():
        return False
    if any(dated) or any(look_numeric(column).mean() > 0.9 for column in columns):
        return True
    if len(first) > 2 and names.first_of(names.WEIGHTS + names.TIMES, first) is not None:
        return True
    notes.append(f"The first row ({', '.join(first)[:60]}) was read as a link; if it is a header, say --header.")
    return False


def _recurs(rows: Rows, row: int) -> bool:
    """Whether a row's first names, or names numbered like them, turn up below as labels. Copies of it do not count."""
    fields = rows.row(row)
    below = _without_repeats(rows.keep(slice(row + 1, 100 * _SAMPLE)), rows.row(row))
    ends = names.named_ends(fields) or (0, 1)
    wanted = [fields[at] for at in ends if at < len(fields) and fields[at]]
    pattern = "|".join(re.sub(r"\d+$", r"\\d+", re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", name[:200])) for name in wanted)
    return bool(wanted) and any(cells.matches(below.column(at), f"^({pattern})$").any() for at in ends)


def _without_repeats(rows: Rows, header: list[str]) -> Rows:
    """Files that were joined repeat their header."""
    same: Indices = np.flatnonzero(rows.widths == len(header))
    for at, name in enumerate(header[:4]):
        if len(same):
            wanted = cells.from_strings([name])
            same = same[cells.to_numpy(pc.is_in(rows.keep(same).column(at), value_set=wanted))]
    return rows.keep(np.delete(np.arange(len(rows)), same)) if len(same) else rows


def _commented_header(rows: Rows) -> list[str] | None:
    """SNAP and numpy.savetxt name the columns in the last comment."""
    fields = re.split(r"[\s,;|]+", rows.comments[-1].strip("#%/ \t")) if rows.comments else []
    return fields if len(fields) == rows.widths[0] and names.likely_ends(fields) else None


def _names_matrix_rows(rows: Rows) -> bool:
    """Whether the first row repeats the first column, as the header of an adjacency matrix does."""
    if not 2 < len(rows) <= rows.widths[0] + 1:
        return False
    first = rows.row(0)
    labels = rows.keep(slice(1, None)).column(0).to_pylist()
    if first == labels:
        return rows.widths[1] == len(labels) + 1
    has_numbers = bool(look_numeric(rows.keep(slice(1, None)).column(2)).any())
    return sorted(first[1:]) == sorted(labels) and not is_number(first[0]) and has_numbers


def _is_index(body: Rows, header: list[str]) -> bool:
    labels = body.keep(slice(_SAMPLE)).column(0).to_pylist()
    return labels == header[:_SAMPLE] or are_row_numbers(labels)


def are_row_numbers(cells: list[str]) -> bool:
    """Whether cells count up from 0 or 1, as the index that pandas and R write."""
    return any(cells == [str(row + start) for row in range(len(cells))] for start in (0, 1))
