"""Graphs whose nodes and links carry attributes: those of NetworkX and igraph, and those that graph files hold."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparsenet.errors import InputError
from sparsenet.loaders import names
from sparsenet.loaders.foreign import is_gap
from sparsenet.loaders.layouts.given import parse_columns
from sparsenet.loaders.links import Links
from sparsenet.loaders.values import Where, seconds, typed
from sparsenet.options import ReadOptions
from sparsenet.support.arrays import Values, object_array
from sparsenet.support.label_order import sort_labels
from sparsenet.support.text import counted
from sparsenet.wording import flag

Record = dict[Any, Any]  # the attributes of one node or link
Columns = Mapping[str, Sequence[Any]]


def from_networkx(graph: Any, options: ReadOptions) -> Links:
    if gaps := [node for node in graph if is_gap(node)]:  # a table's gaps, from which the graph was built
        dropped = sum(degree for _, degree in graph.degree(gaps))
        graph = graph.copy()
        graph.remove_nodes_from(gaps)
        links = from_networkx(graph, options)
        doubt = (
            f"NaN is no person, so that node was dropped with its {counted(dropped, 'link')}; the other ends are kept."
        )
        return replace(links, doubts=[doubt, *links.doubts])
    number = {node: at for at, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    ends = [(number[source], number[target]) for source, target, _ in edges]
    on_nodes = [graph.graph.get("node_default", {}) | dict(data) for _, data in graph.nodes(data=True)]
    defaults = graph.graph.get("edge_default")
    on_links = [defaults | dict(data) if defaults else data for *_, data in edges]
    return graph_links(
        "a NetworkX graph",
        list(graph),
        ends,
        on_nodes,
        on_links,
        options,
        directed=graph.is_directed(),
        weight_names=("weight",),
    )


def from_igraph(graph: Any, options: ReadOptions) -> Links:
    on_nodes = {name: graph.vs[name] for name in graph.vs.attributes()}
    labels = on_nodes.pop("name", None) or on_nodes.pop("_nx_name", None) or list(range(graph.vcount()))
    if len(set(labels)) < len(labels) or any(map(is_gap, labels)):
        raise InputError("Some vertices of the igraph graph share a name or lack one. Mend or delete graph.vs['name'].")
    on_links = {name: graph.es[name] for name in graph.es.attributes()}
    return graph_links(
        "an igraph graph",
        labels,
        graph.get_edgelist(),
        on_nodes,
        on_links,
        options,
        directed=graph.is_directed(),
        weight_names=("weight",),
    )


def from_graph_file(
    form: str,
    name: str,
    nodes: Sequence[tuple[Any, Record]],
    edges: Sequence[tuple[Any, Any, bool, Record]],
    label_keys: Sequence[str],
    options: ReadOptions,
) -> Links:
    """From nodes as (id, attributes), and links as (source, target, whether it is directed, attributes).

    The first of `label_keys` that tells all nodes apart takes the place of their ids.
    """
    records = dict(nodes)
    if len(records) < len(nodes):
        raise InputError(f"{name} gives two nodes the same id. Make the ids distinct.")
    for source, target, _, _ in edges:
        records.setdefault(source, {})
        records.setdefault(target, {})
    labels = [str(node) for node in records]
    notes = []
    for key in label_keys:
        named = [record.get(key) for record in records.values()]
        if None not in named and len(set(map(str, named))) == len(named):
            labels = [str(label) for label in named]
            notes.append(f"The node attribute {key!r} became the label.")
            break
    if len(set(labels)) < len(labels):
        raise InputError(f"{name} gives two nodes the same id. Make the ids distinct.")
    on_nodes = [
        {key: value for key, value in record.items() if key not in ("label", "name") or str(value) != label}
        for label, record in zip(labels, records.values())
    ]
    number = {node: at for at, node in enumerate(records)}
    ends = [(number[source], number[target]) for source, target, _, _ in edges]
    one_way = np.array([is_directed for _, _, is_directed, _ in edges], bool)
    directed = bool(one_way.any())
    links = graph_links(form, typed(labels), ends, on_nodes, [edge[3] for edge in edges], options, directed=directed)
    return replace(links, unordered=not directed, mutual=~one_way if directed else None, notes=notes + links.notes)


def graph_links(
    form: str,
    labels: Sequence[Any],
    ends: ArrayLike,
    on_nodes: Sequence[Record] | Columns,
    on_links: Sequence[Record] | Columns,
    options: ReadOptions,
    *,
    directed: bool | None,
    weight_names: Sequence[str] = names.WEIGHTS,
) -> Links:
    """`ends` has two positions in `labels` for each link. In a file, any usual name may mark the weight."""
    ordered, row = sort_labels(labels)
    pairs = np.asarray(ends, np.int64).reshape(-1, 2)
    rows = row[pairs]
    if directed is False:  # the order of an undirected link's ends means nothing
        rows.sort(axis=1)

    def where(at: int) -> str:
        return f"The link from {labels[pairs[at, 0]]!r} to {labels[pairs[at, 1]]!r}"

    columns = _as_columns(on_links)
    weight, time = _chosen(columns, weight_names, options)
    order = np.argsort(row)
    return Links(
        format=form,
        labels=ordered,
        sources=rows[:, 0],
        targets=rows[:, 1],
        where=where,
        weights=None if weight is None else lambda: _weights(columns[weight], where),
        times=None if time is None else lambda: np.array([seconds(t, where(at)) for at, t in enumerate(columns[time])]),
        parallel=True,
        directed=directed,
        attributes={
            name: object_array(values)[order]
            for name, values in _as_columns(on_nodes).items()
            if all(isinstance(value, str | int | float | np.generic | None) for value in values)
        },
        notes=[] if weight is None else [f"The link attribute {weight!r} became the weight."],
        doubts=_weight_doubts(columns, weight, options),
    )


def _as_columns(records: Sequence[Record] | Columns) -> Columns:
    if isinstance(records, Mapping):
        return records
    keys = dict.fromkeys(key for record in records for key in record)
    return {str(key): [record.get(key) for record in records] for key in keys}


def _chosen(on_links: Columns, weight_names: Sequence[str], options: ReadOptions) -> tuple[str | None, str | None]:
    keys = list(on_links)
    if options.columns is None:
        found = names.first_of(weight_names, keys)
        return None if found is None else keys[found], None
    given = {role: "+".join(parts) for role, parts in parse_columns(options.columns).items()}
    if given.keys() - {"weight", "time"} or set(given.values()) - set(keys):
        raise InputError(
            f"For a graph, {flag('columns')} takes weight=ATTRIBUTE and time=ATTRIBUTE. "
            f"Its links have the attributes: {', '.join(keys) or 'none'}."
        )
    return given.get("weight"), given.get("time")


def _weights(values: Sequence[Any], where: Where) -> Values:
    weights = np.ones(len(values))
    for at, value in enumerate(values):
        try:
            weights[at] = 1.0 if value is None else float(value)
        except (TypeError, ValueError):
            raise InputError(f"{where(at)}: the weight {value!r} is not a number. Correct it.") from None
        except OverflowError:
            weights[at] = math.inf
    return weights


def _weight_doubts(on_links: Columns, weight: str | None, options: ReadOptions) -> list[str]:
    doubts = []
    others = [
        key
        for key, values in on_links.items()
        if key != weight
        and names.plain(key) not in names.NO_MEASURE
        and any(isinstance(value, int | float | np.number | np.bool_) for value in values[:100])
    ]
    if others and options.columns is None:
        cure = flag("columns", f"weight={others[0]}")
        doubts.append(f"Ignored the link attributes {', '.join(others)}; {cure} uses one.")
    if weight is not None and (missing := sum(value is None for value in on_links[weight])):
        doubts.append(f"{missing:,} links lack the attribute {weight!r}, and got weight 1.")
    return doubts
