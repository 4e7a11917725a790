"""How far a workbook's sheets reach, found without building them.

calamine fills in every cell up to a sheet's last one, and ends the whole process when it cannot get the memory.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Self
from xml.parsers import expat

_XLSB_ROW = 0  # the types of the records that begin a row, and that hold a value
_XLSB_VALUES = range(2, 12)
_XLSB_SHEET_DATA_END = 146


@dataclass
class Extent:
    """The last row and column that hold a value, counted from 1, and the bytes of the text that cells repeat."""

    rows: int = 0
    columns: int = 0
    text_bytes: int = 0

    def reach(self, row: int, column: int) -> None:
        self.rows = max(self.rows, row)
        self.columns = max(self.columns, column)


def sheet_extents(data: bytes) -> Iterator[Extent]:
    """For .xlsx, .xlsb and .ods. An .xls sheet has at most 65,536 rows of 256 columns."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    names = archive.namelist()
    shared = _SharedStrings()
    for name in names:
        if name.lower().endswith("sharedstrings.xml"):
            shared.parse(archive.read(name))
    for name in names:
        if name == "content.xml":
            yield from _OpenDocument().parse(archive.read(name)).extents
        elif name.endswith(".bin") and "sheets/" in name:
            yield _binary_extent(archive.read(name))
        elif name.endswith(".xml") and not name.lower().endswith("sharedstrings.xml"):
            yield _Worksheet(shared.lengths).parse(archive.read(name)).extent


class _Scan:
    """One pass over XML. Names come without their prefixes."""

    def parse(self, xml: bytes) -> Self:
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartElementHandler = lambda name, attributes: self.start(name.rpartition(":")[2], attributes)
        parser.CharacterDataHandler = self.text
        with suppress(expat.ExpatError, ValueError, IndexError):  # the reader proper says what is wrong
            parser.Parse(xml, True)
        return self

    def start(self, name: str, attributes: dict[str, str]) -> None:
        raise NotImplementedError

    def text(self, text: str) -> None:
        raise NotImplementedError


class _SharedStrings(_Scan):
    def __init__(self) -> None:
        self.lengths: list[int] = []

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "si":
            self.lengths.append(0)

    def text(self, text: str) -> None:
        if self.lengths:
            self.lengths[-1] += len(text)


class _Worksheet(_Scan):
    """A row or a cell without an address follows the one before it."""

    def __init__(self, shared_lengths: list[int]) -> None:
        self.extent = Extent()
        self._shared_lengths = shared_lengths
        self._row = 0
        self._column = 0
        self._is_shared = False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "row":
            self._row = int(attributes.get("r", self._row + 1))
            self._column = 0
        elif name == "c":
            self._column += 1
            self._is_shared = attributes.get("t") == "s"
            if address := re.fullmatch(r"([A-Z]+)(\d+)", attributes.get("r", "").upper()):
                self._column = _column_number(address[1])
                self._row = int(address[2])
        elif name in ("v", "is"):
            self.extent.reach(self._row, self._column)

    def text(self, text: str) -> None:
        if self._is_shared and text.isdecimal():
            self.extent.text_bytes += self._shared_lengths[int(text)]


class _OpenDocument(_Scan):
    """Rows and cells carry counts of repeats."""

    def __init__(self) -> None:
        self.extents = [Extent()]
        self._row = 0
        self._column = 0
        self._row_repeats = 1
        self._copies = 0  # of the current cell

    def start(self, name: str, attributes: dict[str, str]) -> None:
        if name == "table":
            self.extents.append(Extent())
            self._row = 0
        elif name == "table-row":
            self._row_repeats = int(attributes.get("table:number-rows-repeated", 1))
            self._row += self._row_repeats
            self._column = 0
        elif name in ("table-cell", "covered-table-cell"):
            repeats = int(attributes.get("table:number-columns-repeated", 1))
            self._column += repeats
            self._copies = 0
            if "office:value-type" in attributes or "office:value" in attributes:
                self._copies = repeats * self._row_repeats
                self.extents[-1].reach(self._row, self._column)

    def text(self, text: str) -> None:
        self.extents[-1].text_bytes += self._copies * len(text)


def _column_number(letters: str) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _binary_extent(data: bytes) -> Extent:
    """A record is a type, a length and a body. A row's body begins with its number, and a cell's with its column."""
    extent = Extent()
    row = 0
    at = 0
    with suppress(IndexError):
        while True:
            kind, at = _variable_integer(data, at)
            length, at = _variable_integer(data, at)
            first_field = int.from_bytes(data[at : at + 4], "little")
            at += length
            if kind == _XLSB_ROW:
                row = first_field
            elif kind in _XLSB_VALUES:
                extent.reach(row + 1, first_field + 1)
            elif kind == _XLSB_SHEET_DATA_END:
                break
    return extent


def _variable_integer(data: bytes, at: int) -> tuple[int, int]:
    """Seven bits to a byte, the lowest first, in at most four bytes. Return it and the place after it."""
    number = 0
    for place in range(4):
        number |= (data[at + place] & 0x7F) << (7 * place)
        if data[at + place] < 0x80:
            break
    return number, at + place + 1
