"""Ids that start again in each school, or for each ego."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.labels import look_alikes
from sparsenet.loaders import cells, names
from sparsenet.loaders.table import Table
from sparsenet.loaders.values import NOBODY, encode_labels, local_label, typed
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, Objects, first_true, object_array
from sparsenet.support.label_order import sort_labels
from sparsenet.wording import flag

_COMING_BACK = 0.2  # of the ids, in more than one group; fewer are people who moved
_FEWEST_ROWS = 4  # with fewer, alters numbered 1, 2, 3 may be chance


def set_apart(table: Table, options: ReadOptions) -> Table:
    """Take the column of `within` out of the rules' sight, unless it holds the links' sources too."""
    name = str(options.within)
    header = table.header or []
    at = names.position_of(name, header)
    if at is None and name.isdecimal() and 1 <= int(name) <= len(table.columns):
        at = int(name) - 1
    if at is None:
        raise InputError(
            f"{flag('within')}: {table.name} has no column {name!r}; {table.listing()}.{closest(name, header)}"
        )
    if (row := first_true(cells.lengths(table.columns[at]) == 0)) is not None:
        raise InputError(f"{table.where(row)}: {table.title(at)} is empty, so its ids belong to no group. Fill it in.")
    apart = replace(table, within=(header[at] if header else "group", table.columns[at]))
    if pair := look_alikes(sorted(table.profile(at).distinct)):
        doubt = f"{pair[0]!r} and {pair[1]!r} count as different groups. If they are one, spell them alike."
        apart = replace(apart, doubts=[*table.doubts, doubt])
    ends = names.named_ends(header)
    is_an_end = at in ends if ends else len(table.meaningful_columns()) == 2
    return apart if is_an_end or options.columns is not None else apart.without([at])


def localised(
    table: Table, labels: Objects, people: Sequence[tuple[Indices, Indices, bool]]
) -> tuple[Objects, list[Indices], dict[str, Objects]]:
    """Labels such as north-7, each array of people as rows among them, and their groups as an attribute.

    Each item of `people` has rows of `labels`, the table's row for each, and whether they are local to its group.
    """
    if table.within is None:
        return labels, [nodes for nodes, _, _ in people], {}
    title, column = table.within
    groups, (group,) = encode_labels([column])
    pairs = [np.column_stack([np.where(is_local, group[lines], -1), nodes]) for nodes, lines, is_local in people]
    stacked = np.concatenate(pairs)
    is_someone = stacked[:, 1] != NOBODY
    distinct, inverse = np.unique(stacked[is_someone], axis=0, return_inverse=True)
    texts = [local_label(*([str(groups[at])] if at >= 0 else []), str(labels[node])) for at, node in distinct.tolist()]
    new_labels, row = sort_labels(typed(texts))
    rows = np.full(len(stacked), NOBODY, np.int32)
    rows[is_someone] = row[inverse.ravel()]
    attribute = np.empty(len(texts), object)
    attribute[row] = object_array(str(groups[at] if at >= 0 else labels[node]) for at, node in distinct.tolist())
    return new_labels, np.split(rows, np.cumsum([len(pair) for pair in pairs[:-1]])), {title: attribute}


def restart_doubts(table: Table, people: Sequence[int], others: Iterable[int], *, one_row_each: bool) -> list[str]:
    """A doubt about the likeliest of the other columns by which the same ids come back."""
    if table.within is not None or not table.header:
        return []
    header = table.header
    others = [at for at in others if names.plain(header[at]) not in ("", *names.TIMES, *names.PERIODS)]
    for at in sorted(others, key=lambda at: not names.names_a_group(header[at])):
        if _comes_back_by(table, people, at, one_row_each):
            return [
                f"The same ids come back for each value of {table.title(at)}, and were taken for the same people. If "
                f"they start again in each, say {flag('within', header[at])}."
            ]
    return []


def numbered_alters(table: Table, ego: int, alter: int) -> str | None:
    """What to say if the alters are merely numbered, from 1 for each ego or down the whole table."""
    if table.within is not None or not table.header or not names.is_one_way(table.header[ego]):
        return None
    seen: Counter[str] = Counter()
    numbers = []
    for text in table.profile(ego).texts:
        seen[text] += 1
        numbers.append(str(seen[text]))
    alters = table.profile(alter)
    is_serial = alters.counts_rows and len(numbers) >= 2 * len(seen) and "id" in names.plain(table.header[alter])
    if len(numbers) < _FEWEST_ROWS or not 1 < len(seen) < len(numbers) or not (alters.texts == numbers or is_serial):
        return None
    return (
        f"{table.title(alter)} only seems to number the people whom each {table.title(ego)} names. Say "
        f"{flag('within', table.header[ego])} if so, or {flag('format', 'edges')} if an id means the same person "
        "everywhere."
    )


def _comes_back_by(table: Table, people: Sequence[int], column: int, one_row_each: bool) -> bool:
    groups = table.profile(column)
    if not 1 < len(groups.distinct) <= len(groups.texts) / 2:
        return False
    places = {pair for at in people for pair in zip(table.profile(at).texts, groups.texts)}
    homes = Counter(person for person, _ in places)
    if sum(count > 1 for count in homes.values()) < _COMING_BACK * len(homes):
        return False
    if one_row_each:
        return len(places) >= (1 - _COMING_BACK / 4) * len(groups.texts)  # a few forms may have been sent twice
    changes = sum(this != last for this, last in zip(groups.texts[1:], groups.texts))
    is_in_blocks = changes == len(groups.distinct) - 1 and not groups.is_numeric
    return names.names_a_group((table.header or [])[column]) or is_in_blocks
