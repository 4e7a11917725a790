"""The layouts of one link a row where no header helps: `i j`, `i j weight`, `i j t`, `t i j` and `i j weight t`."""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from sparsenet.loaders import names
from sparsenet.loaders.layouts.edge_list import edge_list
from sparsenet.loaders.layouts.rule import Fit, Misfit, Roles
from sparsenet.loaders.profile import Profile, repeated_pairs
from sparsenet.loaders.table import Table
from sparsenet.options import ReadOptions
from sparsenet.wording import flag

_FEWEST_ROWS = 3  # in fewer, any pattern may be chance
_MANY_ROWS = 20
_STRAY_LOOPS = 0.01  # of the rows: contact records have next to no self-loops
_TELLING_LOOPS = 5  # so many expected by chance, and none seen, is no accident: one time in 150
_OFTEN = 0.1  # of the rows repeat a pair; lists of weights seldom do


class Verdict(Enum):
    NO = auto()
    MAYBE = auto()
    YES = auto()


def pairs(table: Table, options: ReadOptions) -> Fit | Misfit | None:
    columns = _columns(table, 2)
    if not columns:
        return None
    first, second = columns
    return node_table(table, first, second, options) or edge_list(
        "links `i j`", table, Roles((first,), (second,)), options
    )


def weighted_links(table: Table, options: ReadOptions) -> Fit | Misfit | None:
    columns = _columns(table, 3)
    if not columns:
        return None
    first, second, third = map(table.profile, columns)
    if not options.format and not second.is_numeric and not second.share_among(first, third) and first.overlap(third):
        ends = Roles((columns[0],), (columns[2],)).option()
        return Misfit(f"{table.name} seems to have a link's kind between its ends. If so, say {ends}.")
    if not third.is_numeric and not third.is_dated and first.overlap(second) and not third.share_among(first, second):
        word = next(filter(None, third.texts))
        return Misfit(
            f"{table.name}: its third column holds {word!r}, which is not a number. Write the weights as decimal "
            f"numbers, or say {Roles((columns[0],), (columns[1],)).option()} to ignore that column."
        )
    if (
        not third.is_numeric
        or _starts_with_time(table, columns, options)
        or third_is_time(first, second, third) == Verdict.YES
    ):
        return None
    roles = Roles((columns[0],), (columns[1],), weight=columns[2])
    return edge_list("weighted links `i j weight`", table, roles, options)


def timed_links(table: Table, options: ReadOptions) -> Fit | None:
    columns = _columns(table, 3)
    if (
        not columns
        or _starts_with_time(table, columns, options)
        or third_is_time(*map(table.profile, columns)) == Verdict.NO
    ):
        return None
    return edge_list("timed links `i j t`", table, Roles((columns[0],), (columns[1],), time=columns[2]), options)


def weighted_records(table: Table, options: ReadOptions) -> Fit | None:
    columns = _columns(table, 4)
    if not columns or _starts_with_time(table, columns, options):
        return None
    weight, time = map(table.profile, columns[2:])
    if not weight.is_numeric or weight.is_epoch or not time.is_epoch:
        return None
    roles = Roles((columns[0],), (columns[1],), weight=columns[2], time=columns[3])
    return edge_list("timed and weighted links `i j weight t`", table, roles, options)


def contact_records(table: Table, options: ReadOptions) -> Fit | Misfit | None:
    """`t i j`, and then perhaps the two people's classes, or the time again as a date."""
    columns = _columns(table)
    if len(columns) < 3 or (not options.format and first_is_time(*map(table.profile, columns[:3])) == Verdict.NO):
        return None
    roles = Roles((columns[1],), (columns[2],), time=columns[0])
    rest = columns[3:]
    if len(rest) == 2 and not table.profile(rest[0]).is_dated:
        roles = replace(roles, attributes={"class": (rest[0], rest[1])})
    elif numeric := [at for at in rest if table.profile(at).is_numeric and not options.format]:
        return Misfit(
            f"{table.name} looks like contact records, but {table.title(numeric[0])} may or may not be weights. "
            f"Say {replace(roles, weight=numeric[0]).option()} to use it, or {roles.option()} to ignore it."
        )
    elif rest:
        roles = replace(roles, doubts=(f"Ignored {', '.join(map(table.title, rest))}.",))
    return edge_list("contact records `t i j`", table, roles, options)


def node_table(table: Table, first: int, second: int, options: ReadOptions) -> Misfit | None:
    """Two columns that name each node once and say something else of it are no links."""
    nodes = table.profile(first)
    other = table.profile(second)
    if options.format or len(table) < _FEWEST_ROWS or not nodes.is_unique or nodes.overlap(other):
        return None
    is_titled_so = bool(table.header and names.names_a_node(table.header[first]))
    if not is_titled_so and nodes.is_numeric == other.is_numeric:
        return None
    return Misfit(
        f"{table.name} looks like a table of nodes, not of links: its first column names each once, and none of them "
        f"is in its second. Give the file with the links, and this one as {flag('attributes')}. "
        f"If each row is a link after all, say {flag('format', 'edges')}."
    )


def first_is_time(first: Profile, second: Profile, third: Profile) -> Verdict:
    """In `t i j` the last two columns name the same people; in `i j weight` the first two do."""
    if first.is_dated:
        return Verdict.YES
    if not third.is_numeric:
        names_people = not second.is_numeric or second.overlap(third) > 0
        return Verdict.YES if first.values is not None and names_people else Verdict.NO
    if not third.is_whole:
        return Verdict.NO
    if (first.is_epoch or first.ticks) and not (second.is_epoch or second.ticks or third.is_epoch):
        is_clear = first.is_epoch or first.has_many_values or second.overlap(third) > first.overlap(second)
        return Verdict.YES if is_clear else Verdict.MAYBE
    rows = len(first.texts)
    loops = sum(left == right for left, right in zip(second.texts, third.texts))
    if len(first.distinct) == 1 or loops > _STRAY_LOOPS * rows or second.overlap(third) < 0.5:
        return Verdict.NO
    # Were the third column weights, they would now and then equal the second by chance.
    chance_loops = rows * second.overlap(third) / len(second.distinct | third.distinct)
    if second.overlap(third) <= 2 * first.overlap(second):
        return Verdict.MAYBE if chance_loops >= _TELLING_LOOPS and not loops else Verdict.NO
    pairs_return = rows >= _MANY_ROWS and repeated_pairs(second, third) > 2 * _OFTEN
    return Verdict.YES if first.is_rising and pairs_return and chance_loops > _TELLING_LOOPS / 2 else Verdict.MAYBE


def third_is_time(first: Profile, second: Profile, third: Profile) -> Verdict:
    """Times since 1970 lie close together; others show by rising while pairs come back."""
    if third.is_dated:
        return Verdict.YES
    if third.values is None:
        return Verdict.NO
    rows = len(first.texts)
    repeats = repeated_pairs(first, second)
    if third.is_epoch:
        widest = 2.0 if rows >= _MANY_ROWS else 1.1  # the latest over the earliest: decades, or a few years
        lie_close = np.max(third.values) < widest * np.min(third.values)
        return Verdict.YES if repeats or (lie_close and len(third.distinct) > max(1, rows / 2)) else Verdict.MAYBE
    if third.is_years and rows >= _FEWEST_ROWS:
        return Verdict.MAYBE
    if not third.is_whole or repeats < _OFTEN or rows < 2 * _FEWEST_ROWS or len(third.distinct) < rows / 4:
        return Verdict.NO
    if third.is_rising:
        return Verdict.YES if rows >= 2.5 * _MANY_ROWS else Verdict.MAYBE
    are_long_and_varied = len(third.distinct) > rows / 2 and max(map(len, third.distinct)) > 4
    return Verdict.MAYBE if third.ticks or are_long_and_varied else Verdict.NO


def _columns(table: Table, count: int | None = None) -> list[int]:
    """The table's columns, if none has a name that means something and there are that many."""
    columns = table.meaningful_columns()
    is_unnamed = not table.header or names.are_anonymous([table.header[at] for at in columns])
    return columns if is_unnamed and count in (None, len(columns)) else []


def _starts_with_time(table: Table, columns: list[int], options: ReadOptions) -> bool:
    return not options.format and first_is_time(*map(table.profile, columns[:3])) == Verdict.YES
