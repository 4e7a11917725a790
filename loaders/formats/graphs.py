"""Graphs of NetworkX and igraph, read as those libraries mean them."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from sparsenet.errors import InputError
from sparsenet.loaders import names
from sparsenet.loaders.links import Links
from sparsenet.loaders.roles import parse_columns
from sparsenet.loaders.values import seconds, sort_labels
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import (
    Values,
    object_array,
)

Columns = Mapping[str, Sequence[Any]]


def from_networkx(graph: Any, form: str, options: ReadOptions, labels: Sequence[Any] | None = None) -> Links:
    """With `labels`, the graph came from a file, where any usual name may mark the weight."""
    number = {node: at for at, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = [(number[source], number[target]) for source, target, _ in edges]
    on_nodes = _columns([data for _, data in graph.nodes(data=True)], graph.graph.get("node_default", {}))
    on_links = _columns([data for *_, data in edges], graph.graph.get("edge_default", {}))
    wanted = ("weight",) if labels is None else names.WEIGHTS
    return _links(
        form, list(graph) if labels is None else labels, ends, on_nodes, on_links, graph.is_directed(), wanted, options
    )


def from_igraph(graph: Any, options: ReadOptions) -> Links:
    on_nodes = {name: graph.vs[name] for name in graph.vs.attributes()}
    labels = on_nodes.pop("name", None) or on_nodes.pop("_nx_name", None) or list(range(graph.vcount()))
    if len(set(labels)) < len(labels) or None in labels:
        raise InputError("Some vertices of the igraph graph share a name or lack one. Mend or delete graph.vs['name'].")
    on_links = {name: graph.es[name] for name in graph.es.attributes()}
    ends = graph.get_edgelist()
    return _links("an igraph graph", labels, ends, on_nodes, on_links, graph.is_directed(), ("weight",), options)


def _columns(records: list[dict[Any, Any]], defaults: Mapping[str, Any]) -> Columns:
    keys = dict.fromkeys([*defaults, *(key for record in records for key in record)])
    return {str(key): [record.get(key, defaults.get(key)) for record in records] for key in keys}


def _links(
    form: str,
    labels: Sequence[Any],
    ends: list[tuple[int, int]],
    on_nodes: Columns,
    on_links: Columns,
    directed: bool,
    weight_names: Sequence[str],
    options: ReadOptions,
) -> Links:
    ordered, row = sort_labels(labels)
    sources, targets = row[np.array(ends, np.int64).reshape(-1, 2)].T
    if not directed:  # the order of an undirected link's ends means nothing
        sources, targets = np.minimum(sources, targets), np.maximum(sources, targets)

    def where(at: int) -> str:
        return f"The link from {labels[ends[at][0]]!r} to {labels[ends[at][1]]!r}"

    weight, time = _chosen(on_links, weight_names, options)
    order = np.argsort(row)
    return Links(
        format=form,
        labels=ordered,
        sources=sources,
        targets=targets,
        where=where,
        weights=None if weight is None else lambda: _weights(on_links[weight], where),
        times=None
        if time is None
        else lambda: np.array([seconds(t, where(at)) for at, t in enumerate(on_links[time])]),
        parallel=True,
        directed=directed,
        attributes={
            name: object_array(values)[order]
            for name, values in on_nodes.items()
            if all(isinstance(value, str | int | float | np.generic | None) for value in values)
        },
        notes=_weight_notes(on_links, weight),
    )


def _chosen(on_links: Columns, weight_names: Sequence[str], options: ReadOptions) -> tuple[str | None, str | None]:
    keys = list(on_links)
    if options.columns is None:
        found = names.first_of(weight_names, keys)
        return None if found is None else keys[found], None
    given = {role: "+".join(parts) for role, parts in parse_columns(options.columns).items()}
    if given.keys() - {"weight", "time"} or set(given.values()) - set(keys):
        raise InputError(
            "For a graph, --columns takes weight=ATTRIBUTE and time=ATTRIBUTE. "
            f"Its links have the attributes: {', '.join(keys) or 'none'}."
        )
    return given.get("weight"), given.get("time")


def _weights(values: Sequence[Any], where: Any) -> Values:
    weights = np.ones(len(values))
    for at, value in enumerate(values):
        try:
            weights[at] = 1.0 if value is None else float(value)
        except (TypeError, ValueError):
            raise InputError(f"{where(at)}: the weight {value!r} is not a number. Correct it.") from None
        except OverflowError:
            weights[at] = math.inf
    return weights


def _weight_notes(on_links: Columns, weight: str | None) -> list[str]:
    numeric = [key for key, values in on_links.items() if any(isinstance(value, int | float) for value in values[:100])]
    others = [key for key in numeric if key != weight and names.plain(key) not in names.NO_MEASURE]
    notes = [] if weight is None else [f"The link attribute {weight!r} became the weight."]
    if others:
        notes.append(f"Ignored the link attributes {', '.join(others)}; --columns weight={others[0]} uses one.")
    if weight is not None and (missing := sum(value is None for value in on_links[weight])):
        notes.append(f"{missing:,} links lack it, and got weight 1.")
    return notes
