"""Reading a column of text as numbers, times or labels."""

import re
import unicodedata
from collections.abc import Callable, Collection, Sequence
from datetime import UTC, datetime
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sparsenet.errors import InputError
from sparsenet.loaders import cells
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.no_answer import is_error, is_refusal
from sparsenet.support.arrays import (
    Indices,
    Mask,
    Objects,
    Values,
    first_true,
)
from sparsenet.support.label_order import sort_labels
from sparsenet.support.workers import readers
from sparsenet.wording import flag

Where = Callable[[int], str]
_PLAIN = r"(?i)^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity|nan)$"
_WRITTEN = r"(?i)^[+−-]?(\d[\d.,'’ \x{a0}\x{202f}]*|[.,]\d+)(e[+-]?\d+)?$"
DATE = r"^\d{4}-\d\d-\d\d|^\d\d?[/.]\d\d?[/.]\d{4}|^\d\d?:\d\d"
_YES = "yes|y|true|t|x|ja|oui|si|sí|sim|checked|selected"
YES = rf"(?i)^({_YES})$"
NO = "no|n|false|f|nein|non|não|unchecked|not selected"
YES_OR_NO = rf"(?i)^({_YES}|{NO})$"
NOBODY = -1
_NO_NUMBER = frozenset({"NA", ".", "N/A", "n/a", "#N/A", "NaN", "nan", "<NA>", "NULL"})
_WHOLE = re.compile(r"-?[0-9]+(\.00?)?|[1-9](\.[0-9]+)?e\+[0-9]{1,2}")
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,4000}")


def look_numeric(column: Cells) -> Mask:
    return cells.matches(column, _WRITTEN) & ~cells.matches(column, DATE)


def is_number(text: str) -> bool:
    return bool(look_numeric(cells.from_strings([text]))[0])


def numbers(
    column: Cells,
    where: Where,
    what: str,
    *,
    decimal: str | None = None,
    separator: str | None = None,
    if_open: str | None = None,
) -> Values:
    """A column as floats, whichever way its decimals and thousands are marked.

    `decimal` overrules the content, and `if_open` is the mark only where the content cannot tell.
    """
    if decimal is None and if_open != "," and separator != ";":
        try:
            return cells.to_numpy(column.cast(pa.float64()))
        except pa.ArrowInvalid:
            pass  # the careful route finds the reason
    text = pc.replace_substring(column, "−", "-")
    mark = decimal or _decimal_mark(text, where, what, separator, if_open)
    group = r"[.'’ \x{a0}\x{202f}]" if mark == "," else r"[,'’ \x{a0}\x{202f}]"
    grouped = cells.matches(text, rf"^[+-]?[1-9]\d{{0,2}}({group}\d{{3}})+(\{mark}\d*)?$")
    stray = cells.matches(text, group) & ~grouped
    text = pc.replace_substring(pc.replace_substring_regex(text, group, ""), ",", ".")
    if (row := first_true(stray | ~cells.matches(text, _PLAIN))) is not None:
        found = column[row].as_py()
        cause = f"the {what} {found!r} is not a number" if found else f"the {what} is missing"
        if not found and separator is None:  # a workbook's error cells arrive empty
            cause += ", or its cell shows an error"
        raise InputError(f"{where(row)}: {cause}. Correct that line.")
    return cells.to_numpy(pc.utf8_ltrim(text, "+").cast(pa.float64()))


def _decimal_mark(column: Cells, where: Where, what: str, separator: str | None, if_open: str | None) -> str:
    either = cells.matches(column, r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$")
    commas = cells.matches(column, r"^[^,]*,\d*([eE][+-]?\d+)?$|\.\d{3}\.") & ~either
    points = cells.matches(column, r"^[^.]*\.\d*([eE][+-]?\d+)?$|,\d{3},") & ~either
    if commas.any() or points.any():
        return "," if commas.sum() > points.sum() else "."
    if if_open and either.any():
        return if_open
    if (row := first_true(either & (cells.matches(column, ",") | (separator == ";")))) is not None:
        raise InputError(
            f"{where(row)}: the {what} {column[row].as_py()!r} can hold a decimal mark or a thousands separator. "
            f"Name the decimal mark with {flag('decimal', ',')} or {flag('decimal', '.')}"
        )
    return "."


def whole_numbers(column: Cells, where: Where, what: str) -> Indices:
    plain = cells.to_numpy(pc.ascii_is_decimal(column)) & (cells.lengths(column) < 19)
    if (row := first_true(~plain)) is not None:
        raise InputError(f"{where(row)}: the {what} {column[row].as_py()!r} is not a whole number. Correct that line.")
    return cells.to_numpy(column.cast(pa.int64()))


def seconds(moment: Any, where: str) -> float:
    """A number as it is; an ISO date as seconds since 1970, in UTC unless it names a zone."""
    try:
        return float(moment)
    except (TypeError, ValueError):
        try:
            date = datetime.fromisoformat(str(moment))
            return date.replace(tzinfo=date.tzinfo or UTC).timestamp()
        except (ValueError, OverflowError):
            raise InputError(f"{where}: {moment!r} is not a time. Write a number, or 2019-06-13T08:00.") from None


def times(column: Cells, where: Where) -> Values:
    if look_numeric(column[:1]).all():
        return numbers(column, where, "time")
    return np.array([seconds(text, where(row)) for row, text in enumerate(column.to_pylist())])


def encode_labels(columns: Sequence[Cells], nobody: Collection[str] | None = None) -> tuple[Objects, list[Indices]]:
    """The sorted distinct labels of some columns, and each column as rows among them.

    With `nobody`, those codes and empty cells get the row NOBODY, and so do a spreadsheet's errors.
    Among whole numbers, so do NA, a full stop and words such as "Don't know".
    """
    if not nobody and all(are_plain_integers(column) for column in columns):
        return encode_integers([cells.to_numpy(column.cast(pa.int64())) for column in columns])
    encoded = pa.concat_arrays([_without_decimals(column) for column in columns]).dictionary_encode()
    # An accent can be stored in two ways, which look alike and are the same text.
    texts = [unicodedata.normalize("NFC", text).replace("\u00a0", " ") for text in encoded.dictionary.to_pylist()]
    gaps = set() if nobody is None else {"", *nobody, *filter(is_error, texts)}
    if all(text in gaps or _WHOLE.fullmatch(text) or _is_no_number(text) for text in texts):
        no_numbers = set(filter(_is_no_number, texts))
        if set(texts) - no_numbers - gaps:
            texts = [_as_integer(text) for text in texts]
            gaps |= set() if nobody is None else no_numbers
    distinct = {text: at for at, text in enumerate(dict.fromkeys(text for text in texts if text not in gaps))}
    labels, row = sort_labels(typed(list(distinct)))
    rows = np.append(row, NOBODY).astype(np.int32)[[distinct.get(text, -1) for text in texts]]
    return labels, np.split(rows[cells.to_numpy(encoded.indices)], np.cumsum([len(column) for column in columns[:-1]]))


def _is_no_number(text: str) -> bool:
    return text in _NO_NUMBER or is_refusal(text)


def local_label(*parts: str) -> str:
    """The label of an id within a group. Doubling the dashes inside the parts keeps (a-b, c) apart from (a, b-c)."""
    return "-".join(part.replace("-", "--") for part in parts)


def _as_integer(text: str) -> str:
    """1.0, and R's 1e+05, as the ids that they stand for."""
    if text.isdecimal() or not _WHOLE.fullmatch(text):
        return text
    number = Decimal(text)
    return str(int(number)) if number == int(number) else text


def weights(column: Cells, where: Where, *, decimal: str | None = None, separator: str | None = None) -> Values:
    """A column of numbers, or of yes and no, where a blank is no."""
    is_words = all(cells.matches(part, f"{YES_OR_NO}|^$").all() for part in (column[:100], column))
    if is_words and cells.lengths(column).any():
        return cells.matches(column, YES).astype(float)
    return numbers(column, where, "weight", decimal=decimal, separator=separator)


def encode_integers(columns: Sequence[Indices]) -> tuple[Objects, list[Indices]]:
    """As `encode_labels`, for ids that are not negative."""
    largest = max(int(column.max(initial=0)) for column in columns)
    if largest > 4 * sum(map(len, columns)) + 2**16:  # a table by id would cost more than the links
        labels, rows = np.unique(np.concatenate(columns), return_inverse=True)
        return labels.astype(np.int64), np.split(
            rows.astype(np.int32), np.cumsum([len(column) for column in columns[:-1]])
        )
    present = np.zeros(largest + 1, bool)

    def mark(column: Indices) -> None:
        present[column] = True

    workers = readers()
    list(workers.map(mark, columns, work=len(columns[0])))
    row = np.cumsum(present, dtype=np.int32) - 1
    return np.flatnonzero(present), list(workers.map(lambda column: row[column], columns, work=len(columns[0])))


def typed(texts: list[str]) -> list[Any]:
    """Labels become ints when nothing is lost by it."""
    return [int(text) for text in texts] if all(map(_INTEGER.fullmatch, texts)) else texts


def as_label(label: Any, among_numbers: bool) -> Any:
    """A new label in the form of a network's others."""
    text = _as_integer(str(label).strip())
    if among_numbers and _INTEGER.fullmatch(text):
        return int(text)
    return unicodedata.normalize("NFC", label).strip() if isinstance(label, str) else label


def are_plain_integers(column: Cells) -> bool:
    """Whether every cell is a whole number in its one usual spelling, and fits 64 bits."""
    lengths = cells.lengths(column)
    if lengths.max(initial=0) > 18 or not pc.all(pc.ascii_is_decimal(column), min_count=0).as_py():
        return False
    return not np.any((cells.first_bytes(column) == ord("0")) & (lengths > 1))


def _without_decimals(column: Cells) -> Cells:
    """Undo what a spreadsheet or numpy.savetxt does to a column of whole numbers."""
    if (
        cells.matches(column[:1], r"^-?\d\.\d{15,}e\+\d\d$").all()
        and cells.matches(column, r"^-?\d\.\d+e\+\d\d$").all()
    ):
        exact = [Decimal(text) for text in column.to_pylist()]
        if all(number == int(number) for number in exact):
            return cells.from_strings([str(int(number)) for number in exact])
    # Beside ids without a mark, 1.000 may be a thousand.
    for pattern in (r"^-?\d+([.,]00?)?$", r"^-?\d+[.,]0+$"):
        if cells.matches(column[:100], pattern).all() and cells.matches(column, pattern).all():
            return pc.replace_substring_regex(column, r"[.,]0+$", "")
    return column
