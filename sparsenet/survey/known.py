"""Attributes that are known of everyone, as further coordinates."""

from collections.abc import Sequence

import numpy as np

from sparsenet.attributes import attribute
from sparsenet.errors import InputError
from sparsenet.loaders.node_table import NodeTable
from sparsenet.network import Network
from sparsenet.support.arrays import Values
from sparsenet.support.checks import names_among
from sparsenet.support.notices import warn
from sparsenet.survey.answers import holds_words
from sparsenet.wording import flag

_MOST_INDICATORS = 64  # more categories get random points in so many dimensions, which lie about as far apart


def attribute_table(network: Network, name: str, option: str) -> NodeTable:
    """One attribute, as a table with a row for each node."""
    labels = network.labels.tolist()
    column = {name: attribute(network, name, option).tolist()}
    return NodeTable(f"The attribute {name}", labels, column, lambda row: f"The {name} of {labels[row]!r}")


def known_coordinates(network: Network, known: str | Sequence[str] | None) -> Values | None:
    """A row for each node. The attributes count equally, and together as much as the links."""
    names = names_among(known, network.attributes)
    if not names:
        return None
    return np.hstack([_standardised(network, name) for name in names]) / np.float32(np.sqrt(len(names)))


def _standardised(network: Network, name: str) -> Values:
    """A number, or a category's indicators, with a total variance of 1. A gap gets the mean."""
    table = attribute_table(network, name, flag("known"))
    if holds_words(table, name):
        values, categories = table.categories(name)
    else:
        values, categories = table.numbers(name, "value", yes_or_no=True), []
    has_value = ~np.isnan(values)
    values = values[has_value]
    if len(np.unique(values)) < 2:
        raise InputError(f"{flag('known', name)} tells nobody apart, since it has one value at most. Drop it.")
    if not has_value.all():
        warn(
            [f"{flag('known', name)}: {np.sum(~has_value):,} of {network.nodes:,} people have none, and get the mean."]
        )
    points = _points_of(len(categories))[values.astype(int)] if categories else values[:, None]
    points -= points.mean(axis=0, dtype=np.float64)
    coordinates = np.zeros((network.nodes, points.shape[1]), np.float32)
    coordinates[has_value] = points / np.sqrt(points.var(axis=0, dtype=np.float64).sum())
    return coordinates


def _points_of(categories: int) -> Values:
    if categories <= _MOST_INDICATORS:
        return np.eye(categories, dtype=np.float32)
    return np.random.default_rng(0).standard_normal((categories, _MOST_INDICATORS), np.float32)
