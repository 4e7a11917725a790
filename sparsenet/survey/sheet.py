"""The design of a sample, from the sample itself or from its field sheet, which must not have been edited."""

import os
import re
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.labels import date_hint, folded
from sparsenet.loaders import names
from sparsenet.loaders.cleaning import find_body
from sparsenet.loaders.foreign import python_values
from sparsenet.loaders.node_table import NodeTable
from sparsenet.loaders.side_files import plain_rows, require_distinct
from sparsenet.loaders.values import typed
from sparsenet.network import ATTRIBUTE_PREFIX, Label
from sparsenet.options import ReadOptions
from sparsenet.results import Sample
from sparsenet.results.samples import MAIN, SHEET_VERSION, design_code, label_code
from sparsenet.support.arrays import Indices, Values
from sparsenet.support.frames import as_pandas
from sparsenet.support.notices import warn
from sparsenet.wording import flag

_NEEDED = ("label", "stratum", "role", "weight", "check")
_OWN = (*_NEEDED, "chance", "group", "population")
_CODE = re.compile(r"(s\d+)-([0-9a-f]{6})-(\d{1,9})-[0-9a-f]{5}-([0-9a-f]{4})")
_WHOLE = re.compile(r"\d{1,3}([.,'’\s]\d{3})+(?=([.,]00?)?$)|\d+(?=([.,]0+)?$)")
_ROUNDED_ID = re.compile(r"(?i)\d([.,]\d+)?e\+\d+")  # a spreadsheet has shortened it, and it cannot be checked
_MOST_TITLE_ROWS = 10
_START_AGAIN = "Draw the sample again with the same seed, and copy the answers into the new sheet."


@dataclass(frozen=True)
class Design:
    """Who was drawn from which stratum. The first three are by person, and the next two by stratum."""

    labels: list[Label]
    stratum: Indices  # from 0
    rank: Indices  # 0 for the person drawn first, then 1, 2, … for the reserves
    sizes: Values
    groups: Indices
    population: str
    input: dict[str, Any]
    attributes: dict[str, list[Any]] = field(default_factory=dict)  # by person


def design_of(drawn: Sample) -> Design:
    people = [[first, *reserves] for first, reserves in zip(drawn.selected, drawn.reserves)]
    return Design(
        labels=[label for stratum in people for label in stratum],
        stratum=np.repeat(np.arange(len(people)), [len(stratum) for stratum in people]),
        rank=np.array([rank for stratum in people for rank in range(len(stratum))]),
        sizes=np.array(drawn.weights, float),
        groups=_numbered(drawn.groups or [""] * len(people)),
        population=drawn.population,
        input=drawn.input,
        attributes=drawn.attributes,
    )


def looks_like_sheet(table: NodeTable) -> bool:
    return {"stratum", "check"} <= table.columns.keys()


def read_sheet(source: Any, options: ReadOptions) -> tuple[Design, NodeTable]:
    """A field sheet, as a file or a DataFrame: its design, and the columns that may hold answers."""
    table = _from_file(source, options) if isinstance(source, str | os.PathLike) else _from_frame(as_pandas(source))
    titles = {names.plain(title): title for title in table.columns}
    if lacking := [name for name in _NEEDED if name not in titles]:
        raise InputError(
            f"{table.name} is not a field sheet from `sample`: it lacks the columns {', '.join(lacking)}. "
            f"Give the sheet with all its columns, or the sample's .json file and {flag('answers')}."
        )
    own = {name: list(map(_text, table.entries(titles[name]))) for name in _OWN if name in titles}
    own.setdefault("group", [""] * len(own["label"]))
    design = _checked_design(own, table)
    added = [title for title in table.columns if names.plain(title) not in _OWN and not _is_our_seed(table, title)]
    prefixed = [title for title in added if title.casefold().startswith(ATTRIBUTE_PREFIX)]
    attributes = {title[len(ATTRIBUTE_PREFIX) :]: table.entries(title) for title in prefixed}
    questions = {title: table.columns[title] for title in added if title not in prefixed}
    answers = replace(table, labels=design.labels, columns=questions, decimal=options.decimal, people=titles["label"])
    return replace(design, attributes=attributes), answers


def _is_our_seed(table: NodeTable, title: str) -> bool:
    """Sheets of 0.2 have no such column, so on one of them a question may bear that name."""
    return names.plain(title) == "seed" and len(set(map(_text, table.entries(title)))) == 1


def _from_file(path: Any, options: ReadOptions) -> NodeTable:
    rows = plain_rows(path, options)
    top = range(min(len(rows), _MOST_TITLE_ROWS))
    start = next((at for at in top if "stratum" in map(names.plain, rows.row(at))), 0)
    header = rows.row(start) if len(rows) else []
    body = rows.keep(slice(start + 1, None))
    found = find_body(header, len(body), body.row, body.where, lambda cell: bool(_CODE.fullmatch(cell.casefold())))
    warn(found.doubts)
    body = body.keep(slice(found.start, found.stop))
    if len(body) and body.widths.max() > len(header):
        raise InputError(f"{body.where(int(body.widths.argmax()))}: a cell has no heading. Give its column a name.")
    require_distinct([title for title in header if title], rows.name)
    columns = {title: body.column(at) for at, title in enumerate(header) if names.plain(title)}
    return NodeTable(
        rows.name, [], columns, body.where, True, rows.separator, notes=found.notes, value_labels=rows.value_labels
    )


def _from_frame(frame: Any) -> NodeTable:
    frame = frame.reset_index() if frame.index.name == "label" else frame
    columns = {str(title): python_values(frame.iloc[:, at]) for at, title in enumerate(frame.columns)}
    return NodeTable("the DataFrame", [], columns, lambda row: f"The DataFrame's row {frame.index[row]}", True)


def _checked_design(own: dict[str, list[str]], table: NodeTable) -> Design:
    if not own["label"]:
        raise InputError(f"{table.name} is empty below its header. {_START_AGAIN}")
    seen: dict[tuple[int, int], int] = {}  # the row of each stratum and rank
    sizes = {}
    groups = {}
    draws = set()
    for row in range(len(own["label"])):
        draw, count, stratum, rank, size = _checked_row(
            {name: column[row] for name, column in own.items()}, table.where(row)
        )
        draws.add((draw, count))
        if len(draws) > 1:
            raise InputError(f"{table.where(row)}: this row is from another sample. Keep each sample in its own sheet.")
        if seen.setdefault((stratum, rank), row) != row:
            raise InputError(f"{table.where(row)}: {own['label'][row]!r} is listed twice. Keep one row.")
        sizes[stratum] = size
        groups[stratum] = own["group"][row].casefold()
    if lost := sorted(set(range(1, count + 1)) - sizes.keys()):
        raise InputError(
            f"{table.name} has no row for stratum {lost[0]}, so its strata were edited. "
            f"Put the row back, with an empty answer if there is none. {_START_AGAIN}"
        )
    return Design(
        labels=typed(own["label"]),
        stratum=np.array([stratum - 1 for stratum, _ in seen]),
        rank=np.array([rank for _, rank in seen]),
        sizes=np.array([sizes[stratum] for stratum in sorted(sizes)], float),
        groups=_numbered([groups[stratum] for stratum in sorted(groups)]),
        population=own.get("population", [""])[0] or f"the {sum(sizes.values()):,} people sampled from",
        input={"name": table.name},
    )


def _checked_row(cells: dict[str, str], where: str) -> tuple[str, int, int, int, int]:
    """The draw's code, the number of strata, and this row's stratum, rank and weight."""
    label = cells["label"]
    code = _CODE.fullmatch(cells["check"].casefold())
    if code and code[1] != SHEET_VERSION:
        raise InputError(f"{where}: this sheet is from a later release. Upgrade sparsenet.")
    if not code or (code[4] != label_code(code[2], label) and not _ROUNDED_ID.fullmatch(label)):
        if hint := date_hint(label):
            raise InputError(f"{where}: {label!r} is not the label that was drawn.{hint}")
        raise InputError(
            f"{where}: {label!r} is not in the sample, or the row's check code was changed. An answer from someone "
            "outside the sample would bias the estimate: remove it, and use a reserve instead."
        )
    stratum = _whole_number(cells["stratum"])
    size = _whole_number(cells["weight"])
    role = folded(cells["role"])
    if not code[0].startswith(design_code(code[2], int(code[3]), stratum, role, size, cells["group"])):
        raise InputError(f"{where}: the stratum, role, weight or group of {label!r} was edited. {_START_AGAIN}")
    return code[2], int(code[3]), stratum, 0 if role == MAIN else int(role.split()[-1]), size


def _whole_number(text: str) -> int:
    found = _WHOLE.match(text)
    return int(re.sub(r"\D", "", found[0])) if found else -1


def _text(entry: object) -> str:
    return "" if entry is None else str(entry).strip()


def _numbered(groups: list[str]) -> Indices:
    return np.unique(groups, return_inverse=True)[1]
