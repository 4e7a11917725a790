"""Small files that ask for much memory."""

import struct

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from readings import zipped

import sparsenet as sn
from sparsenet.support import resources

LONG = "a" * 30_000


def workbook(path, far_value):
    book = openpyxl.Workbook()
    for row in ((1, 2), (2, 3)):
        book.active.append(row)
    book.active["XFD1048576"] = far_value
    book.active["XFD1048576"].font = openpyxl.styles.Font(bold=True)
    book.save(path)
    return path


def test_a_far_cell_is_refused_by_its_place_unless_it_is_empty(tmp_path):
    with pytest.raises(sn.InputError, match=r"row 1,048,576 and column 16,384.*stray cell"):
        sn.load(workbook(tmp_path / "links.xlsx", "x"))
    assert sn.load(workbook(tmp_path / "links.xlsx", None)).edges == 2


@pytest.mark.parametrize(
    "members",
    [
        {"xl/workbook.xml": "", "xl/sheet.xml": '<a><row r="900000">' + "<c/>" * 499 + "<c><v>1</v></c></row></a>"},
        {
            "mimetype": "",
            "content.xml": '<table:table><table:table-row table:number-rows-repeated="900000"><table:table-cell '
            'table:number-columns-repeated="500" office:value-type="float"/></table:table-row></table:table>',
        },
        {
            "[Content_Types].xml": "",
            "xl/worksheets/sheet1.bin": struct.pack("<BBI", 0, 4, 899_999) + struct.pack("<BBIId", 5, 16, 499, 0, 1),
        },
    ],
    ids=["xlsx without addresses", "ods", "xlsb"],
)
def test_the_reach_of_each_kind_of_workbook_is_found(write, members):
    with pytest.raises(sn.InputError, match="row 900,000 and column 500"):
        sn.load(write(zipped(members)))


def parquet(column, **options):
    return lambda path: pq.write_table(pa.table({"source": column, "target": np.ones(100, int)}), path, **options)


def stata(path):
    pd.DataFrame({"source": [LONG] * 100, "target": 1}).to_stata(path, version=118, write_index=False)


def shared_strings(path):
    sheet = "<a>" + '<row><c t="s"><v>0</v></c></row>' * 100 + "</a>"
    strings = f"<sst><si><t>{LONG}</t></si></sst>"
    path.write_bytes(zipped({"xl/workbook.xml": "", "xl/sharedStrings.xml": strings, "xl/sheet.xml": sheet}))


@pytest.mark.parametrize(
    "save",
    [
        parquet([LONG] * 100),
        parquet([[LONG]] * 100),
        parquet([{"name": LONG}] * 100),
        parquet(pa.array([LONG.encode()] * 100, pa.binary(len(LONG)))),
        parquet([LONG] * 100, use_dictionary=False, column_encoding={"source": "DELTA_BYTE_ARRAY"}),
        stata,
        shared_strings,
    ],
    ids=["dictionary", "list", "struct", "fixed length", "delta", "stata", "xlsx"],
)
def test_a_text_that_is_stored_once_counts_for_every_cell(tmp_path, save):
    save(path := tmp_path / "links")
    assert path.stat().st_size < 200_000
    with pytest.raises(sn.InputError, match="--max-bytes"):
        sn.load(path, max_bytes=10**6)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('*Vertices 9999999\n1 "a"\n*Edges\n1 2\n', "declares 9,999,999 nodes"),
        ("p tw 9999999 1\n1 2\n", "declares 9,999,999 nodes"),
        ("%%MatrixMarket matrix coordinate pattern general\n9999999 9999999 1\n1 2\n", "declares 9,999,999 nodes"),
        ("a b\n" * 10**6, "1,000,000 lines"),
    ],
    ids=["pajek", "dimacs", "mtx", "text"],
)
def test_what_the_memory_cannot_hold_is_refused_with_the_cause(write, monkeypatch, content, cause):
    monkeypatch.setattr(resources, "usable_memory", lambda: 5 * 10**7)
    with pytest.raises(sn.InputError, match=f"{cause}, needs about .* 0.05 GB is free"):
        sn.load(write(content))


def test_a_parquet_file_of_many_equal_rows_is_refused_by_the_memory(tmp_path, monkeypatch):
    pq.write_table(pa.table({"source": np.zeros(10**6, np.int8), "target": np.ones(10**6, np.int8)}), tmp_path / "p")
    monkeypatch.setattr(resources, "usable_memory", lambda: 5 * 10**7)
    with pytest.raises(sn.InputError, match="1,000,000 rows, needs about"):
        sn.load(tmp_path / "p")
