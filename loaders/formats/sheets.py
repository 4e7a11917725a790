"""Tables in Parquet files and in workbooks."""

import io
from typing import Any

import numpy as np
import pyarrow as pa

from sparsenet.errors import InputError
from sparsenet.loaders import cells
from sparsenet.loaders.rows import Rows
from sparsenet.loaders.table import Table, make_table
from sparsenet.loaders.unpack import Member, require_size, zip_names
from sparsenet.options import ReadOptions


def is_parquet(member: Member) -> bool:
    return member.data.startswith(b"PAR1") and b"\x15" in member.data[4:8] + member.data[-1024:]


def is_workbook(member: Member) -> bool:
    old_excel = member.data.startswith(b"\xd0\xcf\x11\xe0")
    return old_excel or any(name.startswith("xl/") or name == "mimetype" for name in zip_names(member.data))


def read_parquet(member: Member, options: ReadOptions) -> Table:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(member.data))
        require_size(4 * file.metadata.num_rows * file.metadata.num_columns, member, options)
        table = file.read()
        header = ["" if name.startswith("__index_level_") else name for name in table.column_names]
        columns = [column.cast(pa.large_string()).fill_null("").combine_chunks() for column in table.columns]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{member.name} is a truncated or unreadable Parquet file ({error}). Save it again.") from None
    if not table.num_rows:
        raise InputError(f"{member.name} is empty: it has no rows. Check that it was saved in full.")
    unnamed = header == [str(at) for at in range(len(header))]
    return Table(member.name, columns, None if unnamed else header, lambda row: f"{member.name}, row {row + 1}")


def read_workbook(member: Member, options: ReadOptions) -> Table:
    return make_table(_sheet_rows(member, options), options)


def any_rows(member: Member, options: ReadOptions) -> Rows | None:
    """The rows of a workbook or a Parquet file, its header first; None for any other file."""
    if is_parquet(member):
        table = read_parquet(member, options)
        rows = [*([table.header] if table.header else []), *zip(*(column.to_pylist() for column in table.columns))]
        return Rows.of(member.name, rows, np.arange(len(rows)) + (table.header is None))
    return _sheet_rows(member, options) if is_workbook(member) else None


def _sheet_rows(member: Member, options: ReadOptions) -> Rows:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(member.data))
        sheets = {name: sheet for name in book.sheet_names if (sheet := book.get_sheet_by_name(name)).height}
    except CalamineError as error:
        raise InputError(f"{member.name} is a damaged or locked workbook ({error}). Save it again.") from None
    if not sheets:
        raise InputError(f"{member.name} is empty: no sheet holds anything. Check that it was saved in full.")
    name = options.member or next(iter(sheets))
    if name not in sheets or (len(sheets) > 1 and not options.member):
        raise InputError(f"{member.name} has the sheets {', '.join(sheets)}. Keep one, or pick it with --member NAME.")
    grid = [[_text(value) for value in row] for row in sheets[name].to_python()]
    lines = np.arange(len(grid)) + 1 + (sheets[name].start or (0,))[0]
    rows = Rows.of(member.name, grid, lines).trimmed()
    return rows.keep(~cells.matches(rows.column(0), "^# "))


def _text(value: Any) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() else str(value)
