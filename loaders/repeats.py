"""A table of repeated answers, each of whose rows points to the row of its form in another table."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders import cells, names
from sparsenet.loaders.table import Table

_PARENT = re.compile(r"parent(index|key)")


def parent_column(titles: Sequence[str]) -> int | None:
    """Beside a `child_key`, a `parent_key` is one end of a link."""
    plain = [names.plain(title) for title in titles]
    pointers = (at for at, title in enumerate(plain) if _PARENT.fullmatch(title))
    return next((at for at in pointers if plain[at].replace("parent", "child") not in plain), None)


def own_key(titles: Sequence[str], child: Table) -> int | None:
    """The column that the child's pointers refer to: `_index` for `_parent_index`. A table of repeats has none."""
    header = child.header or []
    pointer = parent_column(header)
    if pointer is None or parent_column(titles) is not None:
        return None
    return names.first_of([names.plain(header[pointer]).removeprefix("parent")], titles)


def joined(parent: Table, child: Table) -> Table:
    """A row for each repeat, after its form's columns, and one for each form without any."""
    titles = child.header or []
    pointer = parent_column(titles)
    key = own_key(parent.header or [], child)
    assert pointer is not None and key is not None
    row_of = {text: row for row, text in enumerate(parent.columns[key].to_pylist())}
    forms = [row_of.get(text, -1) for text in child.columns[pointer].to_pylist()]
    if -1 in forms:
        raise InputError(
            f"{child.where(forms.index(-1))}: {child.title(pointer)} points to no form. Export both sheets again."
        )
    childless = np.setdiff1d(np.arange(len(parent)), forms)
    rows = np.append(forms, childless).astype(np.int64)
    own = [at for at, title in enumerate(titles) if at != pointer and title not in (parent.header or [])]
    blanks = cells.from_strings([""] * len(childless))
    return replace(
        parent,
        header=[*(parent.header or []), *(titles[at] for at in own)],
        columns=[*parent.keep(rows).columns, *(cells.concatenate([child.columns[at], blanks]) for at in own)],
        where=lambda row: child.where(row) if row < len(child) else parent.where(rows[row]),
        notes=[*parent.notes, f"Joined a sheet of repeated answers to their forms, by {child.title(pointer)}."],
        repeated=tuple(range(len(parent.columns), len(parent.columns) + len(own))),
    )
