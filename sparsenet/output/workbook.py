"""Tables as an Excel workbook."""

from collections.abc import Mapping, Sequence
from typing import IO, Any

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.drawing.image import Image
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from sparsenet.errors import InputError
from sparsenet.support.json_values import as_json
from sparsenet.support.text import Columns, cell, printable

_MOST_ROWS = 1_048_575  # Excel's limit, less the header
_LONGEST_NUMBER = 10**11  # Excel shows a longer id rounded
_NARROWEST = 9
_WIDEST = 40
_ROW_PIXELS = 20  # Excel's usual height


def write_workbook(sheets: Mapping[str, Columns], stream: IO[bytes], pictures: Sequence[IO[bytes]] = ()) -> None:
    """A sheet for each table, and one for any pictures."""
    if any(len(values) > _MOST_ROWS for columns in sheets.values() for values in columns.values()):
        raise InputError(f"A workbook holds at most {_MOST_ROWS:,} rows. Save this as .csv.")
    book = Workbook(write_only=True)
    for name, columns in sheets.items():
        _fill(book.create_sheet(name), columns)
    if pictures:
        sheet = book.create_sheet("plots")
        row = 1
        for image in map(Image, pictures):
            sheet.add_image(image, f"A{row}")
            row += image.height // _ROW_PIXELS + 2
    book.save(stream)


def _fill(sheet: Any, columns: Columns) -> None:
    sheet.freeze_panes = "A2"
    for number, (name, values) in enumerate(columns.items(), 1):
        longest = max(len(text) for text in (name, *(cell(name, value) for value in values[:100])))
        sheet.column_dimensions[get_column_letter(number)].width = min(max(longest + 2, _NARROWEST), _WIDEST)
    header = [_cell(sheet, name) for name in columns]
    for heading in header:
        heading.font = Font(bold=True)
    sheet.append(header)
    for row in zip(*columns.values()):
        sheet.append([_cell(sheet, value) for value in row])


def _cell(sheet: Any, value: object) -> Any:
    plain = as_json(value)
    if plain is None or isinstance(plain, float) or (isinstance(plain, int) and abs(plain) < _LONGEST_NUMBER):
        return WriteOnlyCell(sheet, plain)
    text = WriteOnlyCell(sheet, printable(value))
    text.data_type = "s"  # or a label that begins with = would be a formula
    return text
