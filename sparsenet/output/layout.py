"""A place on the page for everyone."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse.csgraph import connected_components

from sparsenet.errors import InputError
from sparsenet.labels import find_row
from sparsenet.loaders.attribute_tables import ATTRIBUTES
from sparsenet.loaders.entries import Entries, read_table
from sparsenet.loaders.load import as_network
from sparsenet.loaders.names import first_of
from sparsenet.loaders.node_table import NodeTable
from sparsenet.model.model import Model
from sparsenet.network import Label, Network, NetworkSource, both_ways
from sparsenet.options import ModelOptions
from sparsenet.output.descent import descent_layout
from sparsenet.output.packing import packed
from sparsenet.output.springs import FEW_NODES, spring_layout
from sparsenet.support.arrays import Sparse, Values
from sparsenet.support.files import PathLike
from sparsenet.support.resources import usable_cores
from sparsenet.support.workers import Workers, limit_blas, readers
from sparsenet.wording import flag

Positions: TypeAlias = Mapping[Any, Sequence[float] | Values] | PathLike

_drawn: WeakKeyDictionary[Network, Values] = WeakKeyDictionary()  # several files and panels show the same map


def layout(network: "Model | NetworkSource", *, seed: int = 0, jobs: int | None = None) -> dict[Label, Values]:
    """A map of everyone, on which people with many and heavy links between them lie close.

    Each component has a place of its own. Who lies near whom means something; the axes and the long distances do not.

    Args:
        network: A `Network` or a `Model`, or anything that `load` reads. The links' direction plays no part.
        seed: For every random choice.
        jobs: Worker threads, which do not change the map. By default, the cores that this process may use.

    Returns:
        Each label's x and y, from −1 to 1, as NetworkX has them. `plot_network` and `save` take them as `pos`.

    Examples:
        >>> positions = sn.layout("karate")
        >>> len(positions), positions[0].shape
        (34, (2,))
    """
    options = ModelOptions.among(locals())
    network = network.network if isinstance(network, Model) else as_network(network)
    points = places(both_ways(network), options.seed, Workers(options.jobs or usable_cores()))
    return dict(zip(network.labels.tolist(), points))


def places(weights: Sparse, seed: int, workers: Workers) -> Values:
    """A row for each node of a symmetric matrix."""
    component = connected_components(weights, connection="strong")[1]
    sizes = np.bincount(component)
    order = np.lexsort((component, -sizes[component]))
    weights = weights[order][:, order]
    sizes = np.sort(sizes)[::-1]
    with limit_blas(1):
        is_small = len(order) <= FEW_NODES
        points = spring_layout(weights, sizes, seed) if is_small else descent_layout(weights, sizes, seed, workers)
    return packed(points, sizes)[np.argsort(order)]


def positions_of(network: Network, pos: Positions | None) -> Values:
    """The user's own places, or else those of `layout`, by row. The user's may cover more people."""
    if pos is not None:
        table = _table_of(pos, network)
        lines = [line for line, label in enumerate(table.labels) if find_row(network, label) is not None]
        ours = replace(table, labels=[table.labels[line] for line in lines], where=lambda at: table.where(lines[at]))
        axes = [Entries.of(ours, table.numbers(axis, "position")[lines], network, "position") for axis in _axes(table)]
        return np.column_stack([entries.for_each(np.arange(network.nodes), network, "position") for entries in axes])
    if network not in _drawn:
        _drawn[network] = places(both_ways(network), 0, Workers(readers().jobs))
    return _drawn[network]


def _table_of(pos: Any, network: Network) -> NodeTable:
    if not isinstance(pos, Mapping):
        return read_table(pos, network, flag("pos"), "position", ATTRIBUTES)
    try:
        across, up = np.array(list(pos.values()), float).T.tolist()
    except (TypeError, ValueError):
        raise InputError(f"{flag('pos')} needs two numbers, x and y, for each label, as `layout` gives them.") from None
    return NodeTable(flag("pos"), list(pos), {"x": across, "y": up}, lambda row: flag("pos"))


def _axes(table: NodeTable) -> list[str]:
    titles = list(table.columns)
    found = [first_of([axis], titles) for axis in "xy"]
    if None in found:
        raise InputError(f"{table.name} needs the columns x and y beside its labels. Name them so in its header.")
    return [titles[at] for at in found if at is not None]
