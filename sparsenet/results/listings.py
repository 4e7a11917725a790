"""Results that need no model."""

from dataclasses import dataclass
from typing import Any

from sparsenet.results.base import Columns, Result

_MOST_BATCH_ROWS = 40  # that are printed; its files have them all


@dataclass(frozen=True, kw_only=True, repr=False)
class Info(Result):
    """What was read, and how it was understood. The counts are those of `Network`."""

    kind = "info"
    nodes: int
    edges: int
    total_weight: float
    components: int
    isolated: int
    largest_component: int
    format: str
    notes: list[str]
    attributes: list[str]
    heaviest_links: list[list[Any]]

    def columns(self) -> Columns:
        names = ("nodes", "edges", "total_weight", "components", "largest_component", "isolated")
        return {name: [getattr(self, name)] for name in names}

    def summary(self) -> list[str]:
        links = "; ".join(f"{source} and {target} ({weight:g})" for source, target, weight in self.heaviest_links)
        return [
            f"Read {self.input['name']} as {self.format}.",
            *self.notes,
            f"The heaviest links: {links or 'there are none'}.",
            f"Node attributes: {', '.join(self.attributes) or 'none'}.",
        ]


@dataclass(frozen=True, kw_only=True, repr=False)
class Table(Result):
    """A plain table: the runs of a batch, the catalogue, or the kernels.

    Attributes:
        rows: One dictionary for each row.
        shown: The columns that are printed. Files and `to_frame` have them all.
        notes: The sentences below it.
        summary_rows: A batch's means and ranges over the seeds, which are printed in place of the `rows`.
        progress: From `status`: the runs `done`, `failed`, `under_way` and `missing`, and the `command` to go on.
    """

    kind = "table"
    rows: list[dict[str, Any]]
    shown: list[str]
    notes: list[str]
    summary_rows: list[dict[str, Any]] | None = None
    progress: dict[str, Any] | None = None

    def columns(self) -> Columns:
        names = dict.fromkeys(name for row in self.rows for name in row) or self.shown
        return {name: [row.get(name) for row in self.rows] for name in names}

    def summary(self) -> list[str]:
        count = len(self.summary_rows or self.rows)
        if self.summary_rows is not None and count > _MOST_BATCH_ROWS:
            return [f"These are the first {_MOST_BATCH_ROWS} of {count:,} rows.", *self.notes]
        return self.notes

    def _printed(self) -> Columns:
        rows = self.summary_rows or self.rows  # a batch in which no run is done has no summary
        names = rows[0] if self.summary_rows else self.shown
        most = None if self.summary_rows is None else _MOST_BATCH_ROWS
        return {name: [row.get(name) for row in rows[:most]] for name in names}
