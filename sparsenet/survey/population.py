"""Whom a survey is about, and the groups into which they are split first."""

from collections.abc import Mapping, Sequence

import numpy as np

from sparsenet.attributes import groups_of, rows_where
from sparsenet.errors import InputError
from sparsenet.loaders.entries import read_nodes
from sparsenet.loaders.roster import with_roster
from sparsenet.network import Network, outsiders_of
from sparsenet.options import Condition, Nodes
from sparsenet.support.arrays import Indices
from sparsenet.support.checks import names_among
from sparsenet.support.notices import warn
from sparsenet.support.text import counted
from sparsenet.survey.answers import Answers
from sparsenet.survey.subgroups import crossed
from sparsenet.wording import flag

Groups = list[tuple[str | None, Indices]]  # each one's name and rows


def people_of(network: Network, roster: Nodes | None) -> tuple[Network, Indices | None]:
    """The network with everyone on any roster, and their rows."""
    if roster is not None:
        return with_roster(network, roster)
    if outsiders := list(dict.fromkeys(map(str, outsiders_of(network).labels))):
        warn(
            [
                f"The attributes list {counted(len(outsiders), 'person', 'people')} whom the network does not, such as "
                f"{outsiders[0]!r}. They are left out. If they belong to the population, name it with "
                f"{flag('roster', 'FILE')}."
            ]
        )
    return network, None


def population_of(
    network: Network, roster: Indices | None, candidates: Nodes | None, exclude: Nodes | None, where: Condition | None
) -> tuple[Indices, str]:
    """The rows that an estimate is to be about, and their description."""
    rows: Indices = np.arange(network.nodes) if roster is None else roster
    clauses = []
    if where is not None:
        rows = np.intersect1d(rows, rows_where(network, where, flag("target_where")))
        items = [f"{name}={value}" for name, value in where.items()] if isinstance(where, Mapping) else [where]
        clauses.append(f"have {' and '.join(items)}")
    if candidates is not None:
        rows = np.intersect1d(rows, read_nodes(candidates, network, flag("candidates")).rows)
        clauses.append("are candidates")
    if exclude is not None:
        rows = np.setdiff1d(rows, read_nodes(exclude, network, flag("exclude")).rows)
        clauses.append("are not excluded")
    return rows, describe_population(network, roster, len(rows), clauses)


def describe_population(network: Network, roster: Indices | None, people: int, clauses: list[str]) -> str:
    total = network.nodes if roster is None else len(roster)
    everyone = f"{total:,} people" if roster is None else f"{total:,} people on the roster"
    return f"all {everyone}" if people == total else f"the {people:,} of {everyone} who {' and '.join(clauses)}"


def groups_among(network: Network, rows: Indices, strata: str | Sequence[str] | None) -> Groups:
    """The rows of each combination of the attributes' values. Without any, one group without a name."""
    parts = []
    for attribute in names_among(strata, network.attributes):
        names, numbers = groups_of(network, attribute, rows, rows, flag("strata"))
        parts.append(Answers(numbers.astype(float), list(names)))
    if not parts:
        return [(None, rows)]
    values, combinations, _ = crossed(parts)
    return [(str(name), rows[values == number]) for number, name in enumerate(combinations or ())]


def require_size(k: int, groups: Groups, population: str, strata: str | Sequence[str] | None) -> None:
    if k > sum(len(rows) for _, rows in groups):
        raise InputError(f"Cannot draw {k:,} from {population}. Lower {flag('k')}, or widen the population.")
    if len(groups) > k:
        raise InputError(
            f"{flag('strata', ','.join(names_among(strata, ())))} has {len(groups):,} values, and each needs one "
            f"person at least. Use {flag('k', len(groups))} or more, or a coarser attribute."
        )
