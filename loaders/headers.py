"""Making a table of rows: the title, the header and columns of one length."""

import re
from collections import Counter

import numpy as np
import pyarrow.compute as pc

from sparsenet.errors import InputError
from sparsenet.loaders import cells, names
from sparsenet.loaders.cleaning import platform_columns
from sparsenet.loaders.profile import Profile
from sparsenet.loaders.rows import BLANKS, Rows
from sparsenet.loaders.several import checkbox_groups
from sparsenet.loaders.table import Table
from sparsenet.loaders.values import DATE, is_number, look_numeric
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, first_true
from sparsenet.wording import flag

_MOST_TITLE_ROWS = 10
_SAMPLE = 1000


def make_table(rows: Rows, options: ReadOptions) -> Table:
    """Find the header under any title, and check that the rows below it are of one width."""
    if not len(rows):
        raise InputError(f"{rows.name} is empty but for comments. Check that it was saved in full.")
    notes = list(rows.notes)
    if skipped := _title_rows(rows, options):
        notes.append(f"Skipped the title {' '.join(rows.row(0))[:60]!r}, down to line {rows.lines[skipped - 1]}.")
        rows = rows.keep(slice(skipped, None))
    doubts: list[str] = []
    header: list[str] | None = rows.row(0)
    if _begins_with_header(rows, doubts) if options.header is None else options.header:
        rows = _without_repeats(rows.keep(slice(1, None)), rows.row(0))
    else:
        header = _commented_header(rows) if options.header is None else None
    if not len(rows):
        raise InputError(f"{rows.name} is empty below its header. Check that it was saved in full.")
    width = int(np.bincount(rows.widths[:_SAMPLE]).argmax())
    if header and len(header) + 1 == rows.widths.max() and _is_index(rows, header):
        header = ["", *header]  # R names no index column
    width = len(header) if header else width
    # Under a header, a separator marks each cell, so a short row only lacks its last values. So does one
    # that names fewer people than it could.
    may_end_early = header and (rows.separator != BLANKS or _ends_in_nominations(header))
    is_odd = rows.widths > width if may_end_early else rows.widths != width
    if (row := first_true(is_odd)) is not None:
        raise _uneven(rows, row, width, has_header=header is not None)
    if width * len(rows) > 4 * len(rows.values) + 10**6:
        raise InputError(f"{rows.name} has {width:,} columns, most of them empty. Save only those that hold links.")
    is_directed = any(re.match(r"(?i)[#%]\s*directed", comment) for comment in rows.comments)
    columns = [rows.column(at) for at in range(width)]
    return Table(rows.name, columns, header, rows.where, rows.separator, notes, doubts, is_directed)


def _uneven(rows: Rows, row: int, width: int, *, has_header: bool) -> InputError:
    found = f"{rows.widths[row]} in {' | '.join(rows.row(row))[:80]!r}"
    quoting = "a name that holds the separator needs double quotes"
    if has_header and np.all(rows.widths == width + 1):
        return InputError(
            f"{rows.name}: the header has {width} names, and every row has one field more. If the first is the row's "
            "name, as R writes it, put a title such as `row` before the others. Otherwise give the last column a name."
        )
    if has_header:
        return InputError(
            f"{rows.where(row)}: the header has {width} fields, and this has {found}. Correct it; {quoting}."
        )
    return InputError(
        f"{rows.name} is not a table: its rows have {rows.widths.min()} to {rows.widths.max()} fields. If each is a "
        f"node and its neighbours, say {flag('format', 'adjlist')}. If each is one link of {width} fields, correct "
        f"line {rows.lines[row]}, which has {found}; {quoting}."
    )


def _title_rows(rows: Rows, options: ReadOptions) -> int:
    top = [rows.row(row) for row in range(min(len(rows), _MOST_TITLE_ROWS))]
    width = np.bincount(rows.widths[len(top) // 2 : _SAMPLE]).argmax()
    for row, fields in enumerate(top if options.header is not False else []):
        above_differ = all(len(above) != len(fields) or not any(map(is_number, above)) for above in top[:row])
        is_header = names.named_ends(fields) or (_ends_in_nominations(fields) and not any(map(is_number, fields)))
        if is_header and len(fields) >= width - 1 and above_differ and not _recurs(rows, row):
            return row
    count = 0
    # With a separator, rows may end early, and then the header is the widest.
    widths = {width} if rows.separator == BLANKS else {width, rows.widths[:_SAMPLE].max()}
    while count + 1 < len(top) and len(top[count]) not in widths and _is_prose(top[count]):
        count += 1
    if not count or count == _MOST_TITLE_ROWS - 1 or _names_matrix_rows(rows):
        return 0
    # Without a known header below it, only a sentence in one cell, or words above numbers, is safely a title.
    one_cell = rows.separator != BLANKS and all(len(fields) == 1 and " " in fields[0] for fields in top[:count])
    numbers_below = look_numeric(rows.keep(slice(count + 1, _SAMPLE)).column(0)).all() and count + 1 < len(rows)
    short_header = count == 1 and len(top[0]) + 1 == width and _is_index(rows.keep(slice(1, None)), top[0])
    return count if one_cell or (numbers_below and not short_header) else 0


def _ends_in_nominations(fields: list[str]) -> bool:
    return any(
        names.ALTERS.fullmatch(stem) and run[-1] == len(fields) - 1 for stem, run in names.series(fields).items()
    )


def _is_prose(fields: list[str]) -> bool:
    return not is_number(fields[0]) and sum(map(is_number, fields)) < 2


def _begins_with_header(rows: Rows, doubts: list[str]) -> bool:
    first = rows.row(0)
    body = rows.keep(slice(1, _SAMPLE))
    if _names_matrix_rows(rows):
        return True
    if not first[0]:  # an index column, under which pandas may have numbered the others
        return len(first) > 2 and (
            names.are_anonymous(first[1:]) or not any(map(is_number, first)) or _is_index(body, first[1:])
        )
    if _numbers_its_columns(rows):
        return True
    if any(map(is_number, first)) or _recurs(rows, 0):
        return False
    has_titles = len(first) > 2 and (platform_columns(first) or checkbox_groups(first, loosely=True))
    is_survey = has_titles or names.ALTERS.fullmatch(names.plain(first[-1]))
    if is_survey and any(map(names.names_a_node, first)):
        return True
    if len(first) > 2 and len(body) and checkbox_groups(first) and not checkbox_groups(body.row(0)):
        return True
    if names.named_ends(first) or names.are_anonymous(first) or any(map(names.ALTERS.fullmatch, names.series(first))):
        return True
    if not len(body):
        return False
    columns = [body.column(at) for at in range(min(len(first), 50))]
    dated = [cells.matches(column, DATE).all() for column in columns]
    if any(dated) and cells.matches(cells.from_strings(first), DATE).any():
        return False
    if any(dated) or any(look_numeric(column).mean() > 0.9 for column in columns):
        return True
    if len(first) > 2 and (names.first_of(names.WEIGHTS + names.TIMES, first) is not None or names.series(first)):
        return True
    # Words above words, and these two never come back.
    labels = Counter(text for column in columns[:2] for text in column.to_pylist())
    if first[0] in labels:
        return False
    returning = sum(count for count in labels.values() if count > 1) / labels.total()
    if returning >= 0.5 and len(rows) < 100 * _SAMPLE:
        raise InputError(
            f"{rows.where(0)}: {' and '.join(map(repr, first[:2]))} appear nowhere else, so this can be a header or a "
            f"link. Say {flag('header', True)} or {flag('header', False)}."
        )
    doubts.append(
        f"The first row ({', '.join(first)[:60]}) was read as a link; if it is a header, say {flag('header', True)}."
    )
    return False


def _numbers_its_columns(rows: Rows) -> bool:
    """Whether the first row is the 0, 1, 2 that pandas writes: above words, or above a square matrix."""
    first = rows.row(0)
    if len(rows) < 2 or first[0] not in ("0", "1") or first != [str(int(first[0]) + at) for at in range(len(first))]:
        return False
    below = rows.keep(slice(1, _SAMPLE))
    above_words = first[0] == "0" and not any(look_numeric(below.column(at)).any() for at in (0, 1))
    return above_words or len(first) == len(rows) - 1 > 3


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
    comment = rows.comments[-1].strip("#%/ \t") if rows.comments else ""
    fields = re.split(r"[\s,;|]+", comment)
    if len(fields) != rows.widths[0] or any(map(is_number, fields)):
        return None
    names_a_measure = names.first_of(names.WEIGHTS + names.TIMES + names.PERIODS, fields[2:]) is not None
    return fields if names.likely_ends(fields) or names_a_measure or names.series(fields) else None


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
    """Whether the first column names the rows: by the header's labels, by counting, or in R's quotes."""
    profile = Profile(body.keep(slice(_SAMPLE)).column(0))
    is_labels = sorted(title.removeprefix("X") for title in header) == sorted(
        text.removeprefix("X") for text in profile.texts
    )
    return (
        is_labels
        or profile.texts == header[:_SAMPLE]
        or profile.counts_rows
        or (body.begins_quoted and profile.is_unique)
    )
