"""Tables in workbooks."""

import io
from dataclasses import replace
from datetime import timedelta
from typing import Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders import cells
from sparsenet.loaders.formats.frames import is_parquet, is_stata, read_parquet, read_stata
from sparsenet.loaders.formats.sheet_extent import Extent, sheet_extents
from sparsenet.loaders.headers import make_table
from sparsenet.loaders.repeats import joined, own_key, parent_column
from sparsenet.loaders.rows import Rows
from sparsenet.loaders.table import Table
from sparsenet.loaders.unpack import DAMAGE, Member, require_table_size, zip_names
from sparsenet.options import ReadOptions
from sparsenet.wording import flag

_CELL_WEIGHT = 2  # a workbook's cell passes through Python, and takes as much memory as this many of a text file


def is_workbook(member: Member) -> bool:
    old_excel = member.data.startswith(b"\xd0\xcf\x11\xe0")
    return old_excel or any(name.startswith("xl/") or name == "mimetype" for name in zip_names(member.data))


def read_workbook(member: Member, options: ReadOptions) -> Table:
    """One sheet, or one of repeated answers together with the sheet of the forms that they belong to."""
    sheets = _sheets(member, options)
    names = [options.member] if options.member in sheets else list(sheets)
    repeats = [name for name in names if parent_column(_first_row(sheets[name])) is not None]
    if len(sheets) > 1 and len(repeats) == 1 and (options.member is None or options.member in sheets):
        child = make_table(_rows(sheets[repeats[0]], member, options), replace(options, header=True))
        for name in [name for name in sheets if name != repeats[0]]:
            if own_key(_first_row(sheets[name]), child) is not None:
                return joined(make_table(_rows(sheets[name], member, options), replace(options, header=True)), child)
    return make_table(_chosen_rows(sheets, member, options), options)


def any_rows(member: Member, options: ReadOptions) -> Rows | None:
    """The rows of a workbook, a Parquet file or a Stata file, its header first; None for any other file."""
    if is_parquet(member) or is_stata(member):
        table = read_parquet(member, options) if is_parquet(member) else read_stata(member, options)
        rows = [*([table.header] if table.header else []), *zip(*(column.to_pylist() for column in table.columns))]
        found = Rows.of(member.name, rows, np.arange(len(rows)) + (table.header is None))
        return replace(found, value_labels=table.value_labels)
    if not is_workbook(member):
        return None
    sheets = _sheets(member, options)
    # `member` may be meant for the network, so it counts only where there is a choice.
    return _chosen_rows(sheets, member, options if len(sheets) > 1 else replace(options, member=None))


def _sheets(member: Member, options: ReadOptions) -> dict[str, Any]:
    """Those that hold anything, by name."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        for extent in sheet_extents(member.data) if zip_names(member.data) else ():
            _require_sheet_size(extent, member, options)
        book = CalamineWorkbook.from_filelike(io.BytesIO(member.data))
        sheets = {name: sheet for name in book.sheet_names if (sheet := book.get_sheet_by_name(name)).height}
    except InputError:
        raise
    except (CalamineError, RuntimeError, *DAMAGE) as error:
        raise InputError(f"{member.name} is a damaged or locked workbook ({error}). Save it again.") from None
    if not sheets:
        raise InputError(f"{member.name} is empty: no sheet holds anything. Check that it was saved in full.")
    return sheets


def _chosen_rows(sheets: dict[str, Any], member: Member, options: ReadOptions) -> Rows:
    name = options.member or next(iter(sheets))
    if name not in sheets or (len(sheets) > 1 and not options.member):
        raise InputError(
            f"{member.name} has the sheets {', '.join(sheets)}. Keep one, or pick it with {flag('member', 'NAME')}."
        )
    return _rows(sheets[name], member, options)


def _first_row(sheet: Any) -> list[str]:
    return [_text(value) for value in sheet.to_python(nrows=1)[0]]


def _rows(sheet: Any, member: Member, options: ReadOptions) -> Rows:
    _require_sheet_size(Extent(sheet.height, sheet.width), member, options)  # for .xls
    grid = [[_text(value) for value in row] for row in sheet.to_python()]
    lines = np.arange(len(grid)) + 1 + (sheet.start or (0,))[0]
    rows = Rows.of(member.name, grid, lines).trimmed()
    return rows.keep(~cells.matches(rows.column(0), "^# "))


def _require_sheet_size(extent: Extent, member: Member, options: ReadOptions) -> None:
    what = f"{member.name}, whose values reach to row {extent.rows:,} and column {extent.columns:,},"
    try:
        require_table_size(_CELL_WEIGHT * extent.rows * extent.columns, extent.text_bytes, member, options, what)
    except InputError as refusal:
        raise InputError(f"{refusal} If a stray cell lies out there, delete it.") from None


def _text(value: Any) -> str:
    if isinstance(value, timedelta):
        value = value.total_seconds()
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
