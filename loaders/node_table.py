"""Labels with columns of values beside them: what every list of nodes and every value by node is read into."""

import math
from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import numpy as np

from sparsenet.errors import InputError
from sparsenet.labels import folded
from sparsenet.loaders import cells, names
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.cleaning import platform_columns
from sparsenet.loaders.no_answer import folded_codes, plain_cell, why_no_answer
from sparsenet.loaders.values import Where, numbers, typed
from sparsenet.network import Label
from sparsenet.support.arrays import Values, first_true
from sparsenet.support.label_order import sort_labels
from sparsenet.wording import flag

Column: TypeAlias = "Cells | Sequence[object]"  # a file's text, or Python's own values

YES_OR_NO = {
    **dict.fromkeys(("yes", "y", "true", "checked", "selected"), 1.0),
    **dict.fromkeys(("no", "n", "false", "unchecked", "not selected"), 0.0),
}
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
    decimal: str | None = None  # for numbers that could be read in two ways
    people: str | None = None  # the title of the labels' column
    within: str | None = None  # that of a column whose values are part of the labels
    notes: Sequence[str] = ()  # on the rows that were passed over
    value_labels: Mapping[str, Mapping[str, str]] = field(default_factory=dict)  # by column, what its codes mean

    def named_column(self, what: str) -> str | None:
        """The column that bears a usual name for this kind of value."""
        titles = list(self.columns)
        found = names.first_of((*VALUE_NAMES.get(what, (what,)), "value"), titles)
        return None if found is None else titles[found]

    def value_column(self, what: str) -> str | None:
        """The column that holds this kind of value, if the table has any beside the labels."""
        named = self.named_column(what)
        titles = list(self.columns)
        platform = platform_columns(titles)
        titles = [title for at, title in enumerate(titles) if at not in platform] or titles
        if named is None and len(titles) > 1:
            columns = ", ".join(titles)
            raise InputError(f"{self.name} has the columns {columns}. Call the one with the values {what!r}.")
        return named or next(iter(titles), None)

    def entries(self, column: str) -> list[Any]:
        found = self.columns[column]
        return list(found) if isinstance(found, Sequence) else found.to_pylist()

    def reasons(self, column: str, missing: Collection[str] = ()) -> list[str | None]:
        """Why each cell holds no value, or None where it holds one."""
        codes = folded_codes(missing)
        entries = self.entries(column)
        known = {text: why_no_answer(plain_cell(text), codes) for text in {x for x in entries if isinstance(x, str)}}

        def of_object(entry: Any) -> str | None:
            is_plain_number = not codes and isinstance(entry, int | float) and entry == entry
            return None if is_plain_number else why_no_answer(plain_cell(entry), codes)

        return [known[entry] if isinstance(entry, str) else of_object(entry) for entry in entries]

    def texts(self, column: str, missing: Collection[str] = ()) -> list[str]:
        """A column as text, which is empty where it holds no value."""
        entries = self.entries(column)
        known = {text: plain_cell(text) for text in {x for x in entries if isinstance(x, str)}}  # most come back often
        texts = [known[entry] if isinstance(entry, str) else plain_cell(entry) for entry in entries]
        return ["" if reason else text for text, reason in zip(texts, self.reasons(column, missing))]

    def numbers(self, column: str, what: str, *, yes_or_no: bool = False, missing: Collection[str] = ()) -> Values:
        """A column as floats, with NaN where it holds no value, or one of the codes for `missing`."""
        entries = self.entries(column)
        words = YES_OR_NO if yes_or_no else {}
        values = np.full(len(entries), np.nan)
        is_word = np.zeros(len(entries), bool)
        written = []
        for row, (entry, reason) in enumerate(zip(entries, self.reasons(column, missing))):
            if reason:
                continue
            if not isinstance(entry, str):
                values[row] = self._number(entry, row, what)
            elif (text := entry.strip().casefold()) in words:
                values[row] = words[text]
                is_word[row] = True
            else:
                written.append(row)
        if written:
            values[written] = self._parse(entries, written, what)
        odd = first_true(~np.isin(values, (0, 1)) & ~np.isnan(values))
        if is_word.any() and odd is not None:
            raise InputError(
                f"{self.where(odd)}: the {what} {entries[odd]!r} stands among yes and no. "
                f"Correct it, or say {flag('missing', entries[odd])} if it means no {what}."
            )
        return values

    def categories(self, column: str, *, missing: Collection[str] = ()) -> tuple[Values, list[Label]]:
        """Each row's position among the column's distinct values, or NaN, and those values in order.

        Letter case and a final full stop make no difference, and the commonest spelling is kept.
        """
        meanings = self.value_labels.get(column, {})
        texts = [meanings.get(text, text) for text in self.texts(column, missing)]
        keys = {text: folded(text) for text in set(texts) - {""}}
        spellings = {keys[text]: text for text, _ in reversed(Counter(filter(None, texts)).most_common())}
        categories, positions = sort_labels(typed(list(spellings.values())))
        position = dict(zip(spellings, positions.tolist()))
        return np.array([position[keys[text]] if text else np.nan for text in texts], float), categories.tolist()

    def _parse(self, entries: list[Any], rows: list[int], what: str) -> Values:
        texts = cells.from_strings([entries[row].strip() for row in rows])
        values = numbers(texts, lambda at: self.where(rows[at]), what, separator=self.separator, if_open=self.decimal)
        if (at := first_true(~np.isfinite(values))) is not None:
            raise InputError(f"{self.where(rows[at])}: the {what} {values[at]} is not a finite number. Correct it.")
        return values

    def _number(self, entry: Any, row: int, what: str) -> float:
        try:
            number = float(entry)
        except (TypeError, ValueError, OverflowError):
            number = math.inf
        if math.isinf(number):
            label = self.labels[row]
            raise InputError(f"{self.name}: the {what} {entry!r} of node {label!r} is not a finite number. Correct it.")
        return number
