"""Cutting text into rows of cells: comments, the separator and quoting."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparsenet.errors import InputError
from sparsenet.loaders import cells
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.decode import Text
from sparsenet.loaders.no_answer import ERRORS
from sparsenet.loaders.unpack import long_line, require_table_memory
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, Mask

BLANKS = " "
SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", BLANKS: "blanks"}
_SAMPLE = 200
_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_NUMBER = re.compile(r"[+-]?\d*[.,]?\d+(e[+-]?\d+)?", re.I)


@dataclass(frozen=True)
class Lines:
    """Lines of a file, with their numbers."""

    name: str
    texts: Cells
    numbers: Indices

    @classmethod
    def of(cls, text: Text, options: ReadOptions) -> "Lines":
        """Every line, trimmed of spaces but not of tabs, which may mark an empty cell."""
        is_end = np.frombuffer(text.data, np.uint8) == ord("\n")
        count = int(np.count_nonzero(is_end))
        link_ends = 2 * count
        require_table_memory(link_ends, len(text.data), f"{text.name}, with its {count:,} lines,")
        ends = np.flatnonzero(is_end) + 1
        del is_end
        offsets = np.concatenate([[0], ends, np.array([] if text.data.endswith(b"\n") else [len(text.data)], int)])
        if np.diff(offsets).max(initial=0) > options.max_line + 1:
            raise long_line(text.name, options)
        texts = pc.ascii_trim(cells.from_offsets(text.data, offsets), " \n")
        return cls(text.name, texts, np.arange(1, len(offsets)))

    def __len__(self) -> int:
        return len(self.numbers)

    def keep(self, mask: Mask) -> "Lines":
        rows = np.flatnonzero(mask)
        if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
            return self[rows[0] : rows[-1] + 1]
        return Lines(self.name, cells.take(self.texts, rows), self.numbers[rows])

    def __getitem__(self, span: slice) -> "Lines":
        return Lines(self.name, self.texts[span], self.numbers[span])

    def starting(self, marks: bytes) -> Mask:
        """Which lines begin with one of the bytes. The zero byte stands for an empty line."""
        wanted = np.zeros(256, bool)
        wanted[list(marks)] = True
        return wanted[cells.first_bytes(self.texts)]

    def split(self, separator: str = BLANKS, *, quoted: bool = False) -> "Rows":
        """Cut each line. Compiled code does it, unless a quoted cell holds a separator, a quote or a line break."""
        if separator == BLANKS:
            lists = pc.ascii_split_whitespace(pc.ascii_trim_whitespace(self.texts))
            values = lists.values
        else:
            lists = pc.split_pattern(self.texts, separator)
            values = pc.utf8_trim_whitespace(lists.values)
        if quoted:
            if not cells.matches(values.filter(pc.match_substring(values, '"')), '^"[^"]*"$').all():
                return self._split_quoted(separator)
            values = pc.utf8_trim_whitespace(pc.ascii_trim(values, '"'))
        starts = cells.to_numpy(lists.offsets).astype(np.int64)
        return Rows(self.name, values, starts[:-1], np.diff(starts), self.numbers, separator)

    def _split_quoted(self, separator: str) -> "Rows":
        texts = self.texts.to_pylist()
        if separator == BLANKS:
            return Rows.of(self.name, [split_line(text, BLANKS) for text in texts], self.numbers, separator)
        reader = csv.reader((text + "\n" for text in texts), delimiter=separator, skipinitialspace=True)
        rows = []
        firsts = [0]
        try:
            for row in reader:
                rows.append(row)
                firsts.append(reader.line_num)
                # A quote left open swallows the lines after it.
                at_the_end = reader.line_num == len(texts) and any(cell.endswith("\n") for cell in row)
                if at_the_end and sum(text.count('"') for text in texts[firsts[-2] :]) % 2:
                    raise csv.Error("a quote is never closed")
        except csv.Error as error:
            line = self.numbers[firsts[len(rows) - (len(firsts) > 1 and firsts[-1] == reader.line_num)]]
            raise InputError(f"{self.name}, line {line}: {error}. Check the quotes from there on.") from None
        return Rows.of(self.name, rows, self.numbers[firsts[:-1]], separator)


@dataclass(frozen=True)
class Rows:
    """Rows of cells, not all of one width."""

    name: str
    values: Cells
    starts: Indices
    widths: Indices
    lines: Indices
    separator: str | None = None
    comments: list[str] = field(default_factory=list)  # those above the first row
    notes: list[str] = field(default_factory=list)
    begins_quoted: bool = False  # whether every line does
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)  # by title, what a column's codes mean

    @classmethod
    def of(cls, name: str, rows: Sequence[Sequence[str]], lines: Indices, separator: str | None = None) -> "Rows":
        widths = np.array([len(row) for row in rows], np.int64)
        values = pc.utf8_trim_whitespace(cells.from_strings([cell for row in rows for cell in row]))
        return cls(name, values, np.cumsum(widths) - widths, widths, lines, separator)

    def __len__(self) -> int:
        return len(self.starts)

    def where(self, row: int) -> str:
        return f"{self.name}, line {self.lines[row]}"

    def row(self, row: int) -> list[str]:
        return self.values[self.starts[row] : self.starts[row] + self.widths[row]].to_pylist()

    def to_lists(self) -> list[list[str]]:
        words = self.values.to_pylist()
        return [words[start : start + width] for start, width in zip(self.starts.tolist(), self.widths.tolist())]

    def column(self, column: int) -> Cells:
        """One cell from each row, empty where a row is too short."""
        present = self.widths > column
        if present.all():
            return cells.take(self.values, self.starts + column)
        padded = pa.concat_arrays([self.values, cells.from_strings([""])])
        return cells.take(padded, np.where(present, self.starts + column, len(self.values)))

    def keep(self, rows: Indices | Mask | slice) -> "Rows":
        return replace(self, starts=self.starts[rows], widths=self.widths[rows], lines=self.lines[rows])

    def trimmed(self) -> "Rows":
        """Without the empty cells at the end of each row, and without empty rows."""
        filled = cells.lengths(self.values) > 0
        if filled.all() and self.widths.all():
            return self
        last_filled = np.maximum.accumulate(np.append(-1, np.where(filled, np.arange(len(filled)), -1)))
        widths = last_filled[self.starts + self.widths] + 1 - self.starts
        return replace(self, widths=widths).keep(widths > 0)


def split_line(line: str, separator: str) -> list[str]:
    if separator == BLANKS:
        return [quoted or bare for quoted, bare in _WORD.findall(line)]
    return [cell.strip() for cell in re.sub(r'"[^"]*"', '""', line).split(separator)]


def read_rows(text: Text, options: ReadOptions, separator: str | None = None) -> Rows:
    """The rows of a text table. The separator is found from the content unless it is given."""
    lines = Lines.of(text, options)
    if declared := re.match(r'(?i)"?sep=([\t;,|])"?\n', text.head):
        lines = lines[int(np.argmin(lines.starting(b"\0"))) + 1 :]
        separator = separator or declared[1]
    is_comment = _comments(lines, text)
    data = lines.keep(~is_comment & ~lines.starting(b"\0"))
    comments = lines.keep(is_comment & (lines.numbers < (data.numbers[0] if len(data) else np.inf)))
    quoted = b'"' in text.data
    if not quoted and b"#" in text.data and text.data.count(b"#") > (is_comment & lines.starting(b"#")).sum():
        data = replace(data, texts=pc.replace_substring_regex(data.texts, r"\s+#\s.*", ""))
    chosen = separator or _separator(data.texts[:_SAMPLE].to_pylist())
    rows = data.split(chosen, quoted=quoted)
    if chosen == "\t" and not separator and rows.widths[_SAMPLE:].min(initial=2) < 2:
        rows = data.split(BLANKS, quoted=quoted)  # tabs at first, spaces later
    notes = list(text.notes)
    if later := int(is_comment.sum()) - len(comments):
        notes.append(f"Skipped {later:,} comment lines among the rows.")
    return replace(
        rows.trimmed(),
        comments=comments.texts[-50:].to_pylist(),
        notes=notes,
        begins_quoted=quoted and bool(data.starting(b'"').all()),
    )


def _comments(lines: Lines, text: Text) -> Mask:
    marked = lines.starting(b"#%/\t")
    candidates = lines.keep(marked).texts
    # Where hashtags stand as second labels, a line that begins with one is a link too.
    hashtags = re.search(r"(?m)^#?[^\s#,;]+([ \t]*[,;][ \t]*|[ \t]+)#[^\s#]", text.head)
    marked[marked] = cells.matches(candidates, r"^\s*(#(\s|$)|%|//)" if hashtags else r"^\s*(#|%|//)")
    # A spreadsheet's error is a spoilt cell, not a comment.
    marked[marked] = ~cells.matches(lines.keep(marked).texts, rf"^({ERRORS})($|[\s,;|])")
    return marked


def _separator(sample: list[str]) -> str:
    """The separator that gives most lines one width. Blanks come last, since names hold them."""
    body = [line.split() for line in sample[1:] or sample]
    only_numbers = all(len(words) > 1 and all(map(_NUMBER.fullmatch, words)) for words in body)
    if only_numbers and not any(re.search(r"^\t|\t\t|\t$|\t.* \d{3}\b| \d{3}\b.*\t", line) for line in sample):
        return BLANKS  # no tab marks an empty cell, and no space marks thousands

    def agreement(separator: str) -> int:
        widths = Counter(len(split_line(line, separator)) for line in sample)
        return max((count for width, count in widths.items() if width > 1), default=0)

    def presence(separator: str) -> int:
        return sum(len(split_line(line, separator)) > 1 for line in sample)

    # A separator in nearly every line wins even if the widths differ; a title or two may lack it.
    marks = [
        mark for mark in SEPARATORS if mark != BLANKS and presence(mark) >= max(1, len(sample) - 3, len(sample) / 2)
    ]
    if not marks:
        return max(SEPARATORS, key=lambda mark: (agreement(mark), mark == BLANKS))
    best = max(marks, key=agreement)
    words = [word for line in sample for word in line.split()]
    decimal_commas = best == "," and all(_NUMBER.fullmatch(word) for word in words if "," in word)
    mixed_blanks = best == "\t" and agreement(BLANKS) == len(sample) > agreement(best)
    return BLANKS if mixed_blanks or (decimal_commas and presence(BLANKS) == len(sample)) else best
