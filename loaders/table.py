"""Columns of text under a header, which every layout's rule is shown."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa

from sparsenet.loaders import cells, names
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.cleaning import CLEANING_SAMPLE, find_body
from sparsenet.loaders.profile import Profile
from sparsenet.loaders.values import Where, weights
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, Values


@dataclass(frozen=True)
class Table:
    """Columns of text. `where` names the place that a row came from."""

    name: str
    columns: list[Cells]
    header: list[str] | None
    where: Where
    separator: str | None = None
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    is_directed: bool = False  # whether a comment says so
    # For a table of Python objects: given some columns, what each of their labels was before it became text.
    own_labels: Callable[[tuple[int, ...], list[Any]], list[Any]] | None = None
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)  # by title, what a column's codes mean
    repeated: tuple[int, ...] = ()  # the columns that came from a table of repeated answers
    within: tuple[str, Cells] | None = None  # the title and the cells of the column within which ids are local
    _profiles: dict[int, Profile] = field(default_factory=dict, init=False)

    def __len__(self) -> int:
        return len(self.columns[0])

    def profile(self, column: int) -> Profile:
        return self._profiles.setdefault(column, Profile(self.columns[column]))

    def meaningful_columns(self) -> list[int]:
        """All but the empty ones, and an index of row numbers that has no name."""
        columns = [at for at in range(len(self.columns)) if not self.profile(at).is_empty]
        has_index = self.header and not names.plain(self.header[0]) and self.profile(0).is_whole
        return columns[1:] if has_index and len(columns) > 2 else columns

    def keep(self, rows: Indices) -> "Table":
        columns = [cells.take(column, rows) for column in self.columns]
        within = self.within and (self.within[0], cells.take(self.within[1], rows))
        return replace(self, columns=columns, within=within, where=lambda row: self.where(rows[row]))

    def without(self, columns: Collection[int]) -> "Table":
        """With those columns empty and nameless. The others keep their numbers, which messages give."""
        empty = cells.from_offsets(b"", np.zeros(len(self) + 1, np.int64))
        return replace(
            self,
            columns=[empty if at in columns else column for at, column in enumerate(self.columns)],
            header=self.header and ["" if at in columns else title for at, title in enumerate(self.header)],
        )

    def cleaned(self) -> "Table":
        """Without further header rows and rows of totals."""
        if not self.header:
            return self
        top = list(map(list, zip(*(column[:CLEANING_SAMPLE].to_pylist() for column in self.columns))))

        def row(at: int) -> list[str]:
            return top[at] if at < len(top) else [column[at].as_py() for column in self.columns]

        body = find_body(self.header, len(self), row, self.where)
        if body.stop - body.start == len(self):
            return self
        kept = self.keep(np.arange(body.start, body.stop))
        return replace(kept, notes=[*self.notes, *body.notes], doubts=[*self.doubts, *body.doubts])

    def weights(self, entries: Cells, where: Where, options: ReadOptions) -> Values:
        return weights(entries, where, decimal=options.decimal, separator=self.separator)

    def title(self, column: int) -> str:
        return repr(self.header[column]) if self.header and self.header[column] else f"column {column + 1}"

    def listing(self) -> str:
        """The columns, for a message."""
        first = self.header or [column[0].as_py() for column in self.columns]
        shown = list(filter(None, first)) if self.header else first
        return f"{'its columns are' if self.header else 'its first row is'} {', '.join(shown[:20])}"


def stack(tables: Sequence[Table], name: str) -> Table:
    """Tables of one layout, one below the other."""
    first = tables[0]
    ends = np.cumsum([len(table) for table in tables])

    def where(row: int) -> str:
        at = int(ends.searchsorted(row, side="right"))
        return tables[at].where(row - ends[at] + len(tables[at]))

    columns = [pa.concat_arrays(list(parts)) for parts in zip(*(table.columns for table in tables))]
    notes = list(dict.fromkeys(note for table in tables for note in table.notes))
    return Table(name, columns, first.header, where, first.separator, notes, first.doubts, first.is_directed)
