"""Labels with columns of values beside them: what every list of nodes and every value by node is read into."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders import cells, names
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.values import Where, numbers, typed
from sparsenet.network import Label
from sparsenet.support.arrays import Values, first_true
from sparsenet.support.label_order import sort_labels
from sparsenet.wording import flag

Column: TypeAlias = "Cells | Sequence[object]"  # a file's text, or Python's own values

NO_VALUE = ("", "na", "n/a", "#n/a", ".")
_ZERO_DECIMALS = re.compile(r"^(-?\d+)\.0$")  # a column of codes with a gap comes from pandas as floats
YES_OR_NO = {"yes": 1.0, "y": 1.0, "true": 1.0, "no": 0.0, "n": 0.0, "false": 0.0}
VALUE_NAMES = {
    "opinion": ("opinion", "opinions", "u", "innate"),
    "answer": ("answer", "answers", "response", "opinion"),
    "sigma": ("sigma", "σ", "sd", "std", "noise"),
    "cost": ("cost", "costs", "price"),
    "weight": ("targetweight", "weight", "weights"),
}


@dataclass(frozen=True)
class NodeTable:
    """A row for each mention of a node. Without a header, the columns are named "2", "3" and so on."""

    name: str
    labels: list[Label]
    columns: Mapping[str, Column]
    where: Where
    has_header: bool = False
    separator: str | None = None
    decimal: str | None = None

    def named_column(self, what: str) -> str | None:
        """The column that bears a usual name for this kind of value."""
        titles = list(self.columns)
        found = names.first_of((*VALUE_NAMES.get(what, (what,)), "value"), titles)
        return None if found is None else titles[found]

    def value_column(self, what: str) -> str | None:
        """The column that holds this kind of value, if the table has any beside the labels."""
        named = self.named_column(what)
        if named is None and len(self.columns) > 1:
            columns = ", ".join(self.columns)
            raise InputError(f"{self.name} has the columns {columns}. Call the one with the values {what!r}.")
        return named or next(iter(self.columns), None)

    def entries(self, column: str) -> list[Any]:
        found = self.columns[column]
        return list(found) if isinstance(found, Sequence) else found.to_pylist()

    def numbers(self, column: str, what: str, *, yes_or_no: bool = False, missing: Collection[str] = ()) -> Values:
        """A column as floats, with NaN where it holds no value, or one of the codes for `missing`."""
        entries = self.entries(column)
        blanks = {*NO_VALUE, *(code.casefold() for code in missing)}
        words = YES_OR_NO if yes_or_no else {}
        values = np.full(len(entries), np.nan)
        is_word = np.zeros(len(entries), bool)
        written = []
        for row, entry in enumerate(entries):
            if not isinstance(entry, str):
                values[row] = self._number(entry, row, what)
            elif (text := entry.strip().casefold()) in blanks:
                continue
            elif text in words:
                values[row] = words[text]
                is_word[row] = True
            else:
                written.append(row)
        if written:
            values[written] = self._parse(entries, written, what)
        values[np.isin(values, _numeric_codes(missing))] = np.nan
        odd = first_true(~np.isin(values, (0, 1)) & ~np.isnan(values))
        if is_word.any() and odd is not None:
            raise InputError(
                f"{self.where(odd)}: the {what} {entries[odd]!r} stands among yes and no. "
                f"Correct it, or say {flag('missing', entries[odd])} if it means no {what}."
            )
        return values

    def categories(self, column: str, *, missing: Collection[str] = ()) -> tuple[Values, list[Label]]:
        """Each row's position among the column's distinct values, or NaN, and those values in order.

        Letter case makes no difference, and the first spelling is kept.
        """
        blanks = {*NO_VALUE, "nan", *(code.casefold() for code in missing)}
        texts = [
            "" if entry is None else _ZERO_DECIMALS.sub(r"\1", str(entry).strip()) for entry in self.entries(column)
        ]
        spellings = {text.casefold(): text for text in reversed(texts) if text.casefold() not in blanks}
        categories, positions = sort_labels(typed(list(spellings.values())))
        position = dict(zip(spellings, positions.tolist()))
        return np.array([position.get(text.casefold(), np.nan) for text in texts], float), categories.tolist()

    def _parse(self, entries: list[Any], rows: list[int], what: str) -> Values:
        texts = cells.from_strings([entries[row].strip() for row in rows])
        values = numbers(texts, lambda at: self.where(rows[at]), what, decimal=self.decimal, separator=self.separator)
        if (at := first_true(~np.isfinite(values))) is not None:
            raise InputError(f"{self.where(rows[at])}: the {what} {values[at]} is not a finite number. Correct it.")
        return values

    def _number(self, entry: Any, row: int, what: str) -> float:
        try:
            number = math.nan if entry is None else float(entry)
        except (TypeError, ValueError, OverflowError):
            number = math.inf
        if math.isinf(number):
            label = self.labels[row]
            raise InputError(f"{self.name}: the {what} {entry!r} of node {label!r} is not a finite number. Correct it.")
        return number


def _numeric_codes(codes: Collection[str]) -> list[float]:
    """So that 99 also matches 99.0."""
    return [float(code) for code in codes if code.lstrip("+-").replace(".", "", 1).isdecimal()]
