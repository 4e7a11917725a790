"""Fitting tables and sentences to the terminal's width. No word or label is ever cut."""

import itertools
import shutil
import textwrap
from dataclasses import dataclass

from sparsenet.support.text import MOST_ROWS, Columns, omitted_rows, printable, readable

_GAP = "  "
_MOST_HEADER_LINES = 3


def terminal_width() -> int:
    """80 where standard output is no terminal, unless COLUMNS says otherwise."""
    return shutil.get_terminal_size().columns


def wrapped(text: str, width: int, first_indent: str = "", indent: str = "") -> list[str]:
    """Lines that break at spaces only, so that flags, paths and numbers stay whole."""
    return textwrap.wrap(
        printable(text),
        width,
        initial_indent=first_indent,
        subsequent_indent=indent,
        break_long_words=False,
        break_on_hyphens=False,
    )


@dataclass(frozen=True)
class _Column:
    title: str
    cells: list[str]
    is_text: bool

    def width(self, header_lines: int) -> int:
        """The least that holds the cells, and the title on so many lines."""
        least = max(map(len, [" ", *self.cells, *self.title.split()]))
        return next(width for width in itertools.count(least) if len(wrapped(self.title, width)) <= header_lines)

    def lines(self, header_lines: int) -> list[str]:
        width = self.width(header_lines)
        title = wrapped(self.title, width)
        texts = [""] * (header_lines - len(title)) + title + self.cells
        return [text.ljust(width) if self.is_text else text.rjust(width) for text in texts]


def plain_table(table: Columns, width: int) -> str:
    """A table that is too wide first gets a taller header, and then goes on in further blocks below."""
    header, *rows = readable(table)
    columns = [
        _Column(title, [row[at] for row in rows], all(isinstance(value, str | None) for value in values[:MOST_ROWS]))
        for at, (title, values) in enumerate(zip(header, table.values()))
    ]
    key = columns[header.index("label") if "label" in header else 0]
    blocks = [columns[:1]]
    for column in columns[1:]:
        if column is key or _total_width([*blocks[-1], column], _MOST_HEADER_LINES) <= width:
            blocks[-1].append(column)
        else:
            blocks.append([key, column])
    lines = ["\n\n".join(_block_text(block, width) for block in blocks)]
    return "\n".join(lines + omitted_rows(table))


def _total_width(columns: list[_Column], header_lines: int) -> int:
    return sum(column.width(header_lines) for column in columns) + len(_GAP) * (len(columns) - 1)


def _block_text(columns: list[_Column], width: int) -> str:
    fitting = (lines for lines in range(1, _MOST_HEADER_LINES) if _total_width(columns, lines) <= width)
    header_lines = next(fitting, _MOST_HEADER_LINES)
    rows = zip(*(column.lines(header_lines) for column in columns))
    return "\n".join(_GAP.join(row).rstrip() for row in rows).lstrip("\n")
