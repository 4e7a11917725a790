"""Finding the column of people in a table about a network's nodes, by the labels that it holds."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

from sparsenet.errors import InputError, closest
from sparsenet.labels import find_row
from sparsenet.loaders import names
from sparsenet.loaders.cleaning import may_name_the_invited, platform_columns
from sparsenet.loaders.no_answer import plain_cell
from sparsenet.loaders.node_table import VALUE_NAMES
from sparsenet.loaders.values import local_label
from sparsenet.network import Network
from sparsenet.support.text import listed
from sparsenet.wording import flag

SAMPLE = 200  # rows by which columns are compared; every row is then checked against the one that is taken
_FEWEST_TELLING = 5  # distinct numbers; fewer may well be answers that happen to be labels too
_NEARLY_AS_VARIED = 0.75  # a column of people has about as many distinct values as any other that could be one


@dataclass(frozen=True)
class Seeking:
    """What is known of a table's column of people beforehand."""

    id: str | None = None  # its title
    can_be_named: bool = False  # whether the reader has the option `id`
    may_name_strangers: bool = False
    questions: Collection[str] = ()  # the titles of columns that are not it


@dataclass(frozen=True)
class _Column:
    at: int
    title: str
    rows: list[int | None]  # in the network
    distinct: int
    filled: int
    counts_rows: bool

    @property
    def found(self) -> int:
        return sum(row is not None for row in self.rows)

    @property
    def is_named(self) -> bool:
        return names.names_a_node(self.title) or (may_name_the_invited(self.title) and self.found > 0)


class People:
    """The likeliest column. Only `confirm` refuses, so that a cut of a file that is not taken raises nothing."""

    def __init__(self, titles: list[str], samples: Sequence[Sequence[Any]], network: Network, seeking: Seeking) -> None:
        self._titles = titles
        self._network = network
        self._seeking = seeking
        self.within = names.position_of(str(network.options.get("within", "")), titles)
        groups = None if self.within is None else samples[self.within]
        self._columns = [self._column(at, samples[at], groups) for at in range(len(titles)) if at != self.within]
        given = names.position_of(seeking.id or "", titles)
        self._likely = [column for column in self._columns if column.at == given] or self._by_likelihood()
        self.at = self._likely[0].at

    @property
    def within_title(self) -> str | None:
        return None if self.within is None else self._titles[self.within]

    def labels(self, values: Sequence[Any], groups: Sequence[Any] | None) -> list[Any]:
        """A column's labels. With `within`, an id gets its group before it, unless it has that already."""
        if groups is None:
            return list(values)
        local = [local_label(plain_cell(group), plain_cell(value)) for group, value in zip(groups, values)]
        return max(list(values), local, key=lambda labels: sum(map(self._is_known, labels[:SAMPLE])))

    def confirm(self, name: str) -> list[str]:
        """Refuse a choice that is open, and return any doubt about one that is nearly so."""
        first, *others = self._likely
        if self._seeking.id is not None:
            if names.position_of(self._seeking.id, self._titles) != first.at:
                hint = closest(self._seeking.id, self._titles) or f" Its columns are {listed(self._titles)}."
                raise InputError(f"{flag('id')}: {name} has no column {self._seeking.id!r}.{hint}")
            return []
        rival = next((other for other in others if self._is_rival(first, other)), None)
        if rival is None:
            return []
        title = repr(first.title) if first.title else "its index"
        both = f"{name}: both {title} and {rival.title!r} hold labels, and name different people."
        cure = "Call the one with the people 'id', and the other something else."
        if self._seeking.can_be_named and first.title:
            cure = f"Say {flag('id', first.title)} or {flag('id', rival.title)}."
        is_row_number = first.counts_rows and len(first.rows) < min(self._network.nodes, SAMPLE)
        is_settled = first.is_named and not rival.is_named
        if first.title and not self._seeking.can_be_named:  # no option could decide, so a likelier place or name does
            is_settled = not rival.is_named or names.plain(first.title) == "id"
        if (is_settled and not is_row_number) or (self._seeking.may_name_strangers and not rival.is_named):
            return [f"{both} The first was taken. {cure}"]
        raise InputError(f"{both} {cure}")

    def _is_known(self, label: Any) -> bool:
        return label is not None and find_row(self._network, label) is not None

    def _column(self, at: int, values: Sequence[Any], groups: Sequence[Any] | None) -> _Column:
        labels = self.labels(values, groups)
        texts = list(map(plain_cell, labels))
        rows = [find_row(self._network, label) if text else None for label, text in zip(labels, texts)]
        counts = len(texts) > 2 and any(texts == [str(start + row) for row in range(len(texts))] for start in (0, 1))
        return _Column(at, self._titles[at], rows, len(set(texts) - {""}), sum(map(bool, texts)), counts)

    def _by_likelihood(self) -> list[_Column]:
        """Those that may be the people: first by their names, then by their places. At least one is returned."""
        value_names = {"value", *(name for usual in VALUE_NAMES.values() for name in usual)}
        value_names.update(map(names.plain, self._seeking.questions))
        free = [column for column in self._columns if names.plain(column.title) not in value_names] or self._columns
        most = max(column.found for column in free)
        strangers = self._seeking.may_name_strangers
        fitting = [column for column in free if column.found >= max(1, (most if strangers else column.filled) / 2)]
        platform = [at for at in platform_columns(self._titles) if not may_name_the_invited(self._titles[at])]

        def only_numbers_rows(column: _Column) -> bool:
            is_worse = column.found < most or not names.plain(column.title)
            return column.at in platform or (column.counts_rows and is_worse)

        usual = [column for column in free if not only_numbers_rows(column)]
        # Beside a column that is called the people, small numbers that happen to be labels are not them.
        named = [column.distinct for column in usual if column.is_named and not column.counts_rows]
        varied = max(
            [*named, *(column.distinct for column in fitting if column in usual and not column.counts_rows), 0]
        )
        least = max(_NEARLY_AS_VARIED * varied, _FEWEST_TELLING if named and self._has_numbers() else 0)
        likely = [column for column in fitting if column in usual and (column.is_named or column.distinct >= least)]
        # A platform's row number is the person only if nothing else can be.
        if not any(column.is_named or self._is_telling(column) for column in likely):
            likely = [*likely, *(column for column in fitting if column not in usual and column.distinct >= most)]
            likely.sort(key=lambda column: column.at)
        ranked = likely or usual or free
        return sorted(ranked, key=lambda column: (0, -column.found) if column.is_named else (1, 0))[: len(likely) or 1]

    def _has_numbers(self) -> bool:
        return self._network.labels.dtype.kind == "i"

    def _is_telling(self, column: _Column) -> bool:
        """Whether it is unlikely to hold labels by chance."""
        return not self._has_numbers() or (column.distinct == column.filled >= _FEWEST_TELLING)

    def _is_rival(self, first: _Column, other: _Column) -> bool:
        if other.rows == first.rows or other.found < first.found or other.distinct < first.distinct:
            return False
        if other.is_named or not names.plain(first.title):
            return len(self._titles) > 2 or other.is_named
        if len(self._titles) == 2 or not names.plain(other.title):  # the other is then the values, or an index
            return False
        return self._is_telling(other) and not (first.is_named and other.counts_rows)
