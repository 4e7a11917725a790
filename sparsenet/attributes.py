"""Finding and grouping nodes by their attributes."""

from collections.abc import Iterable

import numpy as np

from sparsenet.errors import InputError, closest
from sparsenet.labels import folded, look_alikes
from sparsenet.network import Network
from sparsenet.options import Condition
from sparsenet.support.arrays import Indices, Objects, first_true
from sparsenet.support.notices import warn
from sparsenet.wording import flag


def attribute(network: Network, name: str, option: str) -> Objects:
    """One attribute's values. An unknown name is refused with those there are."""
    if name not in network.attributes:
        known = (
            f"There are: {', '.join(network.attributes)}."
            if network.attributes
            else f"Give them with {flag('attributes', of='load')}."
        )
        raise InputError(f"{option}: the nodes have no attribute {name!r}. {known}")
    return network.attributes[name]


def rows_where(network: Network, condition: Condition, option: str) -> Indices:
    """The rows whose attributes meet "name=value", or every item of a mapping."""
    if isinstance(condition, str):
        name, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"{option} takes ATTRIBUTE=VALUE, such as class=Teachers, not {condition!r}.")
        condition = {name.strip(): value.strip()}
    matches = np.ones(network.nodes, bool)
    for name, value in condition.items():
        texts = attribute(network, name, option).astype(str)
        matches &= texts == str(value)
        known = sorted(set(texts.tolist()) - {"None"})
        if not matches.any():
            hint = closest(str(value), known) or f" Its values include {', '.join(known[:8])}."
            raise InputError(f"{option}: no node has {name}={value}.{hint}")
        _warn_of_look_alikes(option, name, [text for text in known if folded(text) == folded(str(value))])
    return np.flatnonzero(matches)


def groups_of(network: Network, name: str, rows: Indices, needed: Indices, option: str) -> tuple[list[str], Indices]:
    """An attribute's distinct values among `rows`, and the group of each row. The `needed` rows must have a value."""
    values = attribute(network, name, option)
    lacking = first_true(np.array([value is None for value in values[needed]], bool))
    if lacking is not None:
        label = network.labels[needed[lacking]]
        raise InputError(f"{option}: node {str(label)!r} has no {name}. Give it one, or {flag('exclude')} it.")
    distinct, groups = np.unique(values[rows].astype(str), return_inverse=True)
    _warn_of_look_alikes(option, name, [text for text in distinct.tolist() if text != "None"])
    return distinct.tolist(), groups


def _warn_of_look_alikes(option: str, name: str, values: Iterable[str]) -> None:
    """An attribute's values are kept as written, so say where one group may have become two."""
    if pair := look_alikes(values):
        warn(
            [
                f"{option}: {pair[0]!r} and {pair[1]!r} count as different values of {name}. If they are one, "
                f"spell them alike."
            ]
        )
