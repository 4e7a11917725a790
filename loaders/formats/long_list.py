"""A long edge list of whole numbers, read in blocks, which takes a third of the memory of a table.

The top of the file goes through the usual rules, which tell what the columns mean. If any line below it is not as
plain, the file is read as a table after all, with the same result or with that reader's message.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
from pyarrow import csv

from sparsenet.errors import InputError
from sparsenet.loaders import cells, values
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.decode import Text
from sparsenet.loaders.formats.tables import read_text_table
from sparsenet.loaders.layouts.choose import choose_fit, read_fit
from sparsenet.loaders.layouts.rule import Roles
from sparsenet.loaders.links import Links
from sparsenet.loaders.profile import SAMPLE
from sparsenet.loaders.rows import BLANKS
from sparsenet.loaders.table import Table
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices
from sparsenet.support.workers import readers

TOP_BYTES = 40 * SAMPLE  # holds the rules' sample, even with times
_BLOCK_BYTES = 2**22


def read_long_list(text: Text, options: ReadOptions) -> Links | None:
    """The links, or None if the text is not such a list."""
    end = text.data.rfind(b"\n", 0, TOP_BYTES) + 1
    if len(text.data) < 2 * TOP_BYTES or not end or options.nobody is not None or options.within is not None:
        return None
    top = replace(text, data=text.data[:end])
    try:
        table = read_text_table(top, options)
        if not isinstance(table, Table) or not _is_plain(table):
            return None
        fit = choose_fit(table, options)
        links = read_fit(table, fit)
    except InputError:  # the whole file may read otherwise, or deserve another message
        return None
    if fit.roles is None or not _uses_every_column(fit.roles, table):
        return None
    separator = table.separator or BLANKS
    if separator == BLANKS and b"\t" in top.data.rsplit(b"\n", 2)[1]:
        separator = "\t"
    columns = _read_columns(table, text.data, end, separator)
    if columns is None or columns[1][0] == len(columns[1]) - 1:  # the first row may count the others
        return None
    return _lengthened(links, columns, fit.roles, table, top.data.count(b"\n"))


def _is_plain(table: Table) -> bool:
    has_number_for_name = any(name.isdecimal() for name in table.header or [])
    return len(table) >= SAMPLE and not has_number_for_name and all(map(values.are_plain_integers, table.columns))


def _uses_every_column(roles: Roles, table: Table) -> bool:
    """A column without a role is judged on all its rows."""
    used = {roles.source[0], roles.target[0], roles.weight, roles.time} - {None}
    return len(roles.source) == 1 and not roles.attributes and len(used) == len(table.columns)


def _read_columns(top: Table, data: bytes, start: int, separator: str) -> list[Indices] | None:
    """The top's columns, followed by those of the lines from byte `start` on."""
    names = [str(at) for at in range(len(top.columns))]
    end = len(data)
    while data[end - 1 : end] == b"\n":
        end -= 1
    cuts = [start]
    while cuts[-1] < end:
        cuts.append(data.find(b"\n", cuts[-1] + _BLOCK_BYTES, end) + 1 or end)

    def read_block(span: tuple[int, int]) -> list[Indices]:
        block = csv.read_csv(
            pa.BufferReader(pa.py_buffer(memoryview(data)[slice(*span)])),
            csv.ReadOptions(column_names=names, block_size=2 * _BLOCK_BYTES, use_threads=False),
            csv.ParseOptions(delimiter=separator, quote_char=False, ignore_empty_lines=False),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
        )
        columns = [column.combine_chunks() for column in block.columns]
        if not all(map(values.are_plain_integers, columns)):
            raise pa.ArrowInvalid("a cell is no plain whole number")
        return list(map(_as_integers, columns))

    try:
        blocks = list(readers().map(read_block, pairwise(cuts), work=_BLOCK_BYTES))
    except pa.ArrowInvalid:  # or a row has another width
        return None
    return [np.concatenate(parts) for parts in zip(map(_as_integers, top.columns), *blocks)]


def _as_integers(column: Cells) -> Indices:
    numbers = cells.to_numpy(column.cast(pa.int64()))
    return numbers.astype(np.int32 if numbers.max(initial=0) < 2**31 else np.int64)


def _lengthened(links: Links, columns: list[Indices], roles: Roles, top: Table, top_lines: int) -> Links:
    """The top's links, with every row."""
    labels, (sources, targets) = values.encode_integers([columns[roles.source[0]], columns[roles.target[0]]])

    def where(row: int) -> str:
        return top.where(row) if row < len(top) else f"{top.name}, line {top_lines + 1 + row - len(top)}"

    links = replace(links, labels=labels, sources=sources, targets=targets, where=where)
    if roles.weight is not None:
        weights = columns[roles.weight]
        links = replace(links, weights=lambda: weights.astype(float))
    if roles.time is not None:
        times = columns[roles.time]
        links = replace(links, times=lambda: values.times(pa.array(times).cast(pa.large_string()), where))
    return links
