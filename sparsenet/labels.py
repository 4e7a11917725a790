"""Finding nodes by their labels."""

import re
import unicodedata
from collections.abc import Callable, Hashable, Iterable, Sequence

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.network import Label, Network
from sparsenet.support.arrays import Indices

_WHOLE_NUMBER = re.compile(r"(0|-?[1-9][0-9]{0,4000})(?:[.,]0+)?")  # Python converts at most 4,300 digits
_SHORT_IDS = re.compile(r"(?:(?:0|[1-9][0-9]{0,17}),)*+")  # joined by commas; each fits 64 bits
_SPREADSHEET_GUARDS = ("'=", "'+", "'-", "'@")  # how our CSV files keep a label from being run as a formula
_MONTH = r"(jan|feb|m[aä]r|mrz|apr|ma[yi]|jun|jul|aug|sep|o[ck]t|nov|de[cz])[a-z]*"
_DATE = re.compile(
    rf"(?i)\d\d?[-. ]+{_MONTH}([-. ]+\d+)?|{_MONTH}[-. ]+\d+"
    r"|(\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{2,4})([ T][\d:]+)?"
)
_MOST_SPELLINGS = 20_000  # among more numbers than this, a near spelling says little and is slow to find
_NEIGHBOURS = 10


def find_row(network: Network, label: Label) -> int | None:
    """A label's row, whether it is given as a number or as text. Leading zeros may be lost, if only one label fits."""
    text = unicodedata.normalize("NFC", str(label)).replace("\u00a0", " ").strip()
    if text.startswith(_SPREADSHEET_GUARDS) and label not in network._row_by_label:
        text = text[1:]
    number = _WHOLE_NUMBER.fullmatch(text)
    if network.labels.dtype.kind == "i":
        number = number or _WHOLE_NUMBER.fullmatch(without_zeros(text))
        return _row_of_integer(network, int(number[1])) if number else None
    spellings: list[Label] = [label, text] if isinstance(label, Hashable) else [text]
    if number:
        spellings.append(number[1])
    for spelling in spellings:
        if spelling in network._row_by_label:
            return network._row_by_label[spelling]
    digits = number[1] if number else text
    return network._row_by_bare_digits.get(without_zeros(digits)) if digits.isdecimal() else None


def without_zeros(text: str) -> str:
    """Digits as a spreadsheet leaves them."""
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def date_hint(label: object) -> str:
    """What to say of an unknown label that looks like a date, and else nothing."""
    if not _DATE.fullmatch(str(label).strip()):
        return ""
    return " A spreadsheet seems to have turned the label into a date. Format that column as text, and enter it again."


def row_of(network: Network, label: Label, where: str) -> int:
    """A label's row. An unknown label is refused with its closest matches."""
    row = find_row(network, label)
    if row is None:
        raise InputError(
            f"{where}: the network has no node {str(label)!r}.{date_hint(label) or _suggestion(network, str(label))}"
        )
    return row


def rows_of(network: Network, labels: Sequence[Label], where: Callable[[int], str]) -> Indices:
    """Many labels' rows. Whole numbers, of which there may be millions, are looked up all at once."""
    ids = _as_integers(labels) if network.labels.dtype.kind == "i" else None
    if ids is not None:
        rows = network.labels.searchsorted(ids).clip(max=network.nodes - 1)
        if np.array_equal(network.labels[rows], ids):
            return rows
    return np.array([row_of(network, label, where(at)) for at, label in enumerate(labels)], np.int64)


def folded(text: str) -> str:
    """Text without its letter case, the form of its letters or a final full stop."""
    return unicodedata.normalize("NFKC", text).casefold().rstrip(".")


def look_alikes(texts: Iterable[str]) -> tuple[str, str] | None:
    """The first two texts that are the same once folded."""
    seen: dict[str, str] = {}
    for text in texts:
        earlier = seen.setdefault(folded(text), text)
        if earlier != text:
            return earlier, text
    return None


def _row_of_integer(network: Network, value: int) -> int | None:
    if abs(value) >= 2**63:
        return None
    row = int(network.labels.searchsorted(value))
    return row if row < network.nodes and network.labels[row] == value else None


def _as_integers(labels: Sequence[Label]) -> Indices | None:
    """The labels as an array, if all are ints or their plain text."""
    if set(map(type, labels)) <= {int, np.int64}:
        ids = np.array(labels)
        return ids if ids.dtype.kind == "i" else None
    texts = list(map(str, labels))
    joined = ",".join(texts) + ","
    if joined.count(",") == len(texts) and _SHORT_IDS.fullmatch(joined):
        return np.array(list(map(int, texts)), np.int64)
    return None


def _suggestion(network: Network, text: str) -> str:
    known = network.labels
    if network.nodes > _MOST_SPELLINGS and known.dtype.kind == "i":
        near = int(known.searchsorted(int(text))) if _SHORT_IDS.fullmatch(f"{text},") and "," not in text else 0
        known = known[max(0, near - _NEIGHBOURS) : near + _NEIGHBOURS]
    examples = ", ".join(repr(str(label)) for label in network.labels[:3].tolist())
    return closest(text, map(str, known.tolist())) or f" Its labels look like {examples}."
