"""Which columns of a table are a link's ends, its weight and its time."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.loaders import cells, names
from sparsenet.loaders.table import Table, are_row_numbers
from sparsenet.loaders.values import DATE, look_numeric
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Values

ROLES = ("source", "target", "weight", "time")
_SAMPLE = 20_000
_QUANTITY = re.compile(r"\d{1,19}(\.\d+)?([eE]\+?\d\d?)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}([.,'\s]\d{3}){1,5}")
_AS_CONTACTS = "contact records `t i j` (--columns time=1,source=2,target=3)"
_AS_WEIGHTS = "weighted links `i j weight` (--columns source=1,target=2,weight=3)"
_AS_TIMED = "timed links `i j t` (--columns source=1,target=2,time=3)"


@dataclass(frozen=True)
class Roles:
    """Column numbers. An end may span several columns."""

    source: tuple[int, ...]
    target: tuple[int, ...]
    weight: int | None = None
    time: int | None = None
    attributes: dict[str, tuple[int, int]] = field(default_factory=dict)  # the source's column and the target's


def parse_columns(spec: str | Sequence[str | int] | Mapping[str, Any]) -> dict[str, list[str]]:
    """Read "a,b[,weight[,time]]" or "source=h1+m1,target=h2+m2,time=day"."""
    if isinstance(spec, Mapping):
        items = list(spec.items())
    else:
        parts = [str(part) for part in (spec.split(",") if isinstance(spec, str) else spec)]
        if len(parts) > len(ROLES):
            raise InputError(f"--columns takes at most four columns ({', '.join(ROLES)}), not {len(parts)}.")
        items = [
            (part.split("=", 1)[0].strip(), part.split("=", 1)[1]) if "=" in part else (role, part)
            for role, part in zip(ROLES, parts)
        ]
    for role, _ in items:
        if role not in ROLES:
            raise InputError(f"--columns has no role {role!r}; the roles are {', '.join(ROLES)}.{closest(role, ROLES)}")
    if len(dict(items)) < len(items):
        raise InputError("--columns gives one role twice. Write each as role=column.")
    return {
        role: [str(name).strip() for name in (value if isinstance(value, list | tuple) else str(value).split("+"))]
        for role, value in items
        if value not in ("", None)
    }


def find_roles(table: Table, options: ReadOptions) -> Roles:
    """By --columns or --format, else by the header's names, else by what the columns hold."""
    width = len(table.columns)
    if width < 2:
        raise InputError(f"{table.where(0)}: a link needs two nodes, but the rows have one field. Check the separator.")
    if options.columns is not None:
        return _given(table, options)
    if options.format == "contacts" and not table.header:
        return _contacts(table, list(range(width)))
    return _by_name(table, options) or _by_content(table, options)


def _given(table: Table, options: ReadOptions) -> Roles:
    wanted = parse_columns(options.columns or "")
    found = {role: tuple(_column(table, name) for name in given) for role, given in wanted.items()}
    if not found.keys() & {"source", "target"}:
        source, target = names.likely_ends(table.header or []) or (0, 1)
        found |= {"source": (source,), "target": (target,)}
    used = [column for columns in found.values() for column in columns]
    single = all(len(found.get(role, ())) < 2 for role in ("weight", "time"))
    if len(found.get("source", ())) != len(found.get("target", ())) or len(set(used)) < len(used) or not single:
        raise InputError(
            f"--columns needs a source and a target of equal span, and no column twice; {table.listing()}."
        )
    weight, time = (found.get(role, (None,))[0] for role in ("weight", "time"))
    return Roles(found["source"], found["target"], weight, time, _paired(table, found["source"], found["target"]))


def _column(table: Table, name: str) -> int:
    header = table.header or []
    if name in header:
        return header.index(name)
    if names.plain(name) and (column := names.first_of([names.plain(name)], header)) is not None:
        return column
    if name.isdecimal() and 1 <= int(name) <= len(table.columns):
        return int(name) - 1
    raise InputError(
        f"--columns: {table.name} has no column {name!r}; {table.listing()}. "
        f"Give a name, or a number from 1 (and --header, if the first row is one).{closest(name, header)}"
    )


def _paired(table: Table, source: tuple[int, ...], target: tuple[int, ...]) -> dict[str, tuple[int, int]]:
    twins = names.twins(table.header or [])
    return {stem: pair for stem, pair in twins.items() if pair not in ((*source, *target), (*target, *source))}


def _by_name(table: Table, options: ReadOptions) -> Roles | None:
    header = table.header
    if not header:
        return None
    weight = names.first_of(names.WEIGHTS, header)
    time = names.first_of(names.TIMES, header)
    others = [at for at, name in enumerate(header) if names.plain(name) not in names.WEIGHTS + names.TIMES]
    measures = [at for at in others if names.plain(header[at]) not in names.NO_MEASURE]
    ends = names.likely_ends(header) or next((tuple(free) for free in (others, measures) if len(free) == 2), None)
    if ends is None:
        if weight is None and time is None and len(measures) == 3:
            return None
        _refuse(table, "which columns are a link's two ends")
    source = ends[:1]
    target = ends[1:]
    paired = _paired(table, source, target)
    taken = {*ends, *(column for pair in paired.values() for column in pair)}
    unknown = [at for at in measures if at not in taken and _numeric(table, at) and not _counts_rows(table, at)]
    if unknown and weight is None and time is None and not options.unweighted:
        raise InputError(
            f"{table.name}: the column {table.title(unknown[0])} holds numbers that may or may not be weights. "
            f"Say --columns weight={header[unknown[0]]} to use them, or --unweighted to ignore them."
        )
    return Roles(source, target, weight, time, paired)


def _by_content(table: Table, options: ReadOptions) -> Roles:
    header = table.header or ["?"] * len(table.columns)
    free = [at for at, column in enumerate(table.columns) if names.plain(header[at] + "x") != "x" or not table.header]
    free = [at for at in free if cells.lengths(table.columns[at]).any()]
    if len(free) < 2:
        _refuse(table, "which columns are a link's two ends")
    ends = (free[0],), (free[1],)
    if len(free) == 2:
        return Roles(*ends)
    first, second, third = (_Profile(table, column) for column in free[:3])
    if options.format != "edges" and _are_contacts(table, first, second, third):
        return _contacts(table, free)
    if len(free) == 3 and (third.dated or (third.values is not None and _are_times(table, first, second, third))):
        return Roles(*ends, time=free[2])
    if len(free) == 3 and third.partly_numeric:
        return Roles(*ends, weight=free[2])
    if len(free) == 4 and third.partly_numeric and _Profile(table, free[3]).epoch and not third.epoch:
        return Roles(*ends, weight=free[2], time=free[3])
    _refuse(table, f"what its {len(free)} columns mean")


def _contacts(table: Table, columns: list[int]) -> Roles:
    if len(columns) < 3:
        raise InputError(f"{table.name}: contact records need the columns `t i j`, but {table.listing()}.")
    classes = {"class": (columns[3], columns[4])} if len(columns) == 5 else {}
    return Roles((columns[1],), (columns[2],), time=columns[0], attributes=classes)


class _Profile:
    """What the top of one column looks like."""

    def __init__(self, table: Table, column: int) -> None:
        sample = table.columns[column][:_SAMPLE]
        self.texts = np.array(sample.to_pylist(), object)
        self.distinct = set(self.texts)
        self.dated = bool(cells.matches(sample, DATE).all())
        self.partly_numeric = (look_numeric(sample) | cells.matches(sample, "(?i)^[+-]?(nan|inf)")).mean() >= 0.5
        # A few spoilt cells, or a spreadsheet's thousands marks, must not change what a column is taken for.
        bare = (re.sub(r"\D", "", text) if _GROUPED.fullmatch(text) else text for text in self.texts)
        readable = [text for text in bare if _QUANTITY.fullmatch(text)]
        plain = len(readable) >= 0.9 * len(self.texts)
        self.values: Values | None = np.array(readable, float) if plain else None
        values = self.values if self.values is not None else np.zeros(1)
        self.whole = bool(cells.matches(sample, r"^\d+(\.0+)?$").mean() >= 0.9)
        # Seconds or milliseconds since 1970, between 1980 and 2100.
        self.epoch = self.dated or any(3e8 * unit < values.min() <= values.max() < 4.2e9 * unit for unit in (1, 1000))
        # SocioPatterns' sensors report every 20 seconds.
        self.clock = self.epoch or (values.max() > values.min() and not np.any((values - values[0]) % 20))
        self.rising = len(self.distinct) > 1 and plain and bool(np.mean(np.diff(values) >= 0) > 0.95)

    def overlap(self, other: "_Profile") -> float:
        return len(self.distinct & other.distinct) / len(self.distinct | other.distinct)


def _are_contacts(table: Table, first: _Profile, second: _Profile, third: _Profile) -> bool:
    """In `t i j` the last two columns name the same people; in `i j weight` the first two do."""
    if first.dated:
        return True
    if third.partly_numeric and not third.whole:
        return False
    if not third.partly_numeric:
        return first.values is not None and (not second.partly_numeric or second.overlap(third) > 0)
    if first.clock and not second.clock and not third.epoch:
        return True
    rows = len(first.texts)
    loops = np.count_nonzero(second.texts == third.texts)
    if len(first.distinct) == 1 or loops > 0.01 * rows or second.overlap(third) < 0.5:
        return False
    # Were the third column weights, they would now and then equal the second by chance.
    chance_loops = rows * second.overlap(third) / len(second.distinct | third.distinct)
    apart = second.overlap(third) > 2 * first.overlap(second)
    if not apart and (chance_loops < 5 or loops):
        return False
    if (
        apart
        and first.rising
        and rows >= 20
        and len(set(zip(second.texts, third.texts))) < 0.8 * rows
        and chance_loops > 3
    ):
        return True
    raise InputError(f"{table.name} can be {_AS_CONTACTS} or {_AS_WEIGHTS}. Say which.")


def _are_times(table: Table, first: _Profile, second: _Profile, third: _Profile) -> bool:
    """Times since 1970 speak for themselves; others show by rising while pairs come back."""
    if third.epoch:
        return True
    rows = len(first.texts)
    repeats = 1 - len(set(zip(first.texts, second.texts))) / rows
    if not third.whole or repeats < 0.1 or rows < 6 or len(third.distinct) < rows / 4:
        return False
    if third.rising and rows >= 50:
        return True
    if third.rising or third.clock or (len(third.distinct) > rows / 2 and max(map(len, third.distinct)) > 4):
        raise InputError(f"{table.name} can be {_AS_TIMED} or {_AS_WEIGHTS}. Say which.")
    return False


def _numeric(table: Table, column: int) -> bool:
    return bool(look_numeric(table.columns[column][:_SAMPLE]).mean() >= 0.5)


def _counts_rows(table: Table, column: int) -> bool:
    return column == 0 and are_row_numbers(table.columns[0][:100].to_pylist())


def _refuse(table: Table, doubt: str) -> NoReturn:
    raise InputError(
        f"{table.name}: cannot tell {doubt}; {table.listing()}. Name them with --columns source=A,target=B, adding "
        "weight=C or time=D if there are such. An end that spans two columns is written source=A+B."
    )
