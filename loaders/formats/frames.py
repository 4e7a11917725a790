"""Tables whose columns have types: DataFrames, arrays of links, Parquet files and Stata files."""

import io
import re
import struct
import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from sparsenet.errors import InputError
from sparsenet.loaders import cells
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.foreign import has_default_index, python_values
from sparsenet.loaders.no_answer import is_refusal
from sparsenet.loaders.node_table import YES_OR_NO
from sparsenet.loaders.table import Table
from sparsenet.loaders.unpack import Member, require_table_size
from sparsenet.options import ReadOptions

_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}
_DICTIONARY_ROWS = 2**20
_DELTA_ROWS = 2**10


def frame_table(frame: Any, name: str) -> Table:
    """The table that `to_csv` would write, but that its labels keep their Python types."""
    if not frame.size:
        raise InputError(f"{name} is empty. It needs a row for each link.")
    if frame.columns.nlevels > 1:
        raise InputError(f"{name} has several levels of column names. Keep one, with droplevel.")
    header = ["" if title is None else _text(title) for title in frame.columns]
    columns = [frame.iloc[:, at] for at in range(frame.shape[1])]
    is_unnamed = header == [str(at) for at in range(len(header))]
    is_matrix = sorted(header) == sorted(map(_text, frame.index)) if len(frame) == len(header) else False
    if is_matrix and is_unnamed and has_default_index(frame):
        is_matrix = False  # it has no labels, so only its entries can tell
    if is_matrix or not has_default_index(frame):
        levels = [frame.index.get_level_values(at) for at in range(frame.index.nlevels)]
        header = ["" if level.name is None else str(level.name) for level in levels] + header
        columns = levels + columns
        is_unnamed = False

    def own_labels(label_columns: tuple[int, ...], labels: list[Any]) -> list[Any]:
        by_text: dict[str, Any] = {}
        for at in label_columns:
            for value in python_values(columns[at].drop_duplicates()):
                value = int(value) if isinstance(value, float) and value.is_integer() else value
                if value is not None and isinstance(by_text.get(_text(value), ""), str):  # 2 wins over "2"
                    by_text[_text(value)] = value
        return [by_text.get(str(label), label) for label in labels]

    return Table(
        name,
        [_frame_cells(column) for column in columns],
        None if is_unnamed else header,
        lambda row: f"Row {frame.index[row]} of {name}",
        own_labels=own_labels,
    )


def links_table(rows: Sequence[Any], name: str) -> Table:
    """A list or an array with a row for each link."""
    import pandas as pd

    if not all(isinstance(row, list | tuple) for row in rows) or len({len(row) for row in rows}) > 1:
        raise InputError(f"The items of {name} are not all links of one length, such as (a, b) or (a, b, weight).")
    return frame_table(pd.DataFrame(rows), name)


def is_parquet(member: Member) -> bool:
    return member.data.startswith(b"PAR1") and b"\x15" in member.data[4:8] + member.data[-1024:]


def read_parquet(member: Member, options: ReadOptions) -> Table:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(pa.BufferReader(member.data))
        _require_parquet_size(file, member, options)
        table = file.read()
        named = [
            (title, _arrow_cells(column.combine_chunks())) for title, column in zip(table.column_names, table.columns)
        ]
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{member.name} is a truncated or unreadable Parquet file ({error}). Save it again.") from None
    if not table.num_rows or not named:
        raise InputError(f"{member.name} is empty: it has no rows. Check that it was saved in full.")
    # pandas stores an index last, and a CSV file has it first.
    index = [column for title, column in named if title.startswith("__index_level_")]
    header = [""] * len(index) + [title for title, _ in named if not title.startswith("__index_level_")]
    columns = index + [column for title, column in named if not title.startswith("__index_level_")]
    is_unnamed = header == [str(at) for at in range(len(header))]
    return Table(member.name, columns, None if is_unnamed else header, lambda row: f"{member.name}, row {row + 1}")


def _require_parquet_size(file: Any, member: Member, options: ReadOptions) -> None:
    """Its encodings store a repeated text once, so the text is counted in that form before it is spelt out."""
    import pyarrow.parquet as pq

    groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
    chunks = [(file.schema.column(at), group.column(at)) for group in groups for at in range(group.num_columns)]
    values = sum(chunk.num_values for _, chunk in chunks)
    what = f"{member.name}, with its {file.metadata.num_rows:,} rows,"
    stored = sum(max(chunk.total_uncompressed_size, column.length * chunk.num_values) for column, chunk in chunks)
    require_table_size(values, stored, member, options, what)
    texts = {chunk.path_in_schema for _, chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
    if not texts:
        return
    # Arrow cannot keep the delta encodings packed, so their text is counted a few rows at a time.
    deltas = {chunk.path_in_schema for _, chunk in chunks if any("DELTA" in name for name in chunk.encodings)} & texts
    packed = pq.ParquetFile(pa.BufferReader(member.data), read_dictionary=sorted(texts - deltas))
    text_bytes = 0
    for batch in packed.iter_batches(_DELTA_ROWS if deltas else _DICTIONARY_ROWS):
        text_bytes += sum(map(_spelt_out_bytes, batch.columns))
        require_table_size(values, text_bytes, member, options, what)


def _spelt_out_bytes(column: Any) -> int:
    if pa.types.is_dictionary(column.type):
        return pc.sum(pc.binary_length(column.dictionary).take(column.indices)).as_py() or 0
    if pa.types.is_struct(column.type):
        return sum(map(_spelt_out_bytes, column.flatten()))
    return _spelt_out_bytes(column.values) if pa.types.is_nested(column.type) else column.nbytes


def is_stata(member: Member) -> bool:
    """Before version 117, a file begins with its version, its byte order and a 1."""
    start = member.data[:4]
    is_old = len(start) == 4 and 102 <= start[0] <= 115 and start[1] in (1, 2) and start[2] == 1
    return is_old or member.data.startswith(b"<stata_dta>")


def read_stata(member: Member, options: ReadOptions) -> Table:
    """Values stay as stored, since two columns' labels need not agree, unless a label says yes, no or no answer."""
    import pandas as pd

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UnicodeWarning)
            frame = pd.read_stata(io.BytesIO(member.data), convert_categoricals=False)
            meanings = _value_labels(member, frame)
    except (ValueError, KeyError, IndexError, TypeError, OSError, OverflowError, StopIteration, struct.error) as error:
        raise InputError(f"{member.name} is a truncated or unreadable Stata file ({error}). Save it again.") from None
    # A long text is stored once, however many cells hold it.
    text_bytes = sum(len(value) for _, column in frame.items() if column.dtype.kind == "O" for value in column.dropna())
    require_table_size(frame.size, text_bytes, member, options, f"{member.name}, with its {len(frame):,} rows,")
    # pandas calls the index that it writes "index", and begins a name that is a number with an underscore.
    frame = frame.rename(columns=lambda title: re.sub(r"^index$|^_(?=\d+$)", "", title))
    for title, labels in meanings.items():
        spoken = {code: label for code, label in labels.items() if is_refusal(label)}
        rest = {code: label for code, label in labels.items() if code not in spoken}
        truths = [YES_OR_NO.get(label.casefold()) for label in rest.values()]
        if None not in truths and list(map(float, rest)) != truths:  # such as 1 for yes and 2 for no
            spoken |= rest
        if spoken and title in frame:
            texts = ["" if value is None else _text(value) for value in python_values(frame[title])]
            frame[title] = [spoken.get(text, text) for text in texts]
    return replace(frame_table(frame, member.name), own_labels=None, value_labels=meanings)


def _value_labels(member: Member, frame: Any) -> dict[str, dict[str, str]]:
    """By column, the labels of the codes that occur. pandas tells whose labels are whose only by applying them."""
    import pandas as pd

    def labelled(titles: list[str]) -> dict[str, Any]:
        try:
            return dict(pd.read_stata(io.BytesIO(member.data), columns=titles, order_categoricals=False).items())
        except ValueError:  # it refuses a column in which two codes share a label
            half = len(titles) // 2
            return labelled(titles[:half]) | labelled(titles[half:]) if half else {}

    with pd.read_stata(io.BytesIO(member.data), iterator=True) as reader:
        columns = labelled(list(frame.columns)) if reader.value_labels() else {}
    return {
        title: {_text(code): label for code, label in set(zip(frame[title], column)) if isinstance(label, str)}
        for title, column in columns.items()
        if column.dtype == "category"
    }


def _text(value: object) -> str:
    return str(int(value)) if isinstance(value, float) and value.is_integer() and abs(value) < 2**63 else str(value)


def _frame_cells(column: Any) -> Cells:
    if column.dtype.kind in "iufbm" and not hasattr(column.dtype, "fill_value"):
        return _arrow_cells(pa.array(column, from_pandas=True))
    return cells.from_strings(["" if value is None else _text(value) for value in python_values(column)])


def _arrow_cells(column: Any) -> Cells:
    """Numbers keep every digit, and a duration becomes seconds."""
    if isinstance(column, pa.ChunkedArray):
        column = column.combine_chunks()
    if pa.types.is_duration(column.type):
        column = pc.divide(column.cast(pa.int64()).cast(pa.float64(), safe=False), _PER_SECOND[column.type.unit])
    elif pa.types.is_floating(column.type):
        column = column.cast(pa.float64())
    if pa.types.is_nested(column.type):
        return cells.from_strings(["" if value is None else str(value) for value in column.to_pylist()])
    return column.cast(pa.large_string()).fill_null("")
