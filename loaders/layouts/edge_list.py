"""Reading a table of one link a row, once each column has its role."""

import re
from collections import Counter

import numpy as np
import pyarrow.compute as pc

from sparsenet.errors import InputError
from sparsenet.loaders import cells, names, values
from sparsenet.loaders.cells import Cells
from sparsenet.loaders.layouts.local_ids import localised, numbered_alters, restart_doubts
from sparsenet.loaders.layouts.rule import Fit, Roles
from sparsenet.loaders.links import Links
from sparsenet.loaders.no_answer import BLANK, folded_codes, tally, why_no_answer
from sparsenet.loaders.rows import SEPARATORS
from sparsenet.loaders.several import MARKS, people_separator
from sparsenet.loaders.table import Table
from sparsenet.loaders.values import NOBODY, encode_labels
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Indices, Objects, first_true, object_array
from sparsenet.support.checks import codes
from sparsenet.support.text import counted
from sparsenet.wording import flag

_MAY_BE_SEVERAL = re.compile(r"[,;| ]")


def edge_list(name: str, table: Table, roles: Roles, options: ReadOptions) -> Fit:
    ends = (*roles.source, *roles.target) if len(roles.source) == 1 else ()
    return Fit(name, roles.option(), lambda: _read(table, roles, options), ends, roles)


def paired_attributes(table: Table, ends: tuple[int, ...]) -> dict[str, tuple[int, int]]:
    """Columns such as age1 and age2, which describe the two ends."""
    return {stem: pair for stem, pair in names.twins(table.header or []).items() if set(pair) != set(ends)}


def nobody_codes(options: ReadOptions) -> list[str]:
    return [] if options.nobody is None else codes(flag("nobody"), options.nobody)


def tally_of_nobody(gaps: Cells, options: ReadOptions) -> Counter[str]:
    """Why these cells name nobody."""
    named = folded_codes(nobody_codes(options))
    reasons: Counter[str] = Counter()
    for text, count in Counter(gaps.to_pylist()).items():
        reasons[why_no_answer(text, named) or BLANK] += count
    return reasons


def _local_id_doubts(table: Table, roles: Roles, options: ReadOptions) -> list[str]:
    if len(roles.source) > 1:
        return []
    ends = (*roles.source, *roles.target)
    if not options.format and (doubt := numbered_alters(table, *ends)):
        return [doubt]
    used = {*ends, roles.weight, roles.time, *(at for pair in roles.attributes.values() for at in pair)}
    return restart_doubts(table, ends, [at for at in range(len(table.columns)) if at not in used], one_row_each=False)


def _read(table: Table, roles: Roles, options: ReadOptions) -> Links:
    for column in (*roles.source, *roles.target):
        row = first_true(cells.lengths(table.columns[column]) == 0)
        # Among a DataFrame's numbers a gap is R's NA, and not a line that was cut short.
        if row is not None and not (table.own_labels and table.profile(column).is_numeric):
            raise InputError(
                f"{table.where(row)}: {table.title(column)} is empty. Name both nodes, or remove the row. "
                f"If such a row is a person who names nobody, say {flag('format', 'nominations')}."
            )
    ends = [_end(table, roles.source), _end(table, roles.target)]
    labels, (sources, targets) = encode_labels(ends, nobody_codes(options))
    doubts = [*roles.doubts, *_local_id_doubts(table, roles, options)]
    if not options.format and options.columns is None:
        _refuse_count_line(table, sources, targets)
        _refuse_several_names(table, labels, sources, targets)
    lines = np.arange(len(table) if table.within else 0)
    is_own_group = table.within is not None and table.within[1].equals(ends[0])  # an ego is not local to itself
    local = [(sources, lines, not is_own_group), (targets, lines, True)]
    labels, (sources, targets), attributes = localised(table, labels, local)
    attributes |= {
        name: _attribute(table, pair, sources, targets, len(labels)) for name, pair in roles.attributes.items()
    }
    notes = [_describe(table, roles)]
    if min(sources.min(), targets.min()) == NOBODY:
        is_link = (sources != NOBODY) & (targets != NOBODY)
        gaps = tally_of_nobody(
            cells.concatenate(
                [cells.take(end, np.flatnonzero(nodes == NOBODY)) for end, nodes in zip(ends, (sources, targets))]
            ),
            options,
        )
        dropped = counted(int((~is_link).sum()), "row")
        message = f"Dropped {dropped} with nobody at one end, for {tally(gaps)}; the other end is kept."
        (notes if options.nobody else doubts).append(message)
        table = table.keep(np.flatnonzero(is_link))
        sources = sources[is_link]
        targets = targets[is_link]
    weight = roles.weight
    time = roles.time
    is_one_way = table.is_directed or bool(table.header and names.is_one_way(table.header[roles.source[0]]))
    return Links(
        format="contact records" if time is not None and weight is None else "an edge list",
        labels=labels,
        sources=sources,
        targets=targets,
        where=table.where,
        weights=None if weight is None else lambda: table.weights(table.columns[weight], table.where, options),
        times=None if time is None else lambda: values.times(table.columns[time], table.where),
        directed=is_one_way or None,
        attributes=attributes,
        notes=notes,
        doubts=doubts,
    )


def _end(table: Table, columns: tuple[int, ...]) -> Cells:
    if len(columns) == 1:
        return table.columns[columns[0]]
    # As `local_label` does, for whole columns.
    parts = [pc.replace_substring(table.columns[column], "-", "--") for column in columns]
    return pc.binary_join_element_wise(*parts, cells.from_strings(["-"])[0])


def _attribute(table: Table, pair: tuple[int, int], sources: Indices, targets: Indices, size: int) -> Objects:
    by_row = np.full(size + 1, None, object)  # the last place takes what is said of nobody
    for column, nodes in zip(pair, (sources, targets)):
        present, first = np.unique(nodes, return_index=True)
        by_row[present] = object_array(text or None for text in cells.take(table.columns[column], first).to_pylist())
    return by_row[:size]


def _describe(table: Table, roles: Roles) -> str:
    used = {"source": roles.source, "target": roles.target}
    used |= {role: (at,) for role, at in (("weight", roles.weight), ("time", roles.time)) if at is not None}
    used |= {f"the nodes' {name}": pair for name, pair in roles.attributes.items()}
    unused = [at for at in range(len(table.columns)) if not any(at in taken for taken in used.values())]
    used["ignored"] = tuple(at for at in unused if not table.profile(at).is_empty)
    parts = [f"{role}: {' and '.join(map(table.title, columns))}" for role, columns in used.items() if columns]
    if table.within:
        parts.append(f"ids within {table.within[0]!r}")
    separated = f", separated by {SEPARATORS[table.separator]}" if table.separator in SEPARATORS else ""
    return f"Columns{separated} ({'; '.join(parts)})."


def _refuse_count_line(table: Table, sources: Indices, targets: Indices) -> None:
    """Some edge lists begin with the numbers of nodes and of links. In a handful of rows that happens by chance."""
    first = [column[0].as_py() for column in table.columns]
    if table.header or len(first) != 2 or len(table) < 6 or first[1] != str(len(table) - 1):
        return
    if first[0] == str(len(np.union1d(sources[1:], targets[1:]))):
        raise InputError(
            f"{table.where(0)}: '{' '.join(first)}' can be the counts of nodes and links, or a link. "
            f"Say {flag('header', True)} to skip it, or {flag('format', 'edges')} to keep it."
        )


def _refuse_several_names(table: Table, labels: Objects, sources: Indices, targets: Indices) -> None:
    """A label that is only ever a target, and is made of other nodes' labels, is a list of people."""
    if labels.dtype != object:
        return
    texts = list(map(str, labels.tolist()))
    is_list = np.zeros(len(texts) + 1, bool)
    if suspects := [node for node, text in enumerate(texts) if _MAY_BE_SEVERAL.search(text)]:
        known = set(texts)
        respondents = {texts[node] for node in np.unique(sources)}
        by_blanks = people_separator([texts[node] for node in suspects], respondents) == r"\s+"
        for node in suspects:
            parts = re.split(MARKS, texts[node])
            is_list[node] = by_blanks or (len(parts) > 1 and not known.isdisjoint(parts))
    is_list[sources] = False
    if (row := first_true(is_list[targets])) is not None:
        raise InputError(
            f"{table.where(row)}: {texts[targets[row]]!r} can be several people, or one name. "
            f"Say {flag('format', 'nominations')} for several, or {flag('format', 'edges')} for one."
        )
