"""The subgroups that `by` names: the values of one attribute or column, or of several crossed."""

from collections.abc import Sequence

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.loaders.node_table import NodeTable
from sparsenet.network import ATTRIBUTE_PREFIX
from sparsenet.support.text import listed
from sparsenet.survey.answers import Answers
from sparsenet.wording import flag


def column_for(name: str, tables: Sequence[NodeTable]) -> tuple[NodeTable, str]:
    """The first table that has it, and its title there."""
    for table in tables:
        for title in table.columns:
            if title.casefold() in (name.casefold(), name.casefold().removeprefix(ATTRIBUTE_PREFIX)):
                return table, title
    known = [title for table in tables for title in table.columns]
    hint = closest(name, known) or f" There are: {listed(known) or 'none'}."
    raise InputError(f"{flag('by')}: there is no attribute or column {name!r}.{hint}")


def crossed(parts: Sequence[Answers]) -> Answers:
    """The combinations that occur, named as in "north, female". Whoever lacks one of the values is in none."""
    values = np.column_stack([part.values for part in parts])
    is_whole = ~np.isnan(values).any(axis=1)
    combinations, numbers = np.unique(values[is_whole].astype(int), axis=0, return_inverse=True)
    names = [[str(name) for name in part.categories or ()] for part in parts]
    groups = np.full(len(values), np.nan)
    groups[is_whole] = numbers.ravel()
    return Answers(groups, [", ".join(own[at] for own, at in zip(names, row)) for row in combinations.tolist()])
